import numpy as np
import pytest
import xarray as xr
from matplotlib.backend_bases import MouseEvent

from benchmarks.accuracy import optical_movies as movies
from fibfreq_optical import frequency_map
from fibfreq_xr._engine.contracts.registry import registry
from tests.widgets.test_explorers import assert_reproducible, part

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
WAVE = movies.two_rates(np.indices((8, 10))[1] >= 5, 6.0, 8.0, duration=2, fs=250)
FRAMES, TISSUE = movies.in_dark_frame(movies.noisy(20000 - 500 * WAVE, 10), margin=2)
MOVIE = movies.as_movie(FRAMES, fs=250)


def test_it_starts_with_the_defaults_and_each_step_reaches_the_result_and_the_code():
    explorer = MOVIE.fibfreq.explore("maxp")
    xr.testing.assert_identical(explorer.result, frequency_map(MOVIE, "maxp"))
    assert explorer.code == "da.fibfreq.frequency_map('maxp')"
    changes = [("span", 1.0), ("smooth", 1.0), ("detrend", False), ("mask", "none"), ("smooth", 0)]
    for name, value in changes:
        before = explorer.code
        part(explorer, name).value = value
        assert explorer.code != before
        assert_reproducible(explorer, MOVIE)
    assert explorer.code == "da.isel(time=slice(0, 250)).fibfreq.estimate('maxp')"
    assert len(explorer._ax.images) == 2  # a raw map lies over the tissue too


def test_looks_cost_no_new_map():
    explorer = MOVIE.fibfreq.explore(["maxp", "uzc"])
    result = explorer.result
    part(explorer, "map-of").value, part(explorer, "variable").value = "uzc", "cv"
    part(explorer, "opacity").value = 0.5
    drawn = explorer._ax.images[-1]
    np.testing.assert_array_equal(drawn.get_array().filled(np.nan), result.cv.sel(estimator="uzc"))
    assert explorer.result is result and drawn.get_alpha() == 0.5
    part(explorer, "methods").value = ["maxp"]
    assert part(explorer, "variable").value == "frequency" and explorer.result is not None


def test_a_masked_pixel_can_be_picked():
    explorer = MOVIE.fibfreq.explore()
    part(explorer, "x").value = 0
    assert ">masked<" in part(explorer, "numbers").value
    assert_reproducible(explorer, MOVIE)


def test_dragging_a_region_gives_its_statistics():
    explorer = MOVIE.fibfreq.explore("maxp")
    assert "80 pixels of tissue" in part(explorer, "region").value
    canvas = part(explorer, "map")
    canvas.figure.draw_without_rendering()
    drag = {"button_press": (8, 5), "motion_notify": (9, 4), "button_release": (15, 3)}
    for name, place in drag.items():
        event = MouseEvent(f"{name}_event", canvas, *explorer._ax.transData.transform(place), 1)
        canvas.callbacks.process(event.name, event)
    expected = "y 3–5, x 8–13: 12 pixels of tissue, 100% with a value; median 8 Hz"
    assert expected in part(explorer, "region").value
    part(explorer, "region-x").value = (0, 1)
    assert "no tissue" in part(explorer, "region").value


def test_playback_of_the_signal_and_the_phase():
    explorer = MOVIE.fibfreq.explore("maxp")
    seen = {part(explorer, "player").value}
    for name, value in (("frame", 10), ("playback", "phase"), ("frame", 20)):
        part(explorer, name).value = value
        seen.add(part(explorer, "player").value)
    assert len(seen) == 4


def test_a_movie_without_tissue_says_so_and_can_be_shown_raw():
    noise = MOVIE.copy(data=np.random.default_rng(0).random(MOVIE.shape))
    explorer = noise.fibfreq.explore("maxp")
    assert explorer.result is None and "mask is empty" in part(explorer, "message").value
    part(explorer, "mask").value = "none"
    part(explorer, "playback").value = "phase"
    assert "No rhythm" in part(explorer, "message").value
    assert_reproducible(explorer, noise)


def test_a_lazy_stack_of_movies_with_other_names():
    data = MOVIE.drop_vars("time").rename(time="t").expand_dims(record=2).T.chunk(t=100)
    explorer = data.fibfreq.explore("maxp", fs=250, dim="t", recipe="human")
    assert explorer.result.frequency.max() == 8
    assert_reproducible(explorer, data)


def test_without_the_plugin_a_movie_gets_a_raw_map(monkeypatch):
    monkeypatch.setattr(registry(), "map_views", {})
    explorer = MOVIE.fibfreq.explore("maxp")
    assert explorer.code == "da.fibfreq.estimate('maxp')" and part(explorer, "mask") is None
    assert explorer._ax.yaxis_inverted()

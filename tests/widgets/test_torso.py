"""The explorer on a simulated torso, and on a standard ECG."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.backend_bases import MouseEvent

import fibfreq_xr as ff
from fibfreq_bspm import df_map
from tests.bspm.test_atrial_rate import twelve_leads
from tests.widgets.test_explorers import assert_reproducible, part

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


@pytest.fixture(scope="module")
def torso():
    return ff.simulate.torso(duration=12)[::3]


def click(explorer, ax, point):
    canvas = part(explorer, "map")
    canvas.figure.draw_without_rendering()
    event = MouseEvent("button_press_event", canvas, *ax.transData.transform(point), 1)
    canvas.callbacks.process(event.name, event)
    return part(explorer, "lead").label


def test_it_opens_on_the_atrial_map_and_a_click_at_v1_finds_the_fast_region(torso):
    explorer = torso.fibfreq.explore()
    xr.testing.assert_identical(explorer.result, df_map(torso))
    assert_reproducible(explorer, torso)
    ax = part(explorer, "map").figure.axes[0]
    assert {"Front", "Back"} <= {text.get_text() for text in ax.texts}
    (v1,) = (line.get_xydata()[0] for line in ax.lines if line.get_label() == "_V1")
    lead = click(explorer, ax, v1)
    assert explorer.result.frequency.sel(lead=lead) == pytest.approx(7.4, abs=0.2)
    raw, atrial, spectrum = (ax.lines[0].get_xydata().T for ax in explorer._strip.figure.axes)
    np.testing.assert_array_equal(raw[1], torso.sel(lead=lead)[: len(raw[1])])
    assert np.ptp(atrial[1]) < np.ptp(raw[1]) / 2
    assert spectrum[0, spectrum[1].argmax()] == pytest.approx(7.4, abs=0.2)


def test_two_methods_step_through_windows_side_by_side(torso):
    explorer = torso.fibfreq.explore(window=4)
    part(explorer, "methods").value = ["df", "four"]
    part(explorer, "step").value = 2
    assert [ax.get_title() for ax in part(explorer, "map").figure.axes[:-1]] == ["df", "four"]
    xr.testing.assert_identical(
        explorer.result, df_map(torso, ["df", "four"], window=4).isel(time=2)
    )
    assert_reproducible(explorer, torso)
    assert explorer._strip.figure.axes[0].get_xlim()[0] == 8
    part(explorer, "window").value = 0
    assert "time" not in explorer.result.coords
    assert_reproducible(explorer, torso)


def test_what_the_caller_names_is_obeyed(torso):
    xr.testing.assert_identical(torso.fibfreq.explore("auto").result, torso.fibfreq.estimate())
    assert "recipe" not in torso.fibfreq.explore(preset="vf").result.attrs
    for recipe in ("human", "atrial"):
        explorer = torso.fibfreq.explore("maxp", recipe=recipe)
        assert (explorer.result.method, explorer.result.recipe) == ("maxp", recipe)
        assert_reproducible(explorer, torso)


def test_leads_without_beats_are_mapped_as_they_are(torso):
    done = torso.fibfreq.preprocess("atrial").fibfreq.explore()
    assert (done.result.method, done.result.recipe) == ("four_lms", "atrial")
    tones = torso.copy(data=np.tile(np.sin(2 * np.pi * 6 * torso.time.values), (len(torso), 1)))
    assert tones.fibfreq.explore().result.frequency.median() == pytest.approx(6, abs=0.05)


def test_a_standard_ecg_gets_it_on_request():
    ecg = twelve_leads(0.04)
    assert not ecg.fibfreq.explore("df").result.dims
    explorer = ecg.fibfreq.explore(view="torso")
    assert_reproducible(explorer, ecg)
    ax = part(explorer, "map").figure.axes[0]
    for name in ("aVF", "aVR"):
        assert (
            click(explorer, ax, next(t for t in ax.texts if t.get_text() == name).get_position())
            == name
        )
    with pytest.raises(ValueError, match="'torso'"):
        ecg.fibfreq.explore(view="chest")

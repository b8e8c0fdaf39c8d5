"""A trace that was left out says why, and is never called a gap."""

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import optical_movies as movies
from fibfreq_optical import prepare_movie

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")


@pytest.mark.parametrize("is_lazy", [False, True])
def test_each_reason_reaches_only_its_own_gaps(is_lazy):
    leads = ff.simulate.sinusoid([5.0] * 3, duration=6, fs=100)
    is_shock = (leads.time >= 2.5) & (leads.time < 2.6)
    leads[0], leads[1:, is_shock], leads[2, 550] = np.nan, np.nan, np.nan
    leads = leads.assign_coords(
        off=("trace", [True, False, False], {"left_out": "masked"}),
        shock=("time", is_shock.values, {"left_out": "saturated"}),
    )
    if is_lazy:
        result = leads.chunk(time=250, trace=2).fibfreq.estimate("maxp", window=2).compute()
    else:
        with pytest.warns(ff.FibfreqWarning, match=r"3 of 6 estimates .* \(2 saturated, 1 gap\)"):
            result = leads.fibfreq.estimate("maxp", window=2)
    expected = [["masked"] * 3, ["ok", "saturated", "ok"], ["ok", "saturated", "gap"]]
    assert result.status.values.tolist() == expected and "off" not in result.coords


def test_a_prepared_movie_and_its_single_pixels():
    wave = movies.two_rates(np.indices((8, 10))[1] >= 5, 6.0, 8.0, duration=2, fs=250)
    frames, tissue = movies.in_dark_frame(movies.noisy(20000 - 500 * wave, 10), margin=2)
    prepared = prepare_movie(movies.as_movie(frames, fs=250))
    status = prepared.fibfreq.estimate("maxp").status
    np.testing.assert_array_equal(status, np.where(tissue, "ok", "masked"))
    assert prepared[:, 0, 0].fibfreq.explain().status == "masked"


def test_a_lead_that_a_recipe_rejected():
    leads = ff.simulate.torso(duration=10, n_bad=0)[::20].copy()
    leads[1] = 0
    with pytest.warns(ff.FibfreqWarning, match="1 of 10 leads were rejected"):
        prepared = leads.fibfreq.preprocess("atrial")
    assert prepared.fibfreq.estimate("df", preset="af").status[1] == "rejected"
    with pytest.warns(ff.FibfreqWarning, match="2 rejected") as caught:
        ff.measure(prepared, method="df", preset="af")
    assert "gap" not in str(caught[-1].message).lower()


@pytest.mark.parametrize("names", [("subject", "dose"), ("row", "col")])
def test_an_image_that_is_guessed_is_said_to_be(names, recwarn):
    tones = np.broadcast_to(ff.simulate.sinusoid(5.0, duration=4, fs=100).values, (8, 8, 400))
    data = xr.DataArray(tones, dims=(*names, "time"), attrs={"fs": 100})
    result = data.fibfreq.estimate("maxp", window=2)
    assert (
        len(ff.summarize(result)) == 1 and data.fibfreq.explore("maxp").result.frequency.ndim == 2
    )
    assert len(ff.summarize(result, over="time")) == 64
    said = [str(each.message) for each in recwarn if "taken for an image" in str(each.message)]
    assert len(said) == (2 if "dose" in names else 0)

import numpy as np
import pytest
import scipy.signal
import xarray as xr

import fibfreq_xr as ff
from fibfreq_xr.plugin import recipe
from tests.signals import labelled, tone


@pytest.fixture
def noisy():
    return labelled(
        tone([5.0, 7.0], duration=12) + tone(90.0, duration=12) + 3, 500, ("lead", "time")
    )


def test_mouse_is_the_stated_filter(noisy):
    sos = scipy.signal.butter(5, 45, fs=500, output="sos")
    expected = scipy.signal.sosfiltfilt(sos, noisy.values, padlen=15)
    found = noisy.T.assign_attrs(units="mV").fibfreq.preprocess("mouse")
    np.testing.assert_allclose(found.T, expected - expected.mean(axis=1, keepdims=True), atol=1e-9)
    assert found.units == "mV" and found.fibfreq.estimate("maxp").attrs["recipe"] == "mouse"


def test_human_removes_drift_and_hum(noisy):
    found = (noisy + tone(0.25, duration=12)).fibfreq.preprocess("human")
    np.testing.assert_allclose(
        found[:, 500:-500], tone([5.0, 7.0], duration=12)[:, 500:-500], atol=0.02
    )


def test_each_finite_stretch_is_filtered_on_its_own(noisy):
    noisy[0, 1000:1010], noisy[0, 1015] = np.nan, np.nan
    with pytest.warns(ff.FibfreqWarning, match="more than 15 samples"):
        found = noisy.fibfreq.preprocess("mouse")
    assert found[0, 1000:1016].isnull().all()
    for part in (np.s_[0, :1000], np.s_[0, 1016:], np.s_[1]):
        xr.testing.assert_allclose(found[part], noisy[part].fibfreq.preprocess("mouse"))


def test_filtering_makes_no_rhythm_out_of_a_dead_lead(noisy):
    noisy[0], noisy[1, 2000:4000] = 0.1, 0.7
    with pytest.warns(ff.FibfreqWarning):
        status = noisy.fibfreq.preprocess("human").fibfreq.estimate("maxp", window=4).status
    assert status.values.tolist() == [["flat"] * 3, ["ok", "flat", "ok"]]


def test_a_dataset_keeps_its_other_variables_and_a_given_rate(noisy):
    data = xr.Dataset({"ecg": noisy, "gain": ("lead", [1, 2])}).drop_vars("time")
    found = data.fibfreq.preprocess("mouse", fs=500)
    assert found.gain.equals(data.gain) and "time" not in data.coords
    np.testing.assert_allclose(found.fibfreq.estimate("maxp").frequency, [5, 7])


def test_bad_calls(noisy):
    with pytest.raises(ValueError, match="Did you mean 'human'"):
        noisy.fibfreq.preprocess("humna")
    with pytest.raises(ValueError, match="rate above 90 Hz"):
        noisy[:, ::10].fibfreq.preprocess("mouse")
    with pytest.raises(ValueError, match="'short' returned shape"):
        noisy.fibfreq.preprocess(recipe("short")(lambda x, fs: x[:, 1:]))


def test_a_recipe_across_leads_may_reject_them(noisy):
    @recipe("picky", across_leads=True)
    def picky(x, fs, leads):
        x *= 2  # in place, which must not reach the caller's array
        return x, ["noisy" if lead == "b" else "" for lead in leads]

    data = noisy.rename(lead="channel").assign_coords(channel=["a", "b"])
    with pytest.warns(ff.FibfreqWarning, match="1 of 2 leads"):
        found = data.fibfreq.preprocess(picky, lead_dim="channel")
    assert found.rejected.values.tolist() == ["", "noisy"] and found[1].isnull().all()
    np.testing.assert_array_equal(found[0], 2 * data[0])
    assert data[0].fibfreq.preprocess(picky).rejected == ""

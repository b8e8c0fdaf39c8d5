"""With no band, baseline wander must not pass for a rate."""

import warnings

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from tests.signals import labelled


def wandering(duration=10, fs=250):
    time = np.arange(duration * fs) / fs
    return labelled(4 * np.sin(2 * np.pi * 0.3 * time) + np.sin(2 * np.pi * 5 * time), fs)


@pytest.mark.parametrize("method", ["maxp", "avp", "lorentz", "sinfit", "four", "fft_ssa"])
def test_drift_keeps_its_number_but_is_named_and_the_warnings_call_mends_it(method):
    with pytest.warns(ff.FibfreqWarning, match="drift") as caught:
        result = wandering().fibfreq.estimate(method)
    assert result.status == "drift" and result.frequency == pytest.approx(0.3, abs=0.03)
    assert "drift" in ff.describe(result) and ff.summarize(result).at_band_edge[0] == 1
    (warning,) = caught
    assert f"estimate({method!r}, preset='human')" in str(warning.message)
    assert wandering().fibfreq.estimate(method, preset="human").status != "drift"


def test_many_cycles_bring_one_warning_and_stay_ok():
    with pytest.warns(ff.FibfreqWarning, match="4 of 4 estimates") as caught:
        result = wandering(60).fibfreq.estimate(["maxp", "avp"], window=30)
    assert (result.status == "ok").all() and len(caught) == 1


def test_a_lazy_result_and_a_plot_say_so_too():
    with pytest.warns(ff.FibfreqWarning, match="drift"):
        assert wandering().chunk().fibfreq.estimate("maxp").compute().status == "drift"
    with pytest.warns(ff.FibfreqWarning, match="drift"):
        axes = wandering().fibfreq.plot("maxp")
    assert "drift" in axes[-1].get_legend().texts[0].get_text()


def test_a_band_another_unit_of_time_or_a_strangers_method_is_left_alone(example_plugin):
    yearly = xr.DataArray(np.sin(2 * np.pi * np.arange(44) / 11), dims="time")
    slow = labelled(np.sin(2 * np.pi * 0.3 * np.arange(2500) / 250), 250)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert slow.fibfreq.estimate("maxp", band=(0.1, 3)).status == "ok"
        assert slow.fibfreq.estimate("sinfit", frequencies=[0.2, 0.3, 0.4]).status == "ok"
        assert slow.fibfreq.estimate(example_plugin).status == "ok"
        assert yearly.fibfreq.estimate("maxp", fs=1).status == "ok"


@pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
def test_real_recordings(sample_files):
    vf = ff.datasets.physionet("vfdb", "430").fibfreq.estimate("avp", window=10)
    assert (vf.frequency < 0.5).any() and ((vf.frequency < 0.5) == (vf.status == "drift")).all()
    cells = labelled(np.load(sample_files / "calcium" / "fura.npz")["x"], 1000)
    assert (cells.fibfreq.estimate("avp").status == "ok").all()
    assert (ff.datasets.mouse().fibfreq.estimate("avp").status == "ok").all()

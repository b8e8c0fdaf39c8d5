"""`dfa` warns of traces that are too smooth for it, and of no others."""

import warnings

import numpy as np
import pytest

import fibfreq_xr as ff
from benchmarks.accuracy import df as benchmark


def warnings_of(data, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data.fibfreq.estimate("dfa", progress=False, **arguments)
    return [str(one.message) for one in caught]


@pytest.mark.parametrize(("fs", "snr"), [(250, 30), (1000, 10)])
def test_many_batches_of_smooth_traces_give_one_warning_that_names_df(fs, snr):
    traces = ff.simulate.sinusoid(np.linspace(3, 9, 600), duration=4, fs=fs, snr=snr)
    (message,) = warnings_of(traces, band=(2, 15))
    assert "of 600" in message and "'df'" in message
    assert benchmark.share_too_smooth(traces) > 0.95
    assert not warnings_of(traces[:5], band=(2, 15), rectify=False)


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize("shape", ["monophasic", "biphasic"])
def test_electrograms_give_none(fs, shape):
    trains = ff.simulate.electrogram_train(np.arange(3, 10), duration=4, fs=fs, snr=15, shape=shape)
    assert not warnings_of(trains, band=(2, 15))


def test_real_vf_is_told_from_qrs_trains_and_bipoles(real_data):
    assert benchmark.share_too_smooth(benchmark.vf_windows()) > 0.8
    assert benchmark.share_too_smooth(benchmark.bipole_windows()) == 0
    for record in ("100", "119"):
        ecg = ff.datasets.physionet("mitdb", record).sel(time=slice(0, 120))
        assert not warnings_of(ecg, band=(0.5, 10), window=4)

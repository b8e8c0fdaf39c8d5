import dask
import dask.array
import distributed
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fibfreq_xr as ff
from fibfreq_xr.plugin import estimator

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


def recording():
    data = ff.simulate.electrogram_train([4.0, 5.0, 6.5], duration=12, snr=25)
    data[1, 7000] = np.nan
    return data


def assert_same(lazy, eager):
    assert all(variable.chunks for variable in lazy.values())
    computed = lazy.compute()
    xr.testing.assert_allclose(computed, eager, rtol=1e-7)
    assert computed.attrs == eager.attrs


def refuse_to_compute(*args, **kwargs):
    raise AssertionError("it computed")


@pytest.mark.parametrize("method", ff.methods().index)
def test_every_method_with_windows_that_straddle_chunks(method):
    data, arguments = recording(), {"band": (2, 12), "window": 4, "step": 2.5}
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = data.chunk(trace=2, time=3100).fibfreq.estimate(method, **arguments)
    assert_same(lazy, data.fibfreq.estimate(method, **arguments))


@given(
    st.lists(st.integers(1, 599), max_size=8, unique=True),
    st.sampled_from([None, 0.2, 1.0, 5.99, 6.0]),
    st.sampled_from([None, 0.137, 2.5]),
    st.integers(1, 3),
)
def test_any_chunking(cuts, window, step, rows):
    data = ff.simulate.sinusoid([11, 17, 23], duration=6, fs=100, snr=0).T
    chunked = data.chunk(time=tuple(np.diff([0, *sorted(cuts), 600]).tolist()), trace=rows)
    arguments = {"method": ["sinfit", "uzc"], "window": window, "step": step if window else None}
    assert_same(chunked.fibfreq.estimate(**arguments), data.fibfreq.estimate(**arguments))


def test_joining_time_does_not_swell_the_chunks():
    movie = xr.DataArray(
        dask.array.zeros((50_000, 128, 128), chunks=(100, -1, -1)), dims=("time", "y", "x")
    )
    result = movie.fibfreq.estimate("maxp", fs=1000)
    assert np.prod(result.frequency.data.chunksize) * 50_000 * 8 <= 2**27


def test_preprocess_is_lazy_or_says_how_to_rechunk():
    data = recording()
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = data.chunk(trace=1).fibfreq.preprocess("human")
    xr.testing.assert_allclose(lazy.compute(), data.fibfreq.preprocess("human"))
    with pytest.raises(ValueError, match=r"\.chunk\(\{'trace': 'auto', 'time': -1\}\)"):
        data.chunk(time=1000).fibfreq.preprocess("human")


@pytest.mark.usefixtures("own_registry")
def test_on_a_cluster_of_two_processes(tmp_path):
    @ff.register
    @estimator("mine")
    def mine(x, fs, band):
        return {"frequency": np.abs(np.fft.rfft(x)).argmax(axis=1) * fs / x.shape[1]}

    np.save(tmp_path / "a.npy", recording())
    arguments = {"method": ["avp", "dfa", "mine"], "band": (2, 12), "window": 4}
    eager = ff.read(tmp_path / "a.npy", fs=1000).fibfreq.estimate(**arguments)
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster):
        lazy = ff.read(tmp_path / "a.npy", fs=1000, chunks={"lead": 1, "time": 5000})
        assert_same(lazy.fibfreq.estimate(**arguments), eager)

"""A long recording's time coordinate is computed as needed, and behaves as a stored one."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import fibfreq_xr as ff
from fibfreq_xr._engine.time import even_times
from fibfreq_xr._engine.time.even_times import EvenTimes
from tests.signals import tone

VALUES = tone([5.0, 7.0], 360, 10.0)
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated", "ignore:.*Zarr (V3|format 3)")


@pytest.fixture
def pair(tmp_path, monkeypatch):
    """One recording with its times stored, and with them lazy."""
    np.save(tmp_path / "a.npy", VALUES)
    plain = ff.read(tmp_path / "a.npy", fs=360)
    monkeypatch.setattr("fibfreq_xr._engine.time.even_times.LONGEST_IN_MEMORY", 1000)
    monkeypatch.setattr("fibfreq_xr._io.arrays.time_coordinates.LONGEST_IN_MEMORY", 1000)
    lazy = ff.read(tmp_path / "a.npy", fs=360)
    assert isinstance(lazy.indexes["time"], EvenTimes)
    return plain, lazy


WITHOUT_THE_TIMES = [
    lambda d: d.sel(time=slice(1.0, 2.5)),
    lambda d: d.sel(time=slice(1, None)).sel(time=slice(None, 9, 2)),
    lambda d: d.sel(time=2.0),
    lambda d: d.sel(time=[1.2345, 99], method="nearest"),
    lambda d: d.sel(time=1.2345, method="ffill"),
    lambda d: d.isel(time=[5, -1, 3]),
    lambda d: d.isel(time=-1),
    lambda d: d[:, ::-1],
    lambda d: d[:, 7::2].fibfreq.estimate("maxp", window=2),
    lambda d: d.chunk(time=999).fibfreq.estimate("maxp", window=2, fs=360).compute(),
    lambda d: d.fibfreq.preprocess("human"),
    lambda d: (d - d.mean("time")).T.copy(deep=True).rename(time="t"),
    lambda d: pickle.loads(pickle.dumps(d)),
]


@pytest.mark.parametrize("step", WITHOUT_THE_TIMES)
def test_usual_steps_never_compute_all_times(pair, monkeypatch, step):
    plain, lazy = pair
    with monkeypatch.context() as patch:
        patch.setattr(EvenTimes, "_data", property(lambda self: pytest.fail("computed")))
        result = step(lazy)
        assert repr(result)
    xr.testing.assert_identical(result, step(plain))


@pytest.mark.parametrize(
    "step",
    [
        lambda d, plain: d - plain,
        lambda d, plain: xr.concat([d, d], "record"),
        lambda d, plain: plain[:, 100:] - d[:, :3000],
        lambda d, plain: d[:, 100:] - d[:, :3000],
        lambda d, plain: xr.align(d[:, 2000:], d[:, :50], join="outer")[0],
        lambda d, plain: xr.concat([d[:, :2000], d[:, 2000:3500], plain[:, 3500:]], "time"),
        lambda d, plain: d.where(d.time > 3, drop=True),
        lambda d, plain: d.drop_sel(time=[1.0]),
        lambda d, plain: d.assign_coords(time=d.time + 5),
        lambda d, plain: d.interp(time=[0.5001, 7.3]),
        lambda d, plain: d.reindex(time=np.arange(0, 11, 0.002), method="nearest", tolerance=1e-3),
        lambda d, plain: d[:, ::9].reindex_like(d),
        lambda d, plain: d.coarsen(time=360).mean(),
        lambda d, plain: d.rolling(time=3).mean().roll(time=2, roll_coords=True).sortby("time"),
        lambda d, plain: d.groupby_bins("time", 4).mean().drop_vars("time_bins"),
        lambda d, plain: d.differentiate("time").idxmax("time"),
        lambda d, plain: d.stack(sample=["lead", "time"]).unstack(),
        lambda d, plain: d.to_dataframe().to_xarray(),
        lambda d, plain: xr.DataArray(d.to_pandas().T.loc[1:8]),
    ],
)
def test_all_else_works_on_the_values(pair, step):
    plain, lazy = pair
    xr.testing.assert_identical(step(lazy, plain), step(plain, plain))


def test_saving_and_plotting(pair, tmp_path):
    plain, lazy = pair
    lazy.to_netcdf(tmp_path / "a.nc")
    lazy.chunk(time=999).to_zarr(tmp_path / "a.zarr")
    for name in ("a.nc", "a.zarr"):
        again = ff.read(tmp_path / name)
        xr.testing.assert_equal(again, plain)
        assert isinstance(again.indexes["time"], EvenTimes)
    np.testing.assert_array_equal(lazy[0].plot()[0].get_xdata(), plain.time)
    lazy[0].fibfreq.plot("maxp")
    plt.close("all")


def test_a_long_stored_coordinate_with_a_jump_is_kept(pair, tmp_path):
    pair[0].drop_isel(time=2000).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(ValueError, match="jumps"):
        ff.read(tmp_path / "a.nc").fibfreq.estimate("maxp")


@settings(max_examples=200)
@given(st.data(), st.sampled_from([250, 360, 2034.5]), st.sampled_from([0, -1.7, 1e6]))
def test_look_ups_are_those_of_a_plain_index(data, fs, start):
    lazy = EvenTimes(range(11, 5000, data.draw(st.integers(1, 3))), fs, start)
    plain = pd.Index(lazy.copy().to_numpy())
    times = st.sampled_from(plain[[0, 1, 2, 77, 1001, -2, -1]].tolist())
    times |= st.floats(start - 1, start + 21) | st.sampled_from([-np.inf, np.inf])
    low, high = data.draw(times), data.draw(times)
    assert lazy.slice_indexer(low, high) == plain.slice_indexer(low, high)
    assert (low in lazy) == (low in plain)
    for method in (None, "nearest", "ffill", "bfill"):
        expected = plain.get_indexer([low, high], method)
        np.testing.assert_array_equal(lazy.get_indexer([low, high], method), expected)


def test_a_pandas_whose_private_parts_have_changed_costs_only_memory(pair, tmp_path, monkeypatch):
    def gone(self):
        raise AttributeError("_reset_identity")

    monkeypatch.setattr(EvenTimes, "_reset_identity", gone)
    monkeypatch.setattr(even_times, "_suits_this_pandas", even_times._suits_this_pandas.__wrapped__)
    stored = ff.read(tmp_path / "a.npy", fs=360)
    assert type(stored.indexes["time"]) is pd.Index
    xr.testing.assert_identical(stored, pair[0])

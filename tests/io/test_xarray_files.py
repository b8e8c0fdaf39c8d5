"""netCDF and Zarr keep their own labels, and their rate is weighed like any other."""

import os

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from tests.signals import tone

TIME = xr.Variable("time", 3 + np.arange(1000) * 0.004, {"units": "s"})
COORDS = {"time": TIME, "lead": ["II", "V1"], "x": ("lead", [1.5, 2.5], {"units": "mm"})}
DATA = xr.DataArray(tone([5.0, 7.0], 250, 4.0), COORDS, ("lead", "time"), "ecg", {"units": "mV"})
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated", "ignore:.*Zarr (V3|format 3)")


@pytest.fixture(params=["a.nc", "a.zarr"])
def save(request, tmp_path):
    def write(data):
        path = tmp_path / request.param
        (data.to_netcdf if path.suffix == ".nc" else data.to_zarr)(path)
        return path

    return write


def test_the_labels_come_back_exactly(save):
    data = ff.read(path := save(DATA))
    xr.testing.assert_identical(data, DATA.assign_attrs(fs=250, source=path.name))


@pytest.mark.parametrize(
    "data",
    [DATA, DATA.drop_vars("time").assign_attrs(fs=250), DATA.drop_isel(time=range(100, 200))],
    ids=["coordinate", "attribute", "gapped"],
)
def test_fs_overrides_with_one_warning(save, data):
    with pytest.warns(ff.FibfreqWarning, match="fs=500 overrides") as caught:
        ff.read(save(data), fs=500).fibfreq.estimate("maxp", fs=500)
    assert sum(item.category is ff.FibfreqWarning for item in caught) == 1


def test_a_stale_attribute_yields_to_the_coordinate(save):
    assert ff.read(save(DATA.assign_attrs(fs=250)[:, ::2])).fs == 125


def test_a_coordinate_without_units_is_left_to_the_caller(save):
    data = ff.read(save(DATA.assign_coords(time=np.arange(1000))))
    with pytest.raises(ValueError, match="count samples"):
        data.fibfreq.estimate("maxp")
    np.testing.assert_array_equal(data.fibfreq.estimate("maxp", fs=250).frequency, [5, 7])


@pytest.mark.parametrize("year", [2024, 2896])
def test_dates(save, year):
    start = np.datetime64(f"{year}-10-10T17:48:34", "us")
    data = ff.read(save(DATA.assign_coords(time=start + np.arange(1000) * 4000)))
    assert data.start_time.startswith(f"{year}-10-10T17:48:34")
    assert (data.fs, data.time[-1]) == (250, 3.996)


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="open files are listed on Linux")
@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
@pytest.mark.parametrize("data", [DATA, DATA[0].drop_vars("lead")], ids=["leads", "one"])
def test_closing_the_dataset_closes_the_file(tmp_path, engine, data):
    def is_open():
        links = (os.path.realpath(f"/proc/self/fd/{fd}") for fd in os.listdir("/proc/self/fd"))
        return os.path.realpath(path) in links

    data.to_netcdf(path := tmp_path / "a.nc", engine=engine)
    with xr.open_dataset(path, engine="fibfreq") as dataset:
        assert is_open() and dataset.signal[0, 0] == DATA[0, 0]
    assert not is_open()
    with pytest.raises(ValueError, match="no lead"):
        ff.read(path, leads="aVF", chunks="auto")
    assert not is_open()

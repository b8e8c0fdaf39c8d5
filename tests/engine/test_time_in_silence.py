"""Time axes that once gave a plausible wrong rate or date."""

import warnings

import numpy as np
import pandas as pd
import pint_xarray
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_xr.plugin import time_axis
from tests.signals import labelled, tone

DATA = labelled(tone(5.0, 500, 8), 500).assign_attrs(fs=500)
DATED = DATA.assign_coords(
    time=np.datetime64("2896-10-10T00:31:25") + np.arange(4000) * np.timedelta64(2, "ms")
)
UNITS = pint_xarray.unit_registry


def in_rows(data, length=500, **how):
    return data.coarsen(time=length, **how).construct(time=("k", "w"))


@pytest.mark.parametrize(
    "data",
    [
        in_rows(DATA[::2]),
        in_rows(DATA[::2]).T,
        in_rows(DATA[::2], 750, boundary="pad"),
        in_rows(DATED[::2]),
        in_rows(DATA[::2]).isel(k=1),
        DATA[::2].swap_dims(time="w"),
        DATA[::2].swap_dims(time="w").rename(time="elapsed"),
    ],
)
def test_any_time_coordinate_beats_a_stale_attribute(data):
    assert data.attrs["fs"] == 500
    assert time_axis(data, dim="w").fs == 250


def test_a_coordinate_that_is_no_clock_leaves_the_attribute_in_charge():
    data = DATA.drop_vars("time").rename(time="w")
    pacing = ("w", np.repeat([300.0, 250.0], 2000), {"units": "ms"})
    assert time_axis(data.assign_coords(pacing=pacing), dim="w").fs == 500
    counted = data.assign_coords(time=("w", np.arange(4000)))
    assert time_axis(counted, dim="w").fs == 500
    with pytest.raises(ValueError, match="count samples"):
        time_axis(counted[::3], dim="w")


def test_rows_at_different_rates_are_refused():
    rows = in_rows(DATA)
    stretched = rows.time.variable * xr.Variable("k", np.arange(1, 9))
    with pytest.raises(ValueError, match="different sampling rates"):
        time_axis(rows.assign_coords(time=stretched), dim="w")


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
def test_dates_centuries_ahead_survive_windows_and_saving(tmp_path):
    DATED.to_netcdf(tmp_path / "signal.nc")
    for data in (DATED, xr.load_dataarray(tmp_path / "signal.nc")):
        result = data.fibfreq.estimate("maxp", window=4)
        centres = result.time.dt.strftime("%Y %H:%M:%S").values.tolist()
        assert centres == ["2896 00:31:27", "2896 00:31:31"] and (result.frequency == 5).all()
    result.to_netcdf(tmp_path / "result.nc")
    assert xr.load_dataset(tmp_path / "result.nc").time.dt.year.values.tolist() == [2896, 2896]


@pytest.mark.filterwarnings("error")
def test_pint_units_are_read():
    fast = labelled(tone(5.0, 20_000, 2), 20_000)
    fast = fast.assign_coords(time=("time", fast.time.values * 1e3, {"units": "ms"}))
    result = fast.assign_attrs(units="mV").pint.quantify().fibfreq.estimate("sinfit", window=1)
    np.testing.assert_allclose(result.frequency, 5)
    assert result.time.values.tolist() == [500, 1500] and result.amplitude.units == "mV"
    assert time_axis(fast.drop_vars("time"), fs=20 * UNITS.kHz).fs == 20_000
    with pytest.raises(ValueError, match="sampling rate in Hz"):
        time_axis(fast, fs=2 * UNITS.ms)


@pytest.mark.parametrize(
    ("data", "dim", "message"),
    [
        (DATA[::2], "time", "gives 250 Hz"),
        (DATED[::2], "time", "gives 250 Hz"),
        (in_rows(DATA[::2]), "w", "gives 250 Hz"),
        (DATA.drop_isel(time=range(100, 200)), "time", "uneven"),
    ],
)
def test_a_rate_that_contradicts_the_coordinate_wins_with_a_warning(data, dim, message):
    with pytest.warns(ff.FibfreqWarning, match=f"fs=500 overrides.*{message}"):
        assert time_axis(data, fs=500, dim=dim).fs == 500


@pytest.mark.parametrize("data", [DATA, DATED, DATA.assign_coords(time=np.arange(4000))])
def test_a_rate_that_contradicts_nothing_gives_no_warning(data):
    with warnings.catch_warnings(action="error"):
        assert time_axis(data, fs=500).fs == 500


@pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
@pytest.mark.parametrize("dtype", ["Float64", "Int32"])
def test_nullable_pandas_columns(dtype):
    plain = pd.DataFrame({"time": DATA.time, "II": np.rint(1000 * DATA.values)})
    plain.loc[3000, "II"] = np.nan
    nullable = plain.astype({"II": dtype, "time": "Float64"})
    found, expected = (t.set_index("time").to_xarray().fibfreq for t in (nullable, plain))
    np.testing.assert_array_equal(found.preprocess("human").II, expected.preprocess("human").II)
    assert found.estimate("maxp", window=4).status.values.tolist() == ["ok", "gap"]

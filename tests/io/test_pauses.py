"""Recordings whose times jump, as a defibrillator's do, and tables that time only some rows."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

import fibfreq_xr as ff
from fibfreq_xr.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*(missing|gave warnings)")
DAY = 86400


def pads(pause, fs=250):
    """Simulated sinus rhythm from 7 s, and after the pause, 20 s of VF at 5 Hz."""
    sinus = ff.simulate.electrogram_train(1.2, shape="qrs", duration=20, fs=fs, snr=25)
    vf = 0.3 * ff.simulate.sinusoid(5.0, duration=20, fs=fs, snr=15)
    times = 7 + np.r_[sinus.time, 20 + pause + vf.time]
    return pd.DataFrame({"Time / s": times.round(4), "Pads": np.r_[sinus, vf].round(4)})


def save(table, path):
    times, values = table.to_numpy().T
    if path.suffix == ".mat":
        savemat(path, {"time_s": times, "Pads": values})
    elif path.suffix == ".nc":
        xr.DataArray(values, {"time": ("time", times, {"units": "s"})}).to_netcdf(path)
    else:
        table.to_csv(path, index=False)
    return path


@pytest.mark.parametrize("name", ["a.csv", "a.csv.bz2", "a.mat", "a.nc"])
@pytest.mark.parametrize(("pause", "fs"), [(0.5, 250), (80.0013, 360), (2000.0021, 250)])
def test_each_sample_keeps_its_time(tmp_path, name, pause, fs):
    table = pads(pause, fs)
    path = save(table, tmp_path / name)
    for given in ({}, {"fs": fs}):
        data = ff.read(path, pauses_as_gaps=True, **given)[0]
        known = data.dropna("time")
        assert data.fs == fs and known.values.tolist() == table["Pads"].tolist()
        assert np.abs(known.time - table["Time / s"].to_numpy()).max() < 0.52 / fs
    with pytest.raises(ValueError, match="pauses_as_gaps=True"):
        ff.read(path).fibfreq.estimate()


@pytest.mark.parametrize("times", ["two rates", "random"])
def test_times_that_are_uneven_in_another_way_stay_so(tmp_path, times):
    table = pads(80)
    if times == "random":
        table["Time / s"] = np.random.default_rng(0).exponential(0.004, len(table)).cumsum()
    else:
        table.loc[5000:, "Time / s"] = 107 + np.arange(5000) / 200
    assert "fs" not in ff.read(save(table, tmp_path / "a.csv"), pauses_as_gaps=True).attrs


def test_the_command_finds_vf_after_a_pause(tmp_path):
    path, output = save(pads(300.001), tmp_path / "a.csv"), tmp_path / "out.csv"
    assert main(["estimate", str(path), "--find-episodes", "-o", str(output), "--quiet"]) == 0
    (row,) = pd.read_csv(output).itertuples()
    assert row.start == pytest.approx(327, abs=1) and row.frequency_hz == pytest.approx(5, rel=0.02)


def test_a_pause_of_days_does_not_fill_memory(tmp_path):
    pytest.importorskip("dask")
    path = save(pads(4 * DAY), tmp_path / "a.csv")
    ff.study(save(pads(5), tmp_path / "b.csv"), by="found")  # loads what the study needs
    tracemalloc.start()
    (row,) = ff.study(path, by="found").table.itertuples()
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    assert row.start == pytest.approx(4 * DAY + 27, abs=1) and peak < 0.4 * 4 * DAY * 250 * 8
    assert row.frequency_hz == pytest.approx(5, rel=0.02)
    assert "pause of many hours" in ff.study(path, by="found", recipe="human").failures.reason[0]


def test_a_clock_that_was_set_anew_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"span \d+ days"):
        ff.read(save(pads(9000 * DAY), tmp_path / "a.csv"), pauses_as_gaps=True)


def test_a_given_rate_keeps_the_gaps_that_bare_times_show(tmp_path):
    counts = np.delete(np.arange(1000), [500, 501])
    pd.DataFrame({"time": 4 * counts, "II": np.sin(counts)}).to_csv(tmp_path / "a.csv", index=False)
    data = ff.read(tmp_path / "a.csv", fs=250)
    assert np.flatnonzero(data[0].isnull()).tolist() == [500, 501]


def sparse(folder, rows, times=None, name="Time", lost=slice(0, 0), size=5000):
    table = pd.DataFrame({name: None, "II": np.sin(np.arange(size) / 9).round(3)})
    table.loc[rows, name] = np.divide(rows, 500) if times is None else times
    table.iloc[lost, 1] = np.nan
    table.to_csv(folder / "a.csv", index=False)
    return folder / "a.csv", table["II"]


@pytest.mark.parametrize("name", ["Time", "t (s)"])
@pytest.mark.parametrize("rows", [[0, 1, 4999], [0, 4999], list(range(0, 5000, 125))])
@pytest.mark.parametrize("lost", [slice(0, 0), slice(0, 300), slice(0, 3000), slice(900, 950)])
def test_a_time_in_only_some_rows(tmp_path, name, rows, lost):
    path, values = sparse(tmp_path, rows, name=name, lost=lost)
    data = ff.read(path)
    assert data.fs == 500 and data.lead.values.tolist() == ["II"] and data.time[0] == 0
    np.testing.assert_array_equal(data[0], values)


def test_a_clock_time_on_the_first_row_of_each_second(tmp_path):
    stamps = [f"2020-01-02 10:00:{second:02}" for second in range(10)]
    path, values = sparse(tmp_path, list(range(0, 5000, 500)), stamps)
    data = ff.read(path)
    assert data.fs == 500 and data.start_time.startswith("2020-01-02")
    np.testing.assert_array_equal(data[0], values)


def test_few_times_that_show_lost_rows_are_refused(tmp_path):
    path, _ = sparse(tmp_path, [0, 1, 4999], [0, 0.002, 10.1])
    with pytest.raises(ValueError, match=r"conflict.*500 Hz.*fs="):
        ff.read(path)
    assert ff.read(path, fs=500).sizes["time"] == 5000


def test_packets_that_were_lost_between_stamps_are_gaps(tmp_path):
    rows = np.arange(0, 5000, 100)
    path, _ = sparse(tmp_path, rows, (rows + 200 * (rows >= 3000)) / 500)
    missing = np.flatnonzero(ff.read(path, pauses_as_gaps=True)[0].isnull())
    assert missing.tolist() == list(range(3000, 3200))

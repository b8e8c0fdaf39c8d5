"""What MATLAB and HDF5 files state beside a signal, and how one of several is named."""

import numpy as np
import pytest
from scipy.io import savemat

import fibfreq_xr as ff

h5py = pytest.importorskip("h5py")
pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
COUNTS = np.round(400 * np.sin(np.arange(2000) / 9))


@pytest.mark.parametrize(
    ("name", "kind", "mark"),
    [("val", "i2", -32768), ("val", "f8", -32768), ("val", "i4", -(2**31)), ("ecg", "i2", -32768)],
)
def test_a_lost_sample_is_a_gap(tmp_path, name, kind, mark):
    counts = np.stack([COUNTS, COUNTS]).astype(kind)
    counts[1, 50:53] = mark
    savemat(tmp_path / "a.mat", {name: counts})
    with pytest.warns(ff.FibfreqWarning, match="3 samples are marked as lost"):
        data = ff.read(tmp_path / "a.mat", fs=250)
    np.testing.assert_array_equal(data, np.where(counts == mark, np.nan, counts))


def test_a_signal_that_is_clipped_there_keeps_its_samples(tmp_path):
    counts = (100 * COUNTS).clip(-32768, 32767).astype("i2")
    savemat(tmp_path / "a.mat", {"ecg": counts})
    np.testing.assert_array_equal(ff.read(tmp_path / "a.mat", fs=250)[0], counts)


@pytest.mark.parametrize("suffix", [".mat", ".h5"])
def test_each_signal_has_the_rate_that_is_named_after_it(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    fields = {"ecgData": COUNTS, "ecgSampleRate": 250, "pci_signal": COUNTS, "fs_pci": 61}
    if suffix == ".mat":
        savemat(path, {"clip": fields})
    else:
        with h5py.File(path, "w") as file:
            file.create_group("clip").update(fields)
    assert [ff.read(path, variable=name).fs for name in ("ecgData", "pci_signal")] == [250, 61]


def channel(title, interval, **more):
    return {"title": title, "interval": interval, "units": "mV", "values": COUNTS[:, None]} | more


def test_spike2s_channels(tmp_path):
    as_counts = {"values": COUNTS.astype("i2"), "scale": 0.5, "offset": 1.0, "start": 60.0}
    channels = {"rat_Ch1": channel("ECG", 0.001), "rat_Ch11": channel("MAP", 0.05, **as_counts)}
    savemat(path := tmp_path / "a.mat", channels)
    for name in ("rat_Ch1.values", "Ch1.values", "rat_Ch1", "Ch1"):
        data = ff.read(path, variable=name)
        assert (data.lead.item(), data.fs, data.units, data.time[0]) == ("ECG", 1000, "mV", 0)
    data = ff.read(path, variable="Ch11")
    assert (data.fs, data.time[0]) == (20, 60)
    np.testing.assert_array_equal(data[0], COUNTS / 2 + 1)
    with pytest.raises(ValueError, match=r"fits 'rat_Ch1.values', 'rat_Ch11.values'"):
        ff.read(path, variable="values")


def test_another_interval_is_no_rate(tmp_path):
    savemat(tmp_path / "a.mat", {"ecg": COUNTS, "interval": 0.02})
    with pytest.raises(ValueError, match="fs="):
        ff.read(tmp_path / "a.mat")


def test_the_end_of_a_path_is_found_in_a_large_struct(tmp_path):
    for name in ("clip_1", "clip_2"):
        fields = {"ecg": np.tile(COUNTS, 2), "film": np.zeros(3_000_000), "fs": 250}
        savemat(tmp_path / f"{name}.mat", {name: fields}, do_compression=True)
    with pytest.warns(ff.FibfreqWarning, match="No recording has annotations"):
        table = ff.study(tmp_path, variable="ecg").table
    assert table["label"].tolist() == ["all", "all"]
    np.testing.assert_allclose(table["frequency_hz"], 250 / 9 / 2 / np.pi, rtol=0.01)


def test_multi_channel_systems_rows_gains_and_pause(tmp_path):
    kinds = [("RowIndex", "i4"), ("Label", "S8"), ("Unit", "S2"), ("Exponent", "i4")]
    kinds += [("ADZero", "i4"), ("Tick", "i8"), ("ConversionFactor", "i8")]
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["Data/Recording_0/SegmentStream/Stream_0/SegmentData_0"] = np.ones((60, 40))
        stream = file.create_group("Data/Recording_0/AnalogStream/Stream_0")
        stream["ChannelData"] = np.stack([COUNTS, -COUNTS]).astype("i4")
        rows = [(1, "47", "V", -6, 100, 40, 3), (0, "12", "V", -9, 0, 40, 500)]
        stream["InfoChannel"] = np.array(rows, kinds)
        stream["ChannelDataTimeStamps"] = [(0, 0, 999), (80_000, 1000, 1999)]
    with pytest.warns(ff.FibfreqWarning, match="1000 samples are missing"):
        data = ff.read(path)
    assert (data.lead.values.tolist(), data.fs, data.units) == (["12", "47"], 25000, "V")
    np.testing.assert_allclose(
        data.dropna("time"), [5e-7 * COUNTS, 3e-6 * (-COUNTS - 100)], atol=1e-15
    )

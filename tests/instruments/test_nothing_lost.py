"""Gains, tags, start times and pixels that a vendor's file holds all reach the array."""

import sys

import h5py
import numpy as np
import pytest
import tifffile

import fibfreq_xr as ff
from tests.instruments import writers


def test_nwb(tmp_path):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        file["session_start_time"] = "2020-03-04T05:06:07+01:00"
        series = file.create_group("acquisition/egm")
        series.attrs["neurodata_type"] = "ElectricalSeries"
        series.create_dataset("data", data=np.ones((40, 100), "i2")).attrs["conversion"] = 1e-3
        series["channel_conversion"] = np.arange(100.0)
        series.create_dataset("starting_time", data=60.0).attrs["rate"] = 1000.0
    data = ff.read(tmp_path / "a.nwb")
    np.testing.assert_allclose(data[:, 0], 1e-3 * np.arange(100))
    assert data.start_time == "2020-03-04T05:07:07+01:00"


def test_every_abf_tag_goes_to_one_sweep(tmp_path):
    tags = [(5000, "in"), (50_000, "between"), (900_000, "after")]  # in ticks of 0.1 ms
    path = writers.abf2(tmp_path / "a.abf", sweeps=2, tags=tags)
    first, second = (ff.read(path, block=block) for block in (0, 1))
    assert (first.annotation_text, first.annotation_time) == (["in"], [0.5])
    assert (second.annotation_text, second.annotation_time) == (["between", "after"], [0, 1.25])
    assert second.start_time == "2001-02-03T00:00:10"


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("dicom/Example.dcm", "2002-11-22T09:10:00"),
        ("aecg/Example aECG.xml", "2002-11-22T09:10:00"),
        ("prucka/prucka.inf", "1/2/2001 10:02:58 AM"),
        ("labchart/Example1_AB-206-FA.mat", "2019-06-21T11:14:23.367000"),
    ],
)
def test_start_times_of_real_files(sample_files, name, start):
    assert ff.read(sample_files / "instruments" / name).start_time == start


def test_a_real_labchart_export(sample_files):
    ecg = ff.read(sample_files / "instruments/labchart/Example1_AB-206-FA.mat")
    assert (ecg.shape, ecg.fs, ecg.units) == ((1, 240_001), 2000, "V")
    assert ecg.fibfreq.estimate(window=10).frequency.median() == pytest.approx(2.11, rel=0.03)


def test_real_stacks_of_micro_manager(sample_files):
    folder = sample_files / "instruments"
    assert ff.read(folder / "ndtiff/ndtiff3.2_11bit_NDTiffStack.tif", fs=9).shape == (10, 64, 64)
    late = ff.read(folder / "tiff/181003_multi_pos_time_course_1_MMStack.ome.tif", channel=0)
    assert late.fs == pytest.approx(0.2, rel=0.005)


@pytest.mark.parametrize("dtype", ["u2", "i2", "f4", "f8"])
@pytest.mark.parametrize(
    "how",
    [
        {"compression": "lzw", "byteorder": ">"},
        {"compression": "lzw", "photometric": "miniswhite", "predictor": True},
        {"compression": "zstd", "extratags": [(274, "H", 1, 3, False)], "rowsperstrip": 2},
    ],
)
def test_compressed_pixels_are_those_written(tmp_path, dtype, how):
    movie = np.random.default_rng(0).uniform(0, 3000, (9, 6, 8)).astype(dtype)
    tifffile.imwrite(tmp_path / "a.tif", movie, **how)
    np.testing.assert_array_equal(ff.read(tmp_path / "a.tif", fs=500), movie)


def test_a_missing_codec_is_asked_for(tmp_path, monkeypatch):
    tifffile.imwrite(tmp_path / "a.tif", np.ones((9, 6, 8), "u2"), compression="lzw")
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    monkeypatch.setattr(tifffile.TIFF, "DECOMPRESSORS", {})
    with pytest.raises(ImportError, match=r"imagecodecs.*\[io\]"):
        ff.read(tmp_path / "a.tif", fs=500)


@pytest.mark.parametrize(
    ("name", "contents", "advice"),
    [
        ("a.xml", b'<restingecgdata xmlns="http://www3.medical.philips.com"/>', "Philips.*DICOM"),
        ("a.bin", bytes(16) + b"SCPECG" + bytes(99), "SCP.*EDF"),
        ("a.xls", bytes.fromhex("d0cf11e0a1b11ae1") + bytes(99), "save it as"),
        ("a.ods", b"PK\3\4" + bytes(99), "save it as"),
    ],
)
def test_formats_that_no_argument_opens(tmp_path, name, contents, advice):
    with pytest.raises(ValueError, match=advice) as caught:
        ff.read(writers.saved(tmp_path / name, contents))
    assert "format=" not in str(caught.value)


def test_a_point_without_its_own_channel(tmp_path):
    writers.carto_map(tmp_path)
    point = next(tmp_path.glob("*P9_Point_Export.xml"))
    writers.edited(point, "<ECG ", '<ECG ReferenceChannel="UNDEFINED" ')
    with pytest.warns(ff.FibfreqWarning, match="reference channel.*'UNDEFINED'"):
        ff.read(tmp_path, leads="reference")

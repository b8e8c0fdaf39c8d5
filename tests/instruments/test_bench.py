"""LabChart, AcqKnowledge, Spike2 and ABF."""

import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import fibfreq_xr as ff
from fibfreq_instruments._bench import mat_variables as _mat
from fibfreq_xr.plugin import FibfreqWarning
from tests.instruments import writers
from tests.instruments.writers import COUNTS, GAIN, MILLIVOLTS, NAMES, edited, saved


@pytest.mark.parametrize("version", ["4", "5", "7", "7.3"])
@pytest.mark.parametrize("write", [writers.labchart_mat, writers.acqknowledge_mat])
def test_every_mat_version(path, write, version):
    data = ff.read(write(path, version))
    assert (list(data.lead.values), data.fs, data.units) == (NAMES, 1000, "mV")
    np.testing.assert_array_equal(data, MILLIVOLTS)


def test_labcharts_blocks_rates_empty_channels_and_comments(path):
    writers.labchart_mat(
        path,
        datastart=[[1, 1501], [1001, -1]],
        dataend=[[1000, 5000], [1500, -1]],
        samplerate=[[1000, 2000], [500, 0]],
        unittextmap=[[2, 2], [1, -1]],
        tickrate=[[1000], [4000]],
        com=[[-1, 1, 100, 1, 2], [1, 2, 2000, 1, 1]],
        comtext=["flecainide", "pace"],
    )
    with pytest.raises(ValueError, match="block="):
        ff.read(path)
    with pytest.raises(ValueError, match="rate="):
        ff.read(path, block=0)
    slow, second = ff.read(path, block=0, leads="V1"), ff.read(path, block=1)
    assert (slow.fs, slow.units, slow.annotation_text) == (500, "V", ["pace"])
    np.testing.assert_array_equal(slow[0], MILLIVOLTS[0, 1000:1500])
    assert (second.fs, second.units, second.annotation_time) == (2000, "mV", [0.5])
    np.testing.assert_array_equal(second[0], MILLIVOLTS.ravel()[1500:])
    assert second[1].isnull().all()


def test_labcharts_16_bit_export(path):
    scale = {"scaleoffset": [[10], [-20]], "scaleunits": [[0.5], [2]]}
    data = ff.read(writers.labchart_mat(path, data=COUNTS.ravel().astype("i2"), **scale))
    np.testing.assert_array_equal(data, (COUNTS + scale["scaleoffset"]) * scale["scaleunits"])


@pytest.mark.parametrize("version", ["4", "5", "7"])
@pytest.mark.parametrize("lost", [1, 30])
def test_a_labchart_export_that_has_lost_its_gains_is_refused(path, version, lost):
    writers.labchart_mat(path, version, scaleoffset=[[0.0], [0]], scaleunits=[[0.5], [2]])
    with pytest.raises(ValueError, match="truncated"):
        ff.read(saved(path, path.read_bytes()[:-lost]))


def test_labcharts_limits_must_lie_in_its_data(path):
    with pytest.raises(ValueError, match="do not fit the 5000 values"):
        ff.read(writers.labchart_mat(path, dataend=[[2500], [9e12]]))


def test_labcharts_damaged_comments_cost_only_themselves(path):
    with pytest.warns(FibfreqWarning, match="comments"):
        assert ff.read(writers.labchart_mat(path, com=[[1, 1, 5, 1, 9]])).shape == (2, 2500)


def test_a_mat_variable_is_measured_before_it_is_unpacked(path, monkeypatch):
    writers.acqknowledge_mat(path, "7", data=np.zeros((200_000, 2)))
    monkeypatch.setattr("fibfreq_xr._shared.reading.errors.MOST_BYTES", 1 << 20)
    monkeypatch.setattr("fibfreq_xr._shared.reading.matlab.classic._Variable.load", pytest.fail)
    with pytest.raises(ValueError, match="in memory, and the limit"):
        ff.read(path)


@pytest.mark.parametrize(("at", "byte"), [(176, 0), (177, 123), (145, 8)])
def test_a_wrong_byte_in_a_mat_tag_is_refused(path, at, byte):
    contents = bytearray(writers.acqknowledge_mat(path).read_bytes())
    contents[at] = byte  # each of these crashes SciPy's reader
    with pytest.raises(ValueError, match="'data' is damaged"):
        ff.read(saved(path, bytes(contents)))


@pytest.mark.parametrize("name", ["testmatrix", "teststringarray", "testunicode", "testonechar"])
def test_arrays_that_matlab_itself_wrote_agree_with_scipys_reading(name):
    files = list((Path(scipy.io.matlab.__file__).parent / "tests" / "data").glob(f"{name}_*.mat"))
    assert files  # of versions 4 to 7 and both byte orders, which come with SciPy
    for file in files:
        assert _mat.holds(file.read_bytes(), file, [name])
        found = _mat.load(file, [name], None)[name]
        np.testing.assert_array_equal(found, scipy.io.loadmat(file)[name])


@pytest.mark.parametrize("write", [writers.labchart_mat, writers.acqknowledge_mat])
def test_a_variable_that_the_user_added_to_an_export_can_be_read(tmp_path, write):
    own = np.sin(np.arange(300.0))
    file = write(tmp_path / "export.mat", filtered=own[None])
    np.testing.assert_array_equal(ff.read(file, variable="filtered", fs=1000)[0], own)
    np.testing.assert_array_equal(ff.read(file, variable="data"), MILLIVOLTS)


def test_acqknowledges_mat_in_other_units_and_with_cells(path):
    labels = np.array(["ECG, lead II", "LVP"], dtype=object)
    changes = {"isi": 0.004, "isi_units": "seconds", "labels": labels, "units": ["mV", "mmHg"]}
    data = ff.read(writers.acqknowledge_mat(path, **changes))
    assert data.fs == 250
    assert data.lead_units.to_series().to_dict() == {"ECG, lead II": "mV", "LVP": "mmHg"}
    with pytest.raises(ValueError, match=r"'isi'.*ticks"):
        ff.read(writers.acqknowledge_mat(path, isi_units="ticks"))


@pytest.mark.parametrize("between", ["\t", ",", " "])
@pytest.mark.parametrize("time", ["sec", "milliSec", "min", None])
def test_acqknowledges_time_columns_and_delimiters(path, time, between):
    data = ff.read(writers.acqknowledge_text(path, time, between))
    assert (list(data.lead.values), data.fs) == (NAMES, 1000)
    np.testing.assert_allclose(data, MILLIVOLTS)


def test_acqknowledges_newer_header_with_decimal_commas_and_no_unit(path):
    writers.acqknowledge_text(path, counts=["2500 samples"] * 2, interval="1.0")
    edited(path, ".acq\n", ".acq\nRecording on: 2001-02-03 04:05:06.789\n")
    data = ff.read(edited(edited(path, "V1\nmV", "V1\n"), ".", ",", -1))
    assert (data.fs, list(data.lead_units.values)) == (1000, ["mV", ""])
    np.testing.assert_allclose(data, MILLIVOLTS)


def test_acqknowledges_times_are_coarser_than_a_sample_late_in_a_recording(path):
    lines = writers.acqknowledge_text(path, "min").read_text().splitlines()
    late = [f"{100 + i / 60000:.6G}\t{row.split(maxsplit=1)[1]}" for i, row in enumerate(lines[9:])]
    data = ff.read(saved(path, "\n".join(lines[:9] + late)))
    assert (data.fs, data.time[0]) == (1000, 6000)


def test_acqknowledges_header_against_its_time_column(path):
    with pytest.raises(ValueError, match=r"conflict.*2 msec/sample.*1000 Hz"):
        ff.read(writers.acqknowledge_text(path, interval="2"))


def test_acqknowledges_slower_channel(path):
    values = MILLIVOLTS.copy()
    values[1, np.arange(2500) % 4 > 0] = np.nan
    writers.acqknowledge_text(path, counts=(2500, 625), values=values)
    with pytest.raises(ValueError, match="rate="):
        ff.read(path)
    assert ff.read(path, leads="V1").fs == 250
    np.testing.assert_allclose(ff.read(path, rate=250)[0], MILLIVOLTS[1, ::4])

    values[1] = np.where(np.arange(2500) < 625, MILLIVOLTS[1], np.nan)
    writers.acqknowledge_text(path, counts=(2500, 625), values=values)
    with pytest.raises(ValueError, match="'V1' fills only the first rows"):
        ff.read(path)
    assert ff.read(path, leads="II").fs == 1000


def test_spike2s_rates_lengths_and_notes(path):
    channels = [
        ("II", 100, [(0, COUNTS[0])]),
        ("V1", 100, [(50, COUNTS[1, :-1])]),
        ("Temp", 10_000, [(70, COUNTS[0, :25])]),  # its ticks overflow 16 bits
    ]
    writers.spike2(path, channels, notes=[(150_000, "shock")])
    with pytest.raises(ValueError, match=r"rate=.*1000.*II, V1.*10.*Temp"):
        ff.read(path)
    data = ff.read(path, rate=1000)
    np.testing.assert_allclose(data, MILLIVOLTS[:, :-1], rtol=1e-6)
    assert (data.annotation_time, data.annotation_text) == ([pytest.approx(1.5)], ["shock"])
    assert ff.read(path, leads="Temp").fs == 10


def test_spike2s_pauses_make_blocks_and_are_never_closed(path):
    paused = [(0, COUNTS[0, :1000]), (900_000, COUNTS[0, 1000:])]
    writers.spike2(path, [("II", 100, paused)])
    with pytest.raises(ValueError, match="block="):
        ff.read(path)
    np.testing.assert_allclose(ff.read(path, block=1)[0], MILLIVOLTS[0, 1000:], rtol=1e-6)
    with pytest.raises(ValueError, match="'II' do not fit its rate"):
        ff.read(writers.spike2(path, [("V1", 100, [(0, COUNTS[1])]), ("II", 100, paused)]))


def test_a_spike2_channel_that_starts_late_keeps_its_place(path):
    channels = [("II", 100, [(0, COUNTS[0])]), ("V1", 100, [(50_010, COUNTS[1, 500:])])]
    data = ff.read(writers.spike2(path, channels))
    assert data[1, :500].isnull().all()
    np.testing.assert_allclose(data[:, 500:], MILLIVOLTS[:, 500:], rtol=1e-6)


@pytest.mark.parametrize("write", [writers.abf1, writers.abf2])
def test_abfs_sweeps_are_blocks(path, write):
    with pytest.raises(ValueError, match=r"block=.*4 \(500 samples\)"):
        ff.read(write(path, sweeps=5))
    np.testing.assert_allclose(ff.read(path, block=3), MILLIVOLTS[:, 1500:2000])


def test_abfs_tags(path):
    data = ff.read(writers.abf1(path, tags=[(3000, "drug")]))
    assert (data.annotation_time, data.annotation_text) == ([1.5], ["drug"])
    writers.abf2(path, sweeps=5, tags=[(10, "early"), (102_500, "drug")])
    assert ff.read(path, block=1).annotation_time == [pytest.approx(0.25)]


@pytest.mark.parametrize(("version", "gain"), [(1.83, GAIN / 10), (1.3, GAIN)])
def test_only_a_newer_abf_has_an_amplifiers_gain(path, version, gain):
    telegraph = {"nTelegraphEnable": [1] * 16, "fTelegraphAdditGain": [10] * 16}
    data = ff.read(writers.abf1(path, fFileVersionNumber=version, **telegraph))
    np.testing.assert_allclose(data, COUNTS * gain)


def test_abfs_split_clock_is_refused(path):
    contents = bytearray(writers.abf1(path).read_bytes())
    struct.pack_into("<f", contents, 126, 2000)
    with pytest.raises(ValueError, match="rate changes"):
        ff.read(saved(path, bytes(contents)))

"""WFDB records in every signal format, with headers as the world has them."""

import numpy as np
import pytest
import wfdb

import fibfreq_xr as ff
from fibfreq_xr._io.wfdb.annotations import SYMBOLS, read_annotations
from tests.signals import tone

COUNTS = (100 * tone([5.0, 7.0], 250, 4.0)).astype("<i2")


def record(folder, first="r 2 250 1000", signal="16 100/mV 16 0 0 0 0", encoding="utf-8", end=""):
    lines = [first, f"r.dat {signal} II", f"r.dat {signal} V1", end]
    (folder / "r.hea").write_text("\n".join(lines), encoding)
    COUNTS.T.tofile(folder / "r.dat")
    return folder / "r.hea"


@pytest.mark.parametrize("chunks", [None, {"time": 77, "lead": 1}])
@pytest.mark.parametrize(
    ("form", "layout"),
    [
        (form, layout)
        for form in ("8", "16", "24", "32", "61", "80", "160", "212", "310", "311")
        for layout in ("{}", "{}x2", "{}:3", "{}+7")
        if (form, layout) != ("8", "{}:3")  # wfdb fails on skewed differences
    ],
)
def test_random_bytes_give_what_wfdb_reads_whole(tmp_path, monkeypatch, form, layout, chunks):
    monkeypatch.setattr("fibfreq_xr._io.wfdb.samples._CHECKPOINT_COUNTS", 100)
    raw = np.random.default_rng(0).integers(0, 256, 7300, np.uint8)
    if form == "311":  # its two highest bits are unused
        raw[3 + 7 * ("+" in layout) :: 4] &= 0x3F
    raw.tofile(tmp_path / "r.dat")
    lines = [f"r.dat {layout.format(form)} 12.5(3)/mV 12 0 {i} 0 0 L{i}" for i in range(3)]
    (tmp_path / "r.hea").write_text("\n".join(["r 3 250 301", *lines]))
    expected = wfdb.rdrecord(tmp_path / "r", smooth_frames=False).e_p_signal
    monkeypatch.setattr("fibfreq_xr._io.wfdb.records._PADDING_FRAMES", 7300)
    np.testing.assert_array_equal(ff.read(tmp_path / "r", chunks=chunks), expected)


@pytest.mark.parametrize("form", ["508", "516", "524"])
def test_flac(tmp_path, form):
    calibration = {"adc_gain": [100] * 2, "baseline": [0] * 2, "fmt": [form] * 2}
    wfdb.wrsamp(
        "r", 250, ["mV"] * 2, ["a", "b"], d_signal=COUNTS.T, write_dir=tmp_path, **calibration
    )
    np.testing.assert_array_equal(ff.read(tmp_path / "r", chunks={"time": 333}), COUNTS / 100)


@pytest.mark.parametrize("chunks", [None, "auto"])
@pytest.mark.parametrize(
    "first",
    [
        "r 2 2.5e2 1000",
        "r 2 25E1 1e3",
        "r 2 250.000 1000",
        "r 2 250,0 1000",
        "r 2 250 0",
        "r 2 250",
        "r\t2\t250/1000(5)\t1000",
        "my.record 2 250 1000 4:05:06",
    ],
)
def test_forms_of_the_first_line(tmp_path, first, chunks):
    data = ff.read(record(tmp_path, first), chunks=chunks)
    np.testing.assert_array_equal(data, COUNTS / 100)
    assert data.fs == 250


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16"])
@pytest.mark.parametrize("units", ["µV", "mm(Hg)", "°C", "l/min", "a.u."])
def test_units_are_read_whole(tmp_path, units, encoding):
    data = ff.read(record(tmp_path, signal=f"16 1E2(-100)/{units} 16 0 0 0 0", encoding=encoding))
    np.testing.assert_allclose(data, COUNTS / 100 + 1)
    assert data.units == units and data.lead.values.tolist() == ["II", "V1"]


def test_no_rate_is_the_default_with_a_warning(tmp_path, recwarn):
    assert ff.read(record(tmp_path, "r 2"), fs=500).fs == 500 and not recwarn.list
    with pytest.warns(ff.FibfreqWarning, match="default of 250 Hz"):
        assert ff.read(tmp_path / "r").fs == 250


@pytest.mark.parametrize("date", ["04:05:06 2001", "25:61:00 01/01/2001", "0:0:0 31/02/2001", "?"])
def test_a_bad_date_costs_only_itself(tmp_path, date):
    with pytest.warns(ff.FibfreqWarning, match="date"):
        data = ff.read(record(tmp_path, f"r 2 250 1000 {date}"))
    assert data.shape == (2, 1000) and "start_time" not in data.attrs


def test_a_date_in_2896_and_comments_on_request(tmp_path):
    path = record(tmp_path, "r 2 250 1000 17:48:34.5 10/10/2896", end="# Jane Roe\n#Dx: AF")
    assert ff.read(path).start_time == "2896-10-10T17:48:34.500000"
    assert "Roe" not in repr(ff.read(path).attrs)
    assert ff.read(path, comments=True).comments == "Jane Roe\nDx: AF"


def test_a_length_that_the_file_belies(tmp_path):
    with pytest.raises(ValueError, match=r"truncated.*allow_truncated=True"):
        ff.read(record(tmp_path, "r 2 250 1500"))
    with pytest.warns(ff.FibfreqWarning, match="as far as it goes"):
        np.testing.assert_array_equal(ff.read(tmp_path / "r", allow_truncated=True), COUNTS / 100)
    with pytest.warns(ff.FibfreqWarning, match="holds 1000 frames, but only the 100"):
        assert ff.read(record(tmp_path, "r 2 250 100")).shape == (2, 100)


@pytest.mark.parametrize("first", ["r 2 0 1000", "r 2 fast 1000", "r 2 1,000 1000", "r 1 250", "r"])
def test_a_bad_first_line_is_refused(tmp_path, first):
    with pytest.raises(ValueError, match=r"r\.hea") as caught:
        ff.read(record(tmp_path, first))
    assert "truncated" not in str(caught.value)


def test_annotations_keep_the_headers_rate_and_survive_damage(tmp_path):
    path = record(tmp_path, "r 2 2.5e2 1000")
    notes = ["", "(VT", ""]
    wfdb.wrann(
        "r", "atr", np.array([125, 500, 9000]), list("N+V"), aux_note=notes, write_dir=tmp_path
    )
    data, atr = ff.read(path), tmp_path / "r.atr"
    assert (data.annotation_time, data.annotation_text) == ([0.5, 2, 36], ["N", "(VT", "V"])
    assert ff.read(atr).equals(data)
    atr.write_bytes(atr.read_bytes()[:-5])
    with pytest.warns(ff.FibfreqWarning, match="first 2 annotations"):
        assert ff.read(path).annotation_text == ["N", "(VT"]
    wfdb.wrann("r", "atr", np.array([500]), ["N"], fs=1000, write_dir=tmp_path)
    assert ff.read(path).annotation_time == [0.5]


def test_real_annotations_are_those_that_wfdb_reads(sample_files):
    paths = sorted([*sample_files.rglob("*.atr"), *sample_files.rglob("*.qrs")])[::3]
    assert len(paths) > 10
    for path in paths:
        theirs = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
        ours = read_annotations(path, wfdb.rdheader(path.with_suffix("")).fs)
        np.testing.assert_array_equal(ours["time"], theirs.sample / theirs.fs)
        assert ours["symbol"].tolist() == theirs.symbol
        assert ours["note"].tolist() == [note.rstrip("\0").strip() for note in theirs.aux_note]


def test_the_symbols_are_those_of_wfdb():
    table = wfdb.io.annotation.ann_label_table
    assert dict(zip(table["label_store"], table["symbol"], strict=True)) == {0: " "} | SYMBOLS


def test_only_a_plus_changes_the_rhythm_and_a_note_ends_at_its_nul(tmp_path):
    path = record(tmp_path)
    marks = [("+", "(VT\0old"), ("s", "(ST0-"), ("T", "(T0+"), ("V", "(N"), ('"', "(noisy")]
    marks += [("+", "(VT\0"), ("+", "N")]
    symbols, notes = map(list, zip(*marks, strict=True))
    wfdb.wrann("r", "atr", 125 * np.arange(1, 8), symbols, aux_note=notes, write_dir=tmp_path)
    data = ff.read(path)
    assert ff.episodes(data).values.tolist() == [[0.5, 3, "VT"], [3, 3.5, "VT"], [3.5, 4, "N"]]
    assert data.annotation_text[1:5] == ["s", "T", "V", "noisy"]
    assert data.annotation_note[:3] == ["(VT", "(ST0-", "(T0+"]

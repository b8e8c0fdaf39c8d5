"""Titles of ``key: value`` lines, signals packed into cells, and compressed files."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest

import fibfreq_xr as ff
from fibfreq_xr._io import compressed

VALUES = np.sin(np.arange(500) / 9).round(3)
TABLE = "time (s),II (mV)\n" + "".join(f"{i / 250},{v}\n" for i, v in enumerate(VALUES))


@pytest.mark.parametrize(
    ("title", "row", "names", "units"),
    [
        ("# Plain Text\n# Labels:= CS12\n# Units:= mV\n# Bits:= 12", "{v}", ["CS12"], "mV"),
        ("Some title\nDevice: Acme", "{v}", ["lead_1"], None),
        ("# Labels:= I\tII\n# Units:= uV", "{v}\t{v}", ["I", "II"], "uV"),
        ("% channels = I II\n% unit = mV", "{t} {v} {v}", ["I", "II"], "mV"),
        ("Columns: time, CS 1-2\nUnits: s, mV", "{t},{v}", ["CS 1-2"], "mV"),
        ("Channels: 2\nFilter: high, low", "{v},{v}", ["lead_1", "lead_2"], None),
        ("Unit:,mV\nSite:,left arm", "{v},{v}", ["lead_1", "lead_2"], "mV"),
        ("Gain:200\nMode:bipolar", "{v}", ["lead_1"], None),
        ("Name: Jane Roe", "{v}", ["lead_1"], None),
        ("Units: mV\ntime,I,II", "{t},{v},{v}", ["I", "II"], "mV"),
        # These are names.
        ("Date: today\nCS:1-2,CS:3-4", "{v},{v}", ["CS:1-2", "CS:3-4"], None),
        ("Lead: I,Lead: II", "{v},{v}", ["Lead: I", "Lead: II"], None),
        ("ECG:II", "{v}", ["ECG:II"], None),
        ("I,II\nComment: none", "{v},{v}", ["I", "II"], None),
    ],
)
def test_fields_state_names_and_units_and_are_no_row_of_names(tmp_path, title, row, names, units):
    rows = "".join(row.format(t=i / 250, v=v) + "\n" for i, v in enumerate(VALUES))
    (tmp_path / "a.txt").write_text(f"# Sampling Rate (Hz):= 250.00\n{title}\n{rows}")
    data = ff.read(tmp_path / "a.txt")
    assert (data.lead.values.tolist(), data.attrs.get("units"), data.fs) == (names, units, 250)
    np.testing.assert_array_equal(data[-1], VALUES)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize(
    ("form", "between"), [("{}", ","), ("[{}]", ", "), ("{}", " "), ("{}", ";")]
)
@pytest.mark.parametrize("columns", [["signal"], ["date", "rate", "signal", "note"]])
def test_a_whole_signal_in_a_cell_is_refused_by_that_cause(tmp_path, name, form, between, columns):
    if columns == ["signal"] and "," not in between and name == "a.csv":
        columns = ["rate", "signal"]  # or it is a table with a lead in each row
    cell = form.format(between.join(map(str, VALUES)))
    rows = [{"date": f"2020-01-0{d}", "rate": 300, "signal": cell, "note": ""} for d in (1, 2, 3)]
    table = pd.DataFrame(rows)[columns]
    (table.to_csv if name == "a.csv" else table.to_excel)(tmp_path / name, index=False)
    with pytest.raises(ValueError, match="holds a whole signal"):
        ff.read(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "module"),
    [("a.csv.gz", gzip), ("a.TXT.BZ2", bz2), ("a.csv.xz", lzma), ("a.csv", gzip)],
)
def test_a_compressed_table_is_the_plain_one(tmp_path, name, module):
    (tmp_path / "plain.csv").write_text(TABLE)
    (tmp_path / name).write_bytes(packed := module.compress(TABLE.encode("utf-16")))
    data = ff.read(tmp_path / name)
    assert data.identical(ff.read(tmp_path / "plain.csv").assign_attrs(source=name))
    (tmp_path / name).write_bytes(packed[: len(packed) // 2])
    with pytest.raises(ValueError, match="truncated"):
        ff.read(tmp_path / name)
    (tmp_path / name).write_bytes(packed[:200] + b"\xff" * 50 + packed[250:])
    with pytest.raises(ValueError, match=r"damaged|truncated"):
        ff.read(tmp_path / name)


def test_a_lazy_format_outlives_its_unpacked_copy(tmp_path):
    pytest.importorskip("dask")
    with gzip.open(tmp_path / "a.npy.gz", "wb") as file:
        np.save(file, VALUES)
    np.testing.assert_array_equal(ff.read(tmp_path / "a.npy.gz", fs=250, chunks="auto")[0], VALUES)


def test_the_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(compressed, "MOST_TEXT_BYTES", 1 << 20)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0\n" * (1 << 22)))
    with pytest.raises(ValueError, match="may unpack to at most"):
        ff.read(tmp_path / "a.csv.gz")


def test_a_study_knows_a_compressed_table_by_its_stem(tmp_path):
    for name, text in (
        ("pig1.csv.gz", TABLE),
        ("notes.txt.gz", "All went well."),
        ("a.tar.gz", ""),
    ):
        (tmp_path / name).write_bytes(gzip.compress(text.encode()))
    found = ff.study(tmp_path, pd.DataFrame({"file": ["pig1"], "subject": ["A"]}), by=None)
    assert found.table["subject"].tolist() == ["A"] and len(found.skipped) == 2

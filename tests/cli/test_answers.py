"""Folders, summaries, workbooks, reports and the table on a terminal."""

import io
import os
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import wfdb

import fibfreq_xr as ff
from fibfreq_xr.cli import _parallel, main
from fibfreq_xr.plugin import estimator
from tests.signals import tone

ODD_FILE, ODD_LABEL = "<b>&.csv", "=2+2 <i>"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "db" / "more").mkdir(parents=True)
    signal = np.r_[tone(4.0, 250, 10), tone(8.0, 250, 10)]
    signal[300:302] = np.nan
    wfdb.wrsamp("r1", 250, ["mV"], ["II"], signal[:, None], fmt=["16"], write_dir="db")
    wfdb.wrann(
        "r1", "atr", np.array([0, 2500]), ["+", "+"], aux_note=["(VT", "(VF"], write_dir="db"
    )
    table = {"time": np.arange(2000) / 500, "=1+1": tone(7.0), "<b>": tone(7.0), "V1": tone(3.0)}
    table["comment"] = [ODD_LABEL] + [""] * 1999
    pd.DataFrame(table).to_csv(f"db/more/{ODD_FILE}", index=False)
    for name in ("SHA256SUMS.txt", "LICENSE.txt", "RECORDS", "notes.txt", "photo.jpg"):
        (tmp_path / "db" / name).write_text("No recording is in here.\n")


def table_of(capsys, *words, status=0):
    assert main(["estimate", "-m", "maxp", *words]) == status
    out, err = capsys.readouterr()
    return pd.read_csv(io.StringIO(out)) if out else None, err


def test_a_folder_gives_each_record_once_and_skips_the_rest(capsys):
    table, err = table_of(capsys, "db")
    assert table.file.tolist() == [f"db/more/{ODD_FILE}"] * 3 + ["db/r1.hea"]
    assert "skipped" in err and "notes.txt" in err and "--fill-gaps" in err
    named = ["db/r1.atr", "db/r1.dat", "db/r1.hea", "./db/r1", "db/SHA256SUMS.txt", "db/RECORDS"]
    assert table_of(capsys, *named)[0].file.tolist() == ["db/r1.hea"]


def test_an_earlier_output_in_the_folder_is_no_input(capsys):
    for _ in range(2):
        assert (
            "saved db/out.csv, from 2 recordings" in table_of(capsys, "db", "-o", "db/out.csv")[1]
        )


def test_a_folder_without_recordings(capsys):
    os.mkdir("empty")
    assert "no recording in empty" in table_of(capsys, "empty", status=2)[1]


def test_episodes_gap_filling_and_consensus(capsys):
    table, _ = table_of(capsys, "db/r1.hea", "--window", "2", "--episodes", "--fill-gaps")
    found = table[["label", "n", "answered", "frequency_hz"]].values.tolist()
    assert found == [["VT", 5, 1, 4], ["VF", 5, 1, 8]]
    assert table_of(capsys, "db/r1.hea", "--window", "2", "--summary")[0].answered.item() == 0.9
    table, _ = table_of(capsys, "db/more", "--consensus")
    assert table[["frequency", "agreement"]].round(2).values.tolist() == [[7, 0.67]]
    assert table_of(capsys, "db/r1.hea", "--episodes")[0].window.tolist() == [5, 5]


def test_a_terminal_gets_an_aligned_table(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert main(["estimate", "db/more", "-m", "maxp"]) == 0
    assert capsys.readouterr().out.splitlines()[:2] == [
        "lead  frequency (Hz)  cycle (ms)  status",
        "=1+1            7.00         143  ok",
    ]


def test_names_stay_text_in_the_workbook_and_the_report(capsys):
    table_of(capsys, "db", "--window", "2", "--episodes", "-o", "a.xlsx", "--report", "a.html")
    book = openpyxl.load_workbook("a.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert book.sheetnames == ["summary", "estimates"]
    assert {"=1+1", ODD_LABEL} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}
    assert pd.read_excel("a.xlsx").frequency_hz.tolist() == [7, 7, 3, 4, 8]
    with open("a.html", encoding="utf-8") as file:
        page = file.read()
    assert "<b>" not in page and "<i>" not in page and "&lt;b&gt;&amp;.csv" in page
    assert page.count("data:image/png") == 4 and "http:" not in page


@pytest.mark.usefixtures("own_registry")
@pytest.mark.skipif(_parallel._START != "fork", reason="a registered method reaches only forks")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_files_at_once_keep_their_order_and_a_crash_costs_one(capsys, monkeypatch):
    command = os.getpid()

    @ff.register
    @estimator("where")
    def where(x, fs, band):
        if x.shape[1] == 1005 and os.getpid() != command:
            os._exit(1)
        return {"frequency": [x.shape[1] / 100 + (os.getpid() != command) * 100]}

    for k in range(9):
        np.save(f"{k}.npy", tone()[: 1000 + k])
    monkeypatch.setattr(_parallel, "_WORTHWHILE", 0)
    assert main(["estimate", "*.npy", "--fs", "500", "-m", "where", "--workers", "2"]) == 1
    out, err = capsys.readouterr()
    expected = [10, 10.01, 110.02, 110.03, 110.04, 110.06, 110.07, 110.08]
    assert pd.read_csv(io.StringIO(out)).frequency.tolist() == pytest.approx(expected)
    assert "1 of 9 files failed: 5.npy" in err


def test_abbreviations_that_once_worked_still_do(capsys):
    assert main(["estimate", "db/more", "--m", "m2m", "--op=span=5", "--e", "utf-8"]) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).m2m_span.tolist() == [5] * 3
    assert table_of(capsys, "db/r1.hea", "--window", "2", "--su", "--fi")[0].answered.item() == 1

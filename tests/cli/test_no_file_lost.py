"""Every file ends as a result, a failure or a named skip, and every result is saved somewhere."""

import csv
import io
import os
import sys
from pathlib import Path

import edfio
import numpy as np
import openpyxl
import pandas as pd
import pytest
import tifffile

from fibfreq_xr.cli import main
from tests.signals import labelled, tone

STEMS = ["a", "records-1", "changes", "README", "licence.2", "r", "index", "frame"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(path):
    pd.DataFrame({"time (s)": np.arange(2000) / 500, "II": tone()}).to_csv(path, index=False)
    return str(path)


def edf(path, notes=None):
    edfio.Edf([edfio.EdfSignal(tone(), 500, label="II")], annotations=notes).write(path)


def movie(path):
    frames = np.tile(tone(7, 100, 2)[:, None, None], (1, 2, 2)).astype("f4")
    tifffile.imwrite(path, frames, imagej=True, metadata={"axes": "TYX", "finterval": 0.01})


SOUND = {".csv": table, ".edf": edf, ".tif": movie}
OTHERS = {
    ".txt": lambda path: path.write_text("Some prose.\n"),
    ".png": lambda path: path.write_bytes(b"\x89PNG"),
    ".npy": lambda path: path.write_bytes(b""),
    ".inf": lambda path: path.write_text("[autorun]"),
    ".tiff": lambda path: tifffile.imwrite(path, np.ones((4, 4), "u2")),
}


@pytest.mark.parametrize("seed", range(12))
def test_every_file_is_accounted_for(capsys, seed):
    rng, kinds = np.random.default_rng(seed), SOUND | OTHERS
    Path("db/more").mkdir(parents=True)
    files = {
        Path(rng.choice(["db", "db/more"]), rng.choice(STEMS) + rng.choice(list(kinds)))
        for _ in range(14)
    }
    for path in files:
        kinds[path.suffix](path)
    Path("db/r.hea").write_text("r 1 500 2000\nr.dat 16\n")
    (200 * tone()).astype("<i2").tofile("db/r.dat")
    for i in range(3 * (seed % 3 == 0)):
        tifffile.imwrite(f"db/shot{i}.btf", np.ones((4, 4), "u2"))
    names = ["db"] if seed % 2 else sorted(map(str, [*files, "db/r.hea"]))
    main(["estimate", "-m", "maxp", "--quiet", *names])
    out, err = capsys.readouterr()
    estimated = set(pd.read_csv(io.StringIO(out)).file)
    assert estimated == {"db/r.hea"} | {str(path) for path in files if path.suffix in SOUND}
    assert all(str(path) in err for path in files if path.suffix in OTHERS)


def test_episodes_names_a_file_without_any_and_keeps_the_settings(capsys):
    edf("a.edf", [edfio.EdfAnnotation(0, None, "VT")])
    edf("b.edf")
    assert main(["estimate", "a.edf", "b.edf", "--episodes", "--window", "2", "-o", "out.csv"]) == 0
    err, (row,) = capsys.readouterr().err, pd.read_csv("out.csv").itertuples()
    assert "skipped: b.edf" in err and "from 1 recording." in err
    assert (row.label, row.window, row.band_high, row.estimator) == ("VT", 2, 250, "auto")


@pytest.mark.parametrize("held", ["out.csv", "out.xlsx", "out.nc", "out.html"])
def test_a_locked_output_is_saved_beside_it(capsys, monkeypatch, held):
    replace = Path.replace

    def locked(self, target):
        if Path(target).name == held:
            raise PermissionError(13, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    output = "out.csv" if held == "out.html" else held
    assert (
        main(["estimate", table("a.csv"), "-m", "maxp", "-o", output, "--report", "out.html"]) == 2
    )
    (spare,) = Path().glob(f"out-*{Path(held).suffix}")
    assert spare.name in capsys.readouterr().err and len(list(Path().glob("out*"))) == 2


def test_files_on_two_drives(capsys, monkeypatch):
    def no_common_path(paths):
        raise ValueError("Paths don't have the same drive")

    monkeypatch.setattr(os.path, "commonpath", no_common_path)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert main(["estimate", table("a.csv"), table("b.csv"), "-m", "maxp"]) == 0
    assert "b.csv" in capsys.readouterr().out


def test_a_private_output_stays_private():
    Path("out.csv").touch(0o600)
    mode = os.stat("out.csv").st_mode
    assert main(["estimate", table("a.csv"), "-m", "maxp", "-o", "out.csv"]) == 0
    assert os.stat("out.csv").st_mode == mode


@pytest.mark.parametrize("name", ["a\r=1", "a\n=1", "a\r\nb", "\ufffeII", "\uffff", "a\x1bb", '"'])
def test_odd_characters_in_a_lead_name(name):
    labelled(tone()[None], 500, ("lead", "time")).assign_coords(lead=[name]).to_netcdf("a.nc")
    for output in ("out.csv", "out.xlsx"):
        assert main(["estimate", "a.nc", "-m", "maxp", "-o", output]) == 0
    with open("out.csv", newline="", encoding="utf-8") as stream:
        assert [row["lead"] for row in csv.DictReader(stream)] == [name]
    assert len(list(openpyxl.load_workbook("out.xlsx").active)) == 2

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fibfreq_xr.cli import main
from tests.signals import SEVEN, tone


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"time": np.arange(2000) / 500, "II": tone(5.0), "=1+1": tone(7.0)}).to_csv(
        "a.csv", index=False
    )
    pd.DataFrame({"time": np.arange(500) / 250, "II": tone(9.0, 250, 2)}).to_csv(
        "b.csv", index=False
    )
    np.save("c.npy", tone(6.0))


def test_no_arguments_shows_the_methods_beside_the_truth(capsys):
    assert main([]) == 0
    rows = {
        words[0]: words for words in map(str.split, capsys.readouterr().out.splitlines()) if words
    }
    assert "Simulated" in rows
    for method in SEVEN:
        assert float(rows[method][1]) == pytest.approx(float(rows[method][2]), abs=0.5)


def test_methods(capsys):
    assert main(["methods"]) == 0
    out = capsys.readouterr().out
    assert all(word in out for word in [*SEVEN, "span=11", "human"])


@pytest.mark.parametrize("more", [[], ["--lazy"]])
def test_csv(more):
    call = "estimate a.csv b.csv -m maxp,icd --band 2 20 --window 2 --step 1000ms"
    call += " --recipe human --option span=5 -o out.csv"
    assert main(call.split() + more) == 0
    table = pd.read_csv("out.csv")
    assert table.columns[:5].tolist() == ["file", "lead", "time", "estimator", "frequency"]
    found = table.groupby(["file", "lead"]).frequency.median().round(1).to_dict()
    assert found == {("a.csv", "II"): 5, ("a.csv", "'=1+1"): 7, ("b.csv", "II"): 9}
    assert len(table) == 14 and (table.icd_span == 5).all()


def test_netcdf():
    assert main(["estimate", "a.csv", "b.csv", "-m", "maxp", "--window", "2", "-o", "out.nc"]) == 0
    result = xr.load_dataset("out.nc").sel(estimator="maxp")
    np.testing.assert_array_equal(result.frequency.sel(lead="II"), [[5, 5], [9, np.nan]])
    assert result.status.sel(lead="=1+1").values.tolist() == [["ok", "ok"], ["", ""]]
    assert result.fs.values.tolist() == [500, 250]


def test_a_bad_file_is_reported_and_the_rest_go_on(capsys):
    assert main(["estimate", "c.npy", "missing.edf", "b.csv", "-m", "maxp"]) == 1
    out, err = capsys.readouterr()
    assert pd.read_csv(io.StringIO(out)).frequency.tolist() == [9]
    assert (
        "c.npy" in err
        and "Pass --fs in Hz" in err
        and "missing.edf" in err
        and "2 of 3 files failed" in err
    )
    assert "0/3" in err  # the progress bar


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("-o ./a.csv", "one of the inputs"),
        ("-o link.csv", "one of the inputs"),
        ("-o out.txt", ".csv or .nc"),
        ("-o nowhere/out.csv", "does not exist"),
        ("-m mxp", "Did you mean 'maxp'"),
        ("-m uzc --option hold=1", "Unknown option"),
        ("--window soon", "--window must be"),
    ],
)
def test_bad_calls_stop_before_any_work(tmp_path, capsys, call, message):
    (tmp_path / "link.csv").symlink_to("a.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["estimate", "a.csv", *call.split()]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_failed_write_leaves_the_old_output(tmp_path, monkeypatch):
    def fill_the_disk(self, path, **kwargs):
        path.write_text("half")
        raise OSError("No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_the_disk)
    assert main(["estimate", "a.csv", "-m", "maxp", "-o", "out.csv"]) == 2
    assert (tmp_path / "out.csv").read_text() == "old" and len(list(tmp_path.iterdir())) == 4

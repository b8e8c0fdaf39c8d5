"""No one file may lose the results of the others, or join them wrongly."""

import os

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_xr.cli import main
from fibfreq_xr.plugin import estimator, recipe
from tests.signals import labelled, tone


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, leads=("II",), rate=5.0, gain=1.0, units="mV"):
    data = labelled(gain * tone([rate] * len(leads)), 500, ("lead", "time"))
    data.assign_coords(lead=list(leads)).assign_attrs(units=units).to_netcdf(name)


def run(call):
    return main(["estimate", "-q", *call.split()])


def test_numbered_leads_among_named_ones():
    table = {"time": np.arange(2000) / 500, "II": tone(5.0), "V1": tone(5.0)}
    pd.DataFrame(table).to_csv("a.csv", index=False)
    save("b.nc", [0, 1], rate=7.0)
    np.save("c.npy", tone([9.0, 9.0]))
    assert run("a.csv b.nc c.npy --fs 500 -m maxp -o out.nc") == 0
    found = xr.load_dataset("out.nc").frequency.squeeze().to_series().dropna()
    assert found.groupby("file").agg(list).tolist() == [[5, 5], [7, 7], [9, 9]]
    assert found["a.csv", "V1"] == 5 and found["b.nc", "0"] == 7


@pytest.mark.parametrize("output", ["out.csv", "out.nc", None])
def test_a_latin_1_file_name(output, capsys):
    name = os.fsdecode(b"c\xe9line.csv")
    for file in ("a.csv", name):
        pd.DataFrame({"time": np.arange(2000) / 500, "II": tone(5.0)}).to_csv(file, index=False)
    assert run(f"a.csv {name} -m maxp" + (f" -o {output}" if output else "")) == 0
    if output == "out.nc":
        assert xr.load_dataset(output).file.values.tolist() == ["a.csv", r"c\xe9line.csv"]
    else:
        text = capsys.readouterr().out if output is None else pd.read_csv(output).to_csv()
        assert r"c\xe9line.csv,II,maxp,5.0" in text


def test_volts_are_converted_and_other_units_are_kept_by_file():
    save("a.nc")
    save("b.nc", gain=1000, units="µV")
    save("c.nc", gain=80, units="mmHg")
    assert run("a.nc b.nc -m sinfit -o out.nc") == 0
    amplitude = xr.load_dataset("out.nc").amplitude
    assert amplitude.units == "mV" and np.allclose(amplitude, 1)
    assert run("a.nc c.nc -m sinfit -o out.nc") == 0
    amplitude = xr.load_dataset("out.nc").amplitude.squeeze()
    assert amplitude[amplitude.units].values.tolist() == ["mV", "mmHg"]
    assert np.allclose(amplitude, [1, 80])
    assert run("a.nc b.nc -m sinfit -o out.csv") == 0
    assert pd.read_csv("out.csv").amplitude_units.tolist() == ["mV", "µV"]


def test_a_file_that_cannot_join_costs_only_itself(capsys):
    save("a.nc")
    save("c.nc", rate=7.0)
    xr.DataArray(np.tile(tone(), (2, 2, 1)), dims=("y", "x", "time")).to_netcdf("d.nc")
    assert run("a.nc d.nc c.nc --fs 500 -m maxp -o out.nc") == 1
    assert "d.nc" in capsys.readouterr().err
    assert xr.load_dataset("out.nc").frequency.values.ravel().tolist() == [5, 7]


def test_results_that_netcdf_refuses_are_saved_as_csv(tmp_path, capsys, monkeypatch):
    save("a.nc")
    save("b.nc", rate=7.0)
    monkeypatch.setattr(xr.Dataset, "to_netcdf", lambda *args, **kwargs: 1 / 0)
    assert run("a.nc b.nc -m maxp -o out.nc") == 2
    (rescue,) = tmp_path.glob("out*")
    assert rescue.name in capsys.readouterr().err
    assert pd.read_csv(rescue).frequency.tolist() == [5, 7]


@pytest.mark.usefixtures("own_registry")
@pytest.mark.parametrize(
    ("call", "status", "message"),
    [
        ("-m broken", 1, "error: a.nc: a bug"),
        ("-m maxp --recipe broken", 1, "error: a.nc: a bug"),
        ("-m uzc --window 0.1", 0, "no frequency"),
        ("-m maxp --window 9", 1, "shorter --window,"),
    ],
)
def test_lazy_runs_warn_and_fail_as_plain_ones_do(capsys, call, status, message):
    def broken(x, fs, band=None):
        raise RuntimeError("a bug")

    ff.register(estimator("broken")(broken))
    ff.register(recipe("broken")(broken))
    save("a.nc")
    assert run(f"a.nc {call}") == status
    plain = capsys.readouterr()
    assert run(f"a.nc {call} --lazy") == status
    assert capsys.readouterr() == plain and message in plain.err

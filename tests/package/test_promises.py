"""The public API stays as it is, and saved results keep opening."""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_xr._engine.contracts.registry import registry
from fibfreq_xr.cli._arguments import make_parser

HERE = Path(__file__).parent
MODULES = [
    "fibfreq_xr",
    *(f"fibfreq_xr.{name}" for name in ("datasets", "dsp", "plugin", "simulate", "testing")),
]
MODULES += [
    f"fibfreq_{name}" for name in ("avt", "bspm", "chamber", "foa", "optical", "phase", "tracking")
]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def describe(name, item):
    yield name + (signature(item) if inspect.isfunction(item) else "")
    if inspect.isclass(item):
        fields = (
            [field.name for field in dataclasses.fields(item)]
            if dataclasses.is_dataclass(item)
            else []
        )
        yield from (f"{name}.{field}" for field in fields if field[0] != "_")
        for key, member in vars(item).items():
            if key[0] != "_" and inspect.isfunction(member := getattr(member, "__func__", member)):
                yield f"{name}.{key}{signature(member)}"


def public_api():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    yield from describe("da.fibfreq", xr.DataArray.fibfreq)
    for name, options in ff.methods()["options"].items():
        yield f"method {name}({options}) -> {', '.join(registry().estimators.get(name).outputs)}"
    yield from (f"recipe {name}({options})" for name, options in ff.recipes()["options"].items())
    for command, parser in make_parser()._subparsers._group_actions[0].choices.items():
        yield from (f"fibfreq {command} {flag}" for flag in parser._option_string_actions)


def test_the_public_api_is_as_pinned():
    assert sorted(public_api()) == (HERE / "public_api.txt").read_text("utf-8").splitlines()


def parts(line):
    """Split a pinned line into its name, its parameters and its outputs."""
    name, _, rest = line.partition("(")
    parameters, _, outputs = rest.rpartition(")")
    listed = re.split(r", (?![^()]*\))", parameters) if parameters else []
    return name, listed, set(re.findall(r"\w+", outputs))


@pytest.mark.parametrize("release", sorted(HERE.glob("public_api_*.txt")), ids=lambda p: p.stem)
def test_every_released_call_still_works(release):
    today = {name: rest for name, *rest in map(parts, public_api())}
    for name, parameters, outputs in map(parts, release.read_text("utf-8").splitlines()):
        now, now_outputs = today[name]
        if name == "fibfreq_xr.Review.explore":  # its picture is narrower, to fit a small window
            parameters = [each.replace("width=10.5", "width=8.4") for each in parameters]
        assert outputs <= now_outputs and set(parameters) <= set(now), name
        assert all("=" in added or added[0] == "*" for added in set(now) - set(parameters)), name
        if not name.startswith(("method ", "recipe ")):  # whose options are keywords
            n_positional = [*parameters, "*"].index("*")
            assert now[:n_positional] == parameters[:n_positional], name


@pytest.mark.parametrize("name", ["result.nc", "result.zarr", "command.nc"])
def test_results_of_format_1_open_whole(name):
    result = xr.load_dataset(HERE / "saved" / "1" / name, engine="zarr" if "zarr" in name else None)
    result = result.isel(file=0, missing_dims="ignore")
    assert result.attrs["fibfreq_format"] == 1 and result.frequency.units == "Hz"
    np.testing.assert_allclose(result.frequency.sel(lead="II"), 5, atol=0.01)
    assert (result.status.sel(lead="=dead") == "flat").all()
    assert result.verdict.sel(lead="II").values.tolist() == [["regular"] * 3, [""] * 3]
    assert ff.compare(result.sel(lead=["II"])).n_traces == 3
    assert len(pd.concat([ff.summarize(result), ff.summarize(result)])) > 1


def test_a_csv_of_format_1_opens_whole():
    table = pd.read_csv(HERE / "saved" / "1" / "command.csv")
    assert set(table.fibfreq_format) == {1} and len(table) == 12
    np.testing.assert_allclose(table.query("lead == 'II'").frequency, 5, atol=0.01)
    assert set(table.status[table.lead == "'=dead"]) == {"flat"}


def test_todays_results_have_all_that_format_1_has():
    saved = xr.load_dataset(HERE / "saved" / "1" / "result.nc")
    signal = ff.simulate.sinusoid([5.0, 5.0], duration=6).rename(trace="lead")
    today = signal.fibfreq.estimate(["auto", "maxp"], window=2)
    assert saved.attrs.keys() <= today.attrs.keys()
    for name, variable in saved.items():
        assert (today[name].dims, today[name].units) == (variable.dims, variable.units)


if __name__ == "__main__":
    (HERE / "public_api.txt").write_text("\n".join(sorted(public_api())) + "\n", "utf-8")

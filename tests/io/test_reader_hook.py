"""Readers are plugins: found by content, with their own options, and harmless when broken."""

import pickle
import runpy
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_xr.cli import main
from fibfreq_xr.plugin import LazySamples, ReadError, Recording, Timing, reader
from tests.io.test_binary import DATA, WRITERS
from tests.signals import tone

COUNTS = (1000 * tone([5.0, 7.0], 2000, 2.0)).astype("<i2")
RATE = [Timing.rate(2000, "its header")]
pytestmark = pytest.mark.usefixtures("own_registry")


@pytest.fixture
def rig(tmp_path):
    """A file of the example plugin's format, under a name that says otherwise."""
    source = Path(__file__).parents[2] / "plugins" / "example" / "fibfreq_mean_bin.py"
    ff.register(runpy.run_path(str(source))["read_rig"])
    (tmp_path / "a.csv").write_bytes(b"RIG1\n2 kHz\nRA,RV\n0.001\n" + COUNTS.T.tobytes())
    return tmp_path / "a.csv"


def registered(folder, function, **how):
    ff.register(reader("mine", extensions=["mine"], **how)(function))
    (folder / "a.MINE").write_text("x")
    return folder / "a.MINE"


def test_the_example_reader(rig):
    data = ff.read(rig, leads="rv")
    np.testing.assert_allclose(data, COUNTS[1:] / 1000)
    assert (data.fs, data.units, data.lead.item()) == (2000, "mV", "RV")
    row = ff.formats().loc["rig"]
    assert row[["options", "extensions", "lazy", "readable"]].tolist() == ["invert", ".rig", 0, 1]


def test_a_readers_option_reaches_read_xarray_and_the_command(rig, capsys):
    xr.testing.assert_equal(ff.read(rig, invert=True), -ff.read(rig))
    xr.testing.assert_equal(
        xr.open_dataset(rig, engine="fibfreq", invert=True).signal, -ff.read(rig)
    )
    with pytest.raises(ValueError, match="True or False"):
        ff.read(rig, invert="yes")
    with pytest.raises(TypeError, match="Did you mean 'invert'"):
        ff.read(rig, inverse=True)
    with pytest.warns(ff.FibfreqWarning, match="comments= is no option of the format 'rig'"):
        ff.read(rig, comments=True)
    with pytest.raises(SystemExit):
        main(["estimate", "--help"])
    assert "turn the signals upside down" in " ".join(capsys.readouterr().out.split())


def test_options_as_flags(tmp_path, capsys):
    def read(path, *, step: int = 1, flip: bool = False):
        if not flip:
            raise ReadError("It needs more.")
        return Recording(COUNTS[:, ::step], timing=RATE)

    call = ["estimate", str(registered(tmp_path, read)), "-m", "maxp", "--read-step", "2"]
    assert (main(call), main([*call, "--flip"])) == (1, 0)
    assert ",14" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["a.edf", "a.npz", "a.xlsx", "a.nc", "classic.nc", "rows.mat"])
@pytest.mark.parametrize("suffix", [".csv", ".h5", ""])
def test_content_decides_whatever_the_extension(tmp_path, name, suffix):
    WRITERS[name](tmp_path / name)
    path = (tmp_path / name).rename(tmp_path / f"other{suffix}")
    xr.testing.assert_allclose(ff.read(path), DATA, atol=1e-4)


def load(values, key):
    return values[key]


@pytest.mark.parametrize("chunks", [None, {"time": 999, "lead": 1, "point": 2}])
def test_lazy_samples_with_gains_and_further_dimensions(tmp_path, chunks):
    counts = np.stack([COUNTS, -COUNTS, 2 * COUNTS])
    found = Recording(
        LazySamples(counts.shape, "int16", partial(load, counts)),
        timing=[Timing.rate(1000, "its system", assumed=True), Timing.interval("0,5 ms", "'isi'")],
        dims=("point", "lead", "time"),
        names=["M1", "M1"],
        units=["mV", "mmHg"],
        gains=[2, 3],
        offsets=1,
        coords={"x": ("point", [1.0, 2.0, 3.0], {"units": "mm"})},
    )
    data = pickle.loads(
        pickle.dumps(ff.read(registered(tmp_path, lambda path: found), chunks=chunks))
    )
    np.testing.assert_array_equal(data, counts * np.array([[2], [3]]) + 1)
    assert (data.fs, data.x.units, data.lead_units.sel(lead="M1_2")) == (2000, "mm", "mmHg")


def test_a_vast_claim_is_refused_before_anything_is_loaded(tmp_path):
    vast = LazySamples((12, 10**10), "int16", lambda key: pytest.fail("loaded"))
    with pytest.raises(ValueError, match=r"GiB.*chunks='auto'"):
        ff.read(registered(tmp_path, lambda path: Recording(vast, timing=RATE)))


def test_folders_and_formats_that_are_only_recognised(tmp_path):
    def refuse(path):
        raise ReadError("Export it as TIFF.")

    how = {"folders": True, "readable": False}
    registered(tmp_path, refuse, recognise=lambda head, path: (path / "a.MINE").is_file(), **how)
    with pytest.raises(ValueError, match=f"Cannot read {tmp_path}: Export it as TIFF"):
        ff.read(tmp_path)


@pytest.mark.parametrize(
    "read",
    [
        lambda path: 1 / 0,
        lambda path: sys.exit(1),
        lambda path: COUNTS,
        lambda path: Recording(COUNTS, timing=RATE, names=["one"]),
        lambda path: Recording(COUNTS, timing=RATE, dims=("a", "b")),
        lambda path: Recording(COUNTS, timing=[Timing.times([0, 1], "its clock", units="s")]),
        lambda path: Recording(LazySamples((2, 99), float, lambda key: COUNTS), timing=RATE),
    ],
)
def test_a_broken_reader_costs_only_itself(tmp_path, read):
    path = registered(tmp_path, read, recognise=lambda head, path: head[10**6])
    WRITERS["a.npz"](tmp_path / "a.npz")
    with pytest.warns(ff.FibfreqWarning, match="'mine' failed to test"):
        assert ff.read(tmp_path / "a.npz").shape == DATA.shape
        with pytest.raises(ValueError, match=r"a\.MINE") as caught:
            ff.read(path)
    assert "truncated" not in str(caught.value)


def test_bad_declarations():
    for function in (lambda: 0, lambda path, *, gain: 0, lambda path, *, chunks=None: 0):
        with pytest.raises(ValueError, match="'mine'"):
            reader("mine")(function)
    with pytest.raises(ValueError, match="belongs to fibfreq_xr"):
        ff.register(reader("edf")(lambda path: 0))


def test_reading_loads_no_estimator(tmp_path):
    WRITERS["a.npz"](tmp_path / "a.npz")
    code = "import sys, fibfreq_xr as ff; ff.read('a.npz'); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0

"""Saves that are killed or refused, and names that the netCDF library can't take."""

import errno
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_xr._shared.saving import replacing
from fibfreq_xr.cli import main

SAVE_AND_WAIT = """
import sys
from pathlib import Path
from fibfreq_xr._shared.saving import replacing
with replacing(Path(sys.argv[1])) as partial:
    partial.write_text("half")
    print(flush=True)
    sys.stdin.read()
"""


def save(path):
    with replacing(path) as partial:
        partial.write_text("whole")


def test_the_next_save_clears_up_after_a_killed_one_but_not_a_running_one(tmp_path):
    (tmp_path / ".mine.partial").touch()
    command = [sys.executable, "-c", SAVE_AND_WAIT, tmp_path / "a.csv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        save(tmp_path / "b.csv")
        assert len(list(tmp_path.glob(".*.partial"))) == 2
        other.kill()
    save(tmp_path / "b.csv")
    assert sorted(os.listdir(tmp_path)) == [".mine.partial", "b.csv"]


def test_an_error_names_the_users_file(tmp_path):
    with pytest.raises(PermissionError) as caught, replacing(tmp_path / "a.csv") as partial:
        raise OSError(errno.EACCES, "Permission denied", str(partial))
    assert "a.csv" in str(caught.value) and "partial" not in str(caught.value)
    with pytest.raises(FileNotFoundError, match=r"a\.csv"):
        save(tmp_path / "absent" / "a.csv")
    assert not os.listdir(tmp_path)


def test_the_netcdf_library_never_sees_an_umlaut(tmp_path, monkeypatch):
    library, _ = pytest.importorskip("netCDF4"), pytest.importorskip("dask")
    signal = ff.simulate.sinusoid(5.0, duration=4, snr=20)
    signal.to_netcdf(tmp_path / "plain.nc")
    assert main(["estimate", str(tmp_path / "plain.nc"), "-o", str(tmp_path / "expected.nc")]) == 0
    (folder := tmp_path / "Jürgen").mkdir()
    path = (tmp_path / "plain.nc").rename(folder / "plain.nc")

    real = library.Dataset

    class AsOnWindows(type):
        """A stand-in for the class. A subclass's instances fail when they are collected."""

        def __call__(cls, name, *args, **kwargs):
            assert str(name).isascii()
            return real(name, *args, **kwargs)

        def __instancecheck__(cls, item):
            return isinstance(item, real)

    monkeypatch.setattr(library, "Dataset", AsOnWindows("Dataset", (), {}))
    lazy = pickle.loads(pickle.dumps(ff.read(path, chunks={"time": 500})))
    np.testing.assert_array_equal(lazy[0], signal)
    assert main(["estimate", str(path), "-o", str(folder / "größe.nc")]) == 0
    saved = xr.load_dataset((folder / "größe.nc").rename(tmp_path / "saved.nc"))
    expected = xr.load_dataset(tmp_path / "expected.nc")
    xr.testing.assert_identical(saved.drop_vars("file"), expected.drop_vars("file"))

"""The package as users get it: built, installed outside the checkout, beside other plugins."""

import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses a POSIX venv layout")


def run(*command, cwd, **env):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=os.environ | env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """A new venv with the wheel and the example plugin; dependencies are borrowed, for offline."""
    folder = tmp_path_factory.mktemp("install")
    venv.create(folder / "venv")
    (packages,) = folder.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    for project in (ROOT, ROOT / "plugins" / "example"):
        run(
            sys.executable,
            "-m",
            "build",
            "--no-isolation",
            "--outdir",
            folder / "dist",
            project,
            cwd=folder,
        )
    python = folder / "venv" / "bin" / "python"
    run(
        python,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-compile",
        "--ignore-installed",
        *folder.glob("dist/*.whl"),
        cwd=folder,
    )
    return python, packages


def test_the_example_plugin_works_beside_a_broken_one(fresh, tmp_path):
    python, packages = fresh
    info = tmp_path / "broken_plugin-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: broken-plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[fibfreq]\nbroken = broken_module\n")
    (tmp_path / "broken_module.py").write_text("import a_missing_dependency")
    script = f"""
import fibfreq_xr as ff
assert ff.__file__.startswith({str(packages)!r}), ff.__file__
assert ff.methods().loc["mean_bin", "plugin"] == "fibfreq_mean_bin" and "foa" in ff.methods().index
data = ff.simulate.sinusoid([5, 7], duration=4).assign_coords(trace=["a", "b"])
result = data.fibfreq.estimate("mean_bin", window=2, band=(1, 20))
assert result.frequency.sel(trace="b").round(6).values.tolist() == [7, 7]
assert result.spread.units == "Hz"
ff.testing.check_estimator("mean_bin")
"""
    warning = run(python, "-c", script, cwd=tmp_path).stderr
    assert "broken-plugin" in warning and "a_missing_dependency" in warning


def test_the_main_job_runs_where_nothing_can_be_written(fresh, tmp_path):
    python, packages = fresh
    # Permissions don't stop root, so a file stands wherever a cache folder would be made.
    for folder in {path.parent for path in packages.glob("fibfreq_*/**/*.py")}:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    done = run(python.with_name("fibfreq"), cwd=tmp_path, **nowhere)
    assert done.stdout.count(" ok") == 7 and not list(tmp_path.iterdir())
    (notice,) = done.stderr.splitlines()
    assert "set NUMBA_CACHE_DIR" in notice


def test_importing_is_light(tmp_path):
    script = "import sys, fibfreq_xr; print(*sys.modules)"
    loaded = set(
        run(
            sys.executable, "-c", script, cwd=tmp_path, FIBFREQ_DATA=str(tmp_path / "cache")
        ).stdout.split()
    )
    assert not loaded & {"numba", "matplotlib", "ipywidgets", "wfdb", "dask", "pooch"}
    assert not list(tmp_path.iterdir())

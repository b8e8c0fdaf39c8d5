"""The notice of a first call, `compile`, and processes that need the same kernel."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from fibfreq_xr._shared.compiling.notice import NOTICE

SIGNAL = "import fibfreq_xr as ff; x = ff.simulate.sinusoid(snr=10); "


def start(cache, *arguments):
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *arguments], env=environment, **pipes)


def output(process):
    out, err = process.communicate()
    assert process.returncode == 0, err
    return out, err


def test_one_line_says_so_and_only_while_compiling(tmp_path):
    script = SIGNAL + "x.fibfreq.estimate('uzc'); x.fibfreq.estimate('m2m')"
    assert output(start(tmp_path, "-c", script)) == ("", f"{NOTICE}\n")
    assert output(start(tmp_path, "-c", script)) == ("", "")


@pytest.mark.parametrize(
    ("call", "is_said"),
    [
        ("x.fibfreq.estimate('uzc', progress=False)", False),
        ("x.chunk().fibfreq.estimate('uzc', progress=False).compute()", False),
        ("x.fibfreq.estimate('uzc', progress=False); x.fibfreq.estimate('icd')", True),
        ("ff.measure(x, method='uzc', progress=False)", False),
        ("x.fibfreq.explore('uzc')", True),
    ],
)
def test_only_the_user_can_silence_it(tmp_path, call, is_said):
    pytest.importorskip("dask")
    assert output(start(tmp_path, "-c", SIGNAL + call))[1] == (f"{NOTICE}\n" if is_said else "")


def test_the_command_is_silent_with_quiet(tmp_path):
    (tmp_path / "a.csv").write_text("II\n" + "0\n1\n0\n-1\n" * 200)
    command = ["-m", "fibfreq_xr", "estimate", tmp_path / "a.csv", "--fs=100", "-m", "uzc"]
    assert NOTICE not in output(start(tmp_path / "first", *command, "--quiet"))[1]
    assert output(start(tmp_path / "second", *command))[1].count(NOTICE) == 1


def test_of_several_processes_only_one_compiles_a_kernel(tmp_path):
    (tmp_path / "script.py").write_text(
        "import numpy as np\nfrom fibfreq_xr.dsp import kernel\n"
        "@kernel\ndef slow_to_compile(x):\n    return np.sort(np.cumsum(x))[0]\n"
        "slow_to_compile(np.ones(3))\nprint(sum(slow_to_compile.stats.cache_misses.values()))"
    )
    processes = [start(tmp_path, tmp_path / "script.py") for _ in range(3)]
    assert sum(int(output(process)[0]) for process in processes) == 1


def test_after_compile_no_method_has_anything_left_to_compile(tmp_path):
    assert output(start(tmp_path, "-m", "fibfreq_xr", "compile", "--quiet")) == ("", "")
    script = SIGNAL + (
        "import warnings; warnings.simplefilter('ignore'); methods = list(ff.methods().index)\n"
        "y = ff.simulate.electrogram_train([2, 6], duration=6, fs=360, snr=5).astype('f4')\n"
        "x.fibfreq.estimate(methods); y.fibfreq.estimate(methods, window=3, preset='af')"
    )
    assert output(start(tmp_path, "-c", script)) == ("", "")


@pytest.mark.parametrize("has_home", [True, False])
@pytest.mark.parametrize("place", ["beside the package", "NUMBA_CACHE_DIR"])
def test_code_in_a_read_only_folder_is_not_compiled_again(tmp_path, place, has_home):
    (image := tmp_path / "image").mkdir()
    # Permissions don't stop root, so the test of a folder for writing is made to fail.
    (image / "script.py").write_text(
        "import os, sys, tempfile\n"
        "def refuse(dir, make=tempfile.TemporaryFile):\n"
        "    if dir.startswith(tuple(sys.argv[1:])):\n        raise PermissionError(dir)\n"
        "    return make(dir=dir)\n"
        "tempfile.TemporaryFile = refuse\n"
        f"os.environ['XDG_CACHE_HOME'] = {str(tmp_path / 'home')!r}\n"
        f"os.environ['NUMBA_CACHE_DIR'] = {str(image) if place == 'NUMBA_CACHE_DIR' else ''!r}\n"
        "from fibfreq_xr.dsp import kernel\n"
        "@kernel\ndef twice(x):\n    return 2 * x\n"
        "print(twice(2), sum(twice.stats.cache_misses.values()))"
    )
    assert output(start(None, image / "script.py"))[0] == "4 1\n"
    assert output(start(None, image / "script.py", image if has_home else tmp_path)) == (
        "4 0\n",
        "",
    )


@pytest.mark.parametrize("command", ["compile", "estimate"])
def test_workers_end_with_a_killed_command(tmp_path, command):
    psutil = pytest.importorskip("psutil")
    arguments = ["-m", "fibfreq_xr", command, "--workers=2"]
    if command == "estimate":
        for number in range(500):
            (tmp_path / f"{number}.csv").write_text("II\n" + "0\n1\n0\n-1\n" * 200)
        arguments += [tmp_path, "--fs=100"]
    with start(tmp_path if command == "compile" else None, *arguments) as parent:
        while len(workers := psutil.Process(parent.pid).children()) < 2:
            assert parent.poll() is None, parent.stderr.read()
            time.sleep(0.05)
        parent.kill()

    def is_running(worker):
        with suppress(psutil.NoSuchProcess):
            return worker.status() != psutil.STATUS_ZOMBIE

    for _ in range(200):  # compiling everything would take far longer
        if not (running := list(filter(is_running, workers))):
            break
        time.sleep(0.1)
    for worker in running:
        worker.kill()
    assert not running

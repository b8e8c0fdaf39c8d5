"""Faults that show only in a fresh interpreter: stale compiled code, pickling, import order."""

import os
import subprocess
import sys
import textwrap

import pytest


@pytest.fixture
def run(tmp_path):
    def run(script, **files):
        for name, text in {"script": script, **files}.items():
            (tmp_path / f"{name}.py").write_text(textwrap.dedent(text))
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run(
            [sys.executable, "script.py"],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return run


def test_a_kernel_is_compiled_anew_when_anything_behind_it_changes(run):
    outer = """
        import middle
        from fibfreq_xr.dsp import kernel

        @kernel
        def outer(x):
            return later(x)

        @kernel
        def later(x):
            return middle.middle(x)
    """
    middle = """
        import numba
        from inner import inner

        @numba.njit
        def middle(x):
            return inner(x)
    """
    inner = """
        from constants import GAIN
        from fibfreq_xr.dsp import inner_kernel

        @inner_kernel
        def inner(x):
            return GAIN * x + 0
    """
    script = "from outer import outer; print(outer(1), sum(outer.stats.cache_hits.values()))"
    assert run(script, outer=outer, middle=middle, inner=inner, constants="GAIN = 2") == ["2", "0"]
    assert run(script) == ["2", "1"]
    assert run(script, inner=inner.replace("+ 0", "+ 1")) == ["3", "0"]
    assert run(script, constants="GAIN = 5") == ["6", "0"]


def test_kernels_compile_on_a_numba_without_its_private_parts(run):
    script = """
        import numba.core.ccallback, numba.core.caching, numba.core.cpu, numpy as np

        options = numba.core.cpu.CPUTargetOptions
        for flag in ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper"):
            delattr(next(c for c in options.__mro__ if flag in vars(c)), flag)
        del numba.core.caching.FunctionCache
        from fibfreq_xr.dsp import inner_kernel, lean_kernel

        @inner_kernel
        def inner(x):
            return 2 * x[0]

        @lean_kernel
        def outer(x):
            return inner(x)

        print(outer(np.ones(1)), "_nrt" in outer.targetoptions)
    """
    assert run(script) == ["2.0", "False"]


def test_a_method_from_a_script_can_be_pickled(run):
    script = """
        import pickle, subprocess, sys, cloudpickle
        from fibfreq_xr.plugin import estimator, recipe

        @estimator("mine")
        def mine(x, fs, band, *, rate: float = 5.0):
            return {"frequency": rate}

        @recipe("same")
        def same(x, fs):
            return x

        print(pickle.loads(pickle.dumps(mine))(0, 0, 0)["frequency"])
        print(pickle.loads(pickle.dumps(same))(7, 0), flush=True)
        elsewhere = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(8, 0))"
        subprocess.run([sys.executable, "-c", elsewhere], input=cloudpickle.dumps(same), check=True)
    """
    assert run(script) == ["5.0", "7", "8"]


@pytest.mark.parametrize("first", ["import curious", ""])
def test_a_plugin_that_lists_the_methods_on_import_is_kept(run, tmp_path, first):
    (info := tmp_path / "curious-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: curious\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[fibfreq]\ncurious = curious\n")
    plugin = """
        import fibfreq_xr as ff
        from fibfreq_xr.plugin import estimator, hookimpl

        KNOWN = ff.methods()

        @hookimpl
        def fibfreq_estimators():
            return [estimator("curious")(lambda x, fs, band: {})]
    """
    script = f"""
        import warnings, fibfreq_xr as ff
        warnings.simplefilter("error", ff.FibfreqWarning)
        {first}
        print("curious" in ff.methods().index)
    """
    assert run(script, curious=plugin) == ["True"]


def test_bounds_checking_reaches_our_kernels_even_if_they_are_cached(run, monkeypatch):
    script = """
        import numpy as np
        from fibfreq_xr.dsp import lean_kernel

        @lean_kernel
        def beyond(x):
            return x[2]

        try:
            print(beyond(np.arange(3)[:2]))
        except IndexError:
            print("caught")
    """
    for checks, expected in (("0", "2"), ("1", "caught")):
        monkeypatch.setenv("NUMBA_BOUNDSCHECK", checks)
        assert run(script) == [expected]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_costs_only_time_and_heals(run, tmp_path, pattern):
    loop = "from fibfreq_xr import dsp\n@dsp.kernel\ndef twice(x):\n    return 2 * x"
    script = "from loop import twice\nprint(twice(4), len(twice.stats.cache_hits))"
    assert run(script, loop=loop) == ["8", "0"]

    def again():
        (tmp_path / "script.py").write_text(script)
        return subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path).split()

    for damage in (lambda data: b"", lambda data: data[:300] + bytes(60) + data[360:]):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert (again(), again()) == ([b"8", b"0"], [b"8", b"1"])


def test_a_full_disk_costs_only_time(run):
    loop = "from fibfreq_xr import dsp\n@dsp.kernel\ndef twice(x):\n    return 2 * x"
    script = """
        import os
        def full(*args):
            raise OSError(28, "No space left on device")
        os.replace = full
        from loop import twice
        print(twice(4))
    """
    assert run(script, loop=loop) == ["8"]

"""Import time, and the first call with nothing compiled yet, as after a fresh install."""

import os
import subprocess
import sys
import tempfile
import time

import fibfreq_xr as ff
from benchmarks.measure import Report

SCRIPT = """
import sys, time
began = time.perf_counter()
import xarray
middle = time.perf_counter()
import fibfreq_xr as ff
imported = time.perf_counter()
ff.simulate.sinusoid(snr=10).fibfreq.estimate(sys.argv[1])
print(middle - began, imported - middle, time.perf_counter() - imported)
"""


def run(method, cache):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, method],
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        capture_output=True,
        text=True,
        check=True,
    )
    return [float(word) for word in done.stdout.split()]


def compile_all(cache, workers):
    began = time.perf_counter()
    command = [sys.executable, "-m", "fibfreq_xr", "compile", "-q", f"--workers={workers}"]
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
    return time.perf_counter() - began


def main():
    report = Report("startup")
    for method in ("auto", "avp", "maxp"):
        with tempfile.TemporaryDirectory() as cache:
            report.add(
                f"First call of `{method}` after installing", run(method, cache)[2], "s", at_most=12
            )
            xarray, own, call = run(method, cache)
            report.add(
                f"First call of `{method}` in a later process", call, "s", publish=method == "auto"
            )
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as two:
        alone, shared = compile_all(one, 1), compile_all(two, 2)
        report.add("`fibfreq compile` on two cores", shared, "s")
        report.add("the same, over one core", shared / alone, "x", at_most=0.65, publish=False)
        ratios = [run(method, two)[2] / run(method, two)[2] for method in ff.methods().index]
        report.add(
            "a first call after it, over a later process's: the worst method",
            max(ratios),
            "x",
            at_most=1.5,
            publish=False,
        )
    report.add("import xarray", xarray, "s", publish=False)
    report.add("Importing the package, once xarray is imported", own, "s")
    report.finish()


if __name__ == "__main__":
    main()

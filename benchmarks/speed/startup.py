"""Import time, and the first call with nothing compiled yet, as after a fresh install."""

import os
import subprocess
import sys
import tempfile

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


def main():
    report = Report("startup")
    for method in ("auto", "avp", "maxp"):
        with tempfile.TemporaryDirectory() as cache:
            report.add(
                f"{method}: first call after installing", run(method, cache)[2], "s", at_most=12
            )
            xarray, own, call = run(method, cache)
            report.add(f"{method}: first call in a later process", call, "s")
    report.add("import xarray", xarray, "s")
    report.add("import fibfreq_xr after it", own, "s")
    report.finish()


if __name__ == "__main__":
    main()

"""Every method, a study and the reading of a CSV file, against the same calls in a release.

    python -m benchmarks.speed.last_release [COMMIT]

The release is taken from this repository's history. It and the checkout each get a process, and
they take turns on one thread. A ratio is the median over the turns, by the processor's clock.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fibfreq_xr as ff

ROOT = Path(__file__).parents[2]
RELEASE = "01d13bd"  # 1.2.0
TURNS = 25
NOISE = 1.05  # a smaller ratio is within the scatter of the timing
STUDY, CSV = "A study of three annotated records", "Reading a CSV file"
SHORTEST = 0.2  # seconds; a quicker call is repeated until it takes so long


def calls(folder):
    """Return what is timed, in words that every release since 1.2.0 knows."""
    fast, slow = (ff.simulate.oscillator(f, n_traces=2000, seed=f) for f in (24, 16))
    mice = (fast + 0.7 * slow.values).fibfreq.preprocess("mouse", progress=False)
    one_thread = {"progress": False, "workers": 1}
    found = {
        method: partial(mice.fibfreq.estimate, method, band=(1, 45), **one_thread)
        for method in ff.methods().index
    }
    records = [Path(folder, f"{name}.hea") for name in (418, 422, 426)]
    found[STUDY] = partial(ff.study, records, **one_thread)
    found[CSV] = partial(ff.read, Path(folder, "leads.csv"))
    return found


def serve(folder):
    """Say which calls there are, and then time each one that is named on the standard input."""
    warnings.simplefilter("ignore")
    known = calls(folder)
    print(*known, sep="\t", flush=True)
    for line in sys.stdin:
        call, count, began = known[line.strip()], 0, time.process_time()
        while time.process_time() - began < SHORTEST:
            call()
            count += 1
        print((time.process_time() - began) / count, flush=True)


class Version:
    def __init__(self, source, folder):
        paths = os.pathsep.join([str(source), str(source / "plugins")])
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, "--serve", folder],
            env=os.environ | {"PYTHONPATH": paths, "OMP_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.names = self._process.stdout.readline().strip().split("\t")

    def seconds(self, name):
        print(name, file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())


def write_inputs(folder):
    for name in (418, 422, 426):
        ecg = ff.datasets.physionet("vfdb", name)
        for file in ff.datasets.cache_path().glob(f"vfdb/{name}.*"):
            Path(folder, file.name).write_bytes(file.read_bytes())
    table = pd.DataFrame({"time": ecg["time"], "I": ecg[0], "II": ecg[1]})
    table.to_csv(Path(folder, "leads.csv"), index=False)


def main(commit=RELEASE):
    from benchmarks.measure import Report

    report = Report("release")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(folder, "release"), filter="data")
        write_inputs(folder)
        then, now = Version(Path(folder, "release"), folder), Version(ROOT, folder)
        of_methods = []
        for name in then.names:
            turns = [now.seconds(name) / then.seconds(name) for _ in range(TURNS + 1)]
            ratio, is_method = np.median(turns[1:]), name not in (STUDY, CSV)  # the first compiles
            target = 1.1 if name == STUDY else NOISE
            label = f"{name}, over the same in the release"
            report.add(label, ratio, "x", at_most=target, publish=not is_method)
            if is_method:
                of_methods.append(ratio)
        report.add("The median method, over the same in the release", np.median(of_methods), "x")
        report.add(
            "The method that fares worst, over the same in the release", max(of_methods), "x"
        )
    report.finish()


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        serve(sys.argv[2])
    else:
        main(*sys.argv[1:])

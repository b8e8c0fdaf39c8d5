"""The command on many short files: two cores against one, and ten times the files."""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

import fibfreq_xr as ff
from benchmarks.measure import Report, best_times
from fibfreq_xr.cli import main as command


def main():
    report = Report("command")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        leads = ff.simulate.electrogram_train([4.0, 6.0], duration=4, fs=500, snr=20)
        text = pd.DataFrame({"time": leads.time, "a": leads[0], "b": leads[1]}).to_csv(index=False)
        for count in (100, 1000):
            (folder / str(count)).mkdir()
            for k in range(count):
                (folder / str(count) / f"{k}.csv").write_text(text)

        def run(count, workers):
            words = [str(folder / str(count)), "-q", "-o", str(folder / "out.csv")]
            assert command(["estimate", *words, "--workers", str(workers)]) == 0

        calls = {pair: partial(run, *pair) for pair in ((100, 2), (1000, 2), (1000, 1))}
        times = best_times(calls, rounds=1)
    report.add("The command on 1,000 files, with two cores", times[1000, 2], "s")
    report.add(
        "The command with two cores, over one core",
        times[1000, 2] / times[1000, 1],
        "x",
        at_most=0.65,
    )
    report.add(
        "The command on 1,000 files, over 100 files",
        times[1000, 2] / times[100, 2],
        "x",
        at_most=12,
    )
    report.finish()


if __name__ == "__main__":
    main()

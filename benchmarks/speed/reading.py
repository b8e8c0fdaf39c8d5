"""A 100 MB CSV against pandas, and a week from disk. Needs 1.3 GB in the temporary folder."""

import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fibfreq_xr as ff
from benchmarks.measure import Report, best_times, in_fresh_process, peak_megabytes
from benchmarks.speed.large import FS, PIECE, write

CSV_BYTES = 100e6
WEEK, RATES = 7 * 86400, np.array([4.0, 7.0])


def write_csv(path, n_leads):
    """Write a time column and simulated leads, repeating the leads' first minutes."""
    piece = ff.simulate.sinusoid(np.linspace(3, 8, n_leads), duration=200, fs=FS, snr=10).values
    rows = pd.DataFrame(piece.T).to_csv(header=False, index=False, float_format="%.4f").split()
    with path.open("w") as file:
        file.write(",".join(["Time (s)", *(f"L{i} (mV)" for i in range(n_leads))]) + "\n")
        start = 0
        while file.tell() < CSV_BYTES:
            file.writelines(f"{(start + i) / FS:.3f},{row}\n" for i, row in enumerate(rows))
            start += len(rows)


def through_maxp(path):
    began = time.perf_counter()
    data = ff.read(path, fs=FS, chunks="auto")
    assert data.sel(time=slice(WEEK - 60, WEEK - 50)).shape == (2, 10 * FS + 1)
    result = data.fibfreq.estimate("maxp", window=5, band=(0.5, 15)).compute()
    assert result.sizes["time"] == WEEK // 5
    assert np.abs(result.frequency - RATES[:, None]).median() < 0.11
    return time.perf_counter() - began, peak_megabytes()


def main():
    report = Report("reading")
    with tempfile.TemporaryDirectory() as folder:
        for n_leads in (12, 2):
            write_csv(path := Path(folder, "ecg.csv"), n_leads)
            times = best_times(
                {"ours": partial(ff.read, path), "pandas": partial(pd.read_csv, path)}
            )
            label = f"Reading 100 MB of CSV with {n_leads} leads, over `pandas.read_csv`"
            report.add(label, times["ours"] / times["pandas"], "x", at_most=1.5)
    for suffix in (".dat", ".edf", ".npy"):
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, f"week{suffix}"), WEEK // PIECE, RATES)
            seconds, memory = in_fresh_process(through_maxp, path)
        label, publish = f"A week of 2 leads from `{suffix}`", suffix == ".edf"
        report.add(label, seconds, "s", publish=publish)
        report.add(f"{label}: peak memory", memory, "MB", at_most=1000, publish=publish)
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()

"""`auto` on clean ECGs against SleepECG's detector, each on one thread."""

import pandas as pd

import fibfreq_xr as ff
from benchmarks.accuracy import rivals
from benchmarks.measure import Report, best_times, write_table

WINDOW = 8  # seconds


def main():
    if "SleepECG" not in rivals.DETECTORS:
        raise SystemExit("This needs SleepECG: pip install sleepecg")
    report, detect = Report(), rivals.DETECTORS["SleepECG"]
    lead = ff.datasets.physionet("mitdb", "100").isel(lead=0)
    fs, size = lead.attrs["fs"], round(WINDOW * lead.attrs["fs"])
    windows = lead.values[: lead.size // size * size].reshape(-1, size)
    times = best_times(
        {
            "`auto`, in 8 s windows": lambda: lead.fibfreq.estimate(
                window=WINDOW, workers=1, progress=False
            ),
            "SleepECG, on the same windows": lambda: [detect(window, fs) for window in windows],
            "SleepECG, on the record in one piece": lambda: detect(lead.values, fs),
        }
    )
    ours, windowed, whole = times.values()
    report.add("auto over SleepECG on the same windows", ours / windowed, "x", at_most=1.5)
    report.add("auto over SleepECG on the record in one piece", ours / whole, "x")
    table = pd.DataFrame({"time (ms)": times}).rename_axis("30 minutes of one clean lead") * 1e3
    write_table("auto-speed", table)
    report.finish()


if __name__ == "__main__":
    main()

"""Summarizing a day's windows, against estimating them with the fastest method."""

import numpy as np
import pandas as pd

import fibfreq_xr as ff
from benchmarks.measure import Report, best_times


def main():
    report = Report()
    day = ff.simulate.sinusoid([4.0, 6.0], duration=24 * 3600, fs=128, snr=10).rename(trace="lead")
    result = day.fibfreq.estimate("maxp", window=5, progress=False)
    edges = np.linspace(0, 24 * 3600, 201)
    episodes = pd.DataFrame({"start": edges[:-1], "end": edges[1:], "label": "VT"})
    times = best_times(
        {
            "estimate": lambda: day.fibfreq.estimate("maxp", window=5, progress=False),
            "whole": lambda: ff.summarize(result),
            "by 200 episodes": lambda: ff.summarize(result, by=episodes),
        }
    )
    for name in ("whole", "by 200 episodes"):
        report.add(f"summarize, {name}, over maxp", times[name] / times["estimate"], "x", at_most=1)
    report.finish()


if __name__ == "__main__":
    main()

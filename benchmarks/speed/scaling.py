"""Time and working memory as traces, windows and record length grow."""

import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import xarray as xr

import fibfreq_xr as ff
from benchmarks.measure import Report, best_times, write_table
from benchmarks.speed.methods import BAND, GOALS, mouse_like

WHOLE = "35 minutes as one trace (s)"


def working_megabytes(call):
    """Return the peak of what the call allocates, less its result. Kernels use NumPy's arrays."""
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - result.nbytes) / 1e6


def growth(report, label, small, large):
    # Ten small calls last as long as one large, so that neither gains from a lucky moment.
    times = best_times({"small": lambda: [small() for _ in range(10)], "large": large}, rounds=3)
    ratio = 10 * times["large"] / times["small"]
    megabytes = working_megabytes(large)
    report.add(f"{label}: ten times as many", ratio, "x time", at_most=12)
    report.add(f"{label}: working memory", megabytes, "MB", at_most=300)
    return ratio, megabytes


def main():
    report, traces = Report(), mouse_like(20_000)
    record = xr.DataArray(traces.values[:2001].ravel(), dims="time", attrs={"fs": 1000})
    rows = {method: {} for method in ff.methods().index}
    for method in GOALS:

        def call(data, method=method, **more):
            return lambda: data.fibfreq.estimate(method, band=BAND, progress=False, **more)

        by_traces = growth(report, f"{method}, traces", call(traces[:2000]), call(traces))
        overlapping = {"window": 1, "step": 0.1}
        by_windows = growth(
            report,
            f"{method}, windows",
            call(record[:201_000], **overlapping),
            call(record, **overlapping),
        )
        rows[method] = {
            "Time for ten times the traces": f"{by_traces[0]:.1f} times",
            "Time for ten times the windows": f"{by_windows[0]:.1f} times",
            "Memory beyond the data (MB)": round(max(by_traces[1], by_windows[1])),
        }
    # Drift and noise in a wide band are the hard case for the methods that search.
    long = ff.simulate.electrogram_train(4.0, duration=2100, fs=360, jitter=0.1, snr=10)
    long += np.sin(0.7 * long.time)
    for method in ff.methods().index:
        long[:3600].fibfreq.estimate(method)  # compiles it
        began = time.perf_counter()
        try:
            long.fibfreq.estimate(method, progress=False)
        except ValueError as error:
            assert "window=" in str(error), error
            report.add(
                f"{method}, 35 minutes whole: refused", time.perf_counter() - began, "s", at_most=1
            )
            rows[method][WHOLE] = "asks for `window=`"
        else:
            seconds = time.perf_counter() - began
            report.add(f"{method}, 35 minutes whole", seconds, "s", at_most=60)
            rows[method][WHOLE] = f"{seconds:.2f}"
    table = pd.DataFrame(list(rows.values()), [f"`{method}`" for method in rows])
    write_table("scaling", table.dropna().rename_axis("Method"))
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()

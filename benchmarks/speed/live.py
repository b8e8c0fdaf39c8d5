"""What a monitor's push costs, beside `estimate` of the same window; and its memory over hours."""

import time
from itertools import cycle

import numpy as np

import fibfreq_xr as ff
from benchmarks.measure import Report, in_fresh_process, peak_megabytes

FS, BLOCK, HOUR = 1000, 20, 3600


def push_times(data):
    """Time the pushes with a reading, `estimate` beside each, and the other pushes."""
    monitor, due, beside, idle = ff.Monitor(FS), [], [], []
    for stop in range(BLOCK, data.size + 1, BLOCK):
        block = data.values[stop - BLOCK : stop]
        began = time.perf_counter()
        reading = monitor.push(block)
        (due if reading else idle).append(time.perf_counter() - began)
        if reading:
            window = data[stop - 2 * FS : stop]
            began = time.perf_counter()
            window.fibfreq.estimate()
            beside.append(time.perf_counter() - began)
    return due, beside, idle


def growth():
    """Return the peak memory after ten hours, over that after two."""
    monitor, peaks = ff.Monitor(100, step=1, method="maxp"), []
    blocks = cycle(ff.simulate.sinusoid(5.0, duration=60, fs=100, snr=20).values.reshape(6, -1))
    for _ in range(10):
        for _ in range(HOUR // 10):
            monitor.push(next(blocks))
        peaks.append(peak_megabytes())
    return peaks[-1] / peaks[1]


def main():
    report = Report("live speed")
    due, beside, idle = push_times(
        ff.simulate.electrogram_train(4.3, duration=60, jitter=0.02, snr=20)
    )
    report.add("A push with a reading: median", 1e3 * np.median(due), "ms")
    report.add("A push with a reading: 99th percentile", 1e3 * np.quantile(due, 0.99), "ms")
    report.add("A push with no reading due: median", 1e3 * np.median(idle), "ms")
    report.add(
        "A reading, over `estimate` of its window",
        np.median(due) / np.median(beside),
        "x",
        at_most=1.3,
    )
    label = "A push with none due, over `estimate` of a window"
    report.add(label, np.median(idle) / np.median(beside), "x", at_most=0.02, publish=False)
    report.add(
        "Peak memory after ten hours, over two hours",
        in_fresh_process(growth),
        "x",
        at_most=1.02,
    )
    report.finish()


if __name__ == "__main__":
    main()

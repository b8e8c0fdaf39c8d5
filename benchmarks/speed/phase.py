"""Speed and memory of the phase-break methods, on 184 simulated leads of 60 s at 256 Hz."""

from functools import partial

import scipy.fft

import fibfreq_xr as ff
from benchmarks.measure import Report, best_time, in_fresh_process, peak_megabytes

METHODS = ["fft_ssa", "wa_cycle", "median_ssa", "four", "four_lms", "four_lms_mod"]
DURATION = 60.0


def leads():
    return ff.simulate.phase_breaks(n_traces=184, duration=DURATION)


def estimate(data, method, workers=1):
    return data.fibfreq.estimate(method, band=(3, 10), workers=workers, progress=False)


def working_megabytes():
    data = leads()
    estimate(data[:1], METHODS)
    before = peak_megabytes()
    estimate(data, METHODS, workers=2)
    return peak_megabytes() - before, peak_megabytes()


def main():
    report, data = Report("phase-speed"), leads()
    transform = best_time(partial(scipy.fft.rfft, data.values), 20)
    for method in METHODS:
        seconds = best_time(partial(estimate, data, method), 20 if method == "four" else 1)
        target = 12 if method == "four" else None
        report.add(
            f"`{method}` on one thread",
            seconds / transform,
            "Fourier transforms",
            at_most=target,
            publish=False,
        )
    together = best_time(partial(estimate, data, METHODS, workers=2), 1)
    report.add("All six phase-break methods on 184 leads of 60 s at 256 Hz", together, "s")
    report.add(
        "The same, as a share of the recording's length",
        together / DURATION,
        at_most=8 / 60,
        publish=False,
    )
    working, whole = in_fresh_process(working_megabytes)
    report.add("Memory beyond the data: all six phase-break methods", working, "MB", at_most=300)
    report.add("Peak memory of the whole process", whole, "MB", at_most=1000, publish=False)
    report.finish()


if __name__ == "__main__":
    main()

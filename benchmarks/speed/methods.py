"""Every registered method on one thread, as a multiple of one rfft.

Each is the whole call on 10,000 mouse-like traces, timed by the processor's clock.
"""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import scipy.fft
import scipy.signal

import fibfreq_xr as ff
from benchmarks.measure import Report, best_time, best_times, write_table

BAND = (1, 45)
# The built-in methods on all cores, for the benchmarks of movies and of growth.
GOALS = {
    "maxp": 1.5,
    "uzc": 1.5,
    "m2m": 1.5,
    "icd": 3,
    "lorentz": 4,
    "sinfit": 6,
    "avp": 10,
    "auto": 40,
}
ONE_THREAD = {"auto": 40, "centroid": 12, "df": 12, "foa": 50, "four": 6, "four_lms_mod": 80}
ONE_THREAD |= dict.fromkeys(["fft_ssa", "wa_cycle", "median_ssa"], 50)
# The rest must be no slower than in release 1.0.0, beyond the third by which runs differ.
RELEASED = {"maxp": 1.7, "uzc": 0.9, "m2m": 1.0, "icd": 3.6, "lorentz": 2.2, "sinfit": 5.7}
RELEASED |= {"avp": 9.1, "dfa": 15.2, "avt": 10.5, "four_lms": 60.7}
ONE_THREAD |= {method: round(4 / 3 * ratio, 1) for method, ratio in RELEASED.items()}
FOA_FOR_MICE = '`foa` with the "mouse" preset'  # its harmonics reach four times as high
QUICK = 15  # rffts: calls shorter than this are cheap to repeat, and vary the most


def mouse_like(n_traces):
    """Two simulated oscillators in each trace, so that spectra have rival peaks as real ones do."""
    fast, slow = (ff.simulate.oscillator(f, n_traces=n_traces, seed=f) for f in (24, 16))
    return (fast + 0.7 * slow.values).fibfreq.preprocess("mouse", progress=False)


def periodogram_peak(values):
    frequencies, power = scipy.signal.periodogram(values, 1000)
    inside = (frequencies >= BAND[0]) & (frequencies <= BAND[1])
    return frequencies[inside][np.argmax(power[:, inside], axis=1)]


def main():
    report, data, methods = Report(), mouse_like(10_000), list(ff.methods().index)
    estimate = partial(data.fibfreq.estimate, band=BAND, progress=False, workers=1)
    calls = {method: partial(estimate, method) for method in methods}
    calls[FOA_FOR_MICE] = partial(estimate, "foa", preset="mouse")
    calls["rfft"] = partial(scipy.fft.rfft, data.values, workers=1)
    calls["scipy"] = partial(periodogram_peak, data.values)
    data[:2].fibfreq.estimate(methods, band=BAND, progress=False)  # compiles, so both rounds count
    times = best_times(calls, rounds=1, clock=time.process_time)
    quick = {name: call for name, call in calls.items() if times[name] < QUICK * times["rfft"]}
    for name, seconds in best_times(quick, rounds=4, clock=time.process_time).items():
        times[name] = min(times[name], seconds)
    # Fresh pages for its output can double the yardstick's time, which would flatter every method.
    again = best_times({"rfft": calls["rfft"]}, rounds=30, clock=time.process_time)
    times["rfft"] = min(times["rfft"], again["rfft"])
    report.add("one rfft", 1e3 * times["rfft"], "ms")
    rows = {}
    for method in sorted(methods, key=times.get):
        ratio, goal = times[method] / times["rfft"], ONE_THREAD.get(method)
        alone = 1e3 * best_time(partial(data[0].fibfreq.estimate, method, band=BAND), 20)
        report.add(method, ratio, "x rfft", at_most=goal)
        report.add(f"{method}, one trace", alone, "ms", at_most=5 if method in GOALS else None)
        rows[f"`{method}`"] = f"{ratio:.1f}", f"{times[method]:.2f}", f"{alone:.1f}"
    ratio, goal = times[FOA_FOR_MICE] / times["rfft"], ONE_THREAD["foa"]
    report.add(FOA_FOR_MICE, ratio, "x rfft", at_most=goal)
    rows[FOA_FOR_MICE] = f"{ratio:.1f}", f"{times[FOA_FOR_MICE]:.2f}", None
    ratio = times["scipy"] / times["maxp"]
    report.add("SciPy's periodogram and argmax over maxp", ratio, "x", at_least=1)
    for label, name in (
        ("SciPy's `rfft` alone", "rfft"),
        ("SciPy's `periodogram` and its peak", "scipy"),
    ):
        rows[label] = f"{times[name] / times['rfft']:.1f}", f"{times[name]:.3f}", None
    headings = [
        "Time, in Fourier transforms",
        "10,000 traces (s)",
        "One trace alone (ms)",
    ]
    write_table(
        "speed", pd.DataFrame.from_dict(rows, "index", columns=headings).rename_axis("Method")
    )
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()

"""The whole call on 10,000 mouse-like traces, as a multiple of one single-threaded rfft of them."""

import warnings
from functools import partial

import numpy as np
import scipy.fft
import scipy.signal

import fibfreq_xr as ff
from benchmarks.measure import Report, best_time, best_times

BAND = (1, 45)
GOALS = {
    "maxp": 1.5,
    "uzc": 1.5,
    "m2m": 1.5,
    "icd": 3,
    "lorentz": 4,
    "sinfit": 6,
    "avp": 10,
    "auto": 30,
}


def mouse_like(n_traces):
    """Two simulated oscillators in each trace, so that spectra have rival peaks as real ones do."""
    fast, slow = (ff.simulate.oscillator(f, n_traces=n_traces, seed=f) for f in (24, 16))
    return (fast + 0.7 * slow.values).fibfreq.preprocess("mouse")


def periodogram_peak(values):
    frequencies, power = scipy.signal.periodogram(values, 1000)
    inside = (frequencies >= BAND[0]) & (frequencies <= BAND[1])
    return frequencies[inside][np.argmax(power[:, inside], axis=1)]


def main():
    report, data = Report(), mouse_like(10_000)
    estimate = partial(data.fibfreq.estimate, band=BAND, progress=False)
    calls = {"rfft": partial(scipy.fft.rfft, data.values, workers=1)}
    calls["scipy"] = partial(periodogram_peak, data.values)
    for method in GOALS:
        calls[method] = partial(estimate, method)
        calls[f"{method}, one thread"] = partial(estimate, method, workers=1)
    times = best_times(calls, rounds=8)
    report.add("one rfft", 1e3 * times["rfft"], "ms")
    for method, goal in GOALS.items():
        report.add(method, times[method] / times["rfft"], "x rfft", at_most=goal)
        report.add(
            f"{method}, one thread", times[f"{method}, one thread"] / times["rfft"], "x rfft"
        )
        seconds = best_time(partial(data[0].fibfreq.estimate, method, band=BAND), 100)
        report.add(f"{method}, one trace", 1e3 * seconds, "ms", at_most=5)
    report.add(
        "SciPy's periodogram and argmax over maxp", times["scipy"] / times["maxp"], "x", at_least=1
    )
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()

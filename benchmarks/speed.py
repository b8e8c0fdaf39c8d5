"""The whole call on 10,000 mouse-like traces, as a multiple of one single-threaded rfft of them."""

import warnings

import numpy as np
import scipy.fft
import scipy.signal

import fibfreq_xr as ff
from benchmarks.measure import Report, best_time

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
    rfft = best_time(lambda: scipy.fft.rfft(data.values, workers=1), 15)
    report.add("one rfft", 1e3 * rfft, "ms")
    for method, goal in GOALS.items():
        for workers in (None, 1):
            seconds = best_time(
                lambda m=method, w=workers: data.fibfreq.estimate(
                    m, band=BAND, workers=w, progress=False
                )
            )
            report.add(
                method + ", one thread" * (workers == 1),
                seconds / rfft,
                "x rfft",
                at_most=None if workers else goal,
            )
        trace = data[0]
        seconds = best_time(lambda m=method, t=trace: t.fibfreq.estimate(m, band=BAND), 50)
        report.add(f"{method}, one trace", 1e3 * seconds, "ms", at_most=5)
    ours = best_time(lambda: data.fibfreq.estimate("maxp", band=BAND))
    theirs = best_time(lambda: periodogram_peak(data.values))
    report.add("SciPy's periodogram and argmax over maxp", theirs / ours, "x", at_least=1)
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()

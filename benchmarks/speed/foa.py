"""The speed of `foa` and `dfa`, on one thread unless stated: python -m benchmarks.speed.foa

BioSPPy is timed if its `egm` module, which version 2.2.4 lacks, can be imported.
"""

import warnings

import numpy as np
import xarray as xr
from scipy import signal

import fibfreq_xr as ff
from tests.twins import foa as twin

from ..measure import Report, best_time, best_times, in_fresh_process, peak_megabytes
from .methods import mouse_like

FS, BAND = 1000.0, (3.0, 10.0)
PASSES = "filter passes"  # the time of one sosfiltfilt band-pass of the same array
PASSBAND = signal.butter(3, (40, 250), "bandpass", fs=FS, output="sos")
LOWPASS = signal.butter(3, 20, fs=FS, output="sos")


def estimate(x, method, fs=FS, workers=1, **arguments):
    data = xr.DataArray(x, dims=("trace", "time"))
    return data.fibfreq.estimate(method, fs=fs, workers=workers, progress=False, **arguments)


def scipy_dfa(x, n_fft):
    """The rate alone, as a user would write it."""
    pulses = signal.sosfiltfilt(LOWPASS, np.abs(signal.sosfiltfilt(PASSBAND, x)))
    frequencies, power = signal.welch(pulses, FS, nperseg=4000, nfft=n_fft)
    inside = (frequencies >= BAND[0]) & (frequencies <= BAND[1])
    return frequencies[inside][power[:, inside].argmax(axis=1)]


def time_foa(report):
    data = ff.simulate.tissue("rotor", duration=8.0, fs=250.0, snr=20).bipolar.values
    x = np.tile(data - data.mean(axis=1, keepdims=True), (8, 1))
    options = {"fs": 250.0, "band": (0.5, 10), "max_harmonic_frequency": 30}
    slow = best_time(lambda: twin.foa(x[0], *options.values()), repeats=1)
    fast = best_time(lambda: estimate(x, "foa", **options)) / len(x)
    report.add("`foa` on one trace of 8 s at 250 Hz", 1000 * fast, "ms")
    report.add(
        "Least squares at every frequency, over `foa`",
        slow / fast,
        "times",
        at_least=100,
        publish=False,
    )


def time_dfa(report, x):
    shape = f"`dfa` on {x.shape[0]} traces of {x.shape[1] / FS:g} s"
    calls = {
        "filter": lambda: signal.sosfiltfilt(PASSBAND, x),
        "band": lambda: estimate(x, "dfa", band=BAND),
        "all cores": lambda: estimate(x, "dfa", band=BAND, workers=None),
        "no band": lambda: estimate(x, "dfa", workers=None),
    }
    one_filter, ours, threaded, unbounded = best_times(calls, rounds=10).values()
    report.add(f"{shape}, one thread", ours / one_filter, PASSES, publish=False)
    report.add(f"{shape}, all cores", threaded / one_filter, PASSES, at_most=3)
    report.add(
        f"{shape}, all cores, no band", unbounded / one_filter, PASSES, at_most=3, publish=False
    )
    for label, n_fft in (("padded to 0.06 Hz", 16875), ("unpadded", 4000)):
        theirs = best_time(lambda n_fft=n_fft: scipy_dfa(x, n_fft))
        report.add(
            f"SciPy's filters and `welch`, {label}, over {shape}",
            theirs / ours,
            "times",
            at_least=1,
            publish=False,
        )
    try:
        from biosppy.signals import egm
    except ImportError:
        print("BioSPPy's egm module is not installed: skipped.")
        return
    some = x[:16]
    calls = egm.dominant_frequency, egm.regularity_index, egm.organization_index
    for label, chosen in (("rate", calls[:1]), ("rate and indices", calls)):
        theirs = best_time(lambda chosen=chosen: [f(row, FS) for row in some for f in chosen], 3)
        ratio = theirs / len(some) / (ours / len(x))
        report.add(f"BioSPPy's {label}, over {shape}", ratio, "times", at_least=1, publish=False)


def time_dfa_on_mice(report):
    x = mouse_like(10_000).values
    one_filter = best_time(lambda: signal.sosfiltfilt(PASSBAND, x))
    for label, options in (
        ("band 1–45 Hz", {"band": (1, 45)}),
        ("mouse preset", {"preset": "mouse"}),
    ):
        ours = best_time(lambda options=options: estimate(x, "dfa", workers=None, **options))
        label = f"`dfa` on 10,000 mouse-like traces, all cores, {label}"
        report.add(label, ours / one_filter, PASSES, at_most=3, publish=False)


def memory_of(method, seconds):
    warnings.simplefilter("ignore")
    x = np.random.default_rng(0).standard_normal((1, round(seconds * FS)))
    estimate(x[:, :4000], method)
    before = peak_megabytes()
    estimate(x, method)
    return peak_megabytes() - before


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    report = Report("foa-speed")
    time_foa(report)
    bipoles = ff.simulate.tissue("fibrillation", snr=20).bipolar.values
    time_dfa(report, np.tile(bipoles, (32, 1)))
    time_dfa(report, np.tile(bipoles, (4, 8)))
    time_dfa_on_mice(report)
    for method, seconds in (("dfa", 2100), ("foa", 300)):
        used = in_fresh_process(memory_of, method, seconds)
        report.add(
            f"Memory beyond the data: `{method}` on {seconds} s at 1 kHz", used, "MB", at_most=300
        )
    report.finish()

"""`avt` against one SciPy band-pass of the same array. Run as ``python -m benchmarks.speed.avt``.

With ``accuracy`` or ``iafdb`` as its argument, it writes that table of docs/validation/methods.md.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

import fibfreq_xr as ff

from ..measure import Report, best_time, in_fresh_process, peak_megabytes, write_table
from .methods import BAND, mouse_like

ROUGH = {"snr": 20, "jitter": 0.03, "amplitude_variation": 0.1}
CONDITIONS = {
    "Single deflections": {},
    "Noise as strong as the signal (0 dB)": {"snr": 0},
    "20% of beats missed, and 20% spurious": {"missed": 0.2, "spurious": 0.2},
    "Equal second deflection at 0.15 cycle": {"double": 0.15, "double_size": 1},
    "Equal second deflection at 0.4 cycle": {"double": 0.4, "double_size": 1},
    "Mid-cycle deflection, 60% of the size": {"double": 0.5},
    "Mid-cycle deflection, 85% of the size": {"double": 0.5, "double_size": 0.85},
    "Mid-cycle deflection, inverted": {"double": 0.5, "double_size": -1},
    "Mid-cycle deflection, monophasic": {
        "double": 0.5,
        "double_size": 1,
        "double_shape": "monophasic",
    },
    "Mid-cycle deflection, identical": {"double": 0.5, "double_size": 1},
}
# Duration, sampling rate, range of rates and preset.
RECORDINGS = {
    "10 s at 128 Hz": (10, 128, (3, 9), None),
    "10 s at 1 kHz": (10, 1000, (3, 9), None),
    "10 s at 4 kHz": (10, 4000, (3, 9), None),
    "2 s at 1 kHz": (2, 1000, (3, 9), None),
    "Mouse, 2 s at 4 kHz": (2, 4000, (10, 30), "mouse"),
}


def trains(n_traces, duration, fs, rates=(3, 9), **options):
    frequencies = np.linspace(*rates, n_traces)
    return ff.simulate.electrogram_train(frequencies, duration=duration, fs=fs, **ROUGH | options)


def cost(data, **options):
    fs = data.attrs["fs"]
    sos = butter(3, (40, min(250, 0.45 * fs)), "bandpass", fs=fs, output="sos")
    ours = best_time(lambda: data.fibfreq.estimate("avt", progress=False, **options))
    return ours / best_time(lambda: sosfiltfilt(sos, data.values))


def extra_megabytes():
    data = trains(1, 35 * 60, 1000)
    data[:, :5000].fibfreq.estimate("avt")
    before = peak_megabytes()
    data.fibfreq.estimate("avt")
    return peak_megabytes() - before


SHOWN = ("64 traces of 60 s at 1 kHz", "one trace of 35 min at 1 kHz")


def speed():
    report, smooth = Report("avt-speed"), mouse_like(10_000)
    for label, data, options in [
        ("64 traces of 60 s at 1 kHz", trains(64, 60, 1000), {}),
        ("64 traces of 60 s with double potentials", trains(64, 60, 1000, double=0.4), {}),
        ("500 traces of 5 s at 1 kHz", trains(500, 5, 1000), {}),
        ("one trace of 35 min at 1 kHz", trains(1, 35 * 60, 1000), {}),
        ("64 traces of 10 s at 4 kHz", trains(64, 10, 4000), {}),
        ("200 mouse traces of 2 s at 4 kHz", trains(200, 2, 4000, (10, 35)), {"preset": "mouse"}),
        ("200 traces of 60 s at 128 Hz", trains(200, 60, 128), {}),
        ("1000 mouse traces of 1 s at 1 kHz", trains(1000, 1, 1000, (10, 35)), {"preset": "mouse"}),
        ("10,000 smooth mouse-like traces", smooth, {"band": BAND}),
        ("10,000 smooth mouse-like traces, with the mouse preset", smooth, {"preset": "mouse"}),
    ]:
        passes = cost(data, **options)
        report.add(f"`avt` on {label}", passes, "filter passes", at_most=3, publish=label in SHOWN)
    report.add(
        "Memory beyond the data: `avt` on 35 min",
        in_fresh_process(extra_megabytes),
        "MB",
        at_most=300,
    )
    report.finish()


def accuracy():
    table = pd.DataFrame("", list(CONDITIONS), list(RECORDINGS))
    for label, options in CONDITIONS.items():
        for heading, (duration, fs, rates, preset) in RECORDINGS.items():
            data = trains(100, duration, fs, rates, seed=1, **options)
            result = data.fibfreq.estimate("avt", preset=preset, progress=False)
            right = int((abs(result.frequency / result.true_frequency - 1) < 0.05).sum())
            silent = int(result.frequency.isnull().sum())
            table.loc[label, heading] = f"{right} ({silent})" if silent else str(right)
    write_table("avt-accuracy", table.rename_axis("Simulated electrogram"))


def iafdb():
    bipoles = ff.datasets.physionet("iafdb", "iaf1_afw").isel(lead=slice(3, None))
    result = bipoles.sel(time=slice(0, 60)).fibfreq.estimate(["avt", "dfa"], preset="af")
    table = result.frequency.transpose("lead", "estimator").to_pandas()
    table = table.map(lambda rate: "no answer" if np.isnan(rate) else f"{rate:.2f}")
    write_table("avt-iafdb", table.rename(columns="`{}` (Hz)".format).rename_axis("Bipole"))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    {"speed": speed, "accuracy": accuracy, "iafdb": iafdb}[[*sys.argv, "speed"][1]]()

"""`avt` against one SciPy band-pass of the same array. Run as ``python -m benchmarks.avt``.

With ``accuracy`` or ``iafdb`` as its argument, it prints that table of docs/methods/avt.md.
"""

import sys
import warnings

import numpy as np
from scipy.signal import butter, sosfiltfilt

import fibfreq_xr as ff

from .measure import Report, best_time, in_fresh_process, peak_megabytes
from .speed import BAND, mouse_like

ROUGH = {"snr": 20, "jitter": 0.03, "amplitude_variation": 0.1}
CONDITIONS = {
    "single deflections": {},
    "noise at 0 dB": {"snr": 0},
    "20% missed, 20% spurious": {"missed": 0.2, "spurious": 0.2},
    "double at 0.15 cycle, equal": {"double": 0.15, "double_size": 1},
    "double at 0.4 cycle, equal": {"double": 0.4, "double_size": 1},
    "double at half, size 0.6": {"double": 0.5},
    "double at half, size 0.85": {"double": 0.5, "double_size": 0.85},
    "double at half, inverted": {"double": 0.5, "double_size": -1},
    "double at half, monophasic": {"double": 0.5, "double_size": 1, "double_shape": "monophasic"},
    "double at half, equal": {"double": 0.5, "double_size": 1},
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


def speed():
    report, smooth = Report(), mouse_like(10_000)
    for label, data, options in [
        ("64 traces of 60 s at 1 kHz", trains(64, 60, 1000), {}),
        ("the same with double potentials", trains(64, 60, 1000, double=0.4), {}),
        ("500 traces of 5 s at 1 kHz", trains(500, 5, 1000), {}),
        ("one trace of 35 min at 1 kHz", trains(1, 35 * 60, 1000), {}),
        ("64 traces of 10 s at 4 kHz", trains(64, 10, 4000), {}),
        ("200 mouse traces of 2 s at 4 kHz", trains(200, 2, 4000, (10, 35)), {"preset": "mouse"}),
        ("200 traces of 60 s at 128 Hz", trains(200, 60, 128), {}),
        ("1000 mouse traces of 1 s at 1 kHz", trains(1000, 1, 1000, (10, 35)), {"preset": "mouse"}),
        ("10,000 smooth mouse-like traces", smooth, {"band": BAND}),
        ("the same with the mouse preset", smooth, {"preset": "mouse"}),
    ]:
        report.add(f"avt / sosfiltfilt, {label}", cost(data, **options), "x", at_most=3)
    report.add(
        "avt, working memory for 35 min", in_fresh_process(extra_megabytes), "MB", at_most=300
    )
    report.finish()


def accuracy():
    print("| simulated trains | 128 Hz | 1 kHz | 4 kHz | 1 kHz, 2 s | mouse |\n" + "|---" * 6 + "|")
    for label, options in CONDITIONS.items():
        shares = []
        for duration, fs, rates, preset in [
            (10, 128, (3, 9), None),
            (10, 1000, (3, 9), None),
            (10, 4000, (3, 9), None),
            (2, 1000, (3, 9), None),
            (2, 4000, (10, 30), "mouse"),
        ]:
            data = trains(100, duration, fs, rates, seed=1, **options)
            result = data.fibfreq.estimate("avt", preset=preset, progress=False)
            right = int((abs(result.frequency / result.true_frequency - 1) < 0.05).sum())
            silent = int(result.frequency.isnull().sum())
            shares.append(f"{right} ({silent})" if silent else str(right))
        print(f"| {label} | {' | '.join(shares)} |")


def iafdb():
    bipoles = ff.datasets.physionet("iafdb", "iaf1_afw").isel(lead=slice(3, None))
    for seconds in (60, None):
        result = bipoles.sel(time=slice(0, seconds)).fibfreq.estimate(["avt", "dfa"], preset="af")
        columns = ["frequency", "status", "mean_frequency", "beat_regularity", "cv", "deflections"]
        print(f"first {seconds} s" if seconds else "whole record")
        print(result[columns].to_dataframe().round(2).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    {"speed": speed, "accuracy": accuracy, "iafdb": iafdb}[[*sys.argv, "speed"][1]]()

"""The accuracy and speed of `df`, and when `dfa` warns: python -m benchmarks.accuracy.df"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import scipy.fft
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import mitdb, truth_sets
from benchmarks.measure import Report, best_times, write_table
from benchmarks.speed.methods import BAND, mouse_like
from fibfreq_foa._dfa import dfa

VF_BAND = (2, 15)


def vf_windows():
    """Return all 5 s windows of vfdb's first lead that lie wholly in labelled VF."""
    return truth_sets.ventricular_fibrillation()[0]


def agreement_in_vf(windows, method):
    """Return the share within 25% of `avp` after the "human" filter. No answer is a miss."""
    reference = windows.fibfreq.preprocess("human").fibfreq.estimate("avp", band=VF_BAND)
    found = windows.fibfreq.estimate(method, band=VF_BAND)
    return float((abs(found.frequency / reference.frequency - 1) <= 0.25).mean())


def share_too_smooth(traces):
    """Return the share of (trace, time) of which `dfa` warns."""
    x, fs = traces.values, 1 / float(traces.time[1] - traces.time[0])
    return np.mean(dfa(x - x.mean(axis=1, keepdims=True), fs, VF_BAND)["advice"] != "")


def bipole_windows():
    bipoles = ff.datasets.physionet("iafdb", "iaf1_afw").isel(
        lead=slice(3, None), time=slice(300_000)
    )
    x = bipoles.values[:, : bipoles.sizes["time"] // 4000 * 4000].reshape(-1, 4000)
    return xr.DataArray(x, {"time": np.arange(4000) / 1000}, ("trace", "time"))


def accuracy(report):
    windows = vf_windows()
    ours, rectified = (agreement_in_vf(windows, method) for method in ("df", "dfa"))
    report.add("df within 25% of filtered avp in VF", 100 * ours, "%", at_least=80)
    rows = [
        ("`df` is within 25% of `avp`, in VF (`vfdb`)", len(windows), ours),
        ("`dfa` is within 25% of `avp`, in VF (`vfdb`)", len(windows), rectified),
    ]
    for name, traces in {
        "VF (`vfdb`)": windows,
        "ECGs with QRS complexes (`mitdb`)": mitdb.labelled_windows(),
        "atrial bipoles (`iafdb`)": bipole_windows(),
    }.items():
        rows.append(
            (f"`dfa` warns of a smooth signal, in {name}", len(traces), share_too_smooth(traces))
        )
    rows = [(label, count, f"{100 * share:.1f}%") for label, count, share in rows]
    write_table("df-accuracy", pd.DataFrame(rows, columns=["Test", "Windows", "Share of windows"]))


def speed(report):
    mice = mouse_like(10_000)
    longer = ff.simulate.noise("pink", n_traces=2000, duration=8, fs=250)
    rows = []
    for label, data, band in [
        ("10,000 traces of 1 s at 1 kHz", mice, BAND),
        ("10,000 traces of 1 s at 1 kHz", mice, None),
        ("2,000 traces of 8 s at 250 Hz", longer, VF_BAND),
        ("2,000 traces of 8 s at 250 Hz", longer, None),
    ]:
        calls = {
            "rfft": partial(scipy.fft.rfft, data.values, workers=1),
            "df": partial(data.fibfreq.estimate, "df", band=band, workers=1, progress=False),
        }
        rfft, ours = best_times(calls).values()
        shown = "none" if band is None else f"{band[0]} to {band[1]} Hz"
        report.add(f"df, {label}, band {shown}", ours / rfft, "x rfft", at_most=12)
        rows.append((label, shown, f"{ours / rfft:.1f}"))
    headings = ["Simulated input", "Band", "Time, as a multiple of one `rfft`"]
    write_table("df-speed", pd.DataFrame(rows, columns=headings))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    report = Report()
    accuracy(report)
    speed(report)
    report.finish()

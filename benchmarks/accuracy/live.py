"""How soon, how often and how rightly a monitor's readings are steady."""

import warnings

import numpy as np
import xarray as xr

import fibfreq_xr as ff
from benchmarks.measure import Report
from training import recordings

SECONDS = 120  # from the start of each record of mitdb
REAL_VT = (("420", 1540), ("611", 1198))  # records of vfdb, and where 30 s of a regular VT start


def onset_delays():
    for seed, rate in enumerate(np.linspace(2.5, 5, 10)):
        how = {"fs": 500, "shape": "qrs", "jitter": 0.01, "snr": 25, "seed": seed}
        parts = [ff.simulate.electrogram_train(hz, duration=6, **how).values for hz in (1.2, rate)]
        history = xr.DataArray(np.concatenate(parts), dims="time").fibfreq.replay(fs=500)
        is_right = history.steady & (abs(history.frequency / rate - 1) < 0.05)
        yield history.time.values[is_right].min(initial=np.inf) - 6


def on_mitdb():
    """Return whether each reading is steady, and whether each steady one is right."""
    steady, right = [], []
    for name in recordings.MITDB:
        samples, fs, marks = recordings._record("mitdb", name, "atr")
        beats = marks["sample"][np.isin(marks["symbol"], recordings.BEAT_SYMBOLS)] / fs
        leads = xr.DataArray(samples[:, : round(SECONDS * fs)], dims=("lead", "time"))
        history = leads.fibfreq.replay(window=3, fs=fs)
        steady += history.steady.values.tolist()
        own = history.sel(time=history.steady)
        for end, rate in zip(own.time.values, own.frequency.values, strict=True):
            cycles = np.diff(beats[(beats >= end - 3) & (beats < end)])
            right.append(len(cycles) > 0 and abs(rate * cycles.mean() - 1) <= 0.05)
    return steady, right


def regular_electrograms():
    """Return whether each reading is steady, and the errors of its forecast in cycles."""
    steady, errors, rng = [], [], np.random.default_rng(0)
    for seed, rate in enumerate(np.linspace(2.5, 6, 9)):
        times = np.cumsum(rng.normal(1, 0.01, round(14 * rate))) / rate
        shape = ("monophasic", "biphasic", "triphasic")[seed % 3]
        data = ff.simulate.electrogram_train(
            activations=times, duration=12, shape=shape, snr=20, seed=seed
        )
        history = data.fibfreq.replay()
        steady += history.steady.values[5:].tolist()  # the first half second can't be
        expected = history.next_activation.dropna("time").values
        errors += (abs(expected[:, None] - times).min(axis=1) * rate).tolist()
    return steady, errors


def main():
    report = Report("live accuracy")
    delays, label = list(onset_delays()), "From a simulated change to VT to a steady, right reading"
    report.add(f"{label}: the median of ten", np.median(delays), "s", at_most=2.5)
    report.add(f"{label}: the slowest of ten", max(delays), "s", at_most=2.5)
    steady, right = on_mitdb()
    report.add(
        "Readings of `mitdb` that are steady, in windows of 3 s",
        100 * np.mean(steady),
        "%",
        at_least=50,
    )
    label = "Steady readings of `mitdb` that are right"
    report.add(label, 100 * np.mean(right), "%", at_least=98)
    real = [
        ff.datasets.physionet("vfdb", name).sel(time=slice(at, at + 30)) for name, at in REAL_VT
    ]
    steady = [ecg.fibfreq.replay().steady[5:].mean() for ecg in real]
    report.add(
        "Readings of two real, regular VTs that are steady", 100 * np.mean(steady), "%", at_least=80
    )
    steady, errors = regular_electrograms()
    label = "Readings of simulated regular electrograms that are steady"
    report.add(label, 100 * np.mean(steady), "%", at_least=80)
    label = "Median error of the next activation in simulated electrograms, as a share of the cycle"
    report.add(label, 100 * np.median(errors), "%", at_most=2)
    noise = xr.DataArray(recordings.noise("ma", 0), dims=("lead", "time"))
    steady = [lead.fibfreq.replay(fs=360).steady.mean() for lead in noise]
    report.add(
        "Readings of `nstdb`'s muscle noise that are steady", 100 * np.mean(steady), "%", at_most=1
    )
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()

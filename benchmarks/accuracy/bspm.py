"""Accuracy of the "atrial" recipe and `df_map`: python -m benchmarks.accuracy.bspm [METHOD ...]"""

import inspect
import sys
import warnings

import numpy as np
import pandas as pd

import fibfreq_xr as ff
from benchmarks.measure import Report, write_table
from fibfreq_bspm import df_map

SINUS = ["100", "101", "103", "111", "205"]
ECTOPIC = ["119", "200", "208"]  # a quarter to a third of their beats are ventricular
BIPOLES = ["CS12", "CS34", "CS56", "CS78", "CS90"]


def f_waves(time, frequency, rng):
    """A sawtooth of 25 µV, in mV, whose rate swings by 0.1 Hz about `frequency`."""
    phase = 2 * np.pi * (frequency * time + rng.uniform()) + np.sin(2 * np.pi * 0.1 * time)
    wave = sum(np.sin(k * phase) / k for k in (1, 2, 3))
    return 0.025 * wave / np.abs(wave).max()


def added_wave_errors(records, n_trials, method, seed=0, lead=0, **options):
    """Return the errors in Hz, (trial, ...); infinite where the recording was refused."""
    rng = np.random.default_rng(seed)
    errors = []
    for record in records:
        ecg = ff.datasets.physionet("mitdb", record).isel(lead=lead)
        for _ in range(n_trials):
            start, frequency = rng.integers(ecg.size - 21_600), rng.uniform(4.5, 8)
            minute = ecg.isel(time=slice(start, start + 21_600))
            minute = minute + f_waves(minute.time.values, frequency, rng)
            try:
                errors.append(abs(df_map(minute, method, **options).frequency.values - frequency))
            except ValueError:
                errors.append(np.inf)
    return np.array(np.broadcast_arrays(*errors))


def v1_and_bipoles(method):
    """Return the frequency of V1 before adenosine, and of the bipoles by Botteron's method."""
    record = ff.datasets.physionet("iafdb", "iaf1_afw").sel(time=slice(0, 60))
    fs = record.attrs["fs"]
    rectified = np.abs(ff.dsp.butterworth(record.sel(lead=BIPOLES).values, fs, 40, 250, 3))
    surface = df_map(record.sel(lead=["II", "V1", "aVF"]), method)
    return surface.frequency.sel(lead="V1").values, ff.dsp.spectral_peak(rectified, fs, (3, 10))


def termination_auc(method, **options):
    """Return how well the second lead's frequency tells AF that goes on from AF about to end."""

    def frequencies(group):
        names = [f"learning-set/{group}{i:02}" for i in range(1, 11)]
        maps = [df_map(ff.datasets.physionet("aftdb", name), method, **options) for name in names]
        return np.array([one.frequency.isel(lead=1).values for one in maps])

    lead = frequencies("n")[:, None] - frequencies("t")
    return ((lead > 0) + (lead == 0) / 2).mean(axis=(0, 1))


def torso_scores(method, settings):
    """Return hits among dominated good leads, and which bad and good leads were rejected."""
    maps = [df_map(ff.simulate.torso(**one), method) for one in settings]
    hits, bad, good = [], [], []
    for one in maps:
        is_good = one.fault == ""
        close = abs(one.frequency - one.true_frequency) <= 0.2
        hits.append(close.isel(lead=is_good & (one.dominance >= 0.75)).values)
        bad.append((one.rejected != "").values[~is_good])
        good.append((one.rejected != "").values[is_good])
    return [np.concatenate(part, axis=-1).mean(axis=-1) for part in (hits, bad, good)]


def main():
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    default = inspect.signature(df_map).parameters["method"].default
    methods = sys.argv[1:] or [default]
    report, rows = Report(), []

    def add(label, values, unit="", **target):
        for method, value in zip(methods, np.broadcast_to(values, len(methods)), strict=True):
            report.add(f"{label} [{method}]", value, unit, **(target if method == default else {}))
        rows.append((label, f"{value:.0f}%" if unit == "%" else f"{value:.2f} {unit}".strip()))

    v1, bipoles = v1_and_bipoles(methods)
    low, high = bipoles.min(), bipoles.max()
    label = (
        f"V1 of `iaf1_afw`, first 60 s, where the atrial bipoles give {low:.2f} to {high:.2f} Hz"
    )
    add(label, v1, "Hz", at_least=round(low - 0.3, 2), at_most=round(high + 0.3, 2))
    label = "Area under the ROC curve for lasting against ending AF"
    add(label, termination_auc(methods), at_least=0.9)
    add(f"{label}, without QRST cancellation", termination_auc(methods, cancel=False))
    for name, records in {"in sinus rhythm": SINUS, "with ectopy": ECTOPIC}.items():
        waves = f"Simulated f-waves {name}"
        for label, target, options in (
            (f"{waves}: within 0.2 Hz", {"at_least": 95}, {}),
            (f"{waves}, in a noisier lead: within 0.2 Hz", {}, {"lead": 1}),
            (f"{waves}, uncancelled: within 0.2 Hz", {}, {"cancel": False}),
        ):
            errors = added_wave_errors(records, 30, methods, **options)
            add(label, 100 * (errors <= 0.2).mean(axis=0), "%", **target)
    settings = [
        {"seed": 0},
        {"seed": 1, "frequency": (8.3, 6.1), "fs": 500, "mains": 60, "duration": 30},
        {"seed": 2, "frequency": (6.9, 4.6, 5.8), "fs": 128, "heart_rate": 130},
        {"seed": 3, "frequency": (4.8, 6.5), "ectopic_share": 0.25, "n_bad": 24},
        {"seed": 4, "amplitude": 0.02, "duration": 10, "fs": 2000},
    ]
    hits, bad, good = torso_scores(methods, settings)
    label = "Leads of simulated torsos that one source dominates: within 0.2 Hz"
    add(label, 100 * hits, "%", at_least=95)
    add("Bad leads of simulated torsos that are rejected", 100 * bad, "%", at_least=100)
    add("Good leads of simulated torsos that are rejected", 100 * good, "%")
    if methods == [default]:
        write_table("torso-accuracy", pd.DataFrame(rows, columns=["Test", "Result"]))
    report.finish()


if __name__ == "__main__":
    main()

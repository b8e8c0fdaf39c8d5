"""Signals with a known mean activation rate. The simulations' seeds lie apart from the fit's."""

import numpy as np
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import mitdb
from training import recordings
from training.examples import N_FOLDS

FIRST_SEED = 1000


def draws(count):
    """Yield a seed and a generator for each simulation."""
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        yield seed, np.random.default_rng([seed, 1])


def ecg(regular):
    found = []
    for record in mitdb.RECORDS[1::2]:
        windows = mitdb.labelled_windows([record])
        fold = recordings.MITDB.index(record) % N_FOLDS
        found.append(windows[(windows.rr_cv < 0.1) == regular].assign_coords(fold=fold))
    return [windows for windows in found if windows.size]


def electrograms(conditions, count):
    found = []
    for condition in conditions:
        for seed, rng in draws(count):
            cycle = rng.uniform(0.2, 0.6) if condition in ("plane", "focal") else None
            fs = float(rng.choice([500, 1000, 2000]))
            run = ff.simulate.tissue(
                condition, duration=rng.uniform(3, 6), fs=fs, cycle_length=cycle, snr=20, seed=seed
            )
            found += [run.monopolar, run.bipolar]
    return found


def double_potentials():
    return [
        ff.simulate.electrogram_train(
            rng.uniform(3, 8, 8),
            duration=5,
            jitter=rng.uniform(0, 0.04),
            amplitude_variation=0.1,
            double=rng.uniform(0.15, 0.5),
            double_size=rng.choice([-1, 1]) * rng.uniform(0.3, 0.8),
            shape=rng.choice(["monophasic", "biphasic", "triphasic"]),
            snr=20,
            seed=seed,
        )
        for seed, rng in draws(30)
    ]


def alternans():
    return [
        ff.simulate.alternans(
            rng.uniform(2.5, 11),
            kind=("voltage", "calcium")[seed % 2],
            strength=rng.uniform(0.2, 0.85),
            discordant=seed % 4 > 1,
            n_traces=10,
            duration=rng.uniform(2, 4),
            fs=float(rng.choice([250, 500, 1000])),
            snr=rng.uniform(10, 30),
            seed=seed,
        )
        * rng.choice([-1, 1])
        for seed, rng in draws(60)
    ]


def phase_breaks():
    return [
        ff.simulate.phase_breaks(
            rng.uniform(4, 9),
            n_traces=10,
            largest_break=rng.uniform(0.1, 0.5),
            duration=20,
            seed=seed,
        )
        for seed, rng in draws(12)
    ]


def oscillator():
    return [ff.simulate.oscillator(n_traces=1000, seed=FIRST_SEED).fibfreq.preprocess("mouse")]


def noise(colour):
    shapes = [(1, 1000), (3, 1000), (5, 250), (8, 360), (20, 128)]
    return [
        ff.simulate.noise(colour, n_traces=100, duration=duration, fs=fs, seed=seed)
        for (seed, _), (duration, fs) in zip(draws(len(shapes)), shapes, strict=True)
    ]


def pfeifer():
    return [ff.datasets.pfeifer().assign_coords(true_frequency=1 / 0.375)]


def optical():
    """A movie paced every 150 ms (Tomek et al., COSMAS), if it has been put in the cache."""
    path = ff.datasets.cache_path() / "optical" / "controlV.npz"
    if not path.is_file():
        return []
    return [ff.read(path, fs=1000).assign_coords(true_frequency=1 / 0.15)]


def ventricular_fibrillation():
    """Return the 5 s windows of vfdb's first lead that lie wholly in a labelled VF episode."""
    found = []
    for record in recordings.VENTRICULAR["vfdb"]:
        lead = ff.datasets.physionet("vfdb", record).isel(lead=0)
        marks = ff.datasets.physionet_annotations("vfdb", record)
        ends = [*marks["sample"][1:], lead.size]
        for start, end, note in zip(marks["sample"], ends, marks["note"], strict=True):
            if note in ("(VF", "(VFIB"):
                found += [lead.values[at : at + 1250] for at in range(start, end - 1249, 1250)]
    return [xr.DataArray(np.array(found), {"time": np.arange(1250) / 250}, ("trace", "time"))]


# name: (how to make it, band in Hz, tolerance, whether the rhythm is regular)
SETS = {
    "ECG, regular": (lambda: ecg(True), (0.5, 10), 0.05, True),
    "ECG, irregular": (lambda: ecg(False), (0.5, 10), 0.05, False),
    "paced": (
        lambda: electrograms(("plane", "focal", "rotor"), 6),
        (0.5, 15),
        0.05,
        True,
    ),
    "block": (
        lambda: electrograms(("block",), 10),
        (0.5, 15),
        0.10,
        False,
    ),
    "fibrillation": (
        lambda: electrograms(("fibrillation",), 10),
        (0.5, 15),
        0.10,
        False,
    ),
    "optical": (optical, (0.5, 15), 0.05, True),
    "alternans": (alternans, (0.5, 15), 0.05, True),
    "pfeifer": (pfeifer, (0.5, 15), 0.05, False),
    "double": (double_potentials, (0.5, 20), 0.05, True),
    "breaks": (phase_breaks, (3, 12), 0.05, False),
    "oscillator": (oscillator, (1, 45), 0.05, False),
}

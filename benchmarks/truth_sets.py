"""Signals with a known mean activation rate, each in a development part and a held-out part.

Real data are split by record, and simulations by seed, from which their parameters are drawn too.
The two single recordings exist only in the held-out part.
"""

import numpy as np
import xarray as xr

import fibfreq_xr as ff
from benchmarks import mitdb

VFDB = ("418", "420", "422", "426", "428", "430", "602", "611")


def draws(held_out, count):
    """Yield a seed and a generator for each simulation."""
    for seed in range(1000 * held_out, 1000 * held_out + count):
        yield seed, np.random.default_rng([seed, 1])


def ecg(held_out, regular):
    windows = mitdb.labelled_windows(mitdb.HELD_OUT if held_out else mitdb.DEVELOPMENT)
    return [windows[(windows.rr_cv < 0.1) == regular]]


def electrograms(held_out, conditions, count):
    found = []
    for condition in conditions:
        for seed, rng in draws(held_out, count):
            cycle = rng.uniform(0.2, 0.6) if condition in ("plane", "focal") else None
            fs = float(rng.choice([500, 1000, 2000]))
            run = ff.simulate.tissue(
                condition, duration=rng.uniform(3, 6), fs=fs, cycle_length=cycle, snr=20, seed=seed
            )
            found += [run.monopolar, run.bipolar]
    return found


def double_potentials(held_out):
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
        for seed, rng in draws(held_out, 30)
    ]


def alternans(held_out):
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
        for seed, rng in draws(held_out, 60)
    ]


def phase_breaks(held_out):
    return [
        ff.simulate.phase_breaks(
            rng.uniform(4, 9),
            n_traces=10,
            largest_break=rng.uniform(0.1, 0.5),
            duration=20,
            seed=seed,
        )
        for seed, rng in draws(held_out, 12)
    ]


def oscillator(held_out):
    return [ff.simulate.oscillator(n_traces=1000, seed=1000 * held_out).fibfreq.preprocess("mouse")]


def noise(held_out, colour):
    shapes = [(1, 1000), (3, 1000), (5, 250), (8, 360), (20, 128)]
    return [
        ff.simulate.noise(colour, n_traces=100, duration=duration, fs=fs, seed=seed)
        for (seed, _), (duration, fs) in zip(draws(held_out, len(shapes)), shapes, strict=True)
    ]


def pfeifer(held_out):
    return [ff.datasets.pfeifer().assign_coords(true_frequency=1 / 0.375)] * held_out


def optical(held_out):
    """A movie paced every 150 ms (Tomek et al., COSMAS), if it has been put in the cache."""
    path = ff.datasets.cache_path() / "optical" / "controlV.npz"
    if not (held_out and path.is_file()):
        return []
    return [ff.read(path, fs=1000).assign_coords(true_frequency=1 / 0.15)]


def ventricular_fibrillation(held_out):
    """Return the 5 s windows of vfdb's first lead that lie wholly in a labelled VF episode."""
    found = []
    for record in VFDB[held_out::2]:
        lead = ff.datasets.physionet("vfdb", record).isel(lead=0)
        marks = ff.datasets.physionet_annotations("vfdb", record)
        ends = [*marks["sample"][1:], lead.size]
        for start, end, note in zip(marks["sample"], ends, marks["note"], strict=True):
            if note in ("(VF", "(VFIB"):
                found += [lead.values[at : at + 1250] for at in range(start, end - 1249, 1250)]
    return [xr.DataArray(np.array(found), {"time": np.arange(1250) / 250}, ("trace", "time"))]


# name: (how to make it, band in Hz, tolerance, whether the rhythm is regular)
SETS = {
    "mitdb, regular": (lambda h: ecg(h, True), (0.5, 10), 0.05, True),
    "mitdb, irregular": (lambda h: ecg(h, False), (0.5, 10), 0.05, False),
    "simulated plane, focal, rotor": (
        lambda h: electrograms(h, ("plane", "focal", "rotor"), 6),
        (0.5, 15),
        0.05,
        True,
    ),
    "simulated conduction block": (
        lambda h: electrograms(h, ("block",), 10),
        (0.5, 15),
        0.10,
        False,
    ),
    "simulated fibrillation": (
        lambda h: electrograms(h, ("fibrillation",), 10),
        (0.5, 15),
        0.10,
        False,
    ),
    "optical, paced": (optical, (0.5, 15), 0.05, True),
    "simulated alternans": (alternans, (0.5, 15), 0.05, True),
    "pfeifer": (pfeifer, (0.5, 15), 0.05, False),
    "simulated double potentials": (double_potentials, (0.5, 20), 0.05, True),
    "simulated phase breaks": (phase_breaks, (3, 12), 0.05, False),
    "simulated oscillator": (oscillator, (1, 45), 0.05, False),
}

"""How often optical maps and rotors are right. The real movies are in FIBFREQ_DATA."""

import os
import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage

import fibfreq_xr as ff
from benchmarks.accuracy import optical_movies as movies
from benchmarks.measure import Report
from fibfreq_optical import find_rotors, frequency_map

PACING = 1000 / 150
RATE_PAIRS = {"2:1 block": (8.0, 4.0), "rates of 6 and 7.5 Hz": (6.0, 7.5)}


def is_right(frames, truth, **settings):
    frequency = frequency_map(movies.as_movie(frames), progress=False, **settings).frequency
    return abs(frequency.values / truth - 1) <= 0.05


def add_share(report, label, frames, truth, at_least, publish_raw=True):
    share = 100 * is_right(frames, truth).mean()
    report.add(f"{label}: pixels that are right", share, "%", at_least=at_least)
    raw = is_right(frames, truth, mask=None, smooth=None, detrend=None)
    report.add(f"{label}: raw pixels that are right", 100 * raw.mean(), "%", publish=publish_raw)


def real_signals(report, folder):
    for name in ("controlV", "isoV"):
        label, frames = f"A real paced heart (`{name}`)", movies.paced(folder, name)
        add_share(report, label, frames, PACING, 99, publish_raw=False)  # it is in auto's table
    for label, name, snr in (
        ("Calcium alternans", "bcl85_alternans_Ca", 0),
        ("Severe calcium alternans", "bcl85_alternansSevere_Ca", 5),
    ):
        frames = movies.from_trace(folder, name, snr)
        add_share(report, f"{label} at {snr} dB", frames, 1000 / 85, 97)
    of_tissue, of_ground, n_rotors = [], [], 0
    for name in ("controlV", "isoV"):
        frames, tissue = movies.in_dark_frame(movies.paced(folder, name))
        rated = frequency_map(movies.as_movie(frames), progress=False).frequency.notnull().values
        of_tissue.append(100 * rated[tissue].mean())
        of_ground.append(100 * rated[~tissue].mean())
        n_rotors += find_rotors(movies.as_movie(movies.paced(folder, name))).rotor.nunique()
    label = "The real hearts in a dark frame:"
    report.add(f"{label} tissue that gets a rate", min(of_tissue), "%", at_least=97)
    report.add(f"{label} background that gets a rate", max(of_ground), "%", at_most=2)
    report.add("False rotors in the real paced hearts", n_rotors, at_most=0)


def regions(report):
    rows, columns = np.indices((24, 24))
    half, patch = columns + 0.4 * rows > 16, (abs(rows - 11.5) < 3) & (abs(columns - 11.5) < 3)
    to_border = ndimage.distance_transform_edt(half) + ndimage.distance_transform_edt(~half)
    for name, (outside, inside) in RATE_PAIRS.items():
        furthest, kept = [], []
        for snr in (20, 10, 0):
            frames = movies.noisy(movies.two_rates(half, outside, inside), snr)
            wrong = ~is_right(frames, np.where(half, inside, outside))
            furthest.append(to_border[wrong].max(initial=0))
            frames = movies.noisy(movies.two_rates(patch, outside, inside), snr)
            kept.append(is_right(frames, inside)[patch].sum())
        label = f"Simulated {name}:"
        report.add(f"{label} width of the errors at the border", max(furthest), "pixels", at_most=2)
        report.add(f"{label} pixels that are right in a patch of 36", min(kept), at_least=16)


def rotors(report):
    for chirality, meander in ((1, 0), (-1, 3)):
        frames, core = movies.spiral(chirality=chirality, meander=meander)
        found = find_rotors(movies.as_movie(movies.noisy(frames, 10)))
        error = np.hypot(*(found[["y", "x"]].to_numpy() - core[found.frame]).T)
        tracked = ((error <= 1.5) & (found.chirality == chirality)).sum() / len(frames)
        label = f"A simulated spiral that {'meanders' if meander else 'is anchored'}:"
        report.add(f"{label} rotors", found.rotor.nunique(), at_least=1, at_most=1, publish=False)
        report.add(f"{label} frames in which it is tracked", 100 * tracked, "%", at_least=90)
        report.add(f"{label} median error of its core", np.median(error), "pixels")
    movie = ff.simulate.tissue("fibrillation", duration=2, snr=10).voltage
    report.add(
        "fibrillation at 10 dB: rotors",
        find_rotors(movie).rotor.nunique(),
        at_least=3,
        publish=False,
    )
    truth = movie.true_frequency_map.values
    add_share(report, "Simulated fibrillation", movie.values, truth, None)


def main():
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    report = Report("optical-accuracy")
    real_signals(report, Path(os.environ["FIBFREQ_DATA"]))
    regions(report)
    rotors(report)
    report.finish()


if __name__ == "__main__":
    main()

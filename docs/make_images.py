"""Redraw the docs' pictures: ``python -m docs.make_images``.

The explorers are screenshots from JupyterLab: of a simulated torso, which the browser test saves to
FIBFREQ_SCREENSHOTS; of ``filmed("block")``; and of a review of vfdb's record 602, at 1534 s.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import fibfreq_xr as ff
from benchmarks.speed.chamber import electrograms, sphere
from fibfreq_bspm import df_map, plot_torso
from fibfreq_chamber import plot_chamber
from fibfreq_optical import find_rotors, frequency_map, plot_map
from training.plot import draw_curves

FOLDER = Path(__file__).parent / "images"


def filmed(condition):
    """Return a simulated round heart as a camera sees it: unevenly lit, on a dark ground."""
    voltage = ff.simulate.tissue(condition).voltage
    radius = np.hypot(voltage.y - 29, voltage.x - 29)
    light = (radius < 27) * (20000 - 8 * radius**2)
    return (
        500 + (1 - 0.05 * voltage) * light + np.random.default_rng(0).normal(0, 60, voltage.shape)
    )


def draw_optical():
    _, axes = plt.subplots(1, 2, figsize=(12, 3.8), layout="constrained")
    for ax, condition in zip(axes, ("block", "fibrillation"), strict=True):
        movie = filmed(condition)
        plot_map(frequency_map(movie), rotors=find_rotors(movie, min_rotations=2), ax=ax)
    plt.savefig(FOLDER / "optical.png", dpi=90)


def draw_chamber():
    vertices, triangles = sphere(12000)
    vertices = vertices * (1.3, 1, 0.9) * (1 + 0.12 * np.sin(vertices[:, [1]] / 7))
    places = np.random.default_rng(0).permutation(vertices[vertices[:, 1] > -16])[:220]
    rates = np.round(
        5 + 2.6 * np.exp(-((np.linalg.norm(places - (15, 8, 18), axis=1) / 16) ** 2)), 1
    )
    signals = electrograms(places, rates)
    signals[places[:, 0] < -29] = 0
    plot_chamber(signals.fibfreq.estimate(preset="af"), (vertices, triangles))
    plt.savefig(FOLDER / "chamber.png", dpi=100)


if __name__ == "__main__":
    draw_optical()
    draw_chamber()
    draw_curves("deflections", most=12).savefig(FOLDER / "auto-curves.png", dpi=80)
    ecg = ff.datasets.physionet("vfdb", "422").sel(lead="ECG", time=slice(1305, 1610))
    axes = ecg.rename("ECG").fibfreq.plot(window=4, step=1, band=(0.5, 12))
    axes[0].set_title("From VT into VF: MIT-BIH vfdb, record 422", loc="left", fontsize="medium")
    plt.gcf().set_size_inches(10, 3.8)
    plt.savefig(FOLDER / "vt-to-vf.png", dpi=90)
    plot_torso(df_map(ff.simulate.torso()))
    plt.savefig(FOLDER / "torso.png", dpi=80)

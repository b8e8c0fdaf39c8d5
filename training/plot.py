"""Draw the fitted curves of one kind of candidate: ``python -m training.plot deflections``."""

import argparse
import math

import matplotlib.pyplot as plt
import numpy as np

from fibfreq_xr._estimators.auto.table import read_table
from fibfreq_xr._shared.numerics.curves import BASELINE

_COLUMNS = 6


def draw_curves(kind, most=None):
    """Return a figure with a panel for each feature, the weightiest first."""
    curves = {name: curve for name, curve in read_table()[kind].items() if name != BASELINE}
    names = sorted(curves, key=lambda name: -np.ptp(curves[name][1]))[:most]
    rows = math.ceil(len(names) / _COLUMNS)
    figure, axes = plt.subplots(
        rows, _COLUMNS, figsize=(12, 1.9 * rows), sharey=True, layout="constrained", squeeze=False
    )
    for ax in axes.flat[len(names) :]:
        ax.remove()
    for ax, name in zip(axes.flat, names, strict=False):
        values, scores = curves[name]
        ax.axhline(0, color="0.8", linewidth=0.8)
        ax.plot(values, scores, ".-")
        is_wide = values[0] > 0 and values[-1] > 30 * values[0]
        ax.set(xlabel=name, xscale="log" if is_wide else "linear")
    figure.supylabel("added to the score", fontsize="medium")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=list(read_table()))
    draw_curves(parser.parse_args().kind)
    plt.show()

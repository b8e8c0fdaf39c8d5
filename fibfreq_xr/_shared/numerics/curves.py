"""An additive model, as a table: for each feature a curve, whose values add up to a score.

Its file has a row for each point of a curve. A curve is straight between its points and level
beyond them.
"""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..compiling.kernels import lean_kernel

BASELINE = "baseline"  # the score of a candidate whose features are all average
COLUMNS = ("kind", "feature", "value", "score")

Curves = dict[str, tuple[np.ndarray, np.ndarray]]  # by feature: its values, and the score at each
Table = dict[str, Curves]  # by kind of candidate


def read_curves(path: Path) -> Table:
    points: dict[str, dict[str, list[tuple[float, float]]]] = {}
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            curve = points.setdefault(row["kind"], {}).setdefault(row["feature"], [])
            curve.append((float(row["value"]), float(row["score"])))
    return {
        kind: {
            name: (np.array(curve)[:, 0].copy(), np.array(curve)[:, 1].copy())
            for name, curve in curves.items()
        }
        for kind, curves in points.items()
    }


def contributions(curves: Curves, features: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return what each feature adds to the scores."""
    return {
        name: np.interp(features[name], *curve)
        for name, curve in curves.items()
        if name != BASELINE
    }


def score(curves: Curves, features: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return the baseline plus all the `contributions`."""
    names = [name for name in curves if name != BASELINE]
    scores = np.full(len(features[names[0]]), curves[BASELINE][1][0])
    for name in names:
        _add_curve(np.ascontiguousarray(features[name], dtype=float), *curves[name], scores)
    return scores


@lean_kernel
def _add_curve(values: np.ndarray, at: np.ndarray, heights: np.ndarray, scores: np.ndarray) -> None:
    """Add one straight piece after another: without a search, the loop vectorises."""
    for i in range(len(values)):
        scores[i] += heights[0]
    for k in range(len(at) - 1):
        low, high = at[k], at[k + 1]
        slope = (heights[k + 1] - heights[k]) / (high - low)
        for i in range(len(values)):
            value = values[i] if values[i] > low else low
            scores[i] += slope * ((value if value < high else high) - low)

"""Traces with what is known of them."""

from dataclasses import dataclass, replace

import numpy as np

N_FOLDS = 4
EVERY_FOLD = -1  # simulations are fitted in every fold, and scored on other seeds


@dataclass
class Examples:
    """Traces of one length and sampling rate.

    Attributes
    ----------
    truth
        Each trace's mean activation rate in Hz; NaN where there is no rhythm.
    fold
        The fold in which they are held out. All of one patient's traces share it.
    certainty
        The chance that `truth` is right. It is below 1 for model-labelled fibrillation.
    weight
        What each trace counts for in the fit.
    """

    name: str
    x: np.ndarray
    fs: float
    truth: np.ndarray
    fold: int = EVERY_FOLD
    certainty: np.ndarray | float = 1.0
    weight: float = 1.0

    def __post_init__(self):
        self.fs = float(self.fs)
        self.x = np.atleast_2d(np.asarray(self.x, dtype=float))
        self.truth = np.broadcast_to(np.asarray(self.truth, dtype=float), len(self.x))
        self.certainty = np.broadcast_to(self.certainty, len(self.x))

    def take(self, rows, **changes):
        rows = {"x": self.x[rows], "truth": self.truth[rows], "certainty": self.certainty[rows]}
        return replace(self, **rows | changes)


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))

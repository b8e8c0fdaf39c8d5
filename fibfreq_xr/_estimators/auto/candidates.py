"""What a generator proposes: rates, each with the features by which the chooser judges it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

TINY = 1e-30  # keeps a ratio finite; traces are scaled to a standard deviation of 1
_BASIS = {"deflections": "activations", "usual_intervals": "activations", "doubled": "harmonics"}


@dataclass
class Candidates:
    """Rates of one kind, for a batch of traces. Each array has one entry per candidate.

    Attributes
    ----------
    kind
        The part of the chooser's table that judges them.
    trace
        The row of the batch.
    rate, error
        In Hz, and the half-width of its 95% interval as a share of it.
    cv, n_events
        Of the activations; `cv` is NaN where they were inferred and not timed.
    features
        By name. Each generator describes its own in `FEATURES`.
    locate
        Gives the activations of one candidate, in seconds.
    """

    kind: str
    trace: np.ndarray
    rate: np.ndarray
    error: np.ndarray
    cv: np.ndarray
    n_events: np.ndarray
    features: dict[str, np.ndarray]
    locate: Callable[[int], np.ndarray]

    @property
    def basis(self) -> str:
        """The evidence, as the result names it."""
        return _BASIS.get(self.kind, self.kind)

    @property
    def is_as_recorded(self) -> np.ndarray:
        """Which candidates come from a trace that still has whatever looked like artefact."""
        return self.features.get("is_cleaned", np.ones(len(self.rate))) == 0


def record_type(names: Mapping[str, str], *more: str) -> np.dtype:
    """Return the type of a record in which a kernel stores its findings by name."""
    return np.dtype([(name, float) for name in (*names, *more)])

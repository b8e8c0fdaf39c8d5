"""UZC: upward zero crossings."""

import numpy as np

from .._shared.compiling.kernels import lean_kernel
from .._shared.numerics.events import TIE, interval_statistics
from .._shared.references import DIAZ_MAUE
from .._shared.types import Band
from ..plugin import Explanation, estimator
from .common import EVENT_OUTPUTS, event_buffers, explain_events


def crossings(x: np.ndarray, subsample: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's upward crossings of zero, in samples, and how many it has."""
    events, counts = event_buffers(x)
    _find_crossings(x, subsample, events, counts)
    return events, counts


def _explain(x: np.ndarray, fs: float, band: Band, subsample: bool) -> Explanation:
    return explain_events(*crossings(x[None], subsample), fs)


@estimator(
    "uzc", purpose="zero crossings", outputs=EVENT_OUTPUTS, explain=_explain, references=[DIAZ_MAUE]
)
def uzc(x: np.ndarray, fs: float, band: Band, *, subsample: bool = False) -> dict[str, np.ndarray]:
    """One over the mean interval between upward crossings of the mean.

    A crossing is a sample above the mean whose last predecessor off the mean was below it
    (Diaz-Maue et al. 2026).

    Parameters
    ----------
    subsample
        Time each crossing by linear interpolation instead of at a whole sample.
    """
    return interval_statistics(*crossings(x, subsample), fs)


@lean_kernel
def _find_crossings(x: np.ndarray, subsample: bool, events: np.ndarray, counts: np.ndarray) -> None:
    for row in range(len(x)):
        trace, energy = x[row], 0.0
        for i in range(len(trace)):
            energy += trace[i] * trace[i]
        zero = TIE * np.sqrt(energy / len(trace))
        count, below = 0, False
        for i in range(len(trace)):
            if below:
                if trace[i] > zero:
                    back = trace[i] / (trace[i] - trace[i - 1]) if subsample else 0.0
                    events[row, count] = i - back
                    count, below = count + 1, False
            elif trace[i] < -zero:
                below = True
        counts[row] = count

"""M2M: from maximum to maximum."""

import numpy as np

from .._shared.compiling.kernels import inner_kernel, lean_kernel
from .._shared.numerics.events import interval_statistics
from .._shared.references import DIAZ_MAUE
from .._shared.types import Band
from ..plugin import Explanation, estimator
from .common import EVENT_OUTPUTS, event_buffers, explain_events


def lacks_span(fs: float, n_samples: int, span: int) -> str | None:
    return None if span >= 3 and span % 2 else f"span to be odd and 3 or more; got {span}"


def _maxima(x: np.ndarray, span: int) -> tuple[np.ndarray, np.ndarray]:
    events, counts = event_buffers(x)
    _find_maxima(x, span // 2, events, counts)
    return events, counts


def _explain(x: np.ndarray, fs: float, band: Band, span: int) -> Explanation:
    return explain_events(*_maxima(x[None], span), fs)


@estimator(
    "m2m",
    purpose="maxima",
    outputs=EVENT_OUTPUTS,
    requires=lacks_span,
    explain=_explain,
    references=[DIAZ_MAUE],
)
def m2m(x: np.ndarray, fs: float, band: Band, *, span: int = 11) -> dict[str, np.ndarray]:
    """One over the mean interval between local maxima.

    A maximum is the highest of the `span` samples centred on it; there are none within half a span
    of an end (Diaz-Maue et al. 2026). A run of equal samples counts once, at its middle, and must
    be the highest for half a span on each side. Of equal maxima within half a span, the first
    counts.

    Parameters
    ----------
    span
        An odd number of samples.
    """
    return interval_statistics(*_maxima(x, span), fs)


@inner_kernel
def local_maxima(x: np.ndarray, half: int, found: np.ndarray) -> int:
    """Write the positions of one trace's maxima to `found`, and return their number."""
    n, count, start = len(x), 0, 1
    while start < n - 1:
        value = x[np.uint64(start)]
        if value <= x[np.uint64(start - 1)] or value < x[np.uint64(start + 1)]:
            start += 1
            continue
        stop = start + 1
        while stop < n and x[stop] == value:
            stop += 1
        middle = (start + stop - 1) / 2
        highest = half <= middle <= n - 1 - half and stop < n
        for i in range(max(start - half, 0), start):
            highest &= x[np.uint64(i)] < value
        for i in range(stop, min(stop + half, n)):
            highest &= x[np.uint64(i)] <= value
        if highest:
            found[count] = middle
            count += 1
        start = stop + half if highest else stop
    return count


@lean_kernel
def _find_maxima(x: np.ndarray, half: int, events: np.ndarray, counts: np.ndarray) -> None:
    for row in range(len(x)):
        counts[row] = local_maxima(x[row], half, events[row])

"""Gaps and dead leads. A gap is a run of NaN; a dead lead holds one value."""

from collections.abc import Callable

import numpy as np

DEAD_SECONDS = 2.0  # no living signal holds one value this long
FLAT_ROUNDINGS = 64  # a trace that varies by no more roundings of its offset than this is flat


def runs(mask: np.ndarray) -> np.ndarray:
    """Return the (start, stop) of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def dead_stretches(x: np.ndarray, shortest: float) -> list[tuple[int, int, int]]:
    """Return the (row, start, stop) of each run of `shortest` or more equal samples."""
    same, found = x[:, 1:] == x[:, :-1], []
    for row in np.flatnonzero(np.count_nonzero(same, axis=1) >= max(shortest - 1, 1)):
        held = runs(same[row]) + np.array([0, 1])  # n equal pairs are n + 1 samples
        starts, stops = held.T
        found += [(int(row), start, stop) for start, stop in held[stops - starts >= shortest]]
    return found


def each_stretch(
    x: np.ndarray, function: Callable[[np.ndarray], np.ndarray], shortest: float
) -> np.ndarray:
    """Apply a function of (trace, time) to each stretch between gaps.

    Stretches of fewer than `shortest` samples become NaN. Rows with the same gaps go together.
    """
    finite = np.isfinite(x)
    if finite.all():
        return function(x)
    result = np.full(x.shape, np.nan)
    alike: dict[bytes, list[int]] = {}
    for row, mask in enumerate(finite):
        alike.setdefault(np.packbits(mask).tobytes(), []).append(row)
    for rows in alike.values():
        for start, stop in runs(finite[rows[0]]):
            if stop - start >= shortest:
                result[rows, start:stop] = function(x[rows, start:stop])
    return result

"""From samples to transitions of the derivative, and from those to events."""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import inner_kernel, lean_kernel
from fibfreq_xr._shared.numerics.deflections import (
    DEFLECTION_BAND,
    is_slower_than,
    keep_deflections,
    usable_edge,
)
from fibfreq_xr._shared.numerics.rows import sum_of_squares
from fibfreq_xr._shared.types import Band

from ._records import PEAKS, POLARITIES, TROUGHS

_EDGES = {"sharp": DEFLECTION_BAND, "smooth": (5.0, 100.0)}  # Hz; the second suits optical signals
_NARROWEST_BAND = 3  # high / low; a narrower filter rings for longer than `merge`
_LEAKED = 1.15  # times the lower edge: an output that is slower only leaked through the filter
_RINGING_SECONDS, _RINGING_SHARE = 0.1, 1 / 8  # each end rings for the lesser, whatever the signal
_HARDLY_LONGER = 1.1  # times the longest pause inside an event


def pass_band(fs: float, deflections: str) -> Band:
    """Return the filter's edges in Hz, lowered where the rate demands it."""
    low, high = _EDGES[deflections]
    high = usable_edge(high, fs)
    return min(low, high / _NARROWEST_BAND), high


def band_pass(x: np.ndarray, fs: float, deflections: str) -> np.ndarray:
    return keep_deflections(x, fs, pass_band(fs, deflections))


def is_leakage(y: np.ndarray, fs: float) -> np.ndarray:
    """Say which outputs of the sharp filter hold little but its own ringing at the lower edge."""
    trim = min(round(_RINGING_SECONDS * fs), int(_RINGING_SHARE * y.shape[1]))
    y = y[:, trim : y.shape[1] - trim]
    energy = sum_of_squares(y) - (y[:, 0] ** 2 + y[:, -1] ** 2) / 2
    lower_edge, _ = pass_band(fs, "sharp")
    return is_slower_than(y, energy, fs, _LEAKED * lower_edge)


def transition_buffers(n_samples: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the `turns`, `positions` and `sizes` that :func:`find_transitions` fills."""
    positions, sizes = np.empty((2, len(POLARITIES), n_samples // 2 + 1))
    return np.empty(n_samples, dtype=np.int64), positions, sizes


@lean_kernel
def find_transitions(
    y: np.ndarray, turns: np.ndarray, positions: np.ndarray, sizes: np.ndarray
) -> tuple[int, int, float]:
    """Find where the central difference of `y` changes sign, and by how much it steps there.

    Row `PEAKS` of `positions` (in samples) and `sizes` gets the plus-to-minus transitions, and row
    `TROUGHS` those of the inverted trace. Returns the count in each row, and the largest size.
    `turns` is working space.
    """
    n_turns, rising = 0, y[2] > y[0]
    for i in range(3, len(y)):  # no branch: in noise, turns are unpredictable
        was_rising, rising = rising, y[np.uint64(i)] > y[np.uint64(i - 2)]
        turns[np.uint64(n_turns)] = i - 2
        n_turns += rising != was_rising
    first_side, largest = PEAKS if y[2] > y[0] else TROUGHS, 0.0
    for k in range(n_turns):  # the two kinds take turns
        i, side = turns[k], (first_side + k) & 1
        before = y[np.uint64(i + 1)] - y[np.uint64(i - 1)]
        step = before - (y[np.uint64(i + 2)] - y[np.uint64(i)])
        size = abs(step) / 2
        positions[side, k >> 1], sizes[side, k >> 1] = i + before / step, size
        largest = size if size > largest else largest
    return (n_turns + 1 - first_side) >> 1, (n_turns + first_side) >> 1, largest


@inner_kernel
def count_above(sizes: np.ndarray, threshold: float) -> int:
    count = 0
    for i in range(len(sizes)):
        count += sizes[i] > threshold
    return count


@inner_kernel
def merge_transitions(
    positions: np.ndarray, sizes: np.ndarray, threshold: float, merge: float, events: np.ndarray
) -> tuple[int, int]:
    """Average the transitions above `threshold` that lie within `merge` samples of a first one.

    Returns the number of events, and how many were cut out of continuous activity: followed by a
    pause that is hardly longer than one inside them.
    """
    count, members, cut = 0, 0, 0
    first = last = total = inner = 0.0
    for i in range(len(sizes)):
        if sizes[i] <= threshold:
            continue
        position = positions[i]
        if members and position - first <= merge:
            inner = position - last if position - last > inner else inner
        else:
            if members:
                events[count - 1] = total / members
                cut += position - last < _HARDLY_LONGER * inner
            count, members, first, total, inner = count + 1, 0, position, 0.0, 0.0
        members, total, last = members + 1, total + position, position
    if members:
        events[count - 1] = total / members
    return count, cut

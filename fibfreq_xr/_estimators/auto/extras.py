"""Strokes that pass for activations one by one, but that the pattern shows to be something else."""

import numpy as np

from ..._shared.compiled import inner_kernel
from .slopes import quantile

_LONGEST_PAIR = 0.33  # seconds; an ectopic beat comes later than this, so bigeminy is counted


@inner_kernel
def _likeness(slope: np.ndarray, one: float, other: float, half: int) -> float:
    """Return the correlation of the slope around two events, at its best shift.

    An event may mark either flank of a spike, hence the shifts.
    """
    i, best = int(one + 0.5), -1.0
    for j in range(int(other) - half // 2, int(other) + half // 2 + 2):
        both = first = second = 1e-300
        for k in range(max(-half, -min(i, j)), min(half + 1, len(slope) - max(i, j))):
            a, b = slope[i + k], slope[j + k]
            both, first, second = both + a * b, first + a * a, second + b * b
        best = max(best, both / np.sqrt(first) / np.sqrt(second) * (j < len(slope)))
    return best


@inner_kernel
def drop_second_strokes(
    events: np.ndarray,
    sizes: np.ndarray,
    count: int,
    fs: float,
    slope: np.ndarray,
    half: int,
    spiky: bool,
    is_narrow: bool,
) -> int:
    """If every other stroke is a lesser or different one, soon after its neighbour, drop those.

    They are double potentials or T waves. Step-like strokes that differ only in size are alternans.
    """
    lesser = unlike = 0
    for i in range(1, count - 1):
        gap = min(events[i] - events[i - 1], events[i + 1] - events[i]) / fs
        if gap < _LONGEST_PAIR:
            before, after = sizes[i - 1], sizes[i + 1]
            limit = 0.88 if gap < 0.17 else 0.75 if gap < 0.26 else 0.6
            # Strokes one sample wide alternate merely by falling on and between samples.
            period = (events[i + 1] - events[i - 1]) / 2
            if is_narrow and period - gap * fs < 1 and abs(period % 1 - 0.5) < 0.25:
                lesser += spiky and sizes[i] < 0.65 * min(before, after)
                continue
            lesser += spiky and sizes[i] < min(
                limit * np.sqrt(before * after), 1.05 * min(before, after)
            )
            across = _likeness(slope, events[i - 1], events[i + 1], half)
            beside = _likeness(slope, events[i], events[i + 1], half)
            unlike += across > 0.8 and 1 - beside > max(0.08, 3 * (1 - across))
    by_shape = unlike >= 0.75 * (count - 2)
    if count < 6 or not (by_shape or lesser >= 0.43 * (count - 2)):
        return count
    lead = 0.0  # of the even strokes over the odd ones
    for i in range(count - 1):
        lead += (1 - 2 * (i % 2)) * (sizes[i] - sizes[i + 1])
    kept = 0
    for i in range(count):
        before, after = sizes[i - 1 if i else 1], sizes[i + 1 if i < count - 1 else i - 1]
        if (i % 2 == 0) == (lead > 0) if by_shape else sizes[i] ** 2 > before * after:
            events[kept] = events[i]
            kept += 1
    return kept


@inner_kernel
def drop_intruders(
    events: np.ndarray,
    sizes: np.ndarray,
    count: int,
    intervals: np.ndarray,
    slope: np.ndarray,
    half: int,
) -> int:
    """In a rhythm that is mostly regular, drop lesser, odd strokes that leave it undisturbed."""
    for i in range(count - 1):
        intervals[i] = events[i + 1] - events[i]
    cycle, regular = quantile(intervals, count - 1, 0.5, 1.0), 0.0
    for i in range(count - 1):
        regular += intervals[i] * (abs(intervals[i] - cycle) < 0.12 * cycle)
    if count < 6 or regular < 0.5 * (events[count - 1] - events[0]):
        return count
    kept = i = 0
    while i < count:
        events[kept], sizes[kept] = events[i], sizes[i]
        kept, following, largest = kept + 1, i + 1, 0.0
        while following < count and events[following] - events[i] < 0.88 * cycle:
            is_alike = _likeness(slope, events[i], events[following], half) > 0.9
            following, largest = following + 1, max(largest, sizes[following] * (1 + is_alike))
        on_time = following < count and events[following] - events[i] < 1.12 * cycle
        i = following if on_time and largest < 0.85 * min(sizes[i], sizes[following]) else i + 1
    return kept

"""From samples to transitions of the derivative, and from those to events."""

import numpy as np

from fibfreq_xr.dsp import butterworth, inner_kernel, lean_kernel

_EDGES = {"sharp": (40.0, 250.0), "smooth": (5.0, 100.0)}
_ORDER = 3
_TOP_OF_RATE = 0.45
_NARROWEST_BAND = 3  # high / low; a narrower filter rings for longer than `merge`
_LEAKED = 1.15  # times the lower edge


def pass_band(fs: float, deflections: str) -> tuple[float, float]:
    """Return the filter's edges in Hz, lowered where the rate demands it."""
    low, high = _EDGES[deflections]
    high = min(high, _TOP_OF_RATE * fs)
    return min(low, high / _NARROWEST_BAND), high


def band_pass(x: np.ndarray, fs: float, deflections: str) -> np.ndarray:
    return butterworth(x, fs, *pass_band(fs, deflections), _ORDER)


def is_leakage(y: np.ndarray, fs: float) -> np.ndarray:
    """Say which outputs of the sharp filter hold little but its own ringing at the lower edge."""
    trim = min(round(0.1 * fs), y.shape[1] // 8)  # the ends ring whatever the signal
    y = y[:, trim : y.shape[1] - trim]
    correlation = np.einsum("ij,ij->i", y[:, 1:], y[:, :-1])
    energy = np.einsum("ij,ij->i", y, y) - (y[:, 0] ** 2 + y[:, -1] ** 2) / 2
    return correlation > energy * np.cos(2 * np.pi * _LEAKED * pass_band(fs, "sharp")[0] / fs)


def transition_buffers(n_samples: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the `turns`, `positions` and `sizes` that :func:`find_transitions` fills."""
    positions, sizes = np.empty((2, 2, n_samples // 2 + 1))
    return np.empty(n_samples, dtype=np.int64), positions, sizes


@lean_kernel
def find_transitions(
    y: np.ndarray, turns: np.ndarray, positions: np.ndarray, sizes: np.ndarray
) -> tuple[int, int, float]:
    """Find where the central difference of `y` changes sign, and by how much it steps there.

    Row 0 of `positions` (in samples) and `sizes` gets the plus-to-minus transitions, and row 1
    those of the inverted trace. Returns the count in each row, and the largest size. `turns` is
    working space.
    """
    n_turns, rising = 0, y[2] > y[0]
    for i in range(3, len(y)):  # no branch: in noise, turns are unpredictable
        was_rising, rising = rising, y[np.uint64(i)] > y[np.uint64(i - 2)]
        turns[np.uint64(n_turns)] = i - 2
        n_turns += rising != was_rising
    first_side, largest = 0 if y[2] > y[0] else 1, 0.0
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
                cut += position - last < 1.1 * inner
            count, members, first, total, inner = count + 1, 0, position, 0.0, 0.0
        members, total, last = members + 1, total + position, position
    if members:
        events[count - 1] = total / members
    return count, cut

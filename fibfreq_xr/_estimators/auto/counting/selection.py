"""Six ways to say which peaks of an envelope are activations, from strict to sensitive."""

import numpy as np

from ...._shared.compiling.kernels import inner_kernel, lean_kernel
from .views import View, nth_smallest

# Each way sets its own bit for the peaks that it counts.
CLEAR, USUAL, ABOVE_GAP, FAINT, PAIRED, CLOSE = range(6)
WAYS = ("clear", "usual", "above the gap", "faint", "paired", "close")

# Least heights, as shares of the usual deflection.
_CLEAR_HEIGHT, _USUAL_HEIGHT, _FAINT_HEIGHT = 0.45, 0.2, 0.05
_TIMING_HEIGHT = 0.3  # peaks this high give the first idea of the cycle
_FAINT_CONTRAST = 2.0  # a faint peak is also this many times the background
_LONGEST_CYCLE = 0.6  # seconds; in a slower rhythm, P and T waves keep their distance from the beat
_BLANKING = 0.4  # of a cycle: this near a larger peak, no peak counts
_FAINT_REACH = 0.8  # faint peaks are held to a cycle shortened to this share
_CLOSE_REACH = 0.45  # and the early beats of fibrillation to one shortened to this
_CLOSE_NOISE = 0.15  # of the usual deflection; over a higher background, those would be noise
_PAIRED_REACH = 1.45  # and pairs to one so much longer than two intervals that it blanks a mate
_FEWEST_PAIRS = 3
_GAP_BINS = 24  # of the histogram in which a gap between the heights is sought
_EQUAL = 1e-5  # heights that differ by less are equal, and the first of them wins


@inner_kernel
def _typical_cycle(position: np.ndarray, size: np.ndarray, least: float) -> float:
    """Return a mean interval between the peaks above `least`, or 0 if there is none.

    It is weighted so that neither the gaps within one complex nor a pause count for much.
    """
    previous, span, roots = -1.0, 0.0, 0.0
    for i in range(len(position)):
        if size[i] > least:
            if previous >= 0:
                span, roots = span + position[i] - previous, roots + np.sqrt(position[i] - previous)
            previous = position[i]
    return (span / roots) ** 2 if roots > 0 else 0.0


@inner_kernel
def _blank(
    position: np.ndarray, height: np.ndarray, least: float, cycle: float, size: np.ndarray
) -> None:
    """Set `size` to each peak's height, or to 0 where a larger one nearby accounts for it.

    As in a defibrillator's sensing, the threshold decays after a blanking period, here both ways.
    """
    n_peaks, decay = len(position), 1 / ((1 - _BLANKING) * cycle + 1e-9)
    for i in range(n_peaks):
        own = height[i] if height[i] > least else 0.0
        for direction in (-1, 1):
            k, beaten_by = i + direction, own * (1 + direction * _EQUAL)
            while own > 0 and 0 <= k < n_peaks:
                nearness = (cycle - abs(position[k] - position[i])) * decay
                if nearness <= 0:
                    break
                if height[k] * min(nearness * nearness, 1.0) > beaten_by:
                    own = 0.0
                k += direction
        size[i] = own


@inner_kernel
def _gap_height(size: np.ndarray, background: float, counts: np.ndarray) -> float:
    """Return the height in the middle of the widest gap between the sizes, on a log scale."""
    n_bins, floor = len(counts), max(background, _FAINT_HEIGHT / 2)
    for k in range(n_bins):
        counts[k] = 0
    # Bins of the fourth root are nearly those of the logarithm, and far cheaper.
    lowest = np.sqrt(np.sqrt(floor))
    per_bin = (1 - lowest) / n_bins
    for i in range(len(size)):
        if size[i] > floor:
            counts[min(int((np.sqrt(np.sqrt(size[i])) - lowest) / per_bin), n_bins - 1)] += 1
    widest, best, foot = 0.0, floor, lowest
    for k in range(n_bins):
        if counts[k]:
            head = lowest + k * per_bin
            if head / foot > widest:
                widest, best = head / foot, (head * foot) ** 2
            foot = head + per_bin
    return best


@inner_kernel
def _two_cycles(position: np.ndarray, ways: np.ndarray, scratch: np.ndarray) -> float:
    """Return the median time from one usual peak to the next but one, or 0 if there are too few."""
    n_pairs, last, last_but_one = 0, -1.0, -1.0
    for i in range(len(position)):
        if ways[i] >> USUAL & 1:
            if last_but_one >= 0:
                scratch[n_pairs], n_pairs = position[i] - last_but_one, n_pairs + 1
            last_but_one, last = last, position[i]
    return nth_smallest(scratch, n_pairs, n_pairs // 2) if n_pairs >= _FEWEST_PAIRS else 0.0


@inner_kernel
def _blanking_cycle(
    position: np.ndarray, height: np.ndarray, least: float, longest: float, size: np.ndarray
) -> float:
    """Return the cycle of the peaks above `least` that are left after a first, rough blanking."""
    _blank(position, height, least, min(_typical_cycle(position, height, least), longest), size)
    return min(_typical_cycle(position, size, least), longest)


@inner_kernel
def _mark(size: np.ndarray, least: float, way: int, ways: np.ndarray) -> None:
    for i in range(len(size)):
        ways[i] |= (size[i] > least) << way


def select_peaks(view: View, rows: np.ndarray, fs: float) -> np.ndarray:
    """Return, for each peak of those rows, a bit for each way that counts it."""
    ways = np.zeros(view.position.shape, dtype=np.uint8)
    buffers = np.empty((2, view.position.shape[1]))
    peaks = view.position, view.height, view.summary
    _select_rows(rows, *peaks, _LONGEST_CYCLE * fs, *buffers, np.empty(_GAP_BINS), ways)
    return ways


@lean_kernel
def _select_rows(
    rows: np.ndarray,
    positions: np.ndarray,
    heights: np.ndarray,
    summary: np.ndarray,
    longest: float,
    sizes: np.ndarray,
    scratch: np.ndarray,
    histogram: np.ndarray,
    all_ways: np.ndarray,
) -> None:
    for row in rows:
        n_peaks, background = int(summary[row].n_peaks), summary[row].background
        position, height = positions[row, :n_peaks], heights[row, :n_peaks]
        size, ways = sizes[:n_peaks], all_ways[row]
        faint = max(_FAINT_HEIGHT, min(_FAINT_CONTRAST * background, _CLEAR_HEIGHT))
        cycle = _blanking_cycle(position, height, _TIMING_HEIGHT, longest, size)
        _blank(position, height, 0.0, cycle, size)
        gap = _gap_height(size, background, histogram)
        for way, least in ((CLEAR, _CLEAR_HEIGHT), (USUAL, _USUAL_HEIGHT), (ABOVE_GAP, gap)):
            _mark(size, least, way, ways)
        for way in (CLOSE, PAIRED, FAINT):
            if way == CLOSE:
                least, reach = _TIMING_HEIGHT, _CLOSE_REACH * cycle * (background < _CLOSE_NOISE)
            elif way == PAIRED:
                least, reach = _USUAL_HEIGHT, _PAIRED_REACH * _two_cycles(position, ways, scratch)
            else:
                least = faint
                reach = _FAINT_REACH * _blanking_cycle(position, height, faint, longest, size)
            if reach > 0:
                _blank(position, height, least, reach, size)
                _mark(size, 0.0, way, ways)

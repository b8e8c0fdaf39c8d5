"""A trace's slope at several time scales, and how far its steepest strokes stand out at each."""

import math
from dataclasses import dataclass

import numpy as np

from ..._shared.compiled import inner_kernel, lean_kernel

_FINEST, _COARSEST, _DRIFT = 0.0007, 0.03, 0.15  # scales, in seconds
_STRETCH = 1.9  # seconds; holds a beat of even a slow rhythm
_SHARPENING = 0.7  # share of the next scale's slope to take away, which mutes T waves
LEAST_CONTRAST = 1.3  # noise stays below this
_CLEANEST = 0.01  # a background below this share of the strokes counts as this much


@dataclass(frozen=True)
class Slopes:
    """Each trace's slope at its best scale. Only `contrast` is set where that is too low."""

    contrast: np.ndarray  # the strokes' height over the most that the background would reach
    scale: np.ndarray  # in samples
    stroke: np.ndarray  # the usual height of the steepest strokes in `plain`
    background: np.ndarray  # the spread between the strokes in `sharpened`, as a share of them
    plain: np.ndarray
    sharpened: np.ndarray
    tops: np.ndarray  # the largest of `sharpened` in each stretch


def best_slopes(x: np.ndarray, fs: float, quantum: np.ndarray) -> Slopes:
    """Find the scale, of those an octave apart, at which each trace's strokes stand out most."""
    n = x.shape[1]
    n_levels = max(2, min(math.ceil(math.log2(max(_DRIFT * fs, 16))) + 1, int(math.log2(n)) - 1))
    last = max(0, min(int(math.log2(max(_COARSEST * fs, 2))), n_levels - 3))
    first = min(max(0, math.ceil(math.log2(_FINEST * fs))), last)
    levels, slopes = np.zeros((n_levels + 1, n + 2 * (1 << n_levels))), np.empty((last + 2, n))
    tops = np.empty((len(x), min(max(3, int(n / fs / _STRETCH)), n // 4)))
    # The largest of so many independent Gaussian samples, in standard deviations.
    reach = np.sqrt(2 * np.log(2 + n / tops.shape[1] / 2.0 ** np.arange(1, last + 2)))
    found, chosen = np.zeros((4, len(x))), np.empty((2, *x.shape))
    _choose_rows(x, 0.3 * quantum, first, reach, levels, slopes, tops, found, chosen)
    return Slopes(found[0], found[1], found[2], found[3], chosen[0], chosen[1], tops)


@lean_kernel
def _choose_rows(
    x: np.ndarray,
    floors: np.ndarray,
    first: int,
    reach: np.ndarray,
    levels: np.ndarray,
    slopes: np.ndarray,
    tops: np.ndarray,
    found: np.ndarray,
    chosen: np.ndarray,
) -> None:
    for row in range(len(x)):
        _fill_slopes(x[row], levels, slopes)
        best = first
        for j in range(first, len(reach)):
            stroke, noise = _stroke_and_background(slopes[j], tops[row], floors[row])
            if stroke / noise / reach[j] > found[0, row]:
                found[0, row], found[2, row], best = stroke / noise / reach[j], stroke, j
        if found[0, row] >= LEAST_CONTRAST:
            for i in range(x.shape[1]):
                chosen[0, row, i] = slopes[best, i]
                chosen[1, row, i] = slopes[best, i] - _SHARPENING / 2 * slopes[best + 1, i]
            stroke, noise = _stroke_and_background(chosen[1, row], tops[row], floors[row])
            found[1, row], found[3, row] = 1 << best, noise / stroke


@inner_kernel
def quantile(values: np.ndarray, count: int, share: float, by_size: float) -> float:
    """Return the least of the first `count` values with `share` of them at or below it.

    With `by_size` 1, each weighs as much as its value; with 0, the same. Bisection compiles far
    faster than a sort.
    """
    low, high, total = np.inf, -np.inf, 0.0
    for i in range(count):
        low, high = min(low, values[i]), max(high, values[i])
        total += 1 + by_size * (values[i] - 1)
    while low < high:
        middle, weight, under, over = low + (high - low) / 2, 0.0, low, high
        middle = middle if middle < high else low
        for i in range(count):
            if values[i] <= middle:
                weight, under = weight + 1 + by_size * (values[i] - 1), max(under, values[i])
            else:
                over = min(over, values[i])
        low, high = (low, under) if weight >= share * total else (over, high)
    return low


@inner_kernel
def _blur(source: np.ndarray, target: np.ndarray, margin: int, step: int) -> None:
    """Smooth with the taps 1 4 6 4 1, `step` apart, and mirror the result into the margins."""
    n = len(source) - 2 * margin
    a, b, c = source[margin - 2 * step :], source[margin - step :], source[margin:]
    d, e, inner = source[margin + step :], source[margin + 2 * step :], target[margin:]
    for i in range(n):
        inner[i] = (a[i] + e[i] + 4 * (b[i] + d[i]) + 6 * c[i]) / 16
    for i in range(min(margin, 4 * step)):
        target[margin - 1 - i], inner[n + i] = inner[i], inner[n - 1 - i]


@inner_kernel
def _fill_slopes(x: np.ndarray, levels: np.ndarray, slopes: np.ndarray) -> None:
    """Set row j of `slopes` to the rise of `x` over ±2^j samples, smoothed to that scale.

    `levels` holds ever smoother copies of `x`, with margins; the last is drift, and left out.
    """
    n = len(x)
    margin = (levels.shape[1] - n) // 2
    for i in range(n):
        levels[0, margin + i] = x[i]
    for i in range(2):
        levels[0, margin - 1 - i], levels[0, margin + n + i] = x[i], x[n - 1 - i]
    for j in range(len(levels) - 1):
        _blur(levels[j], levels[j + 1], margin, 1 << j)
    for j in range(len(slopes)):
        behind, ahead = margin - (1 << j), margin + (1 << j)
        a, b, c, d = (
            levels[j + 1, ahead:],
            levels[j + 1, behind:],
            levels[-1, ahead:],
            levels[-1, behind:],
        )
        slope = slopes[j]
        for i in range(n):
            slope[i] = a[i] - b[i] - c[i] + d[i]


@inner_kernel
def _stroke_and_background(
    slope: np.ndarray, tops: np.ndarray, floor: float
) -> tuple[float, float]:
    """Return the usual height of the steepest strokes, and the spread of what lies between them.

    `tops` gets the largest slope in each of its stretches, which are long enough to hold a beat.
    """
    n, level = len(slope), np.inf
    for _ in range(5):  # a mean that is clipped ever closer to the background
        total = 0.0
        for i in range(n):
            size = abs(slope[i])
            total += size if size < level else level
        level = 1.5 * total / n
    for block in range(len(tops)):
        part, top = slope[block * n // len(tops) : (block + 1) * n // len(tops)], 0.0
        for i in range(len(part)):
            if abs(part[i]) > top:
                top = abs(part[i])
        tops[block] = top
    stroke = quantile(tops, len(tops), 0.5, 0.0)
    # For Gaussian noise the clipping level settles at 0.86 standard deviations.
    return stroke, max(level / 0.86, _CLEANEST * stroke, floor, 1e-300)

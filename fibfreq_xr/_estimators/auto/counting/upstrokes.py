"""A view of a trace's upstrokes, for action potentials and calcium transients.

An envelope also peaks where a beat repolarises, and blanking those peaks hides an early beat too.
But each beat, however early or brief, takes the level up once and down once.
"""

import numpy as np

from ...._shared.compiling.kernels import inner_kernel, lean_kernel
from ..candidates import TINY

# Upstrokes are sought only in a trace that has them: its slopes are lopsided, and it is seldom at
# rest, unlike an ECG or a bipole.
_LEAST_SKEW, _MOST_KURTOSIS = 0.6, 7.0
_LEAST_TURN = 0.35  # standard deviations by which the level must come back to end a swing,
_TURN_OVER_NOISE = 6.0  # and this many times the noise


@inner_kernel
def _polarity_and_noise(trace: np.ndarray) -> tuple[float, float]:
    """Return the sign of the upstrokes, or 0 if there are none, and the size of the noise."""
    squares = fourths = slope_squares = slope_cubes = bends = 0.0
    n = len(trace) - 2
    for i in range(n):
        level, slope = np.float64(trace[i + 1]), np.float64(trace[i + 2] - trace[i])
        squares, fourths = squares + level * level, fourths + level * level * level * level
        slope_squares, slope_cubes = slope_squares + slope * slope, slope_cubes + slope**3
        bends += np.sqrt(abs(trace[i] + trace[i + 2] - 2 * level))  # the root spares the upstrokes
    skew = slope_cubes * np.sqrt(n) / (slope_squares * np.sqrt(slope_squares) + TINY)
    has_upstrokes = abs(skew) > _LEAST_SKEW and n * fourths < _MOST_KURTOSIS * squares * squares
    return (1.0 if skew > 0 else -1.0) * has_upstrokes, (bends / n) ** 2


@inner_kernel
def _steepest(trace: np.ndarray, sign: float, foot: int, peak: int) -> float:
    """Return the middle of the steep part of a rise, in samples."""
    moment = weight = 0.0
    for i in range(foot, peak):
        rise = max(sign * (trace[i + 1] - trace[i]), 0.0)
        moment, weight = moment + rise**4 * (i + 0.5), weight + rise**4
    return moment / weight if weight > 0 else (foot + peak) / 2


@lean_kernel
def find_upstrokes(
    x: np.ndarray, spacing: int, position: np.ndarray, height: np.ndarray, summary: np.ndarray
) -> None:
    """Fill in the arrays of a `View`: each rise from a foot to a peak, and its height."""
    for row in range(len(x)):
        trace = x[row]
        sign, noise = _polarity_and_noise(trace)
        if sign == 0:
            continue
        turn = max(_LEAST_TURN, _TURN_OVER_NOISE * noise / 2)
        count, foot, peak, total, squares = 0, 0, 0, TINY, 0.0
        for i in range(1, len(trace)):
            level, low, high = sign * trace[i], sign * trace[foot], sign * trace[peak]
            if level > high:
                peak, high = i, level
            has_risen = high - low > turn
            if has_risen and (level < high - turn or i == len(trace) - 1):
                if foot > 0:  # or it began before the trace did
                    position[row, count] = spacing * _steepest(trace, sign, foot, peak)
                    height[row, count], count = high - low, count + 1
                    total, squares = total + high - low, squares + (high - low) ** 2
                foot = peak = i
            elif level < low and not has_risen:
                foot = peak = i
        usual = squares / total  # a mean in which the small rises count for little
        for i in range(count):
            height[row, i] /= usual
        summary[row].usual, summary[row].n_peaks = usual, count
        summary[row].background = noise / (usual + TINY)

"""How one threshold's events are judged: are they a rhythm, and how steady is its mode?"""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import inner_kernel, lean_kernel
from fibfreq_xr._shared.numerics.rows import TINY

from ._mode import REACH, ROUGHLY, climb

WINDOW, STEP = (
    5.0,
    2.5,
)  # s: the windows whose modes are compared, as in the paper, and their spacing
FASTEST = 1.15  # the shortest cycle, in units of `merge`; noise gives events at about that pace
_MOST_SHIFT = 0.1  # so that one window of missed beats cannot outweigh all the others
_PRIOR = 2  # imagined stray cycles, which keep a few lucky events from looking steady
# A factor, and the largest share of exponential waits that can lie within it of any one value.
_NEAR_BY_CHANCE = ((1.5, 0.29), (1.15, 0.10))
_ROUNDING = 1e-9  # of a step: a window that ends with the record counts


@inner_kernel
def evidence(cycles: np.ndarray, mode: float, merge: float, least_near: float) -> float:
    """Return the log-likelihood ratio of a rhythm at `mode` to events at random times.

    After `merge`, the wait for a random event is exponential, however low the threshold. At most
    29% of such waits lie within a factor of 1.5 of any one value, and 10% within 1.15. The ratio
    is that of the binomial, for the better of the two that hold a share `least_near` of the cycles.
    Fitting the mode costs one cycle.
    """
    n, wait = len(cycles), np.exp(mode) - merge
    if wait < (FASTEST - 1) * merge:
        return 0.0
    best = 0.0
    for factor, chance in _NEAR_BY_CHANCE:
        low, high = np.log(merge + wait / factor), np.log(merge + wait * factor)
        near = 0
        for i in range(n):
            near += (cycles[i] > low) & (cycles[i] < high)
        share = (near - 1) / (n - 1)
        if share < least_near:
            break
        ratio = (near - 1) * np.log(share / chance)
        ratio += (n - near) * np.log((1 - share) / (1 - chance) + TINY)
        best = ratio if ratio > best else best
    return best


@lean_kernel
def mode_variance(
    events: np.ndarray, cycles: np.ndarray, mode: float, fs: float, n_samples: int, limit: float
) -> float:
    """Return the mean square deviation of the windows' modes, plus that expected of one window.

    The second term is all there is in a record of one window. A cycle deviates by at most
    `REACH`, and a window, an empty one too, by at most 10%. The sum stops once it passes `limit`.
    """
    n, window = len(cycles), WINDOW * fs
    squares = _PRIOR * REACH * REACH
    for i in range(n):
        square = (cycles[i] - mode) * (cycles[i] - mode)
        squares += square if square < REACH * REACH else REACH * REACH
    variance = squares / (n + _PRIOR) / n * (n_samples / window if n_samples > window else 1.0)
    n_windows = int((n_samples - window) / (STEP * fs) + _ROUNDING) + 1
    first = last = 0
    for k in range(n_windows if n_windows > 1 else 0):
        if variance > limit:
            break
        while first < n and events[first] < k * STEP * fs:
            first += 1
        while last < n and events[last + 1] < k * STEP * fs + window:
            last += 1
        shift = REACH
        if last > first:
            own_mode, _ = climb(cycles[first:last], REACH, REACH, ROUGHLY)
            shift = own_mode - mode
        variance += (
            shift * shift if abs(shift) < _MOST_SHIFT else _MOST_SHIFT * _MOST_SHIFT
        ) / n_windows
    return variance

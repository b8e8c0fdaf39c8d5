"""The held magnitude that errs least. Points are as in `_recursions`."""

from typing import NamedTuple

import numpy as np

from fibfreq_xr._shared.compiling.kernels import lean_kernel
from fibfreq_xr._shared.numerics.parabola import parabola_bottom

from ._recursions import first_phase, track

_LADDER = 1.5 ** np.arange(-3.5, 1)  # a held magnitude is seldom larger than a free one
_REFINEMENTS = 3  # parabolas after the ladder
_LEAST_MAGNITUDE = 1e-12  # weights of no magnitude would have no phase


class Held(NamedTuple):
    """The least mean square error, and the held magnitude that gives it."""

    error: np.ndarray
    magnitude: np.ndarray


def best_magnitude(x: np.ndarray, rows: np.ndarray, rotation: np.ndarray, memory: float) -> Held:
    """Return the least mean square error at each point, and the held magnitude that gives it.

    The error can have several minima in the magnitude. A ladder around the magnitude that free
    weights reach finds the deepest, and successive parabolas descend it.
    """
    settled = np.mean(np.expm1(-np.arange(x.shape[1]) / memory) ** 2)  # free weights start at 0
    guess = np.sqrt(2 * track(x, rows, rotation, memory).power / settled) + _LEAST_MAGNITUDE
    ladder, n_rungs = guess[:, None] * _LADDER, len(_LADDER)
    phase = first_phase(x, rows, rotation, memory)
    starts = (ladder * phase[:, None]).ravel()
    errors = track(x, rows.repeat(n_rungs), rotation.repeat(n_rungs), memory, starts).error
    errors = errors.reshape(ladder.shape)
    for _ in range(_REFINEMENTS):
        trial = _next_magnitude(ladder, errors)
        error = track(x, rows, rotation, memory, trial * phase).error
        ladder, errors = np.column_stack([ladder, trial]), np.column_stack([errors, error])
        _sort_last_rung(ladder, errors)
    best = np.arange(len(rows)), errors.argmin(axis=1)
    return Held(errors[best], ladder[best])


def _next_magnitude(ladder: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Return the next magnitude to try: the parabola's lowest point, or a rung past the end."""
    best, last = errors.argmin(axis=1), ladder.shape[1] - 1
    middle = np.clip(best, 1, last - 1) + (last + 1) * np.arange(len(ladder))
    around = middle + np.array([[-1], [0], [1]])
    lowest = parabola_bottom(ladder.take(around).T, errors.take(around).T)
    return np.where(best == 0, ladder[:, 0] / 2, np.where(best == last, ladder[:, -1] * 2, lowest))


@lean_kernel
def _sort_last_rung(ladder: np.ndarray, errors: np.ndarray) -> None:
    for point in range(len(ladder)):
        rungs, own, i = ladder[point], errors[point], ladder.shape[1] - 1
        while i and rungs[i] < rungs[i - 1]:
            rungs[i - 1], rungs[i], own[i - 1], own[i] = rungs[i], rungs[i - 1], own[i], own[i - 1]
            i -= 1

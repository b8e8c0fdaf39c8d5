"""The LMS recursions, run at many frequencies at once.

The weights (a, b) are kept in a frame that turns with the reference, as p = a·cos + b·sin and
q = b·cos − a·sin. Then p is the prediction, the update is p += μ·error, and one fixed rotation
leads to the next sample: no sine is evaluated. Traces have unit mean square.
"""

from typing import NamedTuple

import numpy as np

from fibfreq_xr._shared.compiled import kernel
from fibfreq_xr._shared.parabola import parabola_bottom

_LANES = 32  # a recursion can't vectorise along time, so it runs across this many frequencies
_LADDER = 1.5 ** np.arange(-3.5, 1)  # a held magnitude is seldom larger than a free one
_REFINEMENTS = 3  # parabolas after the ladder
_LEAST_MAGNITUDE = 1e-12  # weights of no magnitude would have no phase
_NO_RECORD = np.empty(0)


class Tracked(NamedTuple):
    """The mean squares of the error and of the prediction."""

    error: np.ndarray
    power: np.ndarray


class Held(NamedTuple):
    """The least mean square error, and the held magnitude that gives it."""

    error: np.ndarray
    magnitude: np.ndarray


def track(
    x: np.ndarray,
    omega: np.ndarray,
    memory: float,
    magnitude: np.ndarray | None = None,
    record: np.ndarray = _NO_RECORD,
) -> Tracked:
    """Return the mean square of the error and of the prediction, shaped like `omega`.

    `omega` is (trace, frequency) in radians per sample, and `memory` the time constant in samples.
    With `magnitude`, the weights are held at it. `record`, if it has room, gets the prediction at
    the first frequency.
    """
    # An empty array keeps one signature for the kernel, so that it compiles once.
    held = np.zeros((len(x), 0)) if magnitude is None else np.ascontiguousarray(magnitude)
    errors, powers = np.empty((2, *omega.shape))
    lead_in = 0 if magnitude is None else min(round(memory), x.shape[1])
    _track_rows(x, np.ascontiguousarray(omega), held, 2 / memory, lead_in, record, errors, powers)
    return Tracked(errors / x.shape[1], powers / x.shape[1])


def best_magnitude(x: np.ndarray, omega: np.ndarray, memory: float) -> Held:
    """Return the least mean square error at each frequency, and the held magnitude that gives it.

    The error can have several minima in the magnitude. A ladder around the magnitude that free
    weights reach finds the deepest, and successive parabolas descend it.
    """
    settled = np.mean(np.expm1(-np.arange(x.shape[1]) / memory) ** 2)  # free weights start at 0
    guess = np.sqrt(2 * track(x, omega, memory).power / settled) + _LEAST_MAGNITUDE
    ladder = guess[..., None] * _LADDER
    errors = track(x, omega.repeat(len(_LADDER), axis=1), memory, ladder.reshape(len(x), -1)).error
    errors = errors.reshape(ladder.shape)
    for _ in range(_REFINEMENTS):
        trial = _next_magnitude(ladder, errors)
        ladder = np.dstack([ladder, trial])
        errors = np.dstack([errors, track(x, omega, memory, trial).error])
        order = ladder.argsort(axis=2, kind="stable")
        ladder, errors = (np.take_along_axis(a, order, axis=2) for a in (ladder, errors))
    best = errors.argmin(axis=2, keepdims=True)
    return Held(errors.min(axis=2), np.take_along_axis(ladder, best, axis=2)[..., 0])


def _next_magnitude(ladder: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Return the next magnitude to try: the parabola's lowest point, or a rung past the end."""
    best, last = errors.argmin(axis=2), ladder.shape[2] - 1
    around = np.clip(best, 1, last - 1)[..., None] + np.array([-1, 0, 1])
    lowest = parabola_bottom(*(np.take_along_axis(a, around, axis=2) for a in (ladder, errors)))
    return np.select([best == 0, best == last], [ladder[..., 0] / 2, ladder[..., -1] * 2], lowest)


@kernel
def _track_rows(
    x: np.ndarray,
    omega: np.ndarray,
    held: np.ndarray,
    mu: float,
    lead_in: int,
    record: np.ndarray,
    error_sums: np.ndarray,
    power_sums: np.ndarray,
) -> None:
    count, is_held, is_recorded = omega.shape[1], held.shape[1] > 0, len(record) > 0
    # Fixed offsets into one buffer show the compiler that the lanes don't overlap.
    state = np.empty(7 * _LANES)
    cos, sin, size, p, q, errors, powers = (
        0, _LANES, 2 * _LANES, 3 * _LANES, 4 * _LANES, 5 * _LANES, 6 * _LANES,
    )  # fmt: skip
    for row in range(len(x)):
        for first in range(0, count, _LANES):
            for k in range(_LANES):
                column = min(first + k, count - 1)
                state[cos + k] = np.cos(omega[row, column])
                state[sin + k] = np.sin(omega[row, column])
                state[size + k] = held[row, column] if is_held else 0.0
                state[p + k] = state[q + k] = state[errors + k] = state[powers + k] = 0.0
            for i in range(lead_in - 1, -1, -1):  # the Fourier sum, by Horner's rule
                value = x[row, i]
                for k in range(_LANES):
                    a, b, c, s = state[p + k], state[q + k], state[cos + k], state[sin + k]
                    state[p + k], state[q + k] = value + a * c - b * s, b * c + a * s
            for k in range(_LANES if is_held else 0):
                phase = np.arctan2(state[q + k], state[p + k])
                state[p + k] = state[size + k] * np.cos(phase)
                state[q + k] = state[size + k] * np.sin(phase)
            for i in range(x.shape[1]):
                value = x[row, i]
                if is_recorded:
                    record[i] = state[p]
                if is_held:
                    for k in range(_LANES):
                        a, b, c, s = state[p + k], state[q + k], state[cos + k], state[sin + k]
                        error = value - a
                        state[errors + k] += error * error
                        a += mu * error
                        scale = state[size + k] / np.sqrt(a * a + b * b)
                        state[p + k], state[q + k] = (
                            (a * c + b * s) * scale,
                            (b * c - a * s) * scale,
                        )
                else:
                    for k in range(_LANES):
                        a, b, c, s = state[p + k], state[q + k], state[cos + k], state[sin + k]
                        error = value - a
                        state[errors + k] += error * error
                        state[powers + k] += a * a
                        a += mu * error
                        state[p + k], state[q + k] = a * c + b * s, b * c - a * s
            for k in range(min(_LANES, count - first)):
                error_sums[row, first + k] = state[errors + k]
                power_sums[row, first + k] = state[powers + k]

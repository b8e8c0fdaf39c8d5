"""The LMS recursions, run at many frequencies at once.

The weights (a, b) are kept in a frame that turns with the reference, as p = a·cos + b·sin and
q = b·cos − a·sin. Then p is the prediction, the update is p += μ·error, and one fixed rotation
leads to the next sample: no sine is evaluated.

A point is a row of `x` and a rotation, exp(iω) for ω in radians per sample. The rows have unit
mean square, and the recursions run in their precision. `memory` is the time constant in samples.
"""

from typing import NamedTuple

import numpy as np

from fibfreq_xr._shared.compiling.kernels import inner_kernel, kernel

_LANES = 64  # a recursion can't vectorise along time, so it runs across this many points
_TILE = 64  # samples at a time: they stay in the fastest cache, and their sum loses no digits
_RUN = 4  # steps that the compiler unrolls
_FEWEST_TO_SPREAD = 8  # lanes of one row: from this many, a sample goes to all in one store
# Fixed offsets into one buffer show the compiler that the lanes don't overlap.
_COS, _SIN, _SIZE, _P, _Q, _ERRORS, _POWERS, _SAMPLES = range(0, 8 * _LANES, _LANES)
_NONE = np.empty(0)  # an empty array keeps one signature for the kernel, so that it compiles once


class Tracked(NamedTuple):
    """The mean squares of the error and of the prediction."""

    error: np.ndarray
    power: np.ndarray


def track(
    x: np.ndarray,
    rows: np.ndarray,
    rotation: np.ndarray,
    memory: float,
    start: np.ndarray | None = None,
    record: np.ndarray = _NONE,
) -> Tracked:
    """Return the mean square of the error and of the prediction at each point.

    With `start`, the weights begin at that p + iq and keep its magnitude. `record`, if it has
    room, gets the prediction at the first point.
    """
    errors, powers = np.zeros((2, len(rows)))
    begin = np.zeros(len(rows), complex) if start is None else start
    mu, rows = x.dtype.type(2 / memory), np.ascontiguousarray(rows)
    _track_points(x, rows, rotation, begin, start is not None, mu, record, errors, powers)
    return Tracked(errors / x.shape[1], powers / x.shape[1])


def first_phase(x: np.ndarray, rows: np.ndarray, rotation: np.ndarray, memory: float) -> np.ndarray:
    """Return weights of unit magnitude, in phase with the first time constant of each trace."""
    sums, count = np.empty(len(rows), complex), min(round(memory), x.shape[1])
    _fourier_sums(x, np.ascontiguousarray(rows), rotation, count, sums)
    return np.divide(sums, np.abs(sums), out=np.ones_like(sums), where=sums != 0)


@inner_kernel
def _set_lanes(rotation: np.ndarray, start: np.ndarray, state: np.ndarray) -> None:
    """Give each lane a point. Spare lanes repeat the last."""
    for k in range(_LANES):
        turn, weights = rotation[min(k, len(rotation) - 1)], start[min(k, len(start) - 1)]
        state[_COS + k], state[_SIN + k], state[_SIZE + k] = turn.real, turn.imag, abs(weights)
        state[_P + k], state[_Q + k] = weights.real, weights.imag


@inner_kernel
def _fill_tile(x: np.ndarray, rows: np.ndarray, begin: int, count: int, state: np.ndarray) -> None:
    """Lay `count` samples of each lane's row side by side."""
    first = 0
    for stop in range(1, len(rows) + 1):
        if stop < len(rows) and rows[stop] == rows[first]:
            continue
        samples, tile = x[rows[first], begin:], state[_SAMPLES + first :]
        if stop - first >= _FEWEST_TO_SPREAD:
            for i in range(count):
                value = samples[i]
                for k in range(stop - first):
                    tile[np.uint64(i * _LANES + k)] = value
        else:
            for k in range(stop - first):
                for i in range(count):
                    tile[np.uint64(i * _LANES + k)] = samples[i]
        first = stop


@kernel
def _fourier_sums(
    x: np.ndarray, rows: np.ndarray, rotation: np.ndarray, n: int, sums: np.ndarray
) -> None:
    """Sum the first `n` samples at each point, by Horner's rule."""
    state = np.zeros(_SAMPLES + _TILE * _LANES, x.dtype)
    for first in range(0, len(rows), _LANES):
        own = slice(first, first + _LANES)
        sums[own] = 0
        _set_lanes(rotation[own], sums[own], state)
        for end in range(n, 0, -_TILE):
            count = min(_TILE, end)
            _fill_tile(x, rows[own], end - count, count, state)
            for i in range(count - 1, -1, -1):
                for k in range(_LANES):
                    a, b, c, s = state[_P + k], state[_Q + k], state[_COS + k], state[_SIN + k]
                    value = state[np.uint64(_SAMPLES + i * _LANES + k)]
                    state[_P + k], state[_Q + k] = value + a * c - b * s, b * c + a * s
        for k in range(len(rows[own])):
            sums[first + k] = complex(state[_P + k], state[_Q + k])


@kernel
def _track_points(
    x: np.ndarray,
    rows: np.ndarray,
    rotation: np.ndarray,
    start: np.ndarray,
    is_held: bool,
    mu: float,
    record: np.ndarray,
    error_sums: np.ndarray,
    power_sums: np.ndarray,
) -> None:
    n, state = x.shape[1], np.zeros(_SAMPLES + _TILE * _LANES, x.dtype)
    for first in range(0, len(rows), _LANES):
        own = slice(first, first + _LANES)
        own_rows = rows[own]
        _set_lanes(rotation[own], start[own], state)
        for begin in range(0, n, _TILE):
            count = min(_TILE, n - begin)
            _fill_tile(x, own_rows, begin, count, state)
            for k in range(_LANES):
                state[_ERRORS + k] = state[_POWERS + k] = 0
            # A free step is so cheap that storing the weights after each would double its cost.
            in_runs = 0 if is_held or len(record) else count - count % _RUN
            for i in range(0, in_runs, _RUN):
                for k in range(_LANES):
                    p, q, c, s = state[_P + k], state[_Q + k], state[_COS + k], state[_SIN + k]
                    errors, powers = state[_ERRORS + k], state[_POWERS + k]
                    for step in range(_RUN):
                        error = state[np.uint64(_SAMPLES + (i + step) * _LANES + k)] - p
                        errors, powers, p = errors + error * error, powers + p * p, p + mu * error
                        p, q = p * c + q * s, q * c - p * s
                    state[_P + k], state[_Q + k] = p, q
                    state[_ERRORS + k], state[_POWERS + k] = errors, powers
            for i in range(in_runs, count):
                if len(record):
                    record[begin + i] = state[_P]
                for k in range(_LANES):
                    p, q, c, s = state[_P + k], state[_Q + k], state[_COS + k], state[_SIN + k]
                    error = state[np.uint64(_SAMPLES + i * _LANES + k)] - p
                    state[_ERRORS + k] += error * error
                    if not is_held:
                        state[_POWERS + k] += p * p
                    p += mu * error
                    turned_p, turned_q = p * c + q * s, q * c - p * s
                    if is_held:
                        scale = state[_SIZE + k] / np.sqrt(p * p + q * q)
                        turned_p, turned_q = turned_p * scale, turned_q * scale
                    state[_P + k], state[_Q + k] = turned_p, turned_q
            for k in range(len(own_rows)):
                error_sums[first + k] += state[_ERRORS + k]
                power_sums[first + k] += state[_POWERS + k]

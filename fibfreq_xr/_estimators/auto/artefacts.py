"""Find stretches unlike the rest of a trace: steps, bursts of noise, and a lead that came off."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from ..._shared.compiling.kernels import lean_kernel

_BLOCK = 0.04  # seconds: artefacts are marked in blocks this long,
_FEWEST_BLOCKS = 64  # or shorter, so that a brief record has this many
_STRETCH_BLOCKS = 40  # a stretch holds a beat of even a slow rhythm, and shows what is usual
_FEWEST_STRETCHES = 5  # so that the usual is not set by one artefact across two of them
_SUSTAINED_BLOCKS = 9  # longer than any complex
_JOINED_BLOCKS = 7  # artefacts nearer than this are one
# Artefacts exceed the usual largest of each stretch this many times:
_TOO_STEEP, _TOO_TALL, _TOO_BUSY = 4.0, 4.0, 2.5
_TOO_QUIET = 0.1  # of the median activity, throughout a sustained spell: the lead is off
_BELOW_NOISE = 0.5  # and it is under this share of the usual least activity
_ROUGH = 0.25  # the usual bend over the usual slope, from sample to sample, of a trace with noise
_MOST_LEFT_OUT = 0.5  # of the trace; beyond this, there is no telling which part is the artefact


def find_artefacts(x: np.ndarray, fs: float, with_hum: np.ndarray | None = None) -> np.ndarray:
    """Return which samples to leave out.

    `with_hum` is the same traces before their hum was subtracted, which puts hum into a silence.
    """
    n = x.shape[1]
    length = max(2, min(round(_BLOCK * fs), n // _FEWEST_BLOCKS))
    steepness, height, activity = _blocks(x, length)
    sustained = uniform_filter1d(activity, _SUSTAINED_BLOCKS, mode="constant")
    is_bad = (steepness > _TOO_STEEP * _usual_largest(steepness)) | (
        height > _TOO_TALL * _usual_largest(height)
    )
    usual = _usual_largest(sustained)
    is_bad |= (sustained > _TOO_BUSY * usual) & (activity > usual)
    is_bad |= _silences(x, activity)
    if with_hum is not None:
        is_bad |= _silences(with_hum, _blocks(with_hum, length)[2])
    left_out = np.zeros(x.shape, dtype=bool)
    if len(rows := np.flatnonzero(is_bad.any(axis=1))):
        # Widened by a block on each side, after the short gaps have been closed.
        marked = minimum_filter1d(
            maximum_filter1d(is_bad[rows], _JOINED_BLOCKS + 2), _JOINED_BLOCKS
        )
        marked[marked.mean(axis=1) > _MOST_LEFT_OUT] = False
        left_out[rows] = np.repeat(marked, length, axis=1)[:, :n]
    return left_out


def _blocks(x: np.ndarray, length: int) -> np.ndarray:
    found = np.empty((3, len(x), -(-x.shape[1] // length)), np.float32)
    _measure_blocks(x, length, *found)
    return found


def _silences(x: np.ndarray, activity: np.ndarray) -> np.ndarray:
    """Return the blocks in which the lead is off: even the noise, which a pause keeps, is gone."""
    is_quiet = activity < _TOO_QUIET * np.median(activity, axis=1, keepdims=True)
    if len(rows := np.flatnonzero(is_quiet.any(axis=1))):
        between_beats = -_usual_largest(-activity[rows])
        is_off = is_quiet[rows] & (activity[rows] < _BELOW_NOISE * between_beats)
        is_off = maximum_filter1d(minimum_filter1d(is_off, _SUSTAINED_BLOCKS), _SUSTAINED_BLOCKS)
        is_quiet[rows] = is_off & _has_noise(x[rows])[:, None]
    return is_quiet


def _has_noise(x: np.ndarray) -> np.ndarray:
    """Where there is no noise to fall silent, as in a model's output, a still spell is a pause."""
    bend, slope = (np.median(abs(np.diff(x, order)), axis=1) for order in (2, 1))
    return bend > _ROUGH * slope


def bridge(x: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    """Hold each trace still where it is left out, and carry on from that level without a step."""
    rises = np.diff(x, axis=1, prepend=x[:, :1])
    rises[left_out] = 0
    return np.cumsum(rises, axis=1, dtype=float).astype(np.float32)


def _usual_largest(values: np.ndarray) -> np.ndarray:
    n_blocks = values.shape[1]
    count = min(max(_FEWEST_STRETCHES, n_blocks // _STRETCH_BLOCKS), n_blocks)
    largest = np.maximum.reduceat(values, np.arange(count) * n_blocks // count, axis=1)
    return np.sort(largest, axis=1)[:, count // 2, None]


@lean_kernel
def _measure_blocks(
    x: np.ndarray, length: int, steepness: np.ndarray, height: np.ndarray, activity: np.ndarray
) -> None:
    """Store each block's largest step, its range, and its mean step."""
    for row in range(len(x)):
        for block in range(steepness.shape[1]):
            part = x[row, max(block * length - 1, 0) : (block + 1) * length]
            low = high = previous = part[0]
            steepest = total = np.float32(0)
            for i in range(1, len(part)):
                value = part[i]
                step, previous = abs(value - previous), value
                total += step
                steepest = step if step > steepest else steepest
                low, high = value if value < low else low, value if value > high else high
            steepness[row, block], height[row, block] = steepest, high - low
            activity[row, block] = total / (len(part) - 1)

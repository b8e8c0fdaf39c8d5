"""Zero-phase filters, run on many traces at once."""

from functools import lru_cache

import numpy as np

from .compiled import inner_kernel, lean_kernel

_LANES = 16  # a recursion can't vectorise along time, so it runs across this many traces
_FEWEST_LANES, _LONG = 4, 1 << 15  # on fewer traces, if they are long, SciPy's loop is faster
_TILE = 128  # samples at a time, to stay in the fastest cache


def butterworth(
    x: np.ndarray,
    fs: float,
    low: float | None,
    high: float | None,
    order: int,
    pad: int | None = None,
) -> np.ndarray:
    """Filter forward and backward, keeping `low` to `high` Hz. None leaves that side open.

    `pad` is as in :func:`zero_phase`.
    """
    for edge in (low, high):
        if edge is not None and not 0 < edge < fs / 2:
            raise ValueError(
                f"A filter edge at {edge:g} Hz needs a sampling rate above {2 * edge:g} Hz and a "
                f"positive edge; the rate is {fs:g} Hz."
            )
    return zero_phase(x, _butterworth_sections(fs, low, high, order), pad)


@lru_cache(maxsize=256)
def _butterworth_sections(
    fs: float, low: float | None, high: float | None, order: int
) -> np.ndarray:
    from scipy.signal import butter  # slow to import, and most estimators never filter

    if low is None or high is None:
        return butter(order, low or high, "highpass" if low else "lowpass", fs=fs, output="sos")
    return butter(order, (low, high), "bandpass", fs=fs, output="sos")


def zero_phase(x: np.ndarray, sos: np.ndarray, pad: int | None = None) -> np.ndarray:
    """Equal ``scipy.signal.sosfiltfilt(sos, x, padlen=pad)``, several times faster on a batch.

    `pad` samples of odd reflection go on each end: by default three times the filter's length,
    and never more than the trace can supply.
    """
    sos = np.array(sos, dtype=float, order="C")
    if pad is None:
        pad = 3 * (2 * len(sos) + 1 - min((sos[:, 2] == 0).sum(), (sos[:, 5] == 0).sum()))
    rows = np.require(x, float, ("C", "W")).reshape(-1, x.shape[-1])
    pad = int(min(pad, rows.shape[1] - 1))
    lanes = min(_LANES, max(len(rows), 1))
    if lanes < _FEWEST_LANES and rows.size > _LONG:
        from scipy.signal import sosfiltfilt

        return np.ascontiguousarray(sosfiltfilt(sos, rows, padlen=pad)).reshape(x.shape)
    result = np.empty_like(rows)
    work = np.empty((rows.shape[1] + 2 * pad, lanes))
    _filter_rows(rows, sos, pad, work, np.empty((len(sos), 2, lanes)), result)
    return result.reshape(x.shape)


@lean_kernel
def _filter_rows(
    x: np.ndarray, sos: np.ndarray, pad: int, work: np.ndarray, state: np.ndarray, out: np.ndarray
) -> None:
    n, lanes = x.shape[1], work.shape[1]
    for first in range(0, len(x), lanes):
        count = min(lanes, len(x) - first)
        for tile in range(0, n, _TILE):
            for lane in range(lanes):
                source = x[first + min(lane, count - 1), tile : tile + _TILE]
                target = work[pad + tile :]
                for i in range(len(source)):
                    target[i, lane] = source[i]
        for i in range(1, pad + 1):
            for lane in range(lanes):
                work[pad - i, lane] = 2 * work[pad, lane] - work[pad + i, lane]
                last = pad + n - 1
                work[last + i, lane] = 2 * work[last, lane] - work[last - i, lane]
        for direction in (1, -1):
            _sweep(work, sos, state, direction)
        for tile in range(0, n, _TILE):
            for lane in range(count):
                row = out[first + lane, tile : tile + _TILE]
                filtered = work[pad + tile :]
                for i in range(len(row)):
                    row[i] = filtered[i, lane]


@inner_kernel
def _sweep(work: np.ndarray, sos: np.ndarray, state: np.ndarray, direction: int) -> None:
    """Filter in place, from the state that a constant input would have left."""
    n, lanes = work.shape
    first = 0 if direction > 0 else n - 1
    level = 1.0
    for k in range(len(sos)):
        gain = (sos[k, 0] + sos[k, 1] + sos[k, 2]) / (1 + sos[k, 4] + sos[k, 5])
        for lane in range(lanes):
            state[k, 0, lane] = level * work[first, lane] * (gain - sos[k, 0])
            state[k, 1, lane] = level * work[first, lane] * (sos[k, 2] - sos[k, 5] * gain)
        level *= gain
    for tile in range(0, n, _TILE):
        for k in range(len(sos)):
            b0, b1, b2, a1, a2 = sos[k, 0], sos[k, 1], sos[k, 2], sos[k, 4], sos[k, 5]
            z0, z1 = state[k, 0], state[k, 1]
            for i in range(tile, min(tile + _TILE, n)):
                row = work[first + direction * i]
                for lane in range(lanes):
                    value = row[lane]
                    y = b0 * value + z0[lane]
                    z0[lane] = b1 * value + z1[lane] - a1 * y
                    z1[lane] = b2 * value - a2 * y
                    row[lane] = y

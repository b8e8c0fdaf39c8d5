"""Zero-phase filters, run on many traces at once."""

from functools import lru_cache

import numpy as np

from ..compiling.kernels import inner_kernel, lean_kernel

_LANES = 16  # a recursion can't vectorise along time, so it runs across this many traces
_FEWEST_LANES, _LONG = 4, 1 << 15  # on fewer traces, if they are long, SciPy's loop is faster
_PAD_LENGTHS = 3  # of the filter, on each end by default, as in SciPy
_B0, _B1, _B2, _A0, _A1, _A2 = range(6)  # the coefficients of a second-order section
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

    See Also
    --------
    zero_phase : The same for any filter.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> x = 2 * np.sin(2 * np.pi * 6.25 * np.arange(2000) / 250)[None]  # 6.25 Hz, at 250 Hz
    >>> filtered = dsp.butterworth(x + 5, 250, 1, 30, order=3)  # removes the offset
    >>> float(filtered[0, 500:1500].max().round(1))
    2.0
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

    See Also
    --------
    butterworth : Design a Butterworth filter and apply it.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> x = 2 * np.sin(2 * np.pi * 6.25 * np.arange(2000) / 250)[None]  # 6.25 Hz, at 250 Hz
    >>> from scipy.signal import cheby1, sosfiltfilt
    >>> sos = cheby1(3, 0.5, 30, fs=250, output="sos")
    >>> np.allclose(dsp.zero_phase(x, sos), sosfiltfilt(sos, x))
    True
    """
    sos = np.array(sos, dtype=float, order="C")
    if pad is None:
        n_first_order = min((sos[:, _B2] == 0).sum(), (sos[:, _A2] == 0).sum())
        pad = _PAD_LENGTHS * (2 * len(sos) + 1 - n_first_order)
    rows = np.require(x, float, ("C", "W")).reshape(-1, x.shape[-1])
    pad = int(min(pad, rows.shape[1] - 1))
    lanes = min(_LANES, max(len(rows), 1))
    if lanes < _FEWEST_LANES and rows.size > _LONG:
        from scipy.signal import sosfiltfilt

        return np.ascontiguousarray(sosfiltfilt(sos, rows, padlen=pad)).reshape(x.shape)
    result = np.empty_like(rows)
    abreast = np.empty((rows.shape[1] + 2 * pad, lanes))
    _filter_rows(rows, sos, pad, abreast, np.empty((len(sos), 2, lanes)), result)
    return result.reshape(x.shape)


@lean_kernel
def _filter_rows(
    x: np.ndarray,
    sos: np.ndarray,
    pad: int,
    abreast: np.ndarray,
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    n, lanes = x.shape[1], abreast.shape[1]
    for first in range(0, len(x), lanes):
        count = min(lanes, len(x) - first)
        for tile in range(0, n, _TILE):
            for lane in range(lanes):
                source = x[first + min(lane, count - 1), tile : tile + _TILE]
                target = abreast[pad + tile :]
                for i in range(len(source)):
                    target[i, lane] = source[i]
        for i in range(1, pad + 1):
            for lane in range(lanes):
                abreast[pad - i, lane] = 2 * abreast[pad, lane] - abreast[pad + i, lane]
                last = pad + n - 1
                abreast[last + i, lane] = 2 * abreast[last, lane] - abreast[last - i, lane]
        for direction in (1, -1):
            _sweep(abreast, sos, state, direction)
        for tile in range(0, n, _TILE):
            for lane in range(count):
                row = out[first + lane, tile : tile + _TILE]
                filtered = abreast[pad + tile :]
                for i in range(len(row)):
                    row[i] = filtered[i, lane]


@inner_kernel
def _sweep(abreast: np.ndarray, sos: np.ndarray, state: np.ndarray, direction: int) -> None:
    """Filter in place, from the state that a constant input would have left."""
    n, lanes = abreast.shape
    first = 0 if direction > 0 else n - 1
    level = 1.0
    for k in range(len(sos)):
        gain = (sos[k, _B0] + sos[k, _B1] + sos[k, _B2]) / (1 + sos[k, _A1] + sos[k, _A2])
        z0, z1 = state[k, 0], state[k, 1]  # the section's two delays
        for lane in range(lanes):
            z0[lane] = level * abreast[first, lane] * (gain - sos[k, _B0])
            z1[lane] = level * abreast[first, lane] * (sos[k, _B2] - sos[k, _A2] * gain)
        level *= gain
    for tile in range(0, n, _TILE):
        for k in range(len(sos)):
            b0, b1, b2, a1, a2 = sos[k, _B0], sos[k, _B1], sos[k, _B2], sos[k, _A1], sos[k, _A2]
            z0, z1 = state[k, 0], state[k, 1]
            for i in range(tile, min(tile + _TILE, n)):
                row = abreast[first + direction * i]
                for lane in range(lanes):
                    value = row[lane]
                    y = b0 * value + z0[lane]
                    z0[lane] = b1 * value + z1[lane] - a1 * y
                    z1[lane] = b2 * value - a2 * y
                    row[lane] = y

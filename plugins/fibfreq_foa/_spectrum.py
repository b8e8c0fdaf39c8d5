"""The low end of a finely padded Welch spectrum, and the widths of its peaks."""

import math
from functools import lru_cache

import numpy as np
import scipy.fft

from fibfreq_xr.dsp import kernel, welch

_TAPS = 8  # for each sample kept: aliases stay below 1e-6 of their amplitude
_BLOCK = 1 << 19
_WIDTH_LEVEL = 0.75


def low_welch(
    x: np.ndarray, fs: float, segment: float, hann: bool, resolution: float, highest: float
) -> tuple[float, np.ndarray]:
    """Return the step in Hz and Welch's spectrum from 0 Hz to beyond `highest`, on any scale.

    Each tapered segment is decimated whole, with the tails of the filter, so its spectrum is the
    true one times the filter's, which is divided out. Only the short result is padded.
    """
    factor = int(fs / (4 * highest))
    if factor < 2:
        taper = "hann" if hann else "boxcar"
        frequencies, power = welch(x, fs, segment, taper, resolution, highest + resolution)
        power[:, 0] *= 2  # as the other bins are
        return frequencies[1], power
    n = min(x.shape[1], round(segment * fs))
    kept = n // factor + _TAPS
    n_fft = scipy.fft.next_fast_len(max(kept, math.ceil(fs / factor / resolution)), real=True)
    step = fs / factor / n_fft
    taper_weights, taps, response = _design(n, hann, factor, n_fft, int(highest / step) + 3)
    starts = np.arange(0, x.shape[1] - n + 1, n - n // 2)
    power = np.zeros((len(x), len(response)))
    most = max(1, _BLOCK // (n_fft * len(x)))
    for first in range(0, len(starts), most):
        some = starts[first : first + most]
        short = np.zeros((len(x), len(some), n_fft))
        _decimate(x, some, taper_weights, taps, kept, np.zeros((kept + _TAPS) * factor), short)
        spectrum = scipy.fft.rfft(short)[..., : len(response)]
        power += (spectrum.real**2 + spectrum.imag**2).sum(axis=1)
    return step, power / response


@lru_cache(maxsize=16)
def _design(n: int, hann: bool, factor: int, n_fft: int, n_bins: int) -> tuple[np.ndarray, ...]:
    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(n) / n) if hann else np.ones(n)
    taps = np.kaiser(_TAPS * factor, 0.73 * np.pi * _TAPS)
    return taper, taps, np.abs(scipy.fft.rfft(taps, n_fft * factor)[:n_bins]) ** 2


@kernel
def _decimate(
    x: np.ndarray,
    starts: np.ndarray,
    taper: np.ndarray,
    taps: np.ndarray,
    kept: int,
    padded: np.ndarray,
    out: np.ndarray,
) -> None:
    n, factor = len(taper), len(taps) // _TAPS
    middle = padded[len(taps) - factor :]
    for row in range(len(x)):
        for part in range(len(starts)):
            samples, total = x[row, starts[part] :], 0.0
            for i in range(n):
                total += samples[i]
            for i in range(n):
                middle[i] = (samples[i] - total / n) * taper[i]
            for k in range(kept):
                value, first = 0.0, np.uint64(k * factor)
                for i in range(len(taps)):
                    value += taps[i] * padded[first + np.uint64(i)]
                out[row, part, k] = value


def highest_peak(power: np.ndarray, step: float, low: float, high: float) -> np.ndarray:
    """Return the frequency of each row's maximum from `low` to `high`, placed between bins."""
    last = min(round(high / step), power.shape[1] - 2)
    first = min(max(round(low / step), 1), last)
    level = np.log(power[:, first - 1 : last + 2] + np.finfo(float).tiny)
    before, middle, after = level[:, :-2], level[:, 1:-1], level[:, 2:]
    # The harmonics of a pulse train are nearly equal, so their heights are interpolated too.
    slope, bend = (after - before) / 2, np.maximum(2 * middle - before - after, 1e-12)
    shift = np.clip(slope / bend, -0.5, 0.5)
    is_peak = (middle >= before) & (middle >= after)
    best = (middle + is_peak * np.minimum(shift * slope / 2, 0.1)).argmax(axis=1)
    return np.clip((first + best + shift[np.arange(len(power)), best]) * step, low, high)


def peak_edges(power: np.ndarray, step: float, near: np.ndarray, reach: float) -> np.ndarray:
    """Return where the highest point within `reach` of each frequency in `near` falls to 75%.

    `near` is (trace, peak) and the result (2, trace, peak), in Hz.
    """
    edges = np.empty((2, *near.shape))
    _find_edges(np.ascontiguousarray(power), near / step, reach / step, edges)
    return edges * step


@kernel
def _find_edges(power: np.ndarray, near: np.ndarray, reach: float, edges: np.ndarray) -> None:
    last = power.shape[1] - 1
    for row in range(len(power)):
        values = power[row]
        for peak in range(near.shape[1]):
            top = min(max(int(near[row, peak] - reach + 0.5), 0), last)
            for i in range(top, min(int(near[row, peak] + reach + 0.5), last) + 1):
                top = i if values[i] > values[top] else top
            height = values[top]
            if 0 < top < last and values[top - 1] < height > values[top + 1]:
                before, after = values[top - 1], values[top + 1]
                height += (after - before) ** 2 / (8 * (2 * height - before - after))
            level = _WIDTH_LEVEL * height
            for side in range(2):
                i, move = top, 2 * side - 1
                while 0 <= i + move <= last and values[i + move] > level:
                    i += move
                edges[side, row, peak] = i
                if 0 <= i + move <= last and values[i] > level:
                    edges[side, row, peak] += (
                        move * (values[i] - level) / (values[i] - values[i + move])
                    )


def power_below(power: np.ndarray, step: float, frequencies: np.ndarray) -> np.ndarray:
    """Integrate each row, as a broken line, from 0 Hz to each of its `frequencies`."""
    position = np.clip(frequencies / step, 0, power.shape[1] - 1)
    index = np.minimum(position.astype(int), power.shape[1] - 2)
    rows, part = np.arange(len(power))[:, None], position - index
    low, high = power[rows, index], power[rows, index + 1]
    whole = np.cumsum(power, axis=1)[rows, index] - (low + power[:, :1]) / 2
    return step * (whole + part * (low + part * (high - low) / 2))

"""The highest peak of a Welch spectrum, placed between bins."""

import math
from functools import lru_cache

import numpy as np
import scipy.fft

from .compiled import lean_kernel
from .spectra import Band, summed_power, taper_weights, welch

_TAPS = 8  # for each sample kept: aliases stay below 1e-6 of their amplitude
_FEWEST_SAMPLES = 32
_TINY = float(np.finfo(float).tiny)
_BLOCK = 1 << 19


def _segment_samples(x: np.ndarray, fs: float, segment: float) -> int:
    """Return a segment's length: the whole trace, where a segment would have no spectrum."""
    count = round(segment * fs)
    return count if _FEWEST_SAMPLES <= count < x.shape[1] else x.shape[1]


def spectral_peak(x: np.ndarray, fs: float, band: Band, segment: float = 4.0) -> np.ndarray:
    """Return the frequency in the band at which each row's Welch spectrum (Hann taper) is highest.

    The peak is placed between bins, as unlimited padding would place it. Where the spectrum only
    rises toward an end of the band, the answer is that end.
    """
    seconds = _segment_samples(x, fs, segment) / fs
    step, power = low_welch(x, fs, seconds, "hann", 1 / (3 * seconds), band[1])
    return highest_peak(power, step, *band)


def low_welch(
    x: np.ndarray, fs: float, segment: float, taper: str, resolution: float, highest: float
) -> tuple[float, np.ndarray]:
    """Return the step in Hz and Welch's spectrum from 0 Hz to beyond `highest`, on any scale.

    The grid is that of :func:`welch`, and `resolution` at most a third of 1 / segment.
    Each tapered segment is decimated whole, with the tails of the filter, so its spectrum is the
    true one times the filter's, which is divided out. Only the short result is padded.
    """
    x, n = np.require(x, float, ("C", "W")), _segment_samples(x, fs, segment)
    full = scipy.fft.next_fast_len(math.ceil(fs / resolution - 1e-9), real=True)
    limit = max(1, min(int(fs / (4 * highest)), n // _TAPS))
    factor = next(f for f in range(limit, 0, -1) if full % f == 0)
    step, n_fft, kept = fs / full, full // factor, n // factor + _TAPS
    if factor == 1:
        _, power = welch(x, fs, n / fs, taper, resolution, highest + 2 * step)
        power[:, 0] *= 2  # as the other bins are
        return step, power
    taps, response = _design(factor, n_fft, int(highest / step) + 4)
    starts = np.arange(0, x.shape[1] - n + 1, n - n // 2)
    power = np.zeros((len(x), len(response)))
    most = max(1, _BLOCK // (n_fft * len(x)))
    for first in range(0, len(starts), most):
        some = starts[first : first + most]
        short = np.zeros((len(x), len(some), n_fft))
        _decimate(
            x, some, taper_weights(taper, n), taps, kept, np.zeros((kept + _TAPS) * factor), short
        )
        spectrum = scipy.fft.rfft(short)[..., : len(response)]
        power += summed_power(spectrum)
    return step, power / response


@lru_cache(maxsize=16)
def _design(factor: int, n_fft: int, n_bins: int) -> tuple[np.ndarray, ...]:
    taps = np.kaiser(_TAPS * factor, 0.73 * np.pi * _TAPS)
    return taps, np.abs(scipy.fft.rfft(taps, n_fft * factor)[:n_bins]) ** 2


@lean_kernel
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
    """Return the frequency of each row's maximum from `low` to `high`, placed between bins.

    `power` is on a grid of `step` Hz from 0 that oversamples it, as :func:`low_welch` gives.
    """
    peaks = np.full(len(power), np.nan)
    _peak_rows(np.require(power, float, ("C", "W")), float(step), float(low), float(high), peaks)
    return peaks


@lean_kernel
def _peak_rows(power: np.ndarray, step: float, low: float, high: float, peaks: np.ndarray) -> None:
    """Fit a parabola through three logarithms to each high local maximum, and keep the highest."""
    last = min(round(high / step), power.shape[1] - 2)
    first = min(max(round(low / step), 1), last)
    for row in range(len(power)):
        values, inner, best = power[row], 0.0, -np.inf
        for i in range(first + 1, last):
            inner = values[np.uint64(i)] if values[np.uint64(i)] > inner else inner
        for i in range(first, last + 1):
            value = values[np.uint64(i)]
            if value < 0.3 * inner:
                continue
            if first < i < last and (value < values[i - 1] or value < values[i + 1]):
                continue
            before, after = np.log(values[i - 1] + _TINY), np.log(values[i + 1] + _TINY)
            middle = np.log(value + _TINY)
            slope, bend = (after - before) / 2, max(2 * middle - before - after, 1e-12)
            shift = min(max(slope / bend, max(low / step - i, -0.5)), min(high / step - i, 0.5))
            height = middle + min(shift * (slope - shift * bend / 2), 0.5)
            if height > best:
                best, peaks[row] = height, min(max((i + shift) * step, low), high)

"""Welch's spectrum on a grid fine enough to place a peak, at far less than the cost of padding.

There are three routes to the same numbers, and :func:`fine_spectrum` takes the cheapest:

- Where only low frequencies are wanted, each tapered segment is decimated whole, with the tails of
  the filter. Its spectrum is then the true one times the filter's, which is divided out, and only
  the short result is padded.
- Where they reach too high for that, the transform is padded only twofold, and a Kaiser-Bessel
  kernel fills in the bins between. Dividing the samples by that kernel's own transform beforehand
  makes the result exact to about 1e-13.
- Otherwise it is plain padding, by :func:`~.spectra.welch`.
"""

from functools import lru_cache

import numpy as np
import scipy.fft

from ..compiling.kernels import lean_kernel
from .frames import cut_segment
from .rows import centred
from .spectra import (
    EDGE_ROUNDING,
    density_scale,
    padded_length,
    segment_starts,
    summed_power,
    taper_weights,
    welch,
)

_SPARE_BINS = 4  # beyond the highest frequency, so that a peak there has neighbours
_BLOCK_ENTRIES = 1 << 19  # of padded segments at a time, to stay in the cache

_DECIMATED_RATE = 4  # times the highest frequency: that leaves the filter room to roll off
_DECIMATING_TAPS = 8  # for each sample kept: aliases stay below 1e-6 of their amplitude
_DECIMATING_BETA = 0.73 * np.pi * _DECIMATING_TAPS  # the main lobe ends just before the aliases

_PHASES = 4  # fine bins in each coarse one
_KERNEL_TAPS = 16  # coarse bins that make up each fine one
_KERNEL_BETA = 0.75 * np.pi * _KERNEL_TAPS  # its transform ends where the first alias begins


def fine_spectrum(
    x: np.ndarray, fs: float, length: int, taper: str, resolution: float, highest: float
) -> tuple[float, np.ndarray]:
    """Return the step in Hz and Welch's power density from 0 Hz to beyond `highest`.

    Segments hold `length` samples. The step is `resolution` or finer.
    """
    x, n_fft = np.require(x, float, ("C", "W")), padded_length(fs, length, resolution)
    step = fs / n_fft
    limit = max(1, min(int(fs / (_DECIMATED_RATE * highest)), length // _DECIMATING_TAPS))
    factor = next(f for f in range(limit, 0, -1) if n_fft % f == 0)
    if factor > 1 and n_fft >= 2 * length:  # the padding must hold the filter's tails
        n_bins = int(highest / step) + _SPARE_BINS
        return step, _by_decimation(x, fs, taper_weights(taper, length), factor, n_fft, n_bins)
    n_bins = int(highest / step * (1 + EDGE_ROUNDING)) + _SPARE_BINS
    if n_fft % _PHASES == 0 and n_fft >= 2 * _PHASES * length and 2 * n_bins < n_fft:
        return step, _by_interpolation(x, fs, taper_weights(taper, length), n_fft, n_bins)
    _, power = welch(x, fs, length / fs, taper, resolution, highest + 2 * step)
    power[:, 0] *= 2  # as the other bins are
    return step, power


def _by_decimation(
    x: np.ndarray, fs: float, weights: np.ndarray, factor: int, n_fft: int, n_bins: int
) -> np.ndarray:
    taps, response = _decimating_filter(factor, n_fft, n_bins)
    starts = segment_starts(x.shape[1], len(weights))
    n_kept, n_short = len(weights) // factor + _DECIMATING_TAPS, n_fft // factor
    with_tails = np.zeros((n_kept + _DECIMATING_TAPS) * factor)
    power = np.zeros((len(x), len(response)))
    most = max(1, _BLOCK_ENTRIES // (n_short * len(x)))
    for first in range(0, len(starts), most):
        some = starts[first : first + most]
        short = np.zeros((len(x), len(some), n_short))
        _decimate(x, some, weights, taps, n_kept, with_tails, short)
        power += summed_power(scipy.fft.rfft(short)[..., : len(response)])
    return power * (2 * factor**2 * density_scale(fs, weights, len(starts)) / response)


@lru_cache(maxsize=16)
def _decimating_filter(factor: int, n_fft: int, n_bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the filter's taps, and its gain in power at each bin."""
    taps = np.kaiser(_DECIMATING_TAPS * factor, _DECIMATING_BETA)
    return taps, np.abs(scipy.fft.rfft(taps, n_fft)[:n_bins]) ** 2


@lean_kernel
def _decimate(
    x: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    taps: np.ndarray,
    n_kept: int,
    with_tails: np.ndarray,
    out: np.ndarray,
) -> None:
    factor = len(taps) // _DECIMATING_TAPS
    segment = with_tails[len(taps) - factor :]
    for row in range(len(x)):
        for part in range(len(starts)):
            cut_segment(x[row, starts[part] :], weights, segment)
            for k in range(n_kept):
                value, first = 0.0, np.uint64(k * factor)
                for i in range(len(taps)):
                    value += taps[i] * with_tails[first + np.uint64(i)]
                out[row, part, k] = value


def _by_interpolation(
    x: np.ndarray, fs: float, weights: np.ndarray, n_fft: int, n_bins: int
) -> np.ndarray:
    n, n_coarse, half = len(weights), n_fft // _PHASES, len(weights) // 2
    starts = segment_starts(x.shape[1], n)
    taps, correction = _interpolating_kernel(n, n_coarse)
    weights = weights * correction * np.sqrt(2 * density_scale(fs, weights, len(starts)))
    n_cells = -(-n_bins // _PHASES)
    padded, power = np.zeros((len(x), n_coarse)), np.zeros((len(x), n_cells * _PHASES))
    real, imaginary, squares = np.empty((3, n_cells + _KERNEL_TAPS))
    for start in starts:
        part = centred(x[:, start : start + n])
        # Centred on sample 0, so that the spectrum turns as slowly as it can.
        np.multiply(part[:, half:], weights[half:], out=padded[:, : n - half])
        np.multiply(part[:, :half], weights[:half], out=padded[:, n_coarse - half :])
        _add_power(scipy.fft.rfft(padded), n_coarse, taps, real, imaginary, squares, power)
    return np.ascontiguousarray(power[:, :n_bins])


@lru_cache(maxsize=16)
def _interpolating_kernel(n: int, n_coarse: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the kernel's taps for each phase, and one over its transform at each sample."""
    size, beta = _KERNEL_TAPS, _KERNEL_BETA
    distance = np.arange(size) - (size // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
    taps = np.i0(beta * np.sqrt(1 - (2 * distance / size) ** 2))
    root = np.sqrt(beta**2 - (np.pi * size * (np.arange(n) - n // 2) / n_coarse) ** 2)
    return taps / np.sinh(beta), root * np.sinh(beta) / (size * np.sinh(root))


@lean_kernel
def _add_power(
    spectra: np.ndarray,
    n_coarse: int,
    taps: np.ndarray,
    real: np.ndarray,
    imaginary: np.ndarray,
    squares: np.ndarray,
    power: np.ndarray,
) -> None:
    n_cells = len(real) - _KERNEL_TAPS
    for row in range(len(spectra)):
        for i in range(len(real)):  # bins below 0 Hz and above Nyquist mirror those inside
            k = i - (_KERNEL_TAPS // 2 - 1)
            inside = -k if k < 0 else n_coarse - k if 2 * k > n_coarse else k
            value = spectra[row, inside]
            real[i], imaginary[i] = value.real, value.imag if inside == k else -value.imag
        for phase in range(_PHASES):
            for cell in range(n_cells):
                a = b = 0.0
                for i in range(_KERNEL_TAPS):
                    a += taps[phase, i] * real[np.uint64(cell + i)]
                    b += taps[phase, i] * imaginary[np.uint64(cell + i)]
                squares[cell] = a * a + b * b
            for cell in range(n_cells):
                power[row, np.uint64(_PHASES * cell + phase)] += squares[cell]

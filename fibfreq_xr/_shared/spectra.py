"""Spectra, and the bins that a band covers."""

import math
from functools import lru_cache

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .types import Band

EMPTY_SHARE = 1e-20  # a band with less of the power than this holds only rounding errors
_BLOCK_SAMPLES = 1 << 18


def band_bins(band: Band, fs: float, n: int) -> tuple[int, int]:
    """Return the first and last bin of an `n`-point DFT in the band, ends included, never bin 0."""
    first = math.ceil(band[0] * n / fs * (1 - 1e-12))
    last = math.floor(band[1] * n / fs * (1 + 1e-12))
    return max(first, 1), min(last, n // 2)


def lacks_bins(fs: float, n: int, band: Band, fewest: int) -> str | None:
    """Say so if the band holds fewer than `fewest` bins; for `requires`."""
    first, last = band_bins(band, fs, n)
    if last - first + 1 >= fewest:
        return None
    return (
        f"at least {fewest} frequency bin(s) in the band ({band[0]:g}, {band[1]:g}) Hz, but bins "
        f"are {fs / n:.3g} Hz apart. Widen the band or give it a longer stretch"
    )


@lru_cache(maxsize=16)
def taper_weights(taper: str, n: int) -> np.ndarray:
    """Return the periodic form of a taper that ``scipy.signal.get_window`` knows."""
    if taper == "hann":  # spares the common cases the import of scipy.signal
        return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(n) / n)
    if taper == "boxcar":
        return np.ones(n)
    from scipy.signal import get_window

    return get_window(taper, n)


def power_of(spectrum: np.ndarray) -> np.ndarray:
    return spectrum.real**2 + spectrum.imag**2


def summed_power(spectra: np.ndarray) -> np.ndarray:
    """Sum the power of (trace, segment, bin) spectra over segments, in one pass over memory."""
    parts = spectra.view(spectra.real.dtype)
    squares = np.einsum("tsk,tsk->tk", parts, parts)
    return squares[:, ::2] + squares[:, 1::2]


def welch(
    x: np.ndarray,
    fs: float,
    segment: float = 4.0,
    taper: str = "hann",
    resolution: float | None = None,
    highest: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies and Welch's power density for each row, as ``scipy.signal.welch`` does.

    Segments last `segment` seconds, or the whole trace if that is shorter. They overlap by half,
    and each has its mean removed. They are padded to a grid of `resolution` Hz or finer, which
    ends at the first frequency above `highest`.
    """
    n = max(2, min(x.shape[1], round(segment * fs)))
    n_fft = n if resolution is None else max(n, math.ceil(fs / resolution - 1e-9))
    n_fft = n if n_fft == n else scipy.fft.next_fast_len(n_fft, real=True)
    n_bins = n_fft // 2 + 1
    if highest is not None:
        n_bins = min(n_bins, int(highest * n_fft / fs * (1 + 1e-12)) + 2)
    weights = taper_weights(taper, n)
    segments = sliding_window_view(x, n, axis=1)[:, :: n - n // 2]
    power = np.zeros((len(x), n_bins))
    most = max(1, _BLOCK_SAMPLES // n_fft)
    n_rows = max(1, most // segments.shape[1])
    for row in range(0, len(x), n_rows):
        for first in range(0, segments.shape[1], most):
            part = segments[row : row + n_rows, first : first + most]
            part = part - part.mean(axis=2, keepdims=True)
            part *= weights
            spectrum = scipy.fft.rfft(part, n_fft)[..., :n_bins]
            power[row : row + n_rows] += summed_power(spectrum)
    power /= fs * np.sum(weights**2) * segments.shape[1]
    power[:, 1 : (n_fft + 1) // 2] *= 2
    return np.arange(n_bins) * fs / n_fft, power

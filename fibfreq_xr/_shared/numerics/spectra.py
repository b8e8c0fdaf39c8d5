"""Spectra, and the bins that a band covers.

Welch's segments, tapers and scale are defined here, once. `fine_spectra` reaches the same sum by
cheaper routes, and `frames` keeps each segment's spectrum apart.
"""

import math
from functools import lru_cache

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..types import Band
from .rows import centred, sum_of_squares

EMPTY_SHARE = 1e-20  # a band with less of the power than this holds only rounding errors
EDGE_ROUNDING = 1e-12  # relative: a frequency this near a band's end is in the band
_COUNT_ROUNDING = 1e-9  # a count of samples this near a whole number is that number
_BLOCK_SAMPLES = 1 << 18  # of padded segments at a time, to stay in the cache


def band_bins(band: Band, fs: float, n: int) -> tuple[int, int]:
    """Return the first and last bin of an `n`-point DFT in the band, ends included, never bin 0."""
    first = math.ceil(band[0] * n / fs * (1 - EDGE_ROUNDING))
    last = math.floor(band[1] * n / fs * (1 + EDGE_ROUNDING))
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
    if taper == "barthann":
        distance = np.abs(np.arange(n) / n - 0.5)
        return 0.62 - 0.48 * distance + 0.38 * np.cos(2 * np.pi * distance)
    from scipy.signal import get_window

    return get_window(taper, n)


def power_of(spectrum: np.ndarray) -> np.ndarray:
    return spectrum.real**2 + spectrum.imag**2


def summed_power(spectra: np.ndarray) -> np.ndarray:
    """Sum the power of (trace, segment, bin) spectra over segments, in one pass over memory."""
    parts = spectra.view(spectra.real.dtype)
    squares = np.einsum("tsk,tsk->tk", parts, parts)
    return squares[:, ::2] + squares[:, 1::2]


def _hop(length: int) -> int:
    return length - length // 2


def segment_starts(n_samples: int, length: int) -> np.ndarray:
    """Return the first sample of each of Welch's segments, which overlap by half."""
    return np.arange(0, n_samples - length + 1, _hop(length))


def padded_length(fs: float, length: int, resolution: float | None) -> int:
    """Return the size of a fast FFT that gives a segment a grid of `resolution` Hz or finer."""
    needed = 0 if resolution is None else math.ceil(fs / resolution - _COUNT_ROUNDING)
    return length if needed <= length else scipy.fft.next_fast_len(needed, real=True)


def density_scale(fs: float, weights: np.ndarray, n_segments: int) -> float:
    """Return the factor from the segments' summed power to a two-sided density."""
    return float(1 / (fs * np.sum(weights**2) * n_segments))


def welch_area(x: np.ndarray, length: int, taper: str) -> np.ndarray:
    """Return the area under each row's whole Welch density, by Parseval's theorem."""
    weights, starts = taper_weights(taper, length), segment_starts(x.shape[1], length)
    energy = sum(sum_of_squares(centred(x[:, i : i + length]) * weights) for i in starts)
    return energy * np.asarray(density_scale(1, weights, len(starts)))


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

    See Also
    --------
    low_welch : Cheaper where only low frequencies are wanted on a fine grid.
    spectral_peak : Its peak, placed between bins.

    References
    ----------
    Welch (1967). The use of fast Fourier transform for the estimation of power spectra. IEEE Trans.
    Audio Electroacoust. 15(2):70-73.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> x = 2 * np.sin(2 * np.pi * 6.25 * np.arange(2000) / 250)[None]  # 6.25 Hz, at 250 Hz
    >>> frequencies, power = dsp.welch(x, 250)
    >>> float(frequencies[power.argmax()])
    6.25
    """
    n = max(2, min(x.shape[1], round(segment * fs)))
    n_fft = padded_length(fs, n, resolution)
    n_bins = n_fft // 2 + 1
    if highest is not None:
        n_bins = min(n_bins, int(highest * n_fft / fs * (1 + EDGE_ROUNDING)) + 2)
    weights = taper_weights(taper, n)
    segments = sliding_window_view(x, n, axis=1)[:, :: _hop(n)]
    power = np.zeros((len(x), n_bins))
    most = max(1, _BLOCK_SAMPLES // n_fft)
    n_rows = max(1, most // segments.shape[1])
    for row in range(0, len(x), n_rows):
        for first in range(0, segments.shape[1], most):
            part = centred(segments[row : row + n_rows, first : first + most])
            part *= weights
            spectrum = scipy.fft.rfft(part, n_fft)[..., :n_bins]
            power[row : row + n_rows] += summed_power(spectrum)
    power *= density_scale(fs, weights, segments.shape[1])
    power[:, 1 : (n_fft + 1) // 2] *= 2
    return np.arange(n_bins) * fs / n_fft, power

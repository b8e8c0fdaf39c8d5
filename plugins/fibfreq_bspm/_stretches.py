"""Filters and statistics for leads with gaps. A gap is NaN, and stays NaN."""

from collections.abc import Iterator

import numpy as np

from fibfreq_xr._shared.numerics.gaps import each_stretch

_BATCH_SAMPLES = 1 << 19  # a few megabytes at a time
_SHORTEST_SECONDS = 0.5  # a shorter stretch is all filter transient
_ORDER = 3  # of the Butterworth filters; a steeper one rings after each QRS
_HIGHEST_EDGE = 0.48  # of the sampling rate: an upper edge beyond it would remove nothing
_PAD_PERIODS = 1.5  # of the lowest edge, in which the filter settles
_NOTCH_WIDTH = 2.0  # Hz: room for the mains to drift
_BLOCK_SECONDS = 2.0  # at 30 beats a minute, each such block holds a QRS


def batches(x: np.ndarray) -> Iterator[slice]:
    """Yield slices of a few rows each, so that working memory doesn't grow with the leads."""
    step = max(1, _BATCH_SAMPLES // x.shape[1])
    return (slice(first, first + step) for first in range(0, len(x), step))


def band_pass(x: np.ndarray, fs: float, low: float | None, high: float | None) -> np.ndarray:
    """Filter each stretch forward and backward. An upper edge too near Nyquist is left open."""
    from fibfreq_xr._shared.numerics.filters import butterworth  # here, as it loads numba

    top = high if high is not None and high < _HIGHEST_EDGE * fs else None
    pad = round(fs * _PAD_PERIODS / (low or top or fs))

    def run(part: np.ndarray) -> np.ndarray:
        # Mirrored evenly: an odd reflection about a QRS at the very end would be a large step.
        padded = np.pad(part, ((0, 0), (pad, pad)), "reflect")
        return butterworth(padded, fs, low, top, _ORDER, pad=0)[:, pad : pad + part.shape[1]]

    return each_stretch(x, run, _SHORTEST_SECONDS * fs) if low or top else x.copy()


def high_pass_gain(frequencies: np.ndarray, edge: float) -> np.ndarray:
    """Return the share of the power that :func:`band_pass` keeps near its lower edge."""
    return (1 + (edge / frequencies) ** (2 * _ORDER)) ** -2.0


def notch(x: np.ndarray, fs: float, frequencies: list[float]) -> np.ndarray:
    """Remove 2 Hz around each frequency below Nyquist, forward and backward."""
    from scipy.signal import iirnotch

    from fibfreq_xr._shared.numerics.filters import zero_phase

    below = [f for f in frequencies if f < (fs - _NOTCH_WIDTH) / 2]
    sections = [np.concatenate(iirnotch(f, f / _NOTCH_WIDTH, fs)) for f in below]
    if not sections:
        return x
    return each_stretch(
        x, lambda part: zero_phase(part, np.array(sections)), _SHORTEST_SECONDS * fs
    )


def local_rms(x: np.ndarray, fs: float, seconds: float) -> np.ndarray:
    """Return the RMS along the last axis under a triangle `seconds` wide at half its height."""
    from scipy.ndimage import uniform_filter1d

    size = 2 * int(seconds * fs / 2) + 1
    power = uniform_filter1d(uniform_filter1d(np.nan_to_num(x) ** 2, size), size)
    return np.where(np.isnan(x), np.nan, np.sqrt(np.maximum(power, 0)))


def quantile(x: np.ndarray, share: float = 0.5) -> np.ndarray:
    """Return a quantile of each row's finite values; NaN for a row with none.

    It is the lower of two neighbouring samples, and so not the shared layer's interpolated one.
    """
    counts = np.count_nonzero(~np.isnan(x), axis=1)
    return np.sort(x, axis=1)[np.arange(len(x)), (share * np.maximum(counts - 1, 0)).astype(int)]


def block_maxima(x: np.ndarray, fs: float) -> np.ndarray:
    """Return the largest value in each block of the last axis, which is a QRS."""
    count = max(1, int(x.shape[-1] / (_BLOCK_SECONDS * fs)))
    return np.fmax.reduceat(x, np.arange(count) * x.shape[-1] // count, axis=-1)

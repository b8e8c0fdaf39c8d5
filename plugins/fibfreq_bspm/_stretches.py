"""Filters and statistics for leads with gaps. A gap is NaN, and stays NaN."""

from collections.abc import Callable, Iterator

import numpy as np

_BATCH_SAMPLES = 1 << 19
_SHORTEST_SECONDS = 0.5  # a shorter stretch is all filter transient


def batches(x: np.ndarray) -> Iterator[slice]:
    """Yield slices of a few rows each, so that working memory doesn't grow with the leads."""
    step = max(1, _BATCH_SAMPLES // x.shape[1])
    return (slice(first, first + step) for first in range(0, len(x), step))


def runs(mask: np.ndarray) -> np.ndarray:
    """Return the (start, stop) of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def each_stretch(
    x: np.ndarray, fs: float, function: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Apply a function of (trace, time) to each stretch between gaps. Short ones become NaN."""
    finite = np.isfinite(x)
    if finite.all():
        return function(x)
    result = np.full(x.shape, np.nan)
    alike: dict[bytes, list[int]] = {}
    for row, mask in enumerate(finite):
        alike.setdefault(np.packbits(mask).tobytes(), []).append(row)
    for rows in alike.values():
        for start, stop in runs(finite[rows[0]]):
            if stop - start >= _SHORTEST_SECONDS * fs:
                result[rows, start:stop] = function(x[rows, start:stop])
    return result


def band_pass(
    x: np.ndarray, fs: float, low: float | None, high: float | None, order: int = 3
) -> np.ndarray:
    """Filter each stretch forward and backward. An upper edge too near Nyquist is left open."""
    from fibfreq_xr.dsp import butterworth

    top = high if high is not None and high < 0.48 * fs else None
    pad = round(fs * 1.5 / (low or top or fs))

    def run(part: np.ndarray) -> np.ndarray:
        # Mirrored evenly: an odd reflection about a QRS at the very end would be a large step.
        padded = np.pad(part, ((0, 0), (pad, pad)), "reflect")
        return butterworth(padded, fs, low, top, order, 0)[:, pad : pad + part.shape[1]]

    return each_stretch(x, fs, run) if low or top else x.copy()


def notch(x: np.ndarray, fs: float, frequencies: list[float]) -> np.ndarray:
    """Remove 2 Hz around each frequency below Nyquist, forward and backward."""
    from scipy.signal import iirnotch

    from fibfreq_xr.dsp import zero_phase

    sections = [np.concatenate(iirnotch(f, f / 2, fs)) for f in frequencies if f < fs / 2 - 1]
    if not sections:
        return x
    return each_stretch(x, fs, lambda part: zero_phase(part, np.array(sections)))


def local_rms(x: np.ndarray, fs: float, seconds: float) -> np.ndarray:
    """Return the RMS along the last axis under a triangle `seconds` wide at half its height."""
    from scipy.ndimage import uniform_filter1d

    size = 2 * int(seconds * fs / 2) + 1
    power = uniform_filter1d(uniform_filter1d(np.nan_to_num(x) ** 2, size), size)
    return np.where(np.isnan(x), np.nan, np.sqrt(np.maximum(power, 0)))


def quantile(x: np.ndarray, share: float = 0.5) -> np.ndarray:
    """Return a quantile of each row's finite values; NaN for a row with none."""
    counts = np.count_nonzero(~np.isnan(x), axis=1)
    return np.sort(x, axis=1)[np.arange(len(x)), (share * np.maximum(counts - 1, 0)).astype(int)]


def block_maxima(x: np.ndarray, fs: float, seconds: float = 2.0) -> np.ndarray:
    """Return the largest value in each block of the last axis: at 30 beats a minute, a QRS."""
    count = max(1, int(x.shape[-1] / (seconds * fs)))
    return np.fmax.reduceat(x, np.arange(count) * x.shape[-1] // count, axis=-1)

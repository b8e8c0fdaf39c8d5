"""The highest peak of a Welch spectrum, placed between bins."""

import numpy as np

from ..compiling.kernels import lean_kernel
from ..types import Band
from .fine_spectra import fine_spectrum
from .parabola import HALF_STEP, parabola_top
from .rows import TINY
from .spectra import welch_area

_FEWEST_SAMPLES = 32  # in a segment; a shorter one has next to no spectrum
_OVERSAMPLING = 3  # grid points to a bin: the logarithm of a peak is then nearly a parabola
_CONTENDER = 0.3  # of the highest point: no lower one can overtake it between grid points
_MOST_RISE = 0.5  # in the logarithm of power; more means that a neighbour sits in a null


def _segment_samples(x: np.ndarray, fs: float, segment: float) -> int:
    """Return a segment's length: the whole trace, where a segment would have no spectrum."""
    count = round(segment * fs)
    return count if _FEWEST_SAMPLES <= count < x.shape[1] else x.shape[1]


def spectral_peak(x: np.ndarray, fs: float, band: Band, segment: float = 4.0) -> np.ndarray:
    """Return the frequency in the band at which each row's Welch spectrum (Hann taper) is highest.

    The peak is placed between bins, as unlimited padding would place it. Where the spectrum only
    rises toward an end of the band, the answer is that end.

    See Also
    --------
    low_welch, highest_peak : Its two steps.
    best_sinusoid : More precise for a steady rhythm.

    References
    ----------
    Welch (1967). The use of fast Fourier transform for the estimation of power spectra. IEEE Trans.
    Audio Electroacoust. 15(2):70-73.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> x = 2 * np.sin(2 * np.pi * 6.25 * np.arange(2000) / 250)[None]  # 6.25 Hz, at 250 Hz
    >>> dsp.spectral_peak(x, 250, (3, 12)).round(2)
    array([6.25])
    """
    seconds = _segment_samples(x, fs, segment) / fs
    step, power = low_welch(x, fs, seconds, "hann", 1 / (_OVERSAMPLING * seconds), band[1])
    return highest_peak(power, step, *band)


def low_welch(
    x: np.ndarray, fs: float, segment: float, taper: str, resolution: float, highest: float
) -> tuple[float, np.ndarray]:
    """Return the step in Hz and Welch's power density from 0 Hz to beyond `highest`.

    The grid is that of :func:`welch`, and `resolution` at most a third of 1 / segment.

    See Also
    --------
    welch : The whole spectrum, which costs more on a fine grid.
    highest_peak : Find its peak.

    References
    ----------
    Welch (1967). The use of fast Fourier transform for the estimation of power spectra. IEEE Trans.
    Audio Electroacoust. 15(2):70-73.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> x = 2 * np.sin(2 * np.pi * 6.25 * np.arange(2000) / 250)[None]  # 6.25 Hz, at 250 Hz
    >>> step, power = dsp.low_welch(x, 250, 4.0, "hann", resolution=0.05, highest=12)
    >>> float(step * power.argmax())
    6.25
    """
    return fine_spectrum(x, fs, _segment_samples(x, fs, segment), taper, resolution, highest)


def low_welch_area(x: np.ndarray, fs: float, segment: float, taper: str) -> np.ndarray:
    """Return the area of each row's :func:`low_welch`, were it continued to Nyquist."""
    return welch_area(x, _segment_samples(x, fs, segment), taper)


def highest_peak(power: np.ndarray, step: float, low: float, high: float) -> np.ndarray:
    """Return the frequency of each row's maximum from `low` to `high`, placed between bins.

    `power` is on a grid of `step` Hz from 0 that oversamples it, as :func:`low_welch` gives.

    See Also
    --------
    spectral_peak : The same, straight from the traces.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> x = 2 * np.sin(2 * np.pi * 6.25 * np.arange(2000) / 250)[None]  # 6.25 Hz, at 250 Hz
    >>> step, power = dsp.low_welch(x, 250, 4.0, "hann", resolution=0.08, highest=12)
    >>> dsp.highest_peak(power, step, 3, 12).round(2)
    array([6.25])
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
            if value < _CONTENDER * inner:
                continue
            if first < i < last and (value < values[i - 1] or value < values[i + 1]):
                continue
            before, after = np.log(values[i - 1] + TINY), np.log(values[i + 1] + TINY)
            middle = np.log(value + TINY)
            lowest, highest = max(low / step - i, -HALF_STEP), min(high / step - i, HALF_STEP)
            shift, height = parabola_top(before, middle, after, lowest, highest)
            height = min(height, middle + _MOST_RISE)
            if height > best:
                best, peaks[row] = height, min(max((i + shift) * step, low), high)

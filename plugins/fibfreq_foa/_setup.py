"""What `foa` searches in each trace, and what it needs to do so."""

import math

import numpy as np
import scipy.fft

from fibfreq_xr._shared.numerics.rows import sum_of_squares
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr._shared.types import Band

from ._fit import hartley_tables
from ._search import FEWEST_CYCLES, RECENTRING, Searches

_SLOWEST = 0.25  # Hz, unless the band asks for less
_LEAST_SPAN = 4  # such a band is searched over at least this factor
_LEAST_REACH, _SEARCH_REACH, _FIT_REACH = 30.0, 120.0, 250.0  # Hz: limits of the default harmonics
_LONGEST = 300.0  # s: no rhythm keeps its phase for longer
_MOST_SAMPLES, _MOST_HARMONICS = 1 << 20, 1000  # beyond these, the search takes minutes
_OPEN_TOP = 0.499  # of the sampling rate: a band that ends above this sets no limit
# The harmonics reach to where this share of the energy lies below. Jitter blurs high harmonics, so
# the search takes few.
_SEARCH_SHARE, _FIT_SHARE = 0.2, 0.95
_MARGIN, _MARGIN_BINS = 1.1, 2  # they take in the whole of a line that this edge falls on
_LEAST_SHARE, _LEAST_ENERGY = 1e-12, 1e-30  # rounding errors must not be scaled up into a rhythm
_WANDER = 1.0  # Hz: below this, baseline wander rivals the beats, so the search fades it out


def _limits(fs: float, n: int, band: Band, reach: float | None) -> tuple[float, float, float]:
    """Return, in bins, the lowest f0, and the least and most that the search's harmonics reach."""
    bins, nyquist = n / fs, n / 2 - 2  # the top sideband stays two bins from its alias
    low = band[0] * bins
    if low < FEWEST_CYCLES:
        low = max(FEWEST_CYCLES, min(_SLOWEST, band[1] / _LEAST_SPAN) * bins)
    asked = band[1] if band[1] < _OPEN_TOP * fs else 0.0
    least = reach or max(_LEAST_REACH, asked, 2 * low / bins)
    most = reach or max(_SEARCH_REACH, least)
    return low, min(least * bins, nyquist), min(most * bins, nyquist)


def lacks_for_search(
    fs: float, n: int, band: Band, max_harmonic_frequency: float | None
) -> str | None:
    if max_harmonic_frequency is not None and max_harmonic_frequency <= band[0]:
        return (
            f"max_harmonic_frequency above the band's lower end, {band[0]:g} Hz; got "
            f"{max_harmonic_frequency:g}"
        )
    if n > min(_LONGEST * fs, _MOST_SAMPLES):
        return (
            f"a steady rhythm, and so at most {min(_LONGEST, _MOST_SAMPLES / fs):.3g} s at a time. "
            f"Pass {argument('window')}, such as {argument('window', 8)}"
        )
    low, least, most = _limits(fs, n, band, max_harmonic_frequency)
    if low >= (highest := min(band[1], max_harmonic_frequency or math.inf)) * n / fs:
        return (
            f"more than four cycles: over {FEWEST_CYCLES / highest:.3g} s for rates up to "
            f"{highest:g} Hz. Give it a longer stretch, or raise the band"
        )
    if low >= least:
        return f"more samples, to hold a rhythm of {low * fs / n:.3g} Hz two bins below Nyquist"
    if most > _MOST_HARMONICS * low:
        return (
            f"at most {_MOST_HARMONICS} harmonics, but {low * fs / n:.3g} Hz has {most / low:.0f} "
            f"up to {most * fs / n:.4g} Hz. Narrow the band, or lower max_harmonic_frequency"
        )
    return None


def unit_energy(x: np.ndarray) -> np.ndarray:
    x = x / np.abs(x).max(axis=1, keepdims=True)
    x /= np.sqrt(sum_of_squares(x))[:, None]
    return x


def make_searches(
    x: np.ndarray, fs: float, band: Band, reach: float | None
) -> tuple[Searches, np.ndarray]:
    """Return the rows' searches, and the bin up to which each final fit has harmonics."""
    n = x.shape[1]
    low, least, most = _limits(fs, n, band, reach)
    cosines = scipy.fft.dct(x, norm="ortho")  # two to a bin, and blind to unequal ends
    cosines[:, : int(2 * low) - 2] = 0  # drift: all that is slower than the lowest sideband
    corner = min(_WANDER * n / fs, 2 * low)
    cosines[:, 1:] /= np.hypot(1, 2 * corner / np.arange(1, n))
    energy = np.cumsum(cosines**2, axis=1)

    def bandwidth(share: float, ceiling: float) -> np.ndarray:
        edge = _MARGIN * np.count_nonzero(energy < share * energy[:, -1:], axis=1) / 2
        return np.clip(edge + _MARGIN_BINS, least, ceiling)

    tops = bandwidth(_SEARCH_SHARE, most)
    fit_most = most if reach else max(most, min(_FIT_REACH * n / fs, n / 2 - 2))
    fit_tops = bandwidth(_FIT_SHARE, fit_most)
    steady = scipy.fft.idct(cosines, norm="ortho", overwrite_x=True)
    tables, whole = hartley_tables(steady, _table_reach(most, low)), energy[:, -1]
    below = energy[np.arange(len(x)), (2 * tops).astype(int) + 2]
    scale = np.maximum(np.maximum(below, _LEAST_SHARE * whole), _LEAST_ENERGY)
    tables /= np.sqrt(scale)[:, None]
    highs = np.minimum(band[1] * n / fs, tops)
    return Searches(tables, n, float(low), highs, tops, whole / scale), fit_tops


def _table_reach(top: float, low: float) -> float:
    return top * (1 + RECENTRING / low)  # recentring moves every harmonic with f0

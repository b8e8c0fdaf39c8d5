"""Find a smooth oscillation: a hump in the spectrum, where that of noise only ever falls."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.fft

from ..._shared.spectra import power_of
from ...dsp import lean_kernel
from ..lorentz import fit_lorentzian
from ..uzc import crossings
from .cleaning import faded_ends

_BELOW, _ABOVE = 0.45, 1.6  # the hump's reach, as multiples of its peak: short of its harmonics
_TAPERED = 0.06  # of the trace, at each end
_FEWEST_CYCLES = 2.5
# Shares of the power above 2 Hz that rule out faint interference: below 16 Hz, and above.
_LEAST_SHARE, _LEAST_FAST_SHARE = 0.02, 0.15
_SHOULDERS = (2.0, 2.8, 4.0, 5.6)  # Hz


@dataclass(frozen=True)
class Hump:
    """Each trace's hump. Its centre and half-width are in Hz; NaN where it has none."""

    centre: np.ndarray
    width: np.ndarray
    is_real: np.ndarray
    share: np.ndarray  # of the power in the band, within a tenth of the peak's frequency
    spectrum: np.ndarray


def find_hump(x: np.ndarray, fs: float, first: int, last: int) -> Hump:
    """Look for one in bins `first` to `last`, and fit a Lorentz curve to it."""
    n = x.shape[1]
    spectrum = scipy.fft.rfft(x * faded_ends(n, _TAPERED * n))
    power = power_of(spectrum) + 1e-300
    # Noise has more chances higher up. This keeps false humps to about 2 traces in 100.
    enough = 4.3 + 0.85 * np.log(np.arange(1, last + 3))
    found = np.zeros((2, len(x)))
    _scan_rows(power, first, last, round(2 * n / fs), enough, np.zeros(last + 2), found)
    peak, lone_peak = found
    shoulder = _shoulder(power, n / fs, first, last)
    rows = np.arange(len(x))
    is_outweighed = power[rows, shoulder.astype(int)] > 3 * power[rows, peak.astype(int)]
    peak[(shoulder > 0) & (peak > 2 * shoulder) & is_outweighed] = 0
    peak = np.select([peak > 0, lone_peak > 0], [peak, lone_peak], shoulder).astype(np.int64)
    # Near the band's top, a hump may be only the flank of a far stronger one above it.
    above = power[:, int(1.1 * last) + 1 : 2 * last].max(axis=1, initial=0)
    peak[(peak > last / 2) & (above > 10 * power[rows, peak])] = 0
    _fit_rows(power, peak, first, last, np.empty(last + 1), fit := np.full((3, len(x)), np.nan))
    fit[:, fit[0] < _FEWEST_CYCLES] = np.nan
    return Hump(fit[0] * fs / n, fit[1] * fs / n, np.isfinite(fit[0]), fit[2], spectrum)


@lean_kernel
def _scan_rows(
    power: np.ndarray,
    first: int,
    last: int,
    above_drift: int,
    enough: np.ndarray,
    total: np.ndarray,
    found: np.ndarray,
) -> None:
    """Weigh each stretch of bins against the valley below it, by a likelihood ratio."""
    for row in range(len(power)):
        bins, highest = power[row], first
        for k in range(first, last + 1):
            total[k + 1] = total[k] + bins[k]
            highest = k if bins[k] > bins[highest] else highest
        strongest, peak, width = 0.0, 0, 1
        while width <= last - first:
            for start in range(max(first + 1, width // 2), last - width + 2, max(width // 4, 1)):
                inside = (total[start + width] - total[start]) / width
                strength = inside * np.sqrt(width)
                whole = total[last + 1] - total[max(min(start, above_drift), first)]
                least = _LEAST_SHARE if start < 8 * above_drift else _LEAST_FAST_SHARE
                if strength <= strongest or inside * width < least * whole:
                    continue
                for thirds in range(1, 4):
                    valley = max(start - 1 - thirds * start // 3, first)
                    count = start - valley - (start - valley > 2)
                    before = (total[valley + count] - total[valley]) / count + 1e-3 * inside
                    if inside < 1.5 * before:
                        continue
                    mean = (width * inside + count * before) / (width + count)
                    evidence = width * np.log(mean / inside) + count * np.log(mean / before)
                    # Of the humps beyond doubt, the one with the most power is the rhythm.
                    if evidence > enough[start + width] and strength > strongest:
                        strongest, peak = strength, start
                        for k in range(start, start + width):
                            peak = k if bins[k] > bins[peak] else peak
            width *= 2
        # A tone at the band's lower end, or of a few cycles, has no valley below it to speak of.
        near, everything = 0.0, 0.0
        for k in range(1, len(bins)):
            near, everything = near + (abs(k - highest) <= 1) * bins[k], everything + bins[k]
        is_lone = (
            highest >= 3 and near > 0.75 * everything and bins[highest] > 3 * bins[highest - 2]
        )
        found[0, row], found[1, row] = peak, highest * is_lone


def _shoulder(power: np.ndarray, duration: float, first: int, last: int) -> np.ndarray:
    """Return the peak of a hump whose valley drift has filled, or 0.

    Coarse VF can have a level spectrum up to a few Hz that then falls far faster than a random
    walk's. Filtered noise does so too, but at higher frequencies than are tried here.
    """
    peak = np.zeros(len(power))
    for centre in _SHOULDERS:
        edges = np.rint(np.array([0.35, 0.7, 1.4, 2.4, 4.0]) * centre * duration).astype(int)
        if edges[0] < 2 or edges[1] < first or edges[2] > last or edges[4] > power.shape[1]:
            continue
        bins = np.arange(edges[4])
        below, inside, _, beyond = (slice(a, b) for a, b in pairwise(edges))
        steep = power[:, : edges[4]] * bins**2
        is_level = power[:, inside].mean(axis=1) > 0.4 * power[:, below].mean(axis=1)
        falls = steep[:, inside].mean(axis=1) > (1.5 + 6 / np.sqrt(edges[1])) * steep[
            :, beyond
        ].mean(axis=1)
        peak = np.where(
            is_level & falls, edges[1] + (power[:, inside] * bins[inside]).argmax(axis=1), peak
        )
    return peak


@lean_kernel
def _fit_rows(
    power: np.ndarray, peaks: np.ndarray, first: int, last: int, work: np.ndarray, fit: np.ndarray
) -> None:
    for row in range(len(power)):
        bins, peak, near, total = power[row], peaks[row], 0.0, 0.0
        if peak == 0:
            continue
        low, high = (
            max(int(_BELOW * peak), min(first, peak - 2), 1),
            min(int(_ABOVE * peak) + 2, last),
        )
        for k in range(low, high + 1):
            work[k - low] = np.sqrt(bins[k] / bins[peak])
        centre, variance, _, converged = fit_lorentzian(
            work[: high - low + 1], 0.0, high - low + 0.0, peak > 0
        )
        for k in range(first, last + 1):
            near, total = near + (abs(k - peak) <= max(0.1 * peak, 1.0)) * bins[k], total + bins[k]
        fit[0, row] = low + centre if converged else peak
        fit[1, row], fit[2, row] = np.sqrt(variance) if converged else 0.5 * peak, near / total


def cycles(spectrum: np.ndarray, n: int, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the upward crossings of each trace, once filtered around its `centre` in bins."""
    top = min(int(2 * centre.max()) + 2, spectrum.shape[1])
    ratio = np.arange(top) / centre[:, None]
    gain = np.clip((ratio - 0.35) / 0.25, 0, 1) * np.clip((1.85 - ratio) / 0.3, 0, 1)
    return crossings(scipy.fft.irfft(spectrum[:, :top] * gain, n), subsample=True)

"""Whether leads hold f-waves once the QRST is cancelled, and at what rate.

Without f-waves, what the cancellation leaves has a spectrum that falls about as 1/f. Each lead's
periodogram is therefore multiplied by f, which levels that background, and scaled to a mean of 1.
The prominence at a frequency is the mean of this over the leads and over 1 Hz to either side.

Its logarithm at the highest point varies between recordings without f-waves for two reasons: a
lead's background is not exactly 1/f, and a periodogram averaged over B Hz of T seconds has a
relative variance of 1/(B·T). Both average out over n independent leads, so the threshold is

    log(threshold) = log(usual) + z · sqrt((spread² + 1/(B·T)) / n).

Baseline wander falls more steeply, as 1/f², and the recipe's high-pass bends it into a hump.
So the peak must also stand out from such a slope, with the high-pass undone.
"""

from dataclasses import dataclass

import numpy as np

from fibfreq_xr._shared.numerics.rows import TINY
from fibfreq_xr._shared.types import Band

from ._stretches import batches, high_pass_gain

BACKGROUND: Band = (3.0, 25.0)  # Hz: from the recipe's high-pass to where muscle noise takes over
_WIDTH = 2.0  # Hz: the f-waves of one recording spread about this far
# Round figures for the sinus rhythms of `ludb`, `mitdb` and CPSC 2021; see docs/torso.md.
_USUAL_PROMINENCE = 1.35
_SPREAD = 0.3  # of the logarithm, in one lead of unlimited length
_DEVIATIONS = 2.0  # z: about one recording in forty would pass by chance
_MOST_INDEPENDENT = 6  # leads: a dense array's electrodes share the colour of their noise
_ABOVE_SLOPE = 1.6  # times one of the peak's flanks; wander gives about 1, and f-waves 2 to 20
_PEAK_REACH, _FLANK_BEGINS, _FLANK_ENDS = 0.5, 1.0, 3.0  # Hz from the peak

_SEGMENT, _RESOLUTION = 4.0, 0.05  # s and Hz, of the Welch spectra from which the rate is read
_SAME_RATE = 0.05  # leads this near, as a share, agree
# In flutter the second harmonic can be the most prominent. The fundamental is then a clear peak.
_HALF_RATE_WITHIN = 0.15  # Hz
_HALF_RATE_HEIGHT, _HALF_RATE_TROUGH = 0.5, 0.25  # of the harmonic; and of itself, between the two


@dataclass(frozen=True)
class FWaves:
    """The evidence in one recording. Spectra have unit area, and are NaN for unusable leads."""

    frequencies: np.ndarray
    spectra: np.ndarray
    lead_rates: np.ndarray
    rate: float  # NaN without f-waves
    status: str
    prominence: float
    threshold: float
    n_independent: float

    @property
    def n_leads(self) -> int:
        """How many leads were usable."""
        return int(np.isfinite(self.lead_rates).sum())

    @property
    def agreement(self) -> float:
        """The share of the usable leads whose own peak is within 5% of the rate."""
        rates = self.lead_rates[np.isfinite(self.lead_rates)]
        is_near = np.abs(rates / self.rate - 1) <= _SAME_RATE
        return float(is_near.mean()) if np.isfinite(self.rate) else np.nan


def find_f_waves(x: np.ndarray, fs: float, band: Band, background: Band) -> FWaves | None:
    """Judge (lead, time) after the "atrial" recipe; None if no lead is usable.

    `background` holds `band`, and is the range that the filters have left, from the high-pass up.
    """
    from fibfreq_xr._shared.numerics.peaks import highest_peak, low_welch  # here, as it loads numba

    usable = np.flatnonzero(np.fmax.reduce(x, axis=1) > np.fmin.reduce(x, axis=1))
    if len(usable) == 0:
        return None
    bins = np.fft.rfftfreq(x.shape[1], 1 / fs)
    kept = (bins >= background[0]) & (bins <= background[1])
    transforms, powers, n_present = [], [], 0
    for rows in batches(x[: len(usable)]):
        leads = x[usable[rows]].astype(float, copy=False)
        n_present += int(np.isfinite(leads).sum())
        leads = np.nan_to_num(leads, copy=False)  # high-passed, so a gap of zeros makes no step
        transforms.append(np.fft.rfft(leads)[:, kept])
        step, power = low_welch(leads, fs, _SEGMENT, "hann", _RESOLUTION, background[1])
        powers.append(power)
    power, frequencies = np.vstack(powers), step * np.arange(powers[0].shape[1])
    power /= step * power[:, frequencies >= background[0]].sum(axis=1, keepdims=True) + TINY
    prominence, n_independent = _prominence(np.vstack(transforms), bins[kept], frequencies)
    prominence[(frequencies < band[0] - step / 2) | (frequencies > band[1] + step / 2)] = 0
    seconds = n_present / len(usable) / fs
    threshold = least_prominence(seconds, n_independent)

    rate = np.nan
    if prominence.max() > threshold:
        pooled = power.mean(axis=0)
        near = _strongest(pooled, frequencies, prominence, threshold, band)
        around = max(near - step, band[0]), min(near + step, band[1])
        contrast = _contrast_with_slope(pooled, frequencies, near, background[0])
        if contrast > _least_contrast(seconds, n_independent):
            rate = highest_peak(pooled[None], step, *around)[0]
    spectra, lead_rates = np.full((len(x), len(frequencies)), np.nan), np.full(len(x), np.nan)
    spectra[usable], lead_rates[usable] = power, highest_peak(power, step, *band)
    status = "no_rhythm" if np.isnan(rate) else "ok" if band[0] < rate < band[1] else "band_edge"
    evidence = prominence.max(), threshold, n_independent
    return FWaves(frequencies, spectra, lead_rates, rate, status, *evidence)


def _prominence(
    transforms: np.ndarray, bins: np.ndarray, frequencies: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the prominence at `frequencies`, and how many independent leads it is a mean of."""
    levelled = transforms * np.sqrt(bins)
    levelled /= np.linalg.norm(levelled, axis=1, keepdims=True) + TINY
    correlations = (levelled @ levelled.conj().T).real
    n_independent = len(levelled) ** 2 / max((correlations**2).sum(), TINY)
    running = (np.abs(levelled) ** 2).mean(axis=0).cumsum()
    below, above = (np.interp(frequencies + s * _WIDTH / 2, bins, running, left=0) for s in (-1, 1))
    return (above - below) * (bins[-1] - bins[0]) / _WIDTH, n_independent


def least_prominence(seconds: float, n_independent: float, spread: float = _SPREAD) -> float:
    """Return the threshold for a recording of that length."""
    variance = (spread**2 + 1 / (_WIDTH * seconds)) / min(n_independent, _MOST_INDEPENDENT)
    return float(_USUAL_PROMINENCE * np.exp(_DEVIATIONS * np.sqrt(variance)))


def _least_contrast(seconds: float, n_independent: float) -> float:
    """Return what the ratio of the peak to its narrowest flank must exceed, chance included."""
    variance = (1 / (2 * _PEAK_REACH) + 1 / _PEAK_REACH) / (seconds * n_independent)
    return max(_ABOVE_SLOPE, float(np.exp(_DEVIATIONS * np.sqrt(variance))))


def _contrast_with_slope(
    pooled: np.ndarray, frequencies: np.ndarray, peak: float, highpass: float
) -> float:
    """Return the peak's height over the lower of its two flanks, once a 1/f² fall is levelled."""

    def level(low: float, high: float) -> float:
        own = (frequencies >= low) & (frequencies <= high)
        gain = high_pass_gain(frequencies[own], highpass)
        return float(np.mean(pooled[own] * frequencies[own] ** 2 / gain))

    lowest = max(highpass, BACKGROUND[0])  # below it, the cancellation has taken power too
    below = level(lowest, max(peak - _FLANK_BEGINS, lowest + _PEAK_REACH))
    above = level(min(peak + _FLANK_BEGINS, frequencies[-1]), peak + _FLANK_ENDS)
    return level(peak - _PEAK_REACH, peak + _PEAK_REACH) / (min(below, above) + TINY)


def _strongest(
    pooled: np.ndarray,
    frequencies: np.ndarray,
    prominence: np.ndarray,
    threshold: float,
    band: Band,
) -> float:
    """Return the highest of the peaks that are prominent enough, or its fundamental."""
    inside = np.pad(np.where(prominence > 0, pooled, 0), 1)
    is_peak = (inside[1:-1] > inside[:-2]) & (inside[1:-1] >= inside[2:])
    heights = np.where(is_peak & (prominence > threshold), pooled, 0)
    best = heights.argmax() if heights.any() else prominence.argmax()
    is_half = np.abs(frequencies - frequencies[best] / 2) <= _HALF_RATE_WITHIN
    half = np.where(is_peak & is_half, pooled, 0).argmax()
    is_fundamental = (
        frequencies[half] > band[0]
        and pooled[half] >= _HALF_RATE_HEIGHT * pooled[best]
        and np.median(pooled[half:best]) <= _HALF_RATE_TROUGH * pooled[half]
    )
    return float(frequencies[half if is_fundamental else best])

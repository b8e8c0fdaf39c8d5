"""The spectral evidence of atrial waves once the QRST is cancelled, and the rate that it gives.

Without f-waves, what the cancellation leaves has a spectrum that falls about as 1/f. Each lead's
periodogram is therefore multiplied by f, which levels that background, and scaled to a mean of 1.
The prominence at a frequency is the mean of this over the leads and over 1 Hz to either side.

Its logarithm at the highest point varies between recordings without f-waves for two reasons: a
lead's background is not exactly 1/f, and a periodogram averaged over B Hz of T seconds has a
relative variance of 1/(B·T). Both average out over n independent leads, so chance seldom exceeds

    log(threshold) = log(usual) + z · sqrt((spread² + 1/(B·T)) / n).

Baseline wander falls more steeply, as 1/f², and the recipe's high-pass bends it into a hump. So
the peak is also set against such a slope, with the high-pass undone. `_verdict` weighs all this.
"""

from dataclasses import dataclass

import numpy as np

from fibfreq_xr._shared.numerics.rows import TINY
from fibfreq_xr._shared.types import Band

from ._lines import Lines
from ._stretches import batches, high_pass_gain

BACKGROUND: Band = (3.0, 25.0)  # Hz: from the recipe's high-pass to where muscle noise takes over
_WIDTH = 2.0  # Hz: the f-waves of one recording spread about this far
# Round figures for the sinus rhythms of `ludb`, `mitdb` and CPSC 2021.
_USUAL_PROMINENCE = 1.35
_SPREAD = 0.3  # of the logarithm, in one lead of unlimited length
_DEVIATIONS = 2.0  # z: about one recording in forty would pass by chance
_MOST_INDEPENDENT = 6  # leads: a dense array's electrodes share the colour of their noise
_ABOVE_SLOPE = 1.6  # times one of the peak's flanks; wander gives about 1, and f-waves 2 to 20
_PEAK_REACH, _FLANK_BEGINS, _FLANK_ENDS = 0.5, 1.0, 3.0  # Hz from the peak

_SEGMENT, _RESOLUTION = 4.0, 0.05  # s and Hz, of the Welch spectra from which the rate is read
_SAME_RATE = 0.05  # leads this near, as a share, agree
_NEARLY = 0.9  # of the highest prominence: where none passes the threshold, a peak needs this
_LEAD_POWER = 3  # of a lead's prominence, which is its weight where the leads' mean shows nothing
_BENEATH = 0.4  # Hz: so far below the band may a comb's fundamental lie, lest its harmonic be taken
_AMPLE_SECONDS = 60.0  # of all independent leads together: in less, chance makes lines


@dataclass(frozen=True)
class FWaves:
    """The evidence in one recording. Spectra have unit area, and are NaN for unusable leads.

    `rate` is the likeliest, whether or not there are waves.
    """

    frequencies: np.ndarray
    spectra: np.ndarray
    lead_rates: np.ndarray
    rate: float
    prominence: float
    threshold: float
    is_comb: bool
    features: dict[str, float]

    @property
    def n_leads(self) -> int:
        """How many leads were usable."""
        return int(np.isfinite(self.lead_rates).sum())

    def agreement(self, rate: float) -> float:
        """Return the share of the usable leads whose own peak is within 5% of the rate."""
        rates = self.lead_rates[np.isfinite(self.lead_rates)]
        if self.is_comb:  # or of a harmonic of it
            rates = rates / np.maximum(np.rint(rates / rate), 1)
        return float(np.mean(np.abs(rates / rate - 1) <= _SAME_RATE)) if rate > 0 else np.nan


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
    of_leads, n_independent = _prominence(np.vstack(transforms), bins[kept], frequencies)
    of_leads[:, (frequencies < band[0] - step / 2) | (frequencies > band[1] + step / 2)] = 0
    prominence, seconds = of_leads.mean(axis=0), n_present / len(usable) / fs
    threshold, pooled = least_prominence(seconds, n_independent), power.mean(axis=0)
    is_known = frequencies >= max(background[0], band[0]) - _BENEATH
    known = frequencies[is_known]
    lines = Lines(known, pooled[is_known] * known / high_pass_gain(known, background[0]))
    if prominence.max() > threshold:
        near = _strongest(pooled, frequencies, prominence, threshold)
    else:  # one lead, often V1, may have a clear peak that the others dilute
        weights = of_leads.max(axis=1) ** _LEAD_POWER
        weighed, pooled = (np.average(v, 0, weights + TINY) for v in (of_leads, power))
        near = _strongest(pooled, frequencies, weighed, _NEARLY * weighed.max())
    around = max(near - 2 * step, band[0]), min(near + 2 * step, band[1])
    peak = float(highest_peak(pooled[None], step, *around)[0])
    comb = lines.best_comb(band[1])
    is_comb = comb.explains(peak)
    rate = comb.rate if is_comb else peak
    spectra, lead_rates = np.full((len(x), len(frequencies)), np.nan), np.full(len(x), np.nan)
    spectra[usable], lead_rates[usable] = power, highest_peak(power, step, *band)
    # Chance is greater in short recordings, and in the best of many leads.
    chance = np.sqrt(_SPREAD**2 + 1 / (_WIDTH * seconds))
    best = np.log(np.sort(of_leads.max(axis=1))[::-1] / _USUAL_PROMINENCE + TINY) / chance
    contrast = _contrast_with_slope(pooled, frequencies, near, background[0])
    steadiness = np.sqrt(min(seconds * n_independent / _AMPLE_SECONDS, 1))
    features = {
        "prominence": np.log(prominence.max() / threshold + TINY),
        "best_lead": best[0],
        "best_leads": best[: max(1, len(best) // 4)].mean(),
        "over_slope": np.log(contrast / _least_contrast(seconds, n_independent) + TINY),
        "line": lines.contrast(peak) * steadiness,
        "comb": comb.contrasts[2] * steadiness,
        "peak_hz": rate,
        "seconds": np.log(seconds),
        "independent_leads": n_independent,
    }
    evidence = prominence.max(), threshold, is_comb, features
    return FWaves(frequencies, spectra, lead_rates, rate, *evidence)


def _prominence(
    transforms: np.ndarray, bins: np.ndarray, frequencies: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return each lead's prominence at `frequencies`, and how many of the leads are independent."""
    levelled = transforms * np.sqrt(bins)
    levelled /= np.linalg.norm(levelled, axis=1, keepdims=True) + TINY
    correlations = (levelled @ levelled.conj().T).real
    n_independent = len(levelled) ** 2 / max((correlations**2).sum(), TINY)
    running = (np.abs(levelled) ** 2).cumsum(axis=1)
    below, above = (
        np.array([np.interp(frequencies + side * _WIDTH / 2, bins, own, left=0) for own in running])
        for side in (-1, 1)
    )
    return (above - below) * (bins[-1] - bins[0]) / _WIDTH, n_independent


def least_prominence(seconds: float, n_independent: float) -> float:
    """Return the threshold for a recording of that length."""
    variance = (_SPREAD**2 + 1 / (_WIDTH * seconds)) / min(n_independent, _MOST_INDEPENDENT)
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
    pooled: np.ndarray, frequencies: np.ndarray, prominence: np.ndarray, threshold: float
) -> float:
    """Return the highest of the peaks that are prominent enough."""
    inside = np.pad(np.where(prominence > 0, pooled, 0), 1)
    is_peak = (inside[1:-1] > inside[:-2]) & (inside[1:-1] >= inside[2:])
    heights = np.where(is_peak & (prominence > threshold), pooled, 0)
    return float(frequencies[heights.argmax() if heights.any() else prominence.argmax()])

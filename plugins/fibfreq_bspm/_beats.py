"""Find the ventricular beats from all leads together.

The detectors of `auto` and `avt` won't do: they count one trace's activations, atrial ones too.
"""

from dataclasses import dataclass

import numpy as np

from fibfreq_xr._shared.numerics.rows import TINY

from ._shapes import FEWEST_ALIKE, group_beats
from ._stretches import band_pass, batches, block_maxima, local_rms, quantile

FEWEST_BEATS = 5  # the mean of fewer keeps too much of their f-waves

# Where a lead's QRS is looked for. Its contrast is its height over the quiet between beats.
_SHAPE_BAND = (5.0, 30.0)  # Hz: it keeps shapes, but also T waves
_QRS_BANDS = ((10.0, 30.0), (18.0, 45.0))  # Hz: the second is for leads with large f-waves
_SMOOTHING = 0.06  # s: one QRS becomes one hump of the envelope
_QUIET_IN_LEAD, _QUIET_IN_ALL = 0.3, 0.25  # quantiles of the envelope, which lie between beats
_CLEAR_CONTRAST = 8.0  # no higher band is tried after this
_CLEARER = 1.2  # times the contrast: a higher band must gain this much to be worth its lost shape
_MOST_CONTRAST = 30  # so that one noiseless lead can't silence the others
_WEIGHT_POWER = 3  # of the contrast: clear leads count most
_MOST_STRENGTH = 2.5  # usual QRS heights: one lead's artefact must not pass for a beat

# Which peaks of the leads' joint envelope are beats.
_LEAST_CONTRAST = 3.5  # of a typical QRS; noise gives about 2.5
_TYPICAL = 0.6  # quantile of the blocks' maxima: a long pause must not hide the beats around it
_LEVEL_BLOCKS = 7  # over which the local height of a QRS is a median
_ABOVE_QUIET, _LEAST_ABOVE_QUIET = 3, 2  # the threshold, in quiet levels
_LEAST_OF_LEVEL, _MOST_OF_LEVEL = 0.25, 0.6  # its limits, in local QRS heights
_REFRACTORY, _T_WAVE_ENDS = 0.22, 0.42  # s after a QRS
_T_WAVE_HEIGHT = 0.45  # of that QRS: a lower peak so soon after it is its T wave

# Sharp flutter waves are not beats.
_FASTEST = 210  # beats a minute
_SHARP_WAVE_HEIGHT, _SHARP_WAVE_SPACING = 0.6, 0.1  # usual heights, and s
_MOST_INTERVALS = 0.75  # the share that must be too short

# Noise and f-waves lower the correlation of equal beats, and must not split them into groups.
_SAME_SHAPE, _SAME_SHAPE_IN_NOISE = 0.92, 0.65  # correlations
_LOST_TO_NOISE = 6  # of correlation, over the square of the contrast
_MOST_SHAPE_LEADS = 12  # more would add time, and no new view of the heart


@dataclass(frozen=True)
class Beats:
    """Ascending positions in samples, and each beat's shape: -1 if too few are like it."""

    positions: np.ndarray
    shapes: np.ndarray


def find_beats(x: np.ndarray, fs: float) -> Beats:
    """Return the beats of filtered leads, or raise ValueError if they can't be cancelled."""
    strength, contrast = _qrs_strength(x, fs)
    peaks = _pick_peaks(strength, fs)
    if len(peaks) == 0:
        raise _refusal("No ventricular beats were found")
    if len(peaks) < FEWEST_BEATS:
        raise _refusal(f"Too few beats were found ({len(peaks)}; it takes {FEWEST_BEATS})")
    if _is_too_fast(strength, fs):
        raise _refusal(
            f"No ventricular beats were found, only waves faster than {_FASTEST} a minute"
        )
    clear = np.flatnonzero(contrast >= min(np.median(contrast), contrast.max() / 2))
    chosen = clear[np.linspace(0, len(clear) - 1, min(len(clear), _MOST_SHAPE_LEADS)).astype(int)]
    leads, _, clarity = _clearest(x[chosen], fs, (_SHAPE_BAND, *_QRS_BANDS))
    heights = quantile(block_maxima(np.abs(leads), fs))
    leads *= (contrast[chosen] / np.where(heights > 0, heights, np.inf))[:, None]
    expected = 1 - _LOST_TO_NOISE / np.median(clarity) ** 2
    same = float(np.clip(expected, _SAME_SHAPE_IN_NOISE, _SAME_SHAPE))
    positions, shapes = group_beats(leads, fs, peaks, same)
    if (alike := np.count_nonzero(shapes >= 0)) < max(FEWEST_ALIKE, len(peaks) / 2):
        raise _refusal(f"Too few beats are alike ({alike} of the {len(peaks)} found)")
    return Beats(positions, shapes)


def _refusal(finding: str) -> ValueError:
    return ValueError(
        f"{finding}, so the QRST can't be cancelled. Give a longer or cleaner stretch, and check "
        "the sampling rate. If the leads hold no ventricular activity, pass cancel=False."
    )


def _clearest(
    x: np.ndarray, fs: float, bands: tuple[tuple[float, float], ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each lead in the first band where its QRS is clear, or else in the clearest.

    Beside large f-waves, beats would be picked, grouped and aligned by the f-waves' phase, and the
    templates would cancel those too. Also returns the envelopes, 1 at a QRS, and their contrast.
    """
    leads, envelopes, contrast = np.empty_like(x), np.empty_like(x), np.zeros(len(x))
    for band in bands:
        if len(rows := np.flatnonzero(contrast < _CLEAR_CONTRAST)) == 0:
            break
        filtered = band_pass(x[rows], fs, *band)
        envelope = local_rms(filtered, fs, _SMOOTHING)
        envelope /= quantile(block_maxima(envelope, fs))[:, None] + TINY
        own = 1 / np.clip(quantile(envelope, _QUIET_IN_LEAD), 1 / _MOST_CONTRAST, 1)
        better = own > _CLEARER * contrast[rows]
        rows = rows[better]
        leads[rows], envelopes[rows], contrast[rows] = (
            filtered[better],
            envelope[better],
            own[better],
        )
    return leads, envelopes, contrast


def _qrs_strength(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a curve that is about 1 at each QRS, and how far each lead's QRS stands out."""
    total, weights, contrast = np.zeros(x.shape[1]), np.zeros(x.shape[1]), np.zeros(len(x))
    for rows in batches(x):
        _, envelope, contrast[rows] = _clearest(x[rows], fs, _QRS_BANDS)
        weight = contrast[rows] ** _WEIGHT_POWER
        total += weight @ np.nan_to_num(np.minimum(envelope, _MOST_STRENGTH))
        weights += weight @ np.isfinite(envelope)
    return total / np.where(weights > 0, weights, np.nan), contrast


def _pick_peaks(strength: np.ndarray, fs: float) -> np.ndarray:
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    quiet = quantile(strength[None], _QUIET_IN_ALL)[0]
    maxima = block_maxima(strength, fs)
    if not quantile(maxima[None], _TYPICAL)[0] > _LEAST_CONTRAST * quiet:
        return np.zeros(0, dtype=int)
    peaks, _ = find_peaks(np.nan_to_num(strength), distance=_REFRACTORY * fs)
    level = median_filter(np.nan_to_num(maxima, nan=1.0), _LEVEL_BLOCKS, mode="mirror")
    level = level[peaks * len(level) // len(strength)]
    highest = np.maximum(_MOST_OF_LEVEL * level, _LEAST_ABOVE_QUIET * quiet)
    threshold = np.clip(_ABOVE_QUIET * quiet, _LEAST_OF_LEVEL * level, highest)
    peaks = peaks[strength[peaks] > threshold]
    kept: list[int] = []
    for peak in peaks:
        soon = kept and peak - kept[-1] < _T_WAVE_ENDS * fs
        if not (soon and strength[peak] < _T_WAVE_HEIGHT * strength[kept[-1]]):
            kept.append(peak)
    return np.array(kept, dtype=int)


def _is_too_fast(strength: np.ndarray, fs: float) -> bool:
    """Look without a refractory period, which would halve the rate of sharp atrial waves."""
    from scipy.signal import find_peaks

    peaks, _ = find_peaks(
        np.nan_to_num(strength), height=_SHARP_WAVE_HEIGHT, distance=_SHARP_WAVE_SPACING * fs
    )
    intervals = np.diff(peaks)
    return len(intervals) > 0 and bool(np.quantile(intervals, _MOST_INTERVALS) < 60 / _FASTEST * fs)

"""Find the ventricular beats from all leads together."""

from dataclasses import dataclass

import numpy as np

from ._shapes import FEWEST_ALIKE, group_beats
from ._stretches import band_pass, batches, block_maxima, local_rms, quantile

FEWEST_BEATS = 5
_BANDS = ((5.0, 30.0), (10.0, 30.0), (18.0, 45.0))  # the first keeps shapes, but also T waves
_CLEAR_CONTRAST, _CLEARER = 8.0, 1.2
_FASTEST = 210  # beats a minute; sharp flutter waves are faster
_SMOOTHING = 0.06  # s
_REFRACTORY, _T_WAVE_ENDS = 0.22, 0.42  # s
_LEAST_CONTRAST = 3.5  # of a typical QRS over the quiet between beats; noise gives about 2.5
_SAME_SHAPE = 0.92  # correlation
_MOST_SHAPE_LEADS = 12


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
    leads, _, clarity = _clearest(x[chosen], fs, _BANDS)
    leads *= (contrast[chosen] / quantile(block_maxima(np.abs(leads), fs)))[:, None]
    # Noise and f-waves lower the correlation of equal beats, and must not split them into groups.
    same = float(np.clip(1 - 6 / np.median(clarity) ** 2, 0.65, _SAME_SHAPE))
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
        envelope /= quantile(block_maxima(envelope, fs))[:, None] + np.finfo(float).tiny
        own = 1 / np.clip(quantile(envelope, 0.3), 1 / 30, 1)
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
        _, envelope, contrast[rows] = _clearest(x[rows], fs, _BANDS[1:])
        # Clear leads count most, and the cap keeps one lead's artefact from passing for a beat.
        weight = contrast[rows] ** 3
        total += weight @ np.nan_to_num(np.minimum(envelope, 2.5))
        weights += weight @ np.isfinite(envelope)
    return total / np.where(weights > 0, weights, np.nan), contrast


def _pick_peaks(strength: np.ndarray, fs: float) -> np.ndarray:
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    quiet = quantile(strength[None], 0.25)[0]
    maxima = block_maxima(strength, fs)
    # Judged on the record's clearer part, so that a long pause doesn't hide the beats around it.
    if not quantile(maxima[None], 0.6)[0] > _LEAST_CONTRAST * quiet:
        return np.zeros(0, dtype=int)
    peaks, _ = find_peaks(np.nan_to_num(strength), distance=_REFRACTORY * fs)
    level = median_filter(np.nan_to_num(maxima, nan=1.0), 7, mode="mirror")
    level = level[peaks * len(level) // len(strength)]
    threshold = np.clip(3 * quiet, 0.25 * level, np.maximum(0.6 * level, 2 * quiet))
    peaks = peaks[strength[peaks] > threshold]
    kept: list[int] = []
    for peak in peaks:
        soon = kept and peak - kept[-1] < _T_WAVE_ENDS * fs
        if not (soon and strength[peak] < 0.45 * strength[kept[-1]]):
            kept.append(peak)
    return np.array(kept, dtype=int)


def _is_too_fast(strength: np.ndarray, fs: float) -> bool:
    """Look without a refractory period, which would halve the rate of sharp atrial waves."""
    from scipy.signal import find_peaks

    intervals = np.diff(find_peaks(np.nan_to_num(strength), height=0.6, distance=0.1 * fs)[0])
    return len(intervals) > 0 and bool(np.quantile(intervals, 0.75) < 60 / _FASTEST * fs)

"""Find the ventricular beats from all leads together, group them by shape, and align them."""

from dataclasses import dataclass

import numpy as np

from .shifts import cut
from .stretches import band_pass, batches, block_maxima, local_rms, quantile

FEWEST_BEATS = 5
FEWEST_ALIKE = 3
_QRS_BAND = (10.0, 30.0)  # above the f-waves and the T wave
_SHAPE_BAND = (5.0, 30.0)
_FASTEST = 210  # beats a minute; sharp flutter waves are faster
_SMOOTHING = 0.06  # s
_REFRACTORY, _T_WAVE_ENDS = 0.22, 0.42  # s
_LEAST_CONTRAST = 3.5  # of a typical QRS over the quiet between beats; noise gives about 2.5
_HALF_QRS, _MOST_SHIFT = 0.09, 0.04  # s
_SAME_SHAPE, _NEAR_SHAPE = 0.92, 0.75  # correlations
_MOST_SHAPES, _MOST_SHAPE_LEADS = 32, 12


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
    if np.median(np.diff(peaks)) < 60 / _FASTEST * fs:
        raise _refusal(
            f"No ventricular beats were found, only waves faster than {_FASTEST} a minute"
        )
    clear = np.flatnonzero(contrast >= min(np.median(contrast), contrast.max() / 2))
    chosen = clear[np.linspace(0, len(clear) - 1, min(len(clear), _MOST_SHAPE_LEADS)).astype(int)]
    leads = band_pass(x[chosen], fs, *_SHAPE_BAND)
    leads *= (contrast[chosen] / quantile(block_maxima(np.abs(leads), fs)))[:, None]
    positions, shapes = _group(leads, fs, peaks)
    if (alike := np.count_nonzero(shapes >= 0)) < max(FEWEST_ALIKE, len(peaks) / 2):
        raise _refusal(f"Too few beats are alike ({alike} of the {len(peaks)} found)")
    return Beats(positions, shapes)


def _refusal(finding: str) -> ValueError:
    return ValueError(
        f"{finding}, so the QRST can't be cancelled. Give a longer or cleaner stretch, and check "
        "the sampling rate. If the leads hold no ventricular activity, pass cancel=False."
    )


def _qrs_strength(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a curve that is about 1 at each QRS, and how far each lead's QRS stands out."""
    total, weights, contrast = np.zeros(x.shape[1]), np.zeros(x.shape[1]), np.zeros(len(x))
    for rows in batches(x):
        envelope = local_rms(band_pass(x[rows], fs, *_QRS_BAND), fs, _SMOOTHING)
        level = quantile(block_maxima(envelope, fs))
        contrast[rows] = level / np.maximum(quantile(envelope, 0.3), level / 30)
        # Clear leads count most, and the cap keeps one lead's artefact from passing for a beat.
        weight = contrast[rows] ** 3
        total += weight @ np.nan_to_num(np.minimum(envelope / level[:, None], 2.5))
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


def _group(leads: np.ndarray, fs: float, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gather beats round mean shapes, and slide each to where it best fits its own."""
    half, most = round(_HALF_QRS * fs), round(_MOST_SHIFT * fs)
    positions = peaks.astype(float)
    shapes = np.full(len(peaks), -1)
    sums: list[np.ndarray] = []
    for beat, peak in enumerate(peaks):
        around = _around(leads, peak, half + most)
        likeness, lag, shape = _best_match(around, np.array(sums)) if sums else (0.0, most, 0)
        if likeness >= _SAME_SHAPE:
            sums[shape] += around[:, lag : lag + 2 * half + 1]
            positions[beat], shapes[beat] = peak + lag - most, shape
            continue
        shape = len(sums)
        if shape == _MOST_SHAPES:  # the rarest makes room
            shape = int(np.bincount(shapes[shapes >= 0], minlength=shape).argmin())
            shapes[shapes == shape] = -1
        sums[shape : shape + 1] = [around[:, most:-most].copy()]
        shapes[beat] = shape
    # Only now are the shapes known, so every beat chooses again among the common ones.
    counts = np.bincount(shapes[shapes >= 0], minlength=len(sums))
    common = np.array(sums)[counts >= min(FEWEST_ALIKE, counts.max())]
    for beat, peak in enumerate(peaks):
        likeness, lag, shape = _best_match(_around(leads, peak, half + most), common)
        near = likeness >= _NEAR_SHAPE
        positions[beat], shapes[beat] = (peak + lag - most, shape) if near else (peak, -1)
    for shape in range(len(common)):
        if np.count_nonzero(members := shapes == shape) < FEWEST_ALIKE:
            shapes[members] = -1
        else:
            positions[members] = _refine(leads, positions[members], half)
    return positions, shapes


def _around(leads: np.ndarray, peak: int, reach: int) -> np.ndarray:
    return np.nan_to_num(leads.take(np.arange(peak - reach, peak + reach + 1), axis=1, mode="clip"))


def _best_match(around: np.ndarray, shapes: np.ndarray) -> tuple[float, int, int]:
    """Return the highest correlation over lags and shapes, with its lag and shape."""
    windows = np.lib.stride_tricks.sliding_window_view(around, shapes.shape[2], axis=1)
    windows = windows.transpose(1, 0, 2).reshape(windows.shape[1], -1)
    present = around.any(axis=1)  # a lead in a gap says nothing about the shape
    energy = np.outer((windows**2).sum(axis=1), (shapes**2).sum(axis=2) @ present)
    likeness = windows @ shapes.reshape(len(shapes), -1).T / np.sqrt(energy + np.finfo(float).tiny)
    lag, shape = np.unravel_index(likeness.argmax(), likeness.shape)
    return float(likeness[lag, shape]), int(lag), int(shape)


def _refine(leads: np.ndarray, positions: np.ndarray, half: int) -> np.ndarray:
    """Align beats with their mean to a fraction of a sample, by Gauss-Newton steps."""
    for _ in range(3):
        beats = np.nan_to_num(cut(leads, positions - half, 2 * half + 1))
        mean = beats.mean(axis=1)
        slope = np.gradient(mean, axis=1)
        along = np.einsum("lbt,lt->b", beats - mean[:, None], slope)
        positions = positions - np.clip(along / np.sum(slope**2), -0.5, 0.5)
    return positions

"""Group beats by the shape of their QRS, and align each group to a fraction of a sample."""

import numpy as np

from fibfreq_xr._shared.numerics.rows import TINY

from ._shifts import cut

FEWEST_ALIKE = 3  # beats in a group: the mean of fewer is mostly their own f-waves
_HALF_QRS, _MOST_SHIFT = 0.09, 0.04  # s: a wide QRS, and how far its envelope's peak may stray
_LEEWAY = 0.17  # of correlation, by which a stray beat may still join the nearest group
_LARGEST = 3.0  # times the size of the group's median beat
_MOST_SHAPES = 32  # kept at once; in noise, every beat would start its own
_ALIGNING_STEPS, _LONGEST_STEP = 3, 0.5  # the latter in samples, as whole ones are already right


def group_beats(
    leads: np.ndarray, fs: float, peaks: np.ndarray, same: float
) -> tuple[np.ndarray, np.ndarray]:
    """Gather beats that correlate by `same`, and slide each to where it best fits its own."""
    half, most = round(_HALF_QRS * fs), round(_MOST_SHIFT * fs)
    positions = peaks.astype(float)
    shapes = np.full(len(peaks), -1)
    sums: list[np.ndarray] = []
    for beat, peak in enumerate(peaks):
        around = _around(leads, peak, half + most)
        likeness, lag, shape = _best_match(around, np.array(sums)) if sums else (0.0, most, 0)
        if likeness >= same:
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
        near = likeness >= same - _LEEWAY
        positions[beat], shapes[beat] = (peak + lag - most, shape) if near else (peak, -1)
    sizes = np.array([np.linalg.norm(_around(leads, peak, half)) for peak in peaks])
    for shape in np.unique(shapes[shapes >= 0]):
        # Correlation is blind to size, and one huge artefact would swamp the group's mean.
        shapes[(shapes == shape) & (sizes > _LARGEST * np.median(sizes[shapes == shape]))] = -1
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
    likeness = windows @ shapes.reshape(len(shapes), -1).T / np.sqrt(energy + TINY)
    lag, shape = np.unravel_index(likeness.argmax(), likeness.shape)
    return float(likeness[lag, shape]), int(lag), int(shape)


def _refine(leads: np.ndarray, positions: np.ndarray, half: int) -> np.ndarray:
    """Align beats with their mean to a fraction of a sample, by Gauss-Newton steps."""
    for _ in range(_ALIGNING_STEPS):
        beats = np.nan_to_num(cut(leads, positions - half, 2 * half + 1))
        mean = beats.mean(axis=1)
        slope = np.gradient(mean, axis=1)
        along = np.einsum("lbt,lt->b", beats - mean[:, None], slope)
        positions = positions - np.clip(along / np.sum(slope**2), -_LONGEST_STEP, _LONGEST_STEP)
    return positions

"""Move beats out of a recording and back, between samples."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_LOBES = 5  # of the Lanczos kernel: at 128 Hz a cubic leaves part of the QRS behind


def _shifted(beats: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """Return (lead, beat, time) read at ``_LOBES + fraction`` and on, shorter by 2 * _LOBES."""
    distance = np.arange(-_LOBES, _LOBES + 1) - fractions[:, None]
    taps = np.sinc(distance) * np.sinc(np.clip(distance / _LOBES, -1, 1))
    taps /= taps.sum(axis=1, keepdims=True)
    return np.einsum("lbtk,bk->lbt", sliding_window_view(beats, taps.shape[1], axis=2), taps)


def cut(x: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Return `length` samples from each fractional start, as (lead, beat, time); NaN outside."""
    whole = np.rint(starts).astype(int)
    index = whole[:, None] + np.arange(-_LOBES, length + _LOBES)
    beats = x.take(index, axis=1, mode="clip")
    beats[:, (index < -_LOBES) | (index >= x.shape[1] + _LOBES)] = np.nan
    return _shifted(beats, starts - whole)


def paste(target: np.ndarray, beats: np.ndarray, starts: np.ndarray) -> None:
    """Add (lead, beat, time) into `target` at fractional starts: the reverse of :func:`cut`."""
    whole = np.rint(starts).astype(int)
    moved = _shifted(np.pad(beats, ((0, 0), (0, 0), (_LOBES, _LOBES))), whole - starts)
    for beat, start in enumerate(whole):
        first, stop = max(start, 0), min(start + beats.shape[2], target.shape[1])
        if first < stop:
            target[:, first:stop] += moved[:, beat, first - start : stop - start]

"""From each frame's peaks to tracks. Frequencies are in bins here."""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import kernel

from ._peaks import Peaks

_MOST_MOVE = 1.0  # bins that a track may move from one frame to the next, as in the paper
_MARGIN_PER_HARMONIC = 0.5  # bins: the fundamental's own error, which harmonic k has k times
_WIDEST_MARGIN = 1 / 8  # of the fundamental


def link(peaks: Peaks, keep_harmonics: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each peak's track, numbered in order of birth or -1 if discounted, and their lengths.

    A harmonic is judged by its whole track, so two rhythms whose ratio merely passes through a
    whole number both stay unbroken.
    """
    tracks = np.empty(len(peaks.position), dtype=np.int64)
    _follow(peaks.offsets, peaks.position, np.zeros(len(tracks), dtype=bool), tracks)
    lengths = np.bincount(tracks)
    if keep_harmonics:
        return tracks, lengths
    multiple = np.zeros(len(tracks), dtype=bool)
    _mark_multiples(peaks.offsets, peaks.position, multiple)
    kept = 2 * np.bincount(tracks[multiple], minlength=len(lengths)) <= lengths
    return np.where(kept, np.cumsum(kept) - 1, -1)[tracks], lengths[kept]


@kernel
def _follow(
    offsets: np.ndarray, position: np.ndarray, continued: np.ndarray, tracks: np.ndarray
) -> None:
    """Let each peak, strongest first, continue the nearest free track within one bin."""
    n_tracks = 0
    for frame in range(len(offsets) - 1):
        for i in range(offsets[frame], offsets[frame + 1]):
            parent, nearest = -1, _MOST_MOVE
            for j in range(offsets[frame - 1] if frame else 0, offsets[frame]):
                if not continued[j] and abs(position[i] - position[j]) <= nearest:
                    parent, nearest = j, abs(position[i] - position[j])
            if parent < 0:
                tracks[i] = n_tracks
                n_tracks += 1
            else:
                tracks[i], continued[parent] = tracks[parent], True


@kernel
def _mark_multiples(offsets: np.ndarray, position: np.ndarray, multiple: np.ndarray) -> None:
    """Mark peaks within k/2 bins of k times another in their frame.

    The multiples of a slow wander lie close together, and must not explain away the rhythm. So the
    margin is at most an eighth of their spacing, and a weaker fundamental must also show its
    harmonic k - 1.
    """
    for frame in range(len(offsets) - 1):
        begin, end = offsets[frame], offsets[frame + 1]
        for i in range(begin, end):
            for j in range(begin, end):
                k = int(position[i] / position[j] + 0.5)
                margin = min(_MARGIN_PER_HARMONIC * k, _WIDEST_MARGIN * position[j])
                if k < 2 or abs(position[i] - k * position[j]) > margin:
                    continue
                multiple[i] |= j < i
                for other in range(begin, end):
                    below = abs(position[other] - (k - 1) * position[j]) <= margin
                    multiple[i] |= below and other != i

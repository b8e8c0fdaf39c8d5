"""Count activations: the steep strokes that no larger one nearby accounts for."""

from dataclasses import dataclass

import numpy as np

from ..._shared.compiled import inner_kernel
from ...dsp import lean_kernel
from .extras import drop_intruders, drop_second_strokes
from .selection import select_peaks
from .slopes import LEAST_CONTRAST, best_slopes, quantile

_NEIGHBOURS = 7  # stretches that set the usual stroke, so that it may change over a long record
_OPPOSITE = 0.35  # a stroke with an opposite one this large beside it is part of a spike
# Least heights, as shares of the usual stroke and as multiples of the background.
_CLEAR, _FAINT = (0.1, 4.0), (0.04, 2.2)


@dataclass(frozen=True)
class Strokes:
    """What counting found in each trace."""

    events: np.ndarray  # positions in samples; row i holds counts[i] of them
    counts: np.ndarray
    contrast: np.ndarray  # as in Slopes
    maybe_false: np.ndarray  # how many were only just counted
    maybe_missed: np.ndarray  # and only just left out
    paired: np.ndarray  # whether each activation had a second stroke, which was not counted


def count_strokes(x: np.ndarray, fs: float, quantum: np.ndarray) -> Strokes:
    slopes = best_slopes(x, fs, quantum)
    events, found = np.empty(x.shape), np.zeros((4, len(x)))
    if len(rows := np.flatnonzero(slopes.contrast >= LEAST_CONTRAST)):
        least = [
            np.clip(times * slopes.background, share, 0.5) for share, times in (_CLEAR, _FAINT)
        ]
        settings = np.column_stack([slopes.scale, slopes.stroke, *least])
        work = np.empty((4, x.shape[1]))
        _count_rows(
            rows, slopes.plain, slopes.sharpened, slopes.tops, settings, fs, work, events, found
        )
    return Strokes(
        events, found[0].astype(np.int64), slopes.contrast, found[1], found[2], found[3] > 0
    )


@lean_kernel
def _count_rows(
    rows: np.ndarray,
    plain: np.ndarray,
    sharpened: np.ndarray,
    tops: np.ndarray,
    settings: np.ndarray,
    fs: float,
    work: np.ndarray,
    events: np.ndarray,
    found: np.ndarray,
) -> None:
    for row in rows:
        scale, clear, faint = settings[row, 0], settings[row, 2], settings[row, 3]
        sign = _polarity(plain[row], settings[row, 1], int(scale))
        n_peaks = _find_peaks(sharpened[row], sign, tops[row], 0.75 * faint, work)
        count, found[1, row], found[2, row] = select_peaks(
            work, n_peaks, fs, scale, clear, faint, events[row]
        )
        half = (8 if sign else 14) * int(
            scale
        ) + 4  # a stroke's shape lies within this many samples of it
        kept = drop_second_strokes(
            events[row], work[3], count, fs, plain[row], half, sign == 0, scale == 1 and fs < 300
        )
        found[0, row], found[3, row] = kept, kept < count
        if kept == count and sign == 0:
            found[0, row] = drop_intruders(events[row], work[3], count, work[2], plain[row], half)


@inner_kernel
def _polarity(slope: np.ndarray, stroke: float, step: int) -> float:
    """Return the sign of step-like strokes, as in an action potential, or 0 for spikes."""
    n, skew, count, opposite = len(slope), 0.0, 0.0, 0.0
    for i in range(1, n - 1):
        size = abs(slope[i])
        if size > 0.5 * stroke and size > abs(slope[i - 1]) and size >= abs(slope[i + 1]):
            against = 0.0
            for k in range(max(i - 5 * step, 0), min(i + 5 * step + 1, n)):
                against = max(against, -slope[k] / slope[i])
            count, opposite = count + 1, opposite + min(against, 1.0)
            skew += slope[i] / size * min(size / stroke, 1.0) ** 4
    if opposite >= _OPPOSITE * count:
        return 0.0
    return 1.0 if skew >= 0 else -1.0


@inner_kernel
def _find_peaks(
    slope: np.ndarray, sign: float, tops: np.ndarray, least: float, work: np.ndarray
) -> int:
    """Put the peaks' positions in work[0], and their heights over the usual stroke in work[1]."""
    n, count = len(slope), 0
    for block in range(len(tops)):
        start = max(min(block - _NEIGHBOURS // 2, len(tops) - _NEIGHBOURS), 0)
        usual = quantile(tops[start:], min(_NEIGHBOURS, len(tops)), 0.5, 0.0) + 1e-300
        for i in range(max(block * n // len(tops), 1), min((block + 1) * n // len(tops), n - 1)):
            turn = sign if sign else 1.0 if slope[i] > 0 else -1.0
            before, here, after = turn * slope[i - 1], turn * slope[i], turn * slope[i + 1]
            if here > least * usual and here > before and here >= after:
                work[0, count] = i + 0.5 * (after - before) / (2 * here - before - after)
                work[1, count] = here / usual
                count += 1
    return count

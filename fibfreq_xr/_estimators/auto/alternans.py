"""Find the small beat of strong alternans, in the average of many cycles."""

import numpy as np
import scipy.fft

from ...dsp import lean_kernel

_BINS = 128
_SCALES = np.array([1.0, 2.0, 4.0, 8.0, 16.0])  # in bins; the first three are searched
_PHASES = slice(round(0.43 * _BINS), round(0.61 * _BINS))
_LATE = round(0.84 * _BINS)
_LONGEST_RISE = 0.15 * _BINS
_SIGNIFICANT = 4.0
_SMALLEST = 0.03  # of the first upstroke's slope


@lean_kernel
def _fold_rows(x: np.ndarray, events: np.ndarray, counts: np.ndarray, folded: np.ndarray) -> None:
    """Sum each cycle's samples by phase; even and odd cycles go to separate halves."""
    n = x.shape[1]
    for row in range(len(x)):
        for cycle in range(counts[row] - 1):
            start, width = events[row, cycle], (events[row, cycle + 1] - events[row, cycle]) / _BINS
            for k in range(_BINS):
                at = start + (k - 0.5) * width
                first = min(max(int(at + 0.5), 0), n - 1)
                last = min(max(int(at + width + 0.5), first + 1), n)
                total = 0.0
                for i in range(first, last):
                    total += x[row, i]
                folded[cycle % 2, row, k] += total / (last - first)


def _slopes(cycle: np.ndarray) -> np.ndarray:
    """Return a cycle's slope at each scale, as (scale, trace, phase)."""
    steps = np.diff(cycle, axis=1, append=cycle[:, -1:])
    steps[:, -1] = (steps[:, 0] + steps[:, -2]) / 2  # drift would put a step across the ends
    omega = 2 * np.pi * np.arange(_BINS // 2 + 1) / _BINS
    spectrum = scipy.fft.rfft(steps - steps.mean(axis=1, keepdims=True))
    return scipy.fft.irfft(spectrum * np.exp(-0.5 * (_SCALES[:, None, None] * omega) ** 2))


def upstrokes(
    x: np.ndarray, events: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the phase of the average cycle's steepest stroke, and that of a second beat or NaN.

    Phases are shares of the cycle, from each event. A second beat is an upstroke near mid-cycle
    that stands out of the noise and is as brisk as the first, which a T wave is not. The waveform
    must be that of an action potential or a calcium transient: broad, and at rest before it rises.
    """
    folded = np.zeros((2, len(x), _BINS))
    _fold_rows(x, events, counts, folded)
    n_even, n_odd = (counts // 2)[:, None], np.maximum((counts - 1) // 2, 1)[:, None]
    mean = folded.sum(axis=0) / (n_even + n_odd)
    noise = _slopes(
        (folded[0] / n_even - folded[1] / n_odd) * np.sqrt(n_even * n_odd) / (n_even + n_odd)
    )
    slope = _slopes(mean)
    slope *= np.sign((slope[1] ** 3).sum(axis=1))[:, None]
    main = slope[1].argmax(axis=1)
    slope = np.take_along_axis(slope, ((main[:, None] + np.arange(_BINS)) % _BINS)[None], axis=2)

    power = np.abs(scipy.fft.rfft(mean)[:, 1:]) ** 2
    is_broad = power[:, :4].sum(axis=1) > 0.6 * power[:, :32].sum(axis=1)
    last_fall = -slope[1][:, _LATE:].min(axis=1)
    early_fall = -slope[1][:, : _BINS // 6].min(axis=1)  # steep in a QRS complex
    is_transient = is_broad & (np.maximum(last_fall, early_fall) < 0.4 * slope[1][:, 0])
    level = slope[1].cumsum(axis=1) + slope[1][:, -8:].clip(0).sum(axis=1, keepdims=True)
    height = level[:, : _PHASES.start].max(axis=1) + np.finfo(float).tiny
    level /= height[:, None]
    # A notched ECG in VT looks much the same, but takes a quarter of its cycle to rise.
    is_transient &= height < _LONGEST_RISE * slope[0][:, np.r_[-3:4]].max(axis=1)
    rows, second = np.arange(len(x)), np.full(len(x), np.nan)
    detail = slope[:-1] - slope[1:]  # what each scale adds to the next
    first_detail = detail[:, :, np.r_[-3:4]].max(axis=2) + np.finfo(float).tiny
    for j in (2, 1, 0):
        bump = slope[j] - slope[j + 2]
        at = _PHASES.start + bump[:, _PHASES].argmax(axis=1)
        rise, spread = slope[j, rows, at], np.sqrt(np.mean(noise[j] ** 2, axis=1))
        fine, coarse = (
            detail[k, rows, at] / first_detail[k] for k in (max(j - 1, 0), max(j - 1, 0) + 2)
        )
        is_real = (bump[rows, at] > _SIGNIFICANT * spread) & (
            rise > np.maximum(2.5 * spread, _SMALLEST * slope[j, :, 0])
        )
        # It starts well down from the first beat's peak, and not below the first beat's foot.
        foot = level[rows[:, None], at[:, None] - np.arange(8)].min(axis=1)
        is_real &= (foot > -0.25) & (foot < 0.65)
        # It then dies away. A unipolar electrogram instead falls ever faster into its steep stroke.
        own_fall = -slope[1][:, :_LATE].min(axis=1, where=np.arange(_LATE) > at[:, None], initial=0)
        is_real &= own_fall < np.maximum(0.4 * slope[1][:, 0], 3 * slope[1, rows, at])
        is_real &= last_fall < own_fall + 1.5 * np.sqrt(np.mean(noise[1] ** 2, axis=1))
        second = np.where(
            is_transient & is_real & (fine > 0.6 * coarse), (main + at) / _BINS, second
        )
    return main / _BINS, second

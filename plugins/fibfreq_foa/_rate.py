"""The rate that `dfa` reads from a finely padded spectrum."""

import numpy as np

from fibfreq_xr.dsp import kernel

_TIE, _HIGHEST_TIE = 0.75, 6
_TINY = np.finfo(float).tiny


@kernel
def fine_peaks(power: np.ndarray, step: float, low: float, high: float, peaks: np.ndarray) -> None:
    """Set `peaks` as ``dsp.highest_peak`` would, but fit parabolas to local maxima alone.

    A short trace's peak is dozens of cells wide, and that function fits them all.
    """
    last = min(round(high / step), power.shape[1] - 2)
    first = min(max(round(low / step), 1), last)
    for row in range(len(power)):
        values, inner, best = power[row], 0.0, -np.inf
        for i in range(first + 1, last):
            inner = values[np.uint64(i)] if values[np.uint64(i)] > inner else inner
        for i in range(first, last + 1):
            value = values[np.uint64(i)]
            if value < 0.3 * inner:
                continue
            if first < i < last and (value < values[i - 1] or value < values[i + 1]):
                continue
            before, after = np.log(values[i - 1] + _TINY), np.log(values[i + 1] + _TINY)
            middle = np.log(value + _TINY)
            slope, bend = (after - before) / 2, max(2 * middle - before - after, 1e-12)
            shift = min(max(slope / bend, max(low / step - i, -0.5)), min(high / step - i, 0.5))
            height = middle + min(shift * (slope - shift * bend / 2), 0.5)
            if height > best:
                best, peaks[row] = height, min(max((i + shift) * step, low), high)


def fundamentals(power: np.ndarray, step: float, peak: np.ndarray, lowest: float) -> np.ndarray:
    """Return each row's `peak`, or the start of a series of harmonics that tie with it."""
    # The first harmonics of narrow pulses are equally high, and noise alone picks among them.
    f0, rows = peak, np.arange(len(power))[:, None]
    for harmonic in range(2, _HIGHEST_TIE + 1):
        slower = peak / harmonic
        halves = slower[:, None] * np.arange(2, 2 * harmonic + 1) / 2
        level = power[rows, np.rint(halves / step).astype(int)]
        is_comb = level[:, ::2].min(axis=1) > _TIE * level[:, -1]
        is_comb &= level[:, 1::2].max(axis=1) < level[:, -1] / 2
        f0 = np.where(is_comb & (slower >= lowest), slower, f0)
    return f0

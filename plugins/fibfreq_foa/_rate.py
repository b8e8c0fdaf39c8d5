"""The rate that `dfa` reads from a finely padded spectrum."""

import numpy as np

_TIE = 0.75  # of the peak: a harmonic this high might have won instead
_HIGHEST_TIE = 6  # harmonics; the low-pass leaves no more of them level
_TROUGH = 0.5  # of the peak: halfway between harmonics, the spectrum must fall below this


def fundamentals(power: np.ndarray, step: float, peak: np.ndarray, lowest: float) -> np.ndarray:
    """Return each row's `peak`, or the start of a series of harmonics that tie with it."""
    # The first harmonics of narrow pulses are equally high, and noise alone picks among them.
    f0, rows = peak, np.arange(len(power))[:, None]
    for harmonic in range(2, _HIGHEST_TIE + 1):
        slower = peak / harmonic
        halves = slower[:, None] * np.arange(2, 2 * harmonic + 1) / 2
        level = power[rows, np.rint(halves / step).astype(int)]
        is_comb = level[:, ::2].min(axis=1) > _TIE * level[:, -1]
        is_comb &= level[:, 1::2].max(axis=1) < _TROUGH * level[:, -1]
        f0 = np.where(is_comb & (slower >= lowest), slower, f0)
    return f0

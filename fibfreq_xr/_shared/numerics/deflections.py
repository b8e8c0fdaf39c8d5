"""The 40–250 Hz filter, which keeps an electrogram's local deflections and drops its far field."""

import numpy as np

from ..types import Band
from .filters import butterworth

DEFLECTION_BAND: Band = (40.0, 250.0)  # Hz: as in the papers behind `avt` and `dfa`
FILTER_ORDER = 3  # of the Butterworth filter, which is run forward and backward
_HIGHEST_EDGE = 0.45  # of the sampling rate: a filter needs room to roll off below Nyquist


def usable_edge(edge: float, fs: float) -> float:
    """Return a filter's upper edge in Hz, lowered where the sampling rate demands it."""
    return min(edge, _HIGHEST_EDGE * fs)


def keep_deflections(x: np.ndarray, fs: float, band: Band = DEFLECTION_BAND) -> np.ndarray:
    """Band-pass each row. A lower edge of 0 leaves that side open."""
    low, high = band
    return butterworth(x, fs, low or None, usable_edge(high, fs), FILTER_ORDER)


def is_slower_than(y: np.ndarray, energy: np.ndarray, fs: float, frequency: float) -> np.ndarray:
    """Say which rows, of the given `energy`, have their power mostly below `frequency`.

    Their neighbouring samples then correlate better than a tone's at that frequency. After the
    band-pass, that marks a trace which had no deflections, and left only what leaked from below.
    """
    return np.einsum("ij,ij->i", y[:, 1:], y[:, :-1]) > np.cos(2 * np.pi * frequency / fs) * energy

"""The frequencies that the Fourier methods search."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from fibfreq_xr._shared.numerics.peaks import spectral_peak
from fibfreq_xr._shared.types import Band

LONG_RECORD = 1 << 18  # samples: beyond this, a transform of awkward length needs too much memory
_COARSEST_STEP = 0.02  # Hz: the paper's grid
_POINTS_PER_BIN = 4  # at least, where a long record resolves more than that grid
LOBE_BINS = 1.25  # from a side lobe's top to beyond its neighbour's
_ROUNDING = 1e-6  # of a step: an edge this near a point of the grid is on it
_SEGMENT, _SEGMENT_CYCLES = 4.0, 8  # seconds, and at least this many cycles of the band's top


class Grid(NamedTuple):
    """Multiples of `step` Hz, named by their factor.

    `first` to `last` lie in the band, `top` is the last up to the Nyquist frequency, and `per_bin`
    of them span 1 / duration.
    """

    step: float
    first: int
    last: int
    top: int
    per_bin: float

    def at_end(self, index: np.ndarray) -> np.ndarray:
        return (index == self.first) | (index == self.last)

    def next_lobes(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return points across the lobes beside each index, and which lie outside the band.

        A rhythm outside the band leaves side lobes in it. The largest of them looks like a peak,
        and is known by a larger neighbour just beyond the band's end.
        """
        most = round(LOBE_BINS * _POINTS_PER_BIN)
        offsets = np.rint(np.r_[-most:0, 1 : most + 1] * self.per_bin / _POINTS_PER_BIN).astype(int)
        points = np.clip(index[:, None] + offsets, 1, self.top)
        return points, (points < self.first) | (points > self.last)


def rough_frequency(x: np.ndarray, fs: float, band: Band) -> np.ndarray:
    """Return each row's Welch peak, which sets the time scale of the default options."""
    return spectral_peak(x, fs, band, max(_SEGMENT, _SEGMENT_CYCLES / band[1]))


def make_grid(fs: float, n_samples: int, band: Band) -> Grid:
    """Cover the band from one cycle per trace upward."""
    resolution = fs / n_samples
    step = min(_COARSEST_STEP, resolution / _POINTS_PER_BIN)
    if n_samples > LONG_RECORD:
        step = fs / scipy.fft.next_fast_len(math.ceil(fs / step - _ROUNDING), real=True)
    first = math.ceil(max(band[0], resolution) / step - _ROUNDING)
    last, top = (math.floor(edge / step + _ROUNDING) for edge in (band[1], fs / 2))
    return Grid(step, first, last, top, resolution / step)


def lacks_grid(fs: float, n_samples: int, band: Band) -> str | None:
    """Say so if the band holds too little of the grid to have a minimum; for `requires`."""
    if band[1] * n_samples / fs <= 1:
        return f"more than one cycle at the top of the band: over {1 / band[1]:g} s"
    grid = make_grid(fs, n_samples, band)
    if grid.last - grid.first < 2:
        return f"a band that holds three frequencies {grid.step:.3g} Hz apart. Widen the band"
    return None

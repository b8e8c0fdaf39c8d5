"""The search for the grid frequency at which an LMS recursion errs least."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fibfreq_xr._shared.numerics.events import status_where
from fibfreq_xr._shared.numerics.rows import sum_of_squares
from fibfreq_xr._shared.types import Band

from ._grid import LOBE_BINS, Grid, make_grid
from ._magnitude import Held
from ._outputs import fit_outputs
from ._pruning import mark_between, mark_near
from ._recursions import Tracked, first_phase, track

# `track` or `best_magnitude`: from the traces, the points' rows and rotations, and the memory.
Measure = Callable[[np.ndarray, np.ndarray, np.ndarray, float], Tracked | Held]

_BEAM = 16  # the best points so far, around which the search may look closer
_SCREENED = 32  # the coarse points from which the search starts
_POINTS_PER_DIP = 4  # of the coarse grid, so that it steps over none
# Single precision rounds the rotation, which the weights feel for as long as they remember.
_BLUR_PER_SAMPLE = 2e-7  # of the mean square error, for each sample of memory
_MOST_BLUR = 1e-3  # beyond this, the search runs in double precision throughout


class Best(NamedTuple):
    """Each trace's best point, its error, and the power or magnitude that was measured with it."""

    point: np.ndarray
    error: np.ndarray
    size: np.ndarray


def coarse_stride(grid: Grid, time_constant: float) -> int:
    """Return a power of two of grid steps that is at most a quarter of a dip's width.

    A pure tone gives the narrowest dip: 1 / (π·time_constant), or 1 / duration if that is wider.
    """
    width = max(1 / (math.pi * time_constant * grid.step), grid.per_bin)
    return 2 ** int(math.log2(max(width / _POINTS_PER_DIP, 1)))


class Search:
    """Traces on one grid, searched from coarse to fine. Indices are (trace, point).

    The search only ranks points, so it runs in single precision. Those that rounding could put
    first are then measured in double precision.
    """

    def __init__(self, x: np.ndarray, fs: float, band: Band, time_constant: float) -> None:
        self.scale = np.sqrt(sum_of_squares(x) / x.shape[1])
        self.x = np.ascontiguousarray(x / self.scale[:, None])
        self.grid = grid = make_grid(fs, x.shape[1], band)
        self.memory = time_constant * fs
        self.blur = _BLUR_PER_SAMPLE * min(self.memory, x.shape[1])
        self.single = self.x.astype(np.float32) if self.blur < _MOST_BLUR else self.x
        reach = grid.last + math.ceil(LOBE_BINS * grid.per_bin)
        self.rotations = np.exp(2j * np.pi * grid.step / fs * np.arange(reach + 1))
        self.stride = coarse_stride(grid, time_constant)
        self.coarse = np.tile(np.r_[grid.first : grid.last : self.stride, grid.last], (len(x), 1))

    def exactly(
        self, measure: Measure, index: np.ndarray, wanted: np.ndarray | bool = True
    ) -> np.ndarray:
        """Return the measure's two parts at each point, or infinity where it is not `wanted`."""
        return self._measure(measure, self.x, index, wanted)

    def roughly(
        self, measure: Measure, index: np.ndarray, wanted: np.ndarray | bool = True
    ) -> np.ndarray:
        return self._measure(measure, self.single, index, wanted)

    def _measure(
        self, measure: Measure, x: np.ndarray, index: np.ndarray, wanted: np.ndarray | bool
    ) -> np.ndarray:
        rows, columns = np.nonzero(np.broadcast_to(wanted, index.shape))
        found = np.full((2, *index.shape), np.inf)
        found[:, rows, columns] = measure(
            x, rows, self.rotations[index[rows, columns]], self.memory
        )
        return found

    def screened(self) -> np.ndarray:
        """Return the coarse points where free weights do best, the best first.

        Their curve is smooth, so every other point is measured only beside the best of the rest.
        """
        errors, _ = self.roughly(track, self.coarse, np.arange(self.coarse.shape[1]) % 2 == 0)
        is_good = np.zeros(errors.shape, dtype=bool)
        np.put_along_axis(is_good, _least(errors, _SCREENED), True, axis=1)
        wanted = np.isinf(errors) & (np.roll(is_good, 1, axis=1) | np.roll(is_good, -1, axis=1))
        errors = np.minimum(errors, self.roughly(track, self.coarse, wanted)[0])
        return _take(self.coarse, _least(errors, _SCREENED))

    def descend(self, measure: Measure, index: np.ndarray) -> Best:
        """Measure every other point, then halve the stride around the best until it is one."""
        stride, first, last = self.stride, self.grid.first, self.grid.last
        errors, _ = self.roughly(measure, index, (index - index[:, :1]) % (2 * stride) == 0)
        wanted = np.empty(index.shape, dtype=bool)
        mark_between(index, errors, _least(errors, _BEAM), 2 * stride, self.blur, wanted)
        errors = np.minimum(errors, self.roughly(measure, index, wanted)[0])
        while stride > 1:
            beams = _least(errors, _BEAM)
            centres = _take(index, beams)
            near = np.hstack([centres - stride // 2, centres + stride // 2]).clip(first, last)
            wanted = np.empty(near.shape, dtype=bool)
            mark_near(index, errors, beams, stride, self.blur, near, wanted)
            found, _ = self.roughly(measure, near, wanted)
            index, errors, stride = (
                np.hstack([index, near]),
                np.hstack([errors, found]),
                stride // 2,
            )
        beams = _least(errors, _BEAM)
        beam, least = _take(index, beams), _take(errors, beams)
        errors, sizes = self.exactly(measure, beam, least <= least[:, :1] + self.blur)
        best = np.arange(len(beam)), errors.argmin(axis=1)
        return Best(beam[best], errors[best], sizes[best])

    def result(self, best: Best) -> dict[str, np.ndarray]:
        points, outside = self.grid.next_lobes(best.point)
        wanted = np.c_[outside.any(axis=1), outside]
        nearby, _ = self.exactly(track, np.c_[best.point, points], wanted)
        at_edge = self.grid.at_end(best.point) | (nearby[:, 1:] < nearby[:, :1]).any(axis=1)
        frequency, status = best.point * self.grid.step, status_where(at_edge, "band_edge")
        return {"frequency": frequency, "status": status, **fit_outputs(best.error)}

    def fitted(self, point: np.ndarray, magnitude: np.ndarray | None = None) -> np.ndarray:
        """Return a single trace's predictions at one point."""
        record, at = (
            np.empty(self.x.shape[1]),
            (np.zeros(1, int), self.rotations[point], self.memory),
        )
        start = None if magnitude is None else magnitude * first_phase(self.x, *at)
        track(self.x, *at, start, record)
        return self.scale * record


def _least(errors: np.ndarray, count: int) -> np.ndarray:
    return np.ascontiguousarray(errors.argsort(axis=1, kind="stable")[:, :count])


def _take(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.take_along_axis(values, places, axis=1)

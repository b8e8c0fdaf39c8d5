"""The search for the grid frequency at which an LMS recursion errs least."""

import math
from collections.abc import Callable

import numpy as np

from fibfreq_xr._shared.events import status_where
from fibfreq_xr._shared.rows import sum_of_squares
from fibfreq_xr._shared.types import Band

from ._grid import Grid, make_grid
from ._outputs import fit_outputs
from ._recursions import Held, Tracked, best_magnitude, track

_BEAM = 16  # the best points so far, around which the search looks closer
_SCREENED = 32  # the points at which a held magnitude is tried
_POINTS_PER_DIP = 4  # of the coarse grid, so that it steps over none


def coarse_stride(grid: Grid, time_constant: float) -> int:
    """Return a power of two of grid steps that is at most a quarter of a dip's width.

    A pure tone gives the narrowest dip: 1 / (π·time_constant), or 1 / duration if that is wider.
    """
    width = max(1 / (math.pi * time_constant * grid.step), grid.per_bin)
    return 2 ** int(math.log2(max(width / _POINTS_PER_DIP, 1)))


class Search:
    """Traces on one grid, searched from coarse to fine. Indices are (trace, point)."""

    def __init__(self, x: np.ndarray, fs: float, band: Band, time_constant: float) -> None:
        self.scale = np.sqrt(sum_of_squares(x) / x.shape[1])
        self.x = np.ascontiguousarray(x / self.scale[:, None])
        self.grid = grid = make_grid(fs, x.shape[1], band)
        self.memory = time_constant * fs
        self.angle = 2 * np.pi * grid.step / fs
        self.stride = coarse_stride(grid, time_constant)
        self.coarse = np.tile(np.r_[grid.first : grid.last : self.stride, grid.last], (len(x), 1))

    def free(self, index: np.ndarray) -> Tracked:
        """Return the share left unexplained by free weights, and the power that they track."""
        return track(self.x, self.angle * index, self.memory)

    def held(self, index: np.ndarray) -> Held:
        """Return the share left unexplained by the best held magnitude, and that magnitude."""
        return best_magnitude(self.x, self.angle * index, self.memory)

    def screened(self) -> np.ndarray:
        """Return the coarse points where free weights do best: held ones cost far more to try."""
        index, _ = _least(self.coarse, self.free(self.coarse).error, _SCREENED)
        return index

    def descend(
        self, measure: Callable[[np.ndarray], Tracked | Held], index: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Halve the stride around the best points until it is one; return them, best first."""
        index, errors = _least(index, measure(index).error, _BEAM)
        stride = self.stride
        while stride := stride // 2:
            near = np.hstack([index - stride, index + stride]).clip(self.grid.first, self.grid.last)
            index, errors = np.hstack([index, near]), np.hstack([errors, measure(near).error])
            order = index.argsort(axis=1, kind="stable")
            index, errors = (np.take_along_axis(a, order, axis=1) for a in (index, errors))
            errors[:, 1:][index[:, 1:] == index[:, :-1]] = np.inf  # a point keeps one place
            index, errors = _least(index, errors, _BEAM)
        return index, errors

    def result(self, index: np.ndarray, errors: np.ndarray) -> dict[str, np.ndarray]:
        best = index[:, 0]
        points, outside = self.grid.next_lobes(best)
        at_edge = self.grid.at_end(best)
        if outside.any():
            nearby = self.free(np.c_[best, points]).error
            at_edge |= (outside & (nearby[:, 1:] < nearby[:, :1])).any(axis=1)
        frequency, status = best * self.grid.step, status_where(at_edge, "band_edge")
        return {"frequency": frequency, "status": status, **fit_outputs(errors[:, 0])}

    def fitted(self, index: np.ndarray, magnitude: np.ndarray | None = None) -> np.ndarray:
        """Return a single trace's predictions at one point."""
        record = np.empty(self.x.shape[1])
        track(self.x, self.angle * index, self.memory, magnitude, record)
        return self.scale * record


def _least(index: np.ndarray, errors: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    order = errors.argsort(axis=1, kind="stable")[:, :count]
    return np.take_along_axis(index, order, axis=1), np.take_along_axis(errors, order, axis=1)

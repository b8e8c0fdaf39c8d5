"""The search for the grid frequency at which an LMS recursion errs least."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fibfreq_xr._shared.events import status_where
from fibfreq_xr._shared.rows import sum_of_squares
from fibfreq_xr._shared.types import Band

from ._grid import Grid, make_grid
from ._outputs import fit_outputs
from ._recursions import Held, Tracked, first_phase, track

# `track` or `best_magnitude`: from the traces, the points' rows and ω, and the memory.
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
        self.angle = 2 * np.pi * grid.step / fs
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
        found[:, rows, columns] = measure(x, rows, self.angle * index[rows, columns], self.memory)
        return found

    def screened(self) -> np.ndarray:
        """Return the coarse points where free weights do best, the best first."""
        errors, _ = self.roughly(track, self.coarse)
        index, _ = _least(self.coarse, errors, _SCREENED)
        return index

    def descend(self, measure: Measure, index: np.ndarray) -> Best:
        """Halve the stride around the best points until it is one."""
        (errors, _), stride = self.roughly(measure, index), self.stride
        while stride > 1:
            beam, least = _least(index, errors, _BEAM)
            margin = _roughness(beam, least, index, errors, stride) + self.blur
            promising = np.tile(least <= least[:, :1] + margin, 2)
            stride //= 2
            near = np.hstack([beam - stride, beam + stride]).clip(self.grid.first, self.grid.last)
            known = np.where(np.isfinite(errors), index, -1)
            found, _ = self.roughly(measure, near, _is_new(np.where(promising, near, -1), known))
            index, errors = np.hstack([index, near]), np.hstack([errors, found])
        beam, least = _least(index, errors, _BEAM)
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
        record, at = np.empty(self.x.shape[1]), (np.zeros(1, int), self.angle * point, self.memory)
        start = None if magnitude is None else magnitude * first_phase(self.x, *at)
        track(self.x, *at, start, record)
        return self.scale * record


def _least(index: np.ndarray, errors: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    order = errors.argsort(axis=1, kind="stable")[:, :count]
    return np.take_along_axis(index, order, axis=1), np.take_along_axis(errors, order, axis=1)


def _roughness(
    beam: np.ndarray, least: np.ndarray, index: np.ndarray, errors: np.ndarray, stride: int
) -> np.ndarray:
    """Return each trace's largest second difference of the error at the points of its beam.

    Between two points, a smooth curve dips by an eighth of that, so a point that is worse than the
    best by all of it leads nowhere. Where phase slips make the curve rough, it rules out little.
    """
    before, after = (
        np.where(index[:, None] == beam[..., None] + shift, errors[:, None], np.inf).min(axis=2)
        for shift in (-stride, stride)
    )
    with np.errstate(invalid="ignore"):
        bends = np.abs(before + after - 2 * least)
    known = np.isfinite(bends)
    return np.where(known[:, :1], np.max(bends, 1, keepdims=True, where=known, initial=0), np.inf)


def _is_new(points: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Tell which points are neither among the `known` nor repeats. -1 stands for no point."""
    repeated = np.tril(points[..., None] == points[:, None], -1).any(axis=2)
    return (points >= 0) & ~repeated & ~(points[..., None] == known[:, None]).any(axis=2)

"""Four_lms and Four_lms_mod: sinusoids whose coefficients follow the trace."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fibfreq_xr.plugin import Curve, Explanation, estimator

from ._grid import Grid, lacks_grid, make_grid
from ._outputs import (
    AMPLITUDE,
    FIT_OUTPUTS,
    Band,
    edge_status,
    error_curve,
    fit_outputs,
    sum_of_squares,
)
from ._tracking import best_magnitude, track

_TIME_CONSTANT = 1.2  # s: the paper's μ = 50, about seven cycles of atrial fibrillation
_PRESETS = {"mouse": {"time_constant": 0.3}}  # as many cycles at a mouse's rates
_BEAM = 16  # the best points so far, around which the search looks closer
_SCREENED = 32
_MOST_DRAWN = 256
_MOST_STEPS = 1e11  # of the free recursion: some tens of seconds
_HELD_STEPS = 2e4  # what the search with a held magnitude costs per sample, in those steps


def _stride(grid: Grid, time_constant: float) -> int:
    """Return a power of two of grid steps that is at most a quarter of a dip's width.

    A pure tone gives the narrowest dip: 1 / (π·time_constant), or 1 / duration if that is wider.
    """
    width = max(1 / (math.pi * time_constant * grid.step), grid.per_bin)
    return 2 ** int(math.log2(max(width / 4, 1)))


def _requires(
    fs: float, n_samples: int, band: Band, time_constant: float, extra_steps: float = 0
) -> str | None:
    if time_constant < (shortest := max(1 / band[1], 4 / fs)):
        return (
            "time_constant, in seconds, to be at least four samples and one cycle at the top of "
            f"the band ({shortest:.3g} s); got {time_constant:g}"
        )
    grid = make_grid(fs, n_samples, band)
    n_coarse = (grid.last - grid.first) / _stride(grid, time_constant)
    if (n_coarse + extra_steps) * n_samples > _MOST_STEPS:
        return "a narrower band= on a record this long, or else window="
    return lacks_grid(fs, n_samples, band)


class _Search:
    """Finds each trace's least error on the grid, from coarse to fine."""

    def __init__(self, x: np.ndarray, fs: float, band: Band, time_constant: float) -> None:
        self.scale = np.sqrt(sum_of_squares(x) / x.shape[1])
        self.x = np.ascontiguousarray(x / self.scale[:, None])
        self.grid = grid = make_grid(fs, x.shape[1], band)
        self.memory = time_constant * fs
        self.angle = 2 * np.pi * grid.step / fs
        self.stride = _stride(grid, time_constant)
        self.coarse = np.tile(np.r_[grid.first : grid.last : self.stride, grid.last], (len(x), 1))

    def free(self, index: np.ndarray) -> np.ndarray:
        return track(self.x, self.angle * index, self.memory)[0]

    def held(self, index: np.ndarray) -> np.ndarray:
        return best_magnitude(self.x, self.angle * index, self.memory)[0]

    def screened(self) -> np.ndarray:
        """Return the coarse points where free weights do best: held ones cost far more to try."""
        return _least(self.coarse, self.free(self.coarse), _SCREENED)[0]

    def descend(
        self, measure: Callable[[np.ndarray], np.ndarray], index: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Halve the stride around the best points until it is one; return them, best first."""
        index, errors = _least(index, measure(index), _BEAM)
        stride = self.stride
        while stride := stride // 2:
            near = np.hstack([index - stride, index + stride]).clip(self.grid.first, self.grid.last)
            index, errors = np.hstack([index, near]), np.hstack([errors, measure(near)])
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
            nearby = self.free(np.c_[best, points])
            at_edge |= (outside & (nearby[:, 1:] < nearby[:, :1])).any(axis=1)
        frequency = best * self.grid.step
        return {"frequency": frequency, "status": edge_status(at_edge), **fit_outputs(errors[:, 0])}

    def fitted(self, index: np.ndarray, magnitude: np.ndarray | None = None) -> np.ndarray:
        record = np.empty(self.x.shape[1])
        track(self.x, self.angle * index, self.memory, magnitude, record)
        return self.scale * record


def _least(index: np.ndarray, errors: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    order = errors.argsort(axis=1, kind="stable")[:, :count]
    return np.take_along_axis(index, order, axis=1), np.take_along_axis(errors, order, axis=1)


def _explain_free(x: np.ndarray, fs: float, band: Band, time_constant: float) -> Explanation:
    search = _Search(x[None], fs, band, time_constant)
    best, _ = search.descend(search.free, search.coarse)
    drawn = np.union1d(search.coarse, best)
    curves = error_curve(drawn * search.grid.step, search.free(drawn[None])[0])
    return Explanation(curves, fitted=search.fitted(best[:, :1]))


def _explain_held(x: np.ndarray, fs: float, band: Band, time_constant: float) -> Explanation:
    search = _Search(x[None], fs, band, time_constant)
    screened = search.screened()
    best, _ = search.descend(search.held, screened)
    spread = search.coarse[:, :: 1 + search.coarse.size // _MOST_DRAWN]
    drawn = np.unique(np.hstack([spread, screened, best]))
    errors, magnitude = best_magnitude(search.x, search.angle * drawn[None], search.memory)
    frequencies = drawn * search.grid.step
    held = Curve(frequencies, search.scale * magnitude[0], "signal", "best held magnitude")
    return Explanation(
        {**error_curve(frequencies, errors[0]), "magnitude": held},
        fitted=search.fitted(best[:, :1], magnitude[:, drawn == best[0, 0]]),
    )


@estimator(
    "four_lms", outputs=FIT_OUTPUTS, presets=_PRESETS, requires=_requires, explain=_explain_free
)
def four_lms(
    x: np.ndarray, fs: float, band: Band, *, time_constant: float = _TIME_CONSTANT
) -> dict[str, np.ndarray]:
    """The frequency at which a sinusoid that adapts its magnitude and phase errs least.

    The weights of a·cos + b·sin start at zero and follow the least-mean-squares rule, with a step
    of 2 / (time_constant·fs). `fit_error` is ‖x − x̂‖ / ‖x‖, where each sample is predicted before
    its update (Cabasson et al., section 3). The grid is that of `four`.

    Parameters
    ----------
    time_constant
        Seconds over which the weights forget. A shorter one follows phase breaks faster, and a
        longer one parts closer frequencies.
    """
    search = _Search(x, fs, band, time_constant)
    return search.result(*search.descend(search.free, search.coarse))


@estimator(
    "four_lms_mod",
    outputs={**FIT_OUTPUTS, **AMPLITUDE},
    presets=_PRESETS,
    requires=partial(_requires, extra_steps=_HELD_STEPS),
    explain=_explain_held,
)
def four_lms_mod(
    x: np.ndarray, fs: float, band: Band, *, time_constant: float = _TIME_CONSTANT
) -> dict[str, np.ndarray]:
    """The frequency at which a sinusoid that adapts only its phase errs least.

    As `four_lms`, but after each update the weights are scaled back to a magnitude D (Cabasson et
    al., eq. 5). D is optimised at each frequency, and `amplitude` is its value at the best one.
    The weights start in phase with the first time constant of the trace.

    Parameters
    ----------
    time_constant
        As in `four_lms`.
    """
    search = _Search(x, fs, band, time_constant)
    index, errors = search.descend(search.held, search.screened())
    magnitude = best_magnitude(search.x, search.angle * index[:, :1], search.memory)[1]
    return {**search.result(index, errors), "amplitude": search.scale * magnitude[:, 0]}

"""Four_lms and Four_lms_mod: sinusoids whose coefficients follow the trace."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fibfreq_xr._shared.presets import PRESET_BANDS
from fibfreq_xr._shared.references import PHASE_BREAKS
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Curve, Explanation, Output, estimator

from ._grid import Grid, lacks_grid, make_grid, rough_frequency
from ._magnitude import best_magnitude
from ._outputs import AMPLITUDE, FIT_OUTPUTS, error_curve
from ._recursions import track
from ._search import Search, coarse_stride

Table = dict[str, np.ndarray]
_OUTPUTS = {**FIT_OUTPUTS, "time_constant": Output("s", "time constant of the LMS weights")}
_TIME_CONSTANT = 1.2  # s: the paper's μ = 50, about seven cycles of atrial fibrillation
_, _FASTEST = PRESET_BANDS["af"]  # Hz: the top of the range of rhythms that this suits
_OCTAVES = 2  # each time the rhythm is this much faster, the default is as much shorter
_PRESETS = {"mouse": {"time_constant": _TIME_CONSTANT / 2**_OCTAVES}}
_FEWEST_SAMPLES = 4  # in a time constant; the recursion is unstable at one
_ROUNDING = 1e-6  # a peak on the border between two defaults takes the longer
_LEAST_TRACKED = 0.25  # of the most power that free weights track in the band
_MOST_DRAWN = 256  # frequencies, spread over the band
_MOST_STEPS = 6e10  # of the free recursion: some tens of seconds
_HELD_STEPS = 1e4  # what the search with a held magnitude costs per sample, in those steps


def _shortest(fs: float, band: Band) -> float:
    return max(1 / band[1], _FEWEST_SAMPLES / fs)


def _requires(
    fs: float, n_samples: int, band: Band, time_constant: float | None, extra_steps: float = 0
) -> str | None:
    if time_constant is None:
        time_constant = max(_TIME_CONSTANT, _shortest(fs, band))
    if time_constant < _shortest(fs, band):
        return (
            "time_constant, in seconds, to be at least four samples and one cycle at the top of "
            f"the band ({_shortest(fs, band):.3g} s); got {time_constant:g}"
        )
    grid = make_grid(fs, n_samples, band)
    n_coarse = (grid.last - grid.first) / coarse_stride(grid, time_constant)
    if (n_coarse + extra_steps) * n_samples > _MOST_STEPS:
        too_long = extra_steps * n_samples > _MOST_STEPS
        advice = "" if too_long else f", or a narrower {argument('band')}"
        return f"{argument('window')} on a record this long{advice}"
    return lacks_grid(fs, n_samples, band)


def _time_constants(x: np.ndarray, fs: float, band: Band, given: float | None) -> np.ndarray:
    """Return each row's time constant. The default moves in steps, so that a map shares one."""
    if given is not None:
        return np.full(len(x), given)
    peak = rough_frequency(x, fs, band) if band[1] > _FASTEST else np.zeros(len(x))
    steps = np.ceil(np.log2(np.maximum(peak / _FASTEST, 1)) / _OCTAVES - _ROUNDING)
    return np.maximum(_TIME_CONSTANT / 2 ** (_OCTAVES * steps), _shortest(fs, band))


def _run(
    method: Callable[[Search], Table], x: np.ndarray, fs: float, band: Band, given: float | None
) -> Table:
    """Search together the rows that share a time constant."""
    table = {"time_constant": _time_constants(x, fs, band, given)}
    for time_constant in np.unique(table["time_constant"]):
        rows = table["time_constant"] == time_constant
        for name, values in method(Search(x[rows], fs, band, time_constant)).items():
            table.setdefault(name, np.empty(len(x), values.dtype))[rows] = values
    return table


def _with_free_weights(search: Search) -> Table:
    return search.result(search.descend(track, search.screened()))


def _with_held_magnitude(search: Search) -> Table:
    screened = search.screened()  # held weights cost far more to try
    best = search.descend(best_magnitude, screened)
    result = search.result(best)
    # Strong drift or hum drags held weights along at any frequency, where free ones find nothing.
    _, powers = search.roughly(track, np.c_[best.point, screened[:, 0]])
    here, most = powers.T
    result["status"][here < _LEAST_TRACKED * most] = "interference"
    return result | {"amplitude": search.scale * best.size}


def _search_one(x: np.ndarray, fs: float, band: Band, given: float | None) -> Search:
    return Search(x[None], fs, band, _time_constants(x[None], fs, band, given)[0])


def _around(point: np.ndarray, grid: Grid) -> np.ndarray:
    return np.clip(point + np.array([-1, 0, 1]), grid.first, grid.last)


def _explain_four_lms(
    x: np.ndarray, fs: float, band: Band, time_constant: float | None
) -> Explanation:
    search = _search_one(x, fs, band, time_constant)
    best = search.descend(track, search.screened())
    drawn = np.union1d(search.coarse, _around(best.point, search.grid))
    (errors,), _ = search.exactly(track, drawn[None])
    curves = error_curve(drawn * search.grid.step, errors)
    return Explanation(curves, fitted=search.fitted(best.point))


def _explain_four_lms_mod(
    x: np.ndarray, fs: float, band: Band, time_constant: float | None
) -> Explanation:
    search = _search_one(x, fs, band, time_constant)
    screened = search.screened()
    best = search.descend(best_magnitude, screened)
    spread = search.coarse[:, :: 1 + search.coarse.size // _MOST_DRAWN]
    drawn = np.union1d(np.hstack([spread, screened]), _around(best.point, search.grid))
    errors, magnitude = search.exactly(best_magnitude, drawn[None])
    frequencies = drawn * search.grid.step
    held = Curve(frequencies, search.scale * magnitude[0], "signal", "best held magnitude")
    return Explanation(
        {**error_curve(frequencies, errors[0]), "magnitude": held},
        fitted=search.fitted(best.point, best.size),
    )


@estimator(
    "four_lms",
    purpose="f-waves",
    spectral=True,
    outputs=_OUTPUTS,
    presets=_PRESETS,
    requires=_requires,
    explain=_explain_four_lms,
    references=[PHASE_BREAKS],
)
def four_lms(x: np.ndarray, fs: float, band: Band, *, time_constant: float | None = None) -> Table:
    """The frequency at which a sinusoid that adapts its magnitude and phase errs least.

    The weights of a·cos + b·sin start at zero and follow the least-mean-squares rule, with a step
    of 2 / (time_constant·fs). `fit_error` is ‖x − x̂‖ / ‖x‖, where each sample is predicted before
    its update (the phase-break paper, section 3). The grid is that of `four`.

    Parameters
    ----------
    time_constant
        Seconds over which the weights forget. A shorter one follows phase breaks faster, and a
        longer one parts closer frequencies. Default: 1.2 s if the spectral peak in the band is at
        12 Hz or below, 0.3 s up to 48 Hz, and so on.
    """
    return _run(_with_free_weights, x, fs, band, time_constant)


@estimator(
    "four_lms_mod",
    purpose="f-waves",
    spectral=True,
    outputs={**_OUTPUTS, **AMPLITUDE},
    presets=_PRESETS,
    requires=partial(_requires, extra_steps=_HELD_STEPS),
    explain=_explain_four_lms_mod,
    references=[PHASE_BREAKS],
)
def four_lms_mod(
    x: np.ndarray, fs: float, band: Band, *, time_constant: float | None = None
) -> Table:
    """The frequency at which a sinusoid that adapts only its phase errs least.

    As `four_lms`, but after each update the weights are scaled back to a magnitude D (the
    phase-break paper, eq. 5). D is optimised at each frequency, and `amplitude` is its value at the
    best one. The weights start in phase with the first time constant of the trace. The status is
    "interference" where the least error comes from following drift or hum, not a rhythm.

    Parameters
    ----------
    time_constant
        As in `four_lms`.
    """
    return _run(_with_held_magnitude, x, fs, band, time_constant)

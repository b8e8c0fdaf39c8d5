"""`find_episodes`: score short windows, and join those that score high into spans."""

from collections.abc import Hashable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from ..._engine.contracts.methods import Output, estimator
from ..._engine.run.estimate import estimate
from ..._engine.run.fill_gaps import filled_samples
from ..._engine.run.results import provenance
from ..._engine.run.traces import one_array
from ..._engine.time.axis import TimeAxis, time_axis, to_seconds
from ..._shared.compiling.notice import heeds_progress
from ..._shared.errors import suggest, warn
from ..._shared.numerics.gaps import runs
from ..._shared.reading.quantities import MILLIVOLTS_PER_UNIT
from ..._shared.spelling import argument
from ..._shared.steps import EPISODES, Step, record_after
from ..._shared.types import Band, Duration
from ..._summaries.consensus import consensus
from ..annotated import on_axis
from . import trees
from .features import WINDOW, features

_STEPS = 4  # in a window
_SMOOTHED = 3  # windows, whose scores are averaged
_LONGEST_FILL = 0.25  # of a window; VF often saturates an amplifier for a moment
_LONGEST_BRIDGE = 10  # windows without a score that an episode may run through
_LEAD_LIMITS = (-8.0, 3.0)  # log odds; one lead with a plain QRS outweighs one that only ripples
_LOWEST_RATE = 50.0  # Hz of sampling; with less, a QRS is as smooth as a VT
_CYCLES = 12  # at the rate `faster_than`, in a window
_LEAST_CONFIDENCE = 0.2  # of a fast rate; fibrillation has about 0.5, and noise less
_MOST_UNJUDGED = 0.02  # share of the recording that may be missing without a warning


class _Levels(NamedTuple):
    """An episode opens at one score, must reach a second, and holds until below a third."""

    opening: float
    certain: float
    holding: float


# In log odds. Fine VF and the jolts of a resuscitation lower them far less than a QRS does.
_OF_VT = _Levels(0.0, 0.5, -1.5)
_OF_FAST = _Levels(0.5, 0.9, 0.5)  # shares of neighbouring windows that are fast


@estimator("ventricular", outputs={"log_odds": Output("1", "log odds of VT or VF")})
def _ventricular(x: np.ndarray, fs: float, band: Band) -> dict[str, np.ndarray]:
    """Only the engine's windows, threads and chunks are wanted; the frequency means nothing."""
    scores = trees.log_odds(trees.read_trees(), features(x, fs))
    return {"frequency": np.full(len(x), np.mean(band)), "log_odds": scores}


@heeds_progress
def find_episodes(
    data: xr.DataArray | xr.Dataset,
    *,
    faster_than: float | None = None,
    window: Duration | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Propose the spans of VT or VF in a human's surface ECG, or those above a rate in any signal.

    It is a help to a researcher who then looks, and never a diagnosis. It misses VT slower than
    about 130 a minute and runs of a few beats, and may take any fast wide rhythm for VT.

    Parameters
    ----------
    data
        A raw recording of any number of leads, which are judged together. It may be lazy.
    faster_than
        A rate in Hz. Find the spans in which the leads' consensus is above it, with no rule about
        their shape: for an animal, an electrogram or a culture.
    window, **options
        With `faster_than`: the length in which the rate is taken (default: 12 cycles at that
        rate), and ``method``, ``band`` or a method's options, as in ``estimate``.
    fs, dim, workers, progress
        As in ``estimate``.

    Returns
    -------
    pandas.DataFrame
        ``start``, ``end``, the ``label`` "VT/VF" or "fast", and ``probability``: the mean, over the
        span, of the rule's probability or of the rate's confidence.

    See Also
    --------
    episodes : The episodes that a file's annotations mark.
    measure : The rate of each.

    Examples
    --------
    >>> import xarray as xr
    >>> import fibfreq_xr as ff
    >>> parts = [ff.simulate.electrogram_train(rate, duration=20, snr=25) for rate in (2, 7, 2)]
    >>> egm = xr.DataArray(xr.concat(parts, "time", coords="minimal", compat="override").values)
    >>> ff.find_episodes(egm, faster_than=4.5, fs=1000, dim="dim_0").round(-1)[["start", "end"]]
       start   end
    0   20.0  40.0
    """
    _check(faster_than, window, options)
    array = one_array(data, dim)
    axis = time_axis(array, fs=fs, dim=dim)
    engine: dict[str, Any] = {"fs": axis.fs, "dim": dim, "workers": workers, "progress": progress}
    if faster_than is None:
        seconds, label = WINDOW, "VT/VF"
        scores = _ventricular_scores(_bridged(_voltages(array), axis, seconds), axis, engine)
        chances, levels = expit(scores), _OF_VT
    else:
        seconds = _CYCLES / faster_than if window is None else to_seconds(window, "window")
        seconds, label = min(seconds, axis.size / axis.fs), "fast"
        bridged = _bridged(array, axis, 1 / faster_than)
        scores, chances = _fast_scores(bridged, faster_than, seconds, options, engine)
        levels = _OF_FAST
    if (unjudged := np.isnan(scores).mean()) > _MOST_UNJUDGED:
        warn(
            f"{unjudged:.0%} of the recording is missing or flat in every lead, and was not "
            f"searched."
        )
    centres = seconds * (0.5 + np.arange(len(scores)) / _STEPS)
    spans = _spans(scores, centres, axis.size / axis.fs, levels)
    rows = [
        (axis._start + start, axis._start + end, label, _mean(chances[inside]))
        for start, end, inside in spans
    ]
    table = pd.DataFrame(rows, columns=["start", "end", "label", "probability"])
    table = on_axis(table.astype({"probability": float}), axis)
    settings = {} if faster_than is None else {"faster_than": faster_than}
    table.attrs = provenance(array, "", axis.fs, episodes="found", **settings)
    text = "Episodes of VT or VF were proposed by the software's fitted rule (find_episodes)."
    if faster_than is not None:
        text = f"Episodes were the spans with a rate above {faster_than:g} Hz (find_episodes)."
    table.attrs |= record_after(array.attrs, Step(EPISODES, "find_episodes", settings, text))
    return table


def _check(faster_than: Any, window: Duration | None, options: Mapping[str, Any]) -> None:
    if "preset" in options:
        raise ValueError(
            "find_episodes takes no preset. Its rule is for a human's surface ECG; for any other "
            f"signal, pass a rate in Hz, such as {argument('faster_than', 15)} for a mouse."
        )
    given = [*options] if window is None else [*options, "window"]
    if faster_than is None and given:
        hint = suggest(given[0], ["faster_than", "workers", "progress"]) if options else ""
        raise ValueError(f"{given[0]} has a meaning only with {argument('faster_than')}.{hint}")
    if faster_than is not None and not (
        isinstance(faster_than, Real) and 0 < float(faster_than) < np.inf
    ):
        raise ValueError(f"faster_than must be a positive rate in Hz; got {faster_than!r}.")


def _voltages(array: xr.DataArray) -> xr.DataArray:
    """Leave out a pressure or a breath, which would look like VT."""
    if "lead_units" not in array.coords or array["lead_units"].ndim != 1:
        return array
    is_voltage = [str(units).lower() in MILLIVOLTS_PER_UNIT for units in array["lead_units"].values]
    return array.isel({array["lead_units"].dims[0]: is_voltage}) if any(is_voltage) else array


def _bridged(array: xr.DataArray, axis: TimeAxis, seconds: float) -> xr.DataArray:
    """Return the bare samples with brief gaps filled. The time is the caller's to keep."""
    longest = min(int(_LONGEST_FILL * seconds * axis.fs), axis.size - 2)
    samples = filled_samples(array.data, array.get_axis_num(axis.dim), longest)
    return xr.DataArray(samples, dims=array.dims, name="signal")


def _ventricular_scores(array: xr.DataArray, axis: TimeAxis, engine: dict[str, Any]) -> np.ndarray:
    if axis.size < round(WINDOW * axis.fs) or axis.fs < _LOWEST_RATE:
        raise ValueError(
            f"To find VT or VF takes at least {WINDOW:g} s at {_LOWEST_RATE:g} Hz; got "
            f"{axis.size / axis.fs:g} s at {axis.fs:g} Hz. Measure a brief recording as a whole."
        )
    span: dict[str, Any] = {"window": WINDOW, "step": WINDOW / _STEPS}
    result = estimate(array, _ventricular, {}, quiet=True, **span, **engine)
    scores = result["log_odds"].transpose(..., axis.dim).values
    return _pooled(scores.reshape(-1, scores.shape[-1]))


def _pooled(scores: np.ndarray) -> np.ndarray:
    """Return the mean log odds of the leads that have any."""
    count = np.isfinite(scores).sum(axis=0)
    total = np.nansum(np.clip(scores, *_LEAD_LIMITS), axis=0)
    return np.asarray(total / np.where(count, count, np.nan))


def _fast_scores(
    array: xr.DataArray,
    rate: float,
    seconds: float,
    options: dict[str, Any],
    engine: dict[str, Any],
) -> tuple[np.ndarray, np.ndarray]:
    """Return 1 for each fast window and 0 for the others, and the confidence of each."""
    method, band = options.pop("method", "auto"), options.pop("band", None)
    span: dict[str, Any] = {"window": seconds, "step": seconds / _STEPS, "band": band}
    result = estimate(array, method, options, quiet=True, **span, **engine).compute()
    if leads := [name for name in result["frequency"].dims if name != engine["dim"]]:
        result = consensus(result, leads)
    frequency = result["frequency"].values
    confidence = np.asarray(result.get("confidence", np.full(len(frequency), np.nan)), float)
    is_fast = (frequency > rate) & ~(confidence < _LEAST_CONFIDENCE)
    is_missing = np.isin(result["status"].values, ("gap", "flat", "rejected", "no_usable_lead"))
    return np.where(is_missing, np.nan, is_fast), confidence


def _spans(
    scores: np.ndarray, centres: np.ndarray, duration: float, levels: _Levels
) -> Iterator[tuple[float, float, slice]]:
    """Yield each span's start and end in seconds, and its windows."""
    scores, lost = scores.copy(), levels.holding - 1
    for first, stop in runs(np.isnan(scores)):
        is_brief = first > 0 and stop < len(scores) and stop - first <= _LONGEST_BRIDGE
        scores[first:stop] = min(scores[first - 1], scores[stop]) if is_brief else lost
    scores = uniform_filter1d(scores, _SMOOTHED, mode="nearest")
    for first, stop in runs(scores > levels.holding):
        if scores[first:stop].max() > levels.certain:
            first += np.argmax(scores[first:stop] > levels.opening)
            rise, fall = [first - 1, first], [stop, stop - 1]
            start = np.interp(levels.opening, scores[rise], centres[rise]) if first else 0.0
            is_cut = stop == len(scores)
            end = duration if is_cut else np.interp(levels.holding, scores[fall], centres[fall])
            yield float(start), float(end), slice(first, stop)


def _mean(values: np.ndarray) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan

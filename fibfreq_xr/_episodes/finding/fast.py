"""The spans in which the rate is above a limit, whatever the signal's shape."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from ..._engine.run.estimate import estimate
from ..._engine.run.fill_gaps import filled_samples
from ..._engine.time.axis import TimeAxis
from ..._shared.numerics.gaps import runs
from ..._summaries.consensus import consensus

CYCLES = 12  # at the limit's rate, in a window by default

_STEPS = 4  # in a window
_SMOOTHED = 3  # windows, over which the share of fast ones is taken
_LONGEST_FILL = 0.25  # of a cycle; an amplifier often saturates for a moment
_LONGEST_BRIDGE = 10  # windows without a rate that an episode may run through
_LEAST_CONFIDENCE = 0.2  # of a fast rate; fibrillation has about 0.5, and noise less
_HOLDING, _CERTAIN = 0.5, 0.9  # an episode lasts while that share is above one, and must reach two


def fast_spans(
    array: xr.DataArray, axis: TimeAxis, rate: float, seconds: float, arguments: dict[str, Any]
) -> tuple[list[tuple[float, float, float]], float]:
    """Return each span's start, end and mean confidence; and the share that can't be judged.

    `arguments` are those of ``estimate``, with the method.
    """
    longest = min(int(_LONGEST_FILL / rate * axis.fs), axis.size - 2)
    samples = filled_samples(array.data, array.get_axis_num(axis.dim), longest)
    bare = xr.DataArray(samples, dims=array.dims, name="signal")
    options = dict(arguments)
    method = options.pop("method", "auto")
    engine = {name: options.pop(name, None) for name in ("band", "workers", "progress")}
    engine |= {"window": seconds, "step": seconds / _STEPS, "fs": axis.fs, "dim": axis.dim}
    result = estimate(bare, method, options, quiet=True, **engine).compute()
    if leads := [name for name in result["frequency"].dims if name != axis.dim]:
        result = consensus(result, leads)
    frequency = result["frequency"].values
    confidence = np.asarray(result.get("confidence", np.full(len(frequency), np.nan)), float)
    is_fast = (frequency > rate) & ~(confidence < _LEAST_CONFIDENCE)
    is_missing = np.isin(result["status"].values, ("gap", "flat", "no_usable_lead"))
    centres = seconds * (0.5 + np.arange(len(frequency)) / _STEPS)
    spans = _spans(np.where(is_missing, np.nan, is_fast), centres, axis.size / axis.fs)
    return [(start, end, _mean(confidence[own])) for start, end, own in spans], is_missing.mean()


def _spans(
    is_fast: np.ndarray, centres: np.ndarray, duration: float
) -> Iterator[tuple[float, float, slice]]:
    """Yield each span's start and end in seconds, and its windows."""
    for first, stop in runs(np.isnan(is_fast)):
        if first > 0 and stop < len(is_fast) and stop - first <= _LONGEST_BRIDGE:
            is_fast[first:stop] = min(is_fast[first - 1], is_fast[stop])
        else:
            is_fast[first:stop] = _HOLDING - 1
    share = uniform_filter1d(is_fast, _SMOOTHED, mode="nearest")
    for first, stop in runs(share > _HOLDING):
        if share[first:stop].max() > _CERTAIN:
            rise, fall = [first - 1, first], [stop, stop - 1]
            start = np.interp(_HOLDING, share[rise], centres[rise]) if first else 0.0
            is_cut = stop == len(share)
            end = duration if is_cut else np.interp(_HOLDING, share[fall], centres[fall])
            yield float(start), float(end), slice(first, stop)


def _mean(values: np.ndarray) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan

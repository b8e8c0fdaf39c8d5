"""`fill_gaps`: interpolate across a few missing samples."""

from collections.abc import Hashable
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ..._shared.errors import warn
from ..._shared.numerics.gaps import runs
from ..._shared.sentences import gaps_step
from ..._shared.steps import with_steps
from ..time.axis import Duration, time_axis, to_seconds
from .traces import signals

Data = TypeVar("Data", xr.DataArray, xr.Dataset)
_COUNT = "filled"


def fill_gaps(data: Data, max_gap: Duration, fs: float | None, dim: Hashable) -> Data:
    seconds, done = to_seconds(max_gap, "max_gap"), {}
    for name, array in signals(data, dim).items():
        axis = time_axis(array, fs=fs, dim=dim)
        longest = min(int(seconds * axis.fs + 1e-6), axis.size - 2)
        filled = array.copy(
            deep=False, data=filled_samples(array.data, array.get_axis_num(dim), longest)
        )
        was_missing: Any = ~np.isfinite(array.variable)
        count = (was_missing & np.isfinite(filled.variable)).sum(dim)
        count.attrs = {"long_name": "number of samples that were interpolated"}
        # A Dataset's variables share their coordinates, so each needs a name of its own.
        label = _COUNT if isinstance(data, xr.DataArray) else f"{name}_{_COUNT}"
        if label in data.coords and data[label].attrs == count.attrs:  # from an earlier call
            count = count.copy(data=(count + data[label].variable).transpose(*count.dims).data)
        elif label in data.coords or label in data.dims:
            warn(f"The count of filled samples is not recorded, as {label!r} is in use.")
            count = None
        filled = filled if count is None else filled.assign_coords({label: count})
        filled = with_steps(filled, gaps_step(seconds))
        earlier = array.attrs.get("recipe")
        recipe = f"{earlier}, fill_gaps" if earlier else "fill_gaps"
        done[name] = filled.assign_attrs(recipe=recipe, recipe_fill_gaps_max_gap=seconds)
    return done[data.name] if isinstance(data, xr.DataArray) else data.assign(done)


def filled_samples(samples: Any, axis: int, longest: int) -> Any:
    if samples.dtype.kind != "f" or longest < 1:
        return samples
    if isinstance(samples, np.ndarray):
        return _interpolate(samples, axis, longest)
    # Each chunk borrows enough of its neighbours to see both ends of any gap that it may fill.
    depth = {axis: min(longest + 1, samples.shape[axis])}
    return samples.map_overlap(
        lambda chunk: _interpolate(chunk, axis, longest), depth, boundary="none", meta=samples._meta
    )


def _interpolate(samples: np.ndarray, axis: int, longest: int) -> np.ndarray:
    is_missing = np.moveaxis(~np.isfinite(samples), axis, -1)
    filled = samples.copy()
    traces = np.moveaxis(filled, axis, -1)
    for place in map(tuple, np.argwhere(is_missing.any(axis=-1))):
        trace, (starts, stops) = traces[place], runs(is_missing[place]).T
        is_short = (stops - starts <= longest) & (starts > 0) & (stops < len(trace))
        if is_short.any():
            at = np.flatnonzero(is_missing[place])[np.repeat(is_short, stops - starts)]
            sides = np.union1d(starts[is_short] - 1, stops[is_short])
            trace[at] = np.interp(at, sides, trace[sides])
    return filled

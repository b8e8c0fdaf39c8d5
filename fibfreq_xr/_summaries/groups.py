"""Which estimates belong to each group of a summary: spans of time, or regions."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.time.stamps import read_stamps
from .._shared.errors import suggest, warn
from .._shared.maps import image_plane, is_guess
from .._shared.reading.quantities import SECONDS_PER_UNIT
from .._shared.spelling import argument
from .spans import span_seconds, span_table

_FEW_GROUPS = 10  # so few were typed by hand, perhaps in the wrong unit
_FEWEST_PIXELS = 8  # to be pooled along a dimension that no name marks; fewer may be doses
_FORMS = 'episodes, {"name": (start, end)}, a mask, an image of labels, or a coordinate\'s name'


@dataclass(frozen=True)
class Groups:
    """`table` has a row for each group; `members` are its flat indices into `dims`."""

    table: pd.DataFrame
    dims: tuple[Hashable, ...]
    members: list[np.ndarray]


def window_dim(result: xr.Dataset) -> Hashable | None:
    for dim in result["frequency"].dims:
        is_centre = result[dim].attrs.get("long_name") == "window centre"
        if is_centre or (dim == "time" and "window" in result.attrs):
            return dim
    return None


def image_dims(result: xr.Dataset) -> tuple[Hashable, ...]:
    """Return a map's two dimensions in the result's own order, or none."""
    frequency = result["frequency"]
    dims = [dim for dim in frequency.dims if dim != window_dim(result)]
    plane = image_plane(frequency, dims)
    is_small = any(is_guess((dim,)) and result.sizes[dim] < _FEWEST_PIXELS for dim in plane)
    is_map = "background" in result.data_vars or not is_small
    return tuple(dim for dim in frequency.dims if dim in plane) if is_map else ()


def find_groups(result: xr.Dataset, by: Any) -> Groups:
    if by is None:
        return Groups(pd.DataFrame(index=[0]), (), [np.zeros(1, dtype=int)])
    if (spans := span_table(by)) is not None:
        return _by_time(result, spans)
    if isinstance(by, Mapping):
        return _by_masks(result, by)
    if isinstance(by, str):
        if by not in result.variables:
            hint = suggest(by, map(str, result.coords))
            hint = " Pass by=ff.episodes(recording)." if by.startswith("episode") else hint
            raise ValueError(f"The result has no coordinate {by!r}.{hint} by takes {_FORMS}.")
        return _by_labels(result[by], by, background=None)
    return _by_labels(_over_result(result, by), "region", background=0)


def _by_time(result: xr.Dataset, table: pd.DataFrame) -> Groups:
    if (dim := window_dim(result)) is None or "window" not in result.attrs:
        raise ValueError(
            f"Groups in time need a result over time. Estimate with {argument('window', 5)}, or "
            "any length that is shorter than the groups."
        )
    stamps = read_stamps(result[dim].variable, dim)
    origin = stamps.times[0] if stamps.times.dtype.kind == "M" else None
    if stamps.times.dtype.kind in "mM":
        centres = (stamps.times if origin is None else stamps.times - origin) / np.timedelta64(
            1, "s"
        )
    else:
        centres = stamps.times * SECONDS_PER_UNIT[stamps.units or "s"]
    order = np.argsort(centres, kind="stable")
    centres = centres[order]
    # Half a sample is allowed for, as annotations and windows are rounded to samples.
    reach = (result.attrs["window"] - 1 / result.attrs.get("fs", 1e6)) / 2
    members = []
    for given, (start, end) in zip(table["start"], span_seconds(table, origin), strict=True):
        if start > centres[-1] + 2 * reach and len(table) <= _FEW_GROUPS:
            warn(f"A group starts at {given}, after the last window. Times are in seconds.")
        first, stop = np.searchsorted(centres, (start + reach, end - reach))
        members.append(order[first:stop])
    return Groups(table, (dim,), members)


def _over_result(result: xr.Dataset, image: Any) -> xr.DataArray:
    """Give a mask or an image of labels the result's dimensions, or refuse it."""
    sizes = result["frequency"].sizes
    if not isinstance(image, xr.DataArray):
        others = tuple(d for d in sizes if d not in ("estimator", window_dim(result)))
        dims = image_dims(result) or others
        if not dims or np.shape(image) != tuple(sizes[dim] for dim in dims):
            raise ValueError(
                f"by takes {_FORMS}. A mask or image must have the shape "
                f"{ {dim: sizes[dim] for dim in dims} }; got {np.shape(image)}."
            )
        return xr.DataArray(np.asarray(image), dims=dims)
    if not image.dims or any(sizes.get(dim) != size for dim, size in image.sizes.items()):
        raise ValueError(
            f"The regions have the sizes {dict(image.sizes)}, and the result {dict(sizes)}."
        )
    try:
        xr.align(image, result, join="exact", copy=False)
    except ValueError:
        raise ValueError(
            "The regions' coordinates differ from the result's. Pass regions.reindex_like(result)."
        ) from None
    return image


def _by_masks(result: xr.Dataset, masks: Mapping[Any, Any]) -> Groups:
    images = xr.broadcast(*(_over_result(result, mask) for mask in masks.values()))
    members = [np.flatnonzero(image.transpose(*images[0].dims).values) for image in images]
    return Groups(pd.DataFrame({"region": list(masks)}), images[0].dims, members)


def _by_labels(image: xr.DataArray, column: str, background: int | None) -> Groups:
    labels = image.values.ravel()
    if labels.dtype == bool and background is not None:
        return Groups(pd.DataFrame({column: [1]}), image.dims, [np.flatnonzero(labels)])
    places = pd.Series(labels).groupby(labels).indices
    names = [name for name in sorted(places) if name != background and name != ""]
    return Groups(pd.DataFrame({column: names}), image.dims, [places[name] for name in names])

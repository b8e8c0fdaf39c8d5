"""Check that an array is a movie and that a mask fits it, and label what is made of them."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.maps import image_plane
from fibfreq_xr.plugin import TimeAxis, result_coords, time_axis, warn

FEWEST_FRAMES = 16
_COLOUR_COUNTS = (3, 4)  # RGB and RGBA


@dataclass(frozen=True)
class Movie:
    """A checked movie. `array` is ordered (time, rows, columns), whatever their names."""

    array: xr.DataArray
    axis: TimeAxis
    is_turned: bool = False  # the user's own array has its columns before its rows

    @property
    def plane(self) -> tuple[Hashable, ...]:
        return self.array.dims[1:]

    @property
    def is_lazy(self) -> bool:
        return self.array.chunks is not None

    def image(self, values: Any, name: str, long_name: str, units: str) -> xr.DataArray:
        """Label one value for each pixel."""
        coords = result_coords(self.array, self.axis.dim, [])
        attrs = {"units": units, "long_name": long_name}
        return xr.DataArray(values, coords, self.plane, name, attrs)

    def background(self, mean: Any) -> xr.DataArray:
        units = str(self.array.attrs.get("units") or "a.u.")
        return self.image(mean, "background", "mean image", units)


def check_movie(data: Any, fs: float | None, dim: Hashable) -> Movie:
    array = ordered(data, dim)
    if array.shape[0] < FEWEST_FRAMES:
        raise ValueError(
            f"The movie is too short: {dim!r} has {array.shape[0]} frames, and {FEWEST_FRAMES} is "
            "the least. Check that the dimensions are named in the right order."
        )
    is_turned = tuple(d for d in data.dims if d != dim) != array.dims[1:]
    return Movie(array, time_axis(array, fs=fs, dim=dim), is_turned)


def ordered(data: Any, dim: Hashable) -> xr.DataArray:
    """Return a movie as (time, rows, columns), or say why it is none."""
    if isinstance(data, xr.Dataset):
        movies = [name for name, array in data.data_vars.items() if array.ndim == 3]
        if "fibfreq_format" in data.attrs or not movies:
            raise ValueError("This Dataset is no movie. Pass the (time, y, x) DataArray itself.")
        raise ValueError(f"A movie is one variable. Pick it first: ds[{movies[0]!r}].")
    if not isinstance(data, xr.DataArray):
        raise ValueError(
            f"A movie is a DataArray; got {type(data).__name__}. Open a file with "
            "fibfreq_xr.read, or label an array: xarray.DataArray(a, dims=('time', 'y', 'x'))."
        )
    sizes = dict(data.sizes)
    if dim not in sizes:
        raise ValueError(
            f"This is no movie: it has no dimension {dim!r}, only {tuple(sizes)}. If one of them "
            "is time, name it with dim=."
        )
    plane = [d for d in data.dims if d != dim]
    if len(plane) > 2:
        _refuse_extra(data, [d for d in plane if d not in ("y", "x")])
    if not (rows_and_columns := image_plane(data, plane)):
        raise ValueError(
            f"This is no movie: it has the dimensions {sizes}, and a movie has time and two of "
            "space, (time, y, x). For traces, use the plain estimate."
        )
    if data.dtype.kind not in "iuf" or data.size == 0:
        raise ValueError(f"A movie must hold real numbers; got {data.dtype}, with sizes {sizes}.")
    return data.transpose(dim, *rows_and_columns)


def positions(array: xr.DataArray, dim: Hashable) -> np.ndarray:
    """Return the pixels' coordinates along one dimension; without any, their numbers."""
    is_numbered = array[dim].dtype.kind in "iuf"
    return (array[dim].values if is_numbered else np.arange(array.sizes[dim])).astype(float)


def _refuse_extra(data: xr.DataArray, candidates: list[Hashable]) -> None:
    extra = min(candidates, key=data.sizes.__getitem__)
    pick = f".isel({{{extra!r}: 0}})"
    if data.sizes[extra] in _COLOUR_COUNTS and extra not in ("record", "file"):
        raise ValueError(
            f"This looks like a colour movie: {extra!r} has {data.sizes[extra]} channels. Pick the "
            f"dye's channel, as with {pick}, or average them with .mean({extra!r})."
        )
    raise ValueError(
        f"A movie has the dimensions (time, y, x); got {dict(data.sizes)}. Pick one movie first, "
        f"as with {pick}."
    )


def _are_alike(first: Any, second: Any) -> bool:
    are_numbers = first.dtype.kind in "iuf" and second.dtype.kind in "iuf"
    return bool(np.allclose(first, second) if are_numbers else first.equals(second))


def check_mask(mask: Any, movie: Movie) -> np.ndarray | None:
    """Return the user's mask as booleans over (rows, columns), or None for the automatic one."""
    shape = movie.array.shape[1:]
    if mask is True or (isinstance(mask, str) and mask == "auto"):
        return None
    if mask is None or mask is False:
        return np.ones(shape, dtype=bool)
    if isinstance(mask, xr.DataArray) and set(mask.dims) == set(movie.plane):
        mask = mask.transpose(*movie.plane)
    values = np.asarray(mask)
    if values.dtype.kind not in "biuf" or values.ndim == 0:
        raise ValueError(f'mask must be "auto", None or a boolean image; got {mask!r}.')
    is_labelled = isinstance(mask, xr.DataArray) and set(mask.dims) == set(movie.plane)
    if movie.is_turned and not is_labelled and values.shape == shape[::-1]:
        if values.shape == shape and (values != values.T).any():
            warn(
                f"The mask has no names, so it is taken to be over {movie.plane[::-1]}, as the "
                f"movie's frames are; results are over {movie.plane}. To be sure, pass a DataArray."
            )
        values = values.T
    if values.shape != shape:
        raise ValueError(
            f"The mask has the shape {values.shape}, but the movie's frames have {shape}, over "
            f"{movie.plane}. Crop, bin or transpose the two alike."
        )
    for name in movie.plane if isinstance(mask, xr.DataArray) else ():
        own, movies = mask.indexes.get(name), movie.array.indexes.get(name)
        if own is not None and movies is not None and not _are_alike(own, movies):
            raise ValueError(
                f"The mask and the movie have different {name!r} coordinates. Crop the two alike, "
                "or pass mask.values to match them by position."
            )
    if not np.isfinite(values).all() or len(np.unique(values[values != 0])) > 1:
        raise ValueError(
            "The mask must be True on tissue and False elsewhere, but it holds other values. "
            "Compare it with a number first, as in mask > 0."
        )
    if not values.any():
        raise ValueError("The mask is empty: it must be True on the tissue.")
    return values != 0

"""One variable of a result, as the plain images that a figure shows."""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.errors import suggest
from fibfreq_xr._shared.maps import image_plane

_NEVER_DOUBTFUL = ("confidence", "status", "background", "smoothing", "motion")
_NOT_OF_THE_PLANE = ("time", "estimator", "file", "variable")


@dataclass(frozen=True)
class Layer:
    """Arrays are (panel, rows, columns). There is a panel for each window, method or file."""

    array: xr.DataArray  # for its labels; the plane's dimensions are its last
    values: np.ndarray  # NaN where nothing is drawn; for text, the position in `categories`
    categories: list[str] | None
    doubtful: np.ndarray
    background: np.ndarray | None
    panels: list[dict[Hashable, xr.DataArray]]  # each one's coordinates
    settings: dict[Hashable, Any]

    @property
    def plane(self) -> tuple[Hashable, ...]:
        return self.array.dims[-2:]


def find_layer(result: Any, variable: str, min_confidence: float | None) -> Layer:
    result, variable = _as_dataset(result, variable)
    plane = _plane(result, variable)
    wanted = (variable, "frequency", "status", "confidence", "background")
    result = result[[name for name in dict.fromkeys(wanted) if name in result.data_vars]].compute()
    array = result[variable].transpose(..., *plane)

    def stack(image: xr.DataArray) -> np.ndarray:
        whole = image.variable.set_dims(dict(array.sizes))
        return whole.values.reshape(-1, *array.shape[-2:])

    def fits(name: str) -> bool:
        return name in result.data_vars and set(result[name].dims) <= set(array.dims)

    values, categories = _numbers(stack(array))
    if variable != "background" and "status" in result.data_vars:
        masked = result["status"] == "masked"
        values[stack(masked.all([d for d in masked.dims if d not in array.dims]))] = np.nan
    if variable == "rotor_density":
        values[values == 0] = np.nan
    doubtful = np.zeros(values.shape, dtype=bool)
    if min_confidence and fits("confidence") and variable not in _NEVER_DOUBTFUL:
        answered = stack(result["frequency"].notnull()) if fits("frequency") else True
        doubtful = (stack(result["confidence"]) < min_confidence) & answered & np.isfinite(values)
    others = array.dims[:-2]
    panels = [
        {dim: array[dim][i] for dim, i in zip(others, index, strict=True)}
        for index in itertools.product(*(range(n) for n in array.shape[:-2]))
    ]
    background = stack(result["background"]) if fits("background") else None
    return Layer(array, values, categories, doubtful, background, panels, dict(result.attrs))


def _as_dataset(result: Any, variable: str) -> tuple[xr.Dataset, str]:
    if isinstance(result, xr.DataArray):
        name = str(result.name or "value")
        return xr.Dataset({name: result.reset_coords(drop=True)}, attrs=result.attrs), name
    if not isinstance(result, xr.Dataset):
        raise ValueError(
            f"plot_map draws a result of frequency_map or rotor_density; got "
            f"{type(result).__name__}. To draw rotors' tracks, pass them as rotors=."
        )
    if variable == "frequency" and variable not in result and "rotor_density" in result:
        return result, "rotor_density"
    if variable in result.coords and variable not in result.dims:
        return result.reset_coords(variable), variable
    if variable not in result.data_vars:
        names = [str(name) for name in result.data_vars]
        raise ValueError(
            f"The result has no variable {variable!r}.{suggest(variable, names)} "
            f"It has: {', '.join(names)}."
        )
    return result, variable


def _plane(result: xr.Dataset, variable: str) -> list[Hashable]:
    array = result[variable]
    known = result["background"].dims if "background" in result.data_vars else array.dims
    plane = [d for d in known if d in array.dims and d not in _NOT_OF_THE_PLANE]
    if not (rows_and_columns := image_plane(array, plane)):
        raise ValueError(
            f"This is no map: {variable!r} has the dimensions {array.dims}, and a map has (y, x)."
        )
    return list(rows_and_columns)


def _numbers(values: np.ndarray) -> tuple[np.ndarray, list[str] | None]:
    if values.dtype.kind in "iuf":
        numbers = values.astype(float)
        return np.where(np.isfinite(numbers), numbers, np.nan), None
    categories, codes = np.unique(values.astype(str), return_inverse=True)
    blank = np.isin(categories, ["", "nan"])[codes]
    return np.where(blank, np.nan, codes).reshape(values.shape), categories.tolist()

"""Put labels, units and provenance on a table of results."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from .._version import __version__
from .plan import Plan
from .timeaxis import TimeAxis

FORMAT_VERSION = 1  # of saved results; raise it only together with a migration


def provenance(method: str, fs: float, **settings: Any) -> dict[str, Any]:
    """Return attrs that record how a result was made, in a form that netCDF and Zarr can save."""
    return {
        "method": method,
        "fibfreq_version": __version__,
        "fibfreq_format": FORMAT_VERSION,
        "fs": float(fs),
        **{name: storable(value) for name, value in settings.items()},
    }


def storable(value: Any) -> Any:
    """Return a number, a list of numbers or text: the kinds that both netCDF and JSON hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        return value if isinstance(value, int) else float(value)
    if np.iterable(value) and not isinstance(value, str | Mapping):
        items = np.asarray(value).ravel().tolist() if hasattr(value, "shape") else list(value)
        if items and all(isinstance(item, Real) for item in items):
            return [float(item) for item in items]
    return str(value)


def signal_units(units: str, array: xr.DataArray) -> str:
    """Replace the word "signal" in `units` by the input's own."""
    return units.replace("signal", str(array.attrs.get("units") or "a.u."))


def refuse_clashes(array: xr.DataArray, dim: Hashable, names: Iterable[Hashable]) -> None:
    """Refuse input whose labels the result's own names would overwrite."""
    kept = {name for name, c in array.coords.items() if dim not in c.dims} | set(array.dims)
    for name in names:
        if name in kept:
            raise ValueError(
                f"The input has a coordinate or dimension {name!r}, and so would the result. "
                f"Rename it first: .rename({{{name!r}: 'input_{name}'}})."
            )


def label(
    table: Mapping[str, Any], array: xr.DataArray, axis: TimeAxis, starts: np.ndarray, plan: Plan
) -> xr.Dataset:
    """Label arrays shaped (estimator, ..., window); `time` keeps its place among the dimensions."""
    dims = ("estimator", *(d for d in array.dims if d != axis.dim), axis.dim)
    windowed = plan.step is not None
    index = (slice(None) if plan.several else 0, ..., slice(None) if windowed else 0)
    dims = dims[0 if plan.several else 1 : None if windowed else -1]
    order = ["estimator"] * plan.several + [d for d in array.dims if d in dims]
    variables = {}
    for name, output in plan.outputs.items():
        attrs = {"units": signal_units(output.units, array), "long_name": output.long_name}
        # fastpath keeps text as object dtype, whatever pandas would infer.
        variable = xr.Variable(dims, table[name][index], attrs, fastpath=True)
        variables[name] = variable if list(dims) == order else variable.transpose(*order)
    timed = [name for name, coordinate in array.coords.items() if axis.dim in coordinate.dims]
    coords = array.coords.to_dataset().drop_vars(timed).coords
    result = xr.Dataset(variables, coords, _attrs(plan))
    result.attrs |= {key: value for key, value in array.attrs.items() if _is_carried(key)}
    if windowed:
        centres = axis.labels(starts + plan.n_samples / 2)
        centres.attrs["long_name"] = "window centre"
        result.coords[axis.dim] = centres
    if plan.several:
        result.coords["estimator"] = np.array([e.name for e in plan.estimators], dtype=object)
    return result


def _is_carried(key: Hashable) -> bool:
    """Say whether an input attribute belongs to the result's provenance too."""
    return key == "source" or str(key).startswith("recipe")


def _attrs(plan: Plan) -> dict[str, Any]:
    settings: dict[str, Any] = {"band": plan.band}
    if plan.step is not None:
        settings |= {"window": plan.n_samples / plan.fs, "step": plan.step / plan.fs}
    if plan.preset is not None:
        settings["preset"] = plan.preset
    for estimator, options in zip(plan.estimators, plan.options, strict=True):
        prefix = f"{estimator.name}_" if plan.several else ""
        settings |= {prefix + name: value for name, value in options.items()}
    return provenance(", ".join(e.name for e in plan.estimators), plan.fs, **settings)

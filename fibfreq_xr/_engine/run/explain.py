"""`explain`: one trace's result, with its evidence, as a Dataset."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..._shared.errors import ContractError, warn
from ..contracts.evidence import Explanation
from ..contracts.methods import Estimator
from ..time.axis import TimeAxis, time_axis
from .estimate import estimate
from .plan import make_plan
from .results import signal_units
from .traces import centre, signals

# Added after 1.0, so a user's label wins.
_LATER_EVIDENCE = ("artefact", "rhythm_probability", "inferred", "discarded")


def single_trace(data: xr.DataArray | xr.Dataset, dim: Hashable, caller: str) -> xr.DataArray:
    """Return the one trace in `data`, or say how to pick one."""
    arrays = signals(data, dim)
    if len(arrays) > 1:
        raise ValueError(f"{caller} takes one trace. Pick a variable: ds[{next(iter(arrays))!r}].")
    (array,) = arrays.values()
    if dim not in array.dims:
        time_axis(array, dim=dim)
    others = [d for d in array.dims if d != dim]
    if several := [d for d in others if array.sizes[d] > 1]:
        pick = ", ".join(f"{d}=0" for d in several)
        raise ValueError(
            f"{caller} takes one trace; got sizes {dict(array.sizes)}. Pick one: .isel({pick})."
        )
    return array.squeeze(others)


def explain(
    data: xr.DataArray | xr.Dataset,
    method: str | Estimator,
    options: Mapping[str, Any],
    *,
    band: Any = None,
    fs: float | None = None,
    dim: Hashable = "time",
    preset: str | None = None,
    quiet: bool = False,
) -> xr.Dataset:
    if not isinstance(method, str | Estimator):
        raise ValueError(f"explain takes one method; got {method!r}. Call it once for each.")
    if "window" in options or "step" in options:
        raise ValueError(f"explain takes one window. Cut it out: .sel({dim}=slice(start, stop)).")
    trace = single_trace(data, dim, "explain").compute()
    axis = time_axis(trace, fs=fs, dim=dim)
    plan = make_plan(axis, method, band, None, preset, options)
    result = estimate(trace, method, options, band=band, fs=fs, dim=dim, preset=preset, quiet=quiet)
    samples = trace.values.astype(float)
    result.coords[dim] = axis.labels(np.arange(axis.size))
    result["signal"] = (dim,), samples, _attrs(signal_units("signal", trace), "signal", "signal")
    (estimator,) = plan.estimators
    (x,), (has_gap,), (is_flat,) = centre(samples[None])
    if has_gap or is_flat:
        return result
    found = plan.explain(x)
    try:
        return result.assign(_evidence(found, trace, axis, set(result.variables)))
    except (AttributeError, TypeError, ValueError) as error:
        raise ContractError(
            f"The explanation of {estimator.name!r} is malformed: {error}"
        ) from error


def _attrs(units: str, long_name: str, role: str, **more: str) -> dict[str, str]:
    # `role` is how plots find their way round a stranger's explanation.
    return {"units": units, "long_name": long_name, "role": role, **more}


def _evidence(
    found: Explanation, trace: xr.DataArray, axis: TimeAxis, taken: set[Hashable]
) -> dict[str, xr.DataArray]:
    def times(seconds: Any, dim: str) -> xr.Variable:
        labels = axis.labels(np.asarray(seconds, dtype=float) * axis.fs)
        return xr.Variable((dim,), labels.values, labels.attrs)

    parts = {}
    for name, curve in found.curves.items():
        dim = f"{name}_{curve.over}"
        if curve.over == "time":
            x = times(curve.x, dim)
        else:
            x = xr.Variable((dim,), np.asarray(curve.x, dtype=float), {"units": "Hz"})
        x.attrs["long_name"] = curve.over
        units = signal_units(curve.units, trace)
        attrs = _attrs(units, curve.long_name or name, "curve", over=curve.over, style=curve.style)
        parts[name] = xr.DataArray(np.asarray(curve.y, dtype=float), {dim: x}, dim, attrs=attrs)
    if found.events is not None:
        parts["events"] = xr.DataArray(times(found.events, "event"))
        parts["events"].attrs |= {"long_name": "event times", "role": "events"}
    if found.inferred is not None:
        flags = np.asarray(found.inferred, dtype=bool)
        attrs = _attrs("", "event was inferred and not timed", "inferred")
        parts["inferred"] = xr.DataArray(flags, dims="event", attrs=attrs)
    if found.discarded is not None:
        parts["discarded"] = xr.DataArray(times(found.discarded, "discarded_event"))
        parts["discarded"].attrs |= {"long_name": "discarded event times", "role": "discarded"}
    if found.fitted is not None:
        fitted = np.asarray(found.fitted, dtype=float) + trace.values.mean(dtype=float)
        attrs = _attrs(signal_units("signal", trace), "fitted waveform", "fitted")
        parts["fitted"] = xr.DataArray(fitted, dims=[axis.dim], attrs=attrs)
    if found.candidates is not None:
        attrs = _attrs("Hz", "rejected candidates", "candidates")
        parts["candidates"] = xr.DataArray(
            np.asarray(found.candidates, float), dims="candidate", attrs=attrs
        )
    for name, (column, units) in found.weighed.items():
        cells = np.asarray(column, dtype=float if units else object)
        attrs = _attrs(units, f"{name}, of each rate weighed", "weighed")
        parts[f"weighed_{name}"] = xr.DataArray(
            xr.Variable(("weighed",), cells, attrs, fastpath=True)
        )
    for name, (value, units) in found.values.items():
        attrs = _attrs(signal_units(units, trace), name.replace("_", " "), "value")
        parts[name] = xr.DataArray(float(value), attrs=attrs)
    for name in [name for name in parts if name in taken]:
        if name in _LATER_EVIDENCE or name.startswith("weighed_"):
            warn(f"The explanation leaves out {name!r}, as the input has a label of that name.")
            del parts[name]
    if clashes := sorted(taken & parts.keys(), key=str):
        raise ValueError(f"the names {clashes} are already in the result or among its coordinates")
    return parts

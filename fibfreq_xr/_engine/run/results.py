"""Put labels, units and provenance on a table of results."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ..._shared.maps import LEFT_OUT
from ..._shared.sentences import band_step, method_step, round_seconds, window_step
from ..._shared.steps import RECORD, Step, record_after, storable
from ..._version import __version__
from ..time.windows import Windows
from .plan import Plan

FORMAT_VERSION = 1  # of saved results; raise it only together with a migration


def provenance(array: xr.DataArray, method: str, fs: float, /, **settings: Any) -> dict[str, Any]:
    """Return attrs that record how a result was made, in a form that can be saved.

    The source of `array` and its record of steps are carried over. The record gains `method` with
    its `settings`, among which ``band``, ``window`` and ``step`` get their usual sentences.

    See Also
    --------
    result_coords

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.plugin.provenance(ff.simulate.sinusoid(), "mine", 1000, band=(3, 12))["band"]
    [3.0, 12.0]
    """
    options = {k: v for k, v in settings.items() if k not in ("band", "window", "step")}
    steps = [method_step(method, options)] if method else []
    flat = flat_attrs(array, method, fs, settings)
    if isinstance(band := flat.get("band"), list) and len(band) == 2:
        steps.append(band_step(band))
    window = flat.get("window")
    step = flat.get("step", window)
    if isinstance(window, Real) and isinstance(step, Real) and window:
        steps.append(window_step(float(window), float(step)))
    return flat | record_after(array.attrs, *steps)


def flat_attrs(
    array: xr.DataArray, method: str, fs: float, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Return an attribute for each setting, which programs and saved tables rely on."""
    carried = {
        str(k): v for k, v in array.attrs.items() if k == "source" or str(k).startswith("recipe")
    }
    return {
        "method": method,
        "fibfreq_version": __version__,
        "fibfreq_format": FORMAT_VERSION,
        "fs": float(fs),
        **{name: storable(value) for name, value in {**settings, **carried}.items()},
    }


def signal_units(units: str, array: xr.DataArray) -> str:
    """Replace the word "signal" in `units` by the input's own."""
    own = array.attrs.get("units")
    if not own and "lead_units" in array.coords:  # as `read` gives where the leads' units differ
        own = array["lead_units"].item() if array["lead_units"].size == 1 else "lead_units"
    return units.replace("signal", str(own or "a.u."))


def result_coords(array: xr.DataArray, dim: Hashable, names: Iterable[Hashable]) -> xr.Coordinates:
    """Return the coordinates that a result keeps: those not tied to time.

    `names` are the variables and dimensions that the result adds. Input whose labels they would
    overwrite is refused.

    See Also
    --------
    provenance

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> kept = ff.plugin.result_coords(ff.simulate.sinusoid(), "time", ["frequency"])
    >>> "time" in kept, "true_frequency" in kept
    (False, True)
    """
    # The status says which traces were left out.
    variables = array.coords.variables
    dropped = [n for n, each in variables.items() if dim in each.dims or LEFT_OUT in each.attrs]
    kept = array.coords.to_dataset().drop_vars(dropped).coords
    for name in names:
        if name in kept or name in array.dims:
            raise ValueError(
                f"The input has a coordinate or dimension {name!r}, and so would the result. "
                f"Rename it first: .rename({{{name!r}: 'input_{name}'}})."
            )
    return kept


def label(
    table: Mapping[str, Any],
    array: xr.DataArray,
    dim: Hashable,
    coords: xr.Coordinates,
    windows: Windows | None,
    plan: Plan,
) -> xr.Dataset:
    """Label arrays shaped (estimator, ..., window); time keeps its place among the dimensions."""
    index = (slice(None) if plan.several else 0, ..., slice(None) if windows else 0)
    leading = ["estimator"] if plan.several else []
    dims = [*leading, *(d for d in array.dims if d != dim)]
    if windows:
        dims.append(dim)
    order = [*leading, *(d for d in array.dims if d in dims)]
    variables = {}
    for name, output in plan.outputs.items():
        attrs = {"units": signal_units(output.units, array), "long_name": output.long_name}
        # fastpath keeps text as object dtype, whatever pandas would infer.
        variable = xr.Variable(dims, table[name][index], attrs, fastpath=True)
        variables[name] = variable if dims == order else variable.transpose(*order)
    result = xr.Dataset(variables, coords, settings(array, windows, plan))
    if windows:
        result.coords[dim] = windows.centres
    if plan.several:
        names = np.array([estimator.name for estimator in plan.estimators], dtype=object)
        result.coords["estimator"] = "estimator", names, {RECORD: result.attrs[RECORD]}
    return result


def settings(array: xr.DataArray, windows: Windows | None, plan: Plan) -> dict[str, Any]:
    """Return the attrs of a result that this plan makes."""
    made: dict[str, Any] = {"band": plan.band}
    if windows:
        made |= {"window": windows.length / plan.fs, "step": windows.stride / plan.fs}
    if plan.preset is not None:
        made["preset"] = plan.preset.name
    for estimator, options in zip(plan.estimators, plan.options, strict=True):
        prefix = f"{estimator.name}_" if plan.several else ""
        made |= {prefix + name: value for name, value in options.items()}
    method = ", ".join(estimator.name for estimator in plan.estimators)
    record = record_after(array.attrs, *_steps(windows, plan))
    return flat_attrs(array, method, plan.fs, made) | record


def _steps(windows: Windows | None, plan: Plan) -> list[Step]:
    steps = [
        method_step(each.name, options, each.summary, each.references, each._sentence(options))
        for each, options in zip(plan.estimators, plan.options, strict=True)
    ]
    if plan.band_given:
        steps.append(band_step(plan.band, plan.preset.name if plan.preset else None))
    if windows:
        seconds = round_seconds(windows.length, plan.fs)
        steps.append(window_step(seconds, round(windows.stride / plan.fs, 6)))
    return steps

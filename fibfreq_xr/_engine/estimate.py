"""`estimate`, from labelled input to labelled result."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._shared.errors import warn
from .estimate_arrays import ANSWERED, compute
from .plan import MethodNames, make_plan
from .results import label, result_coords
from .timeaxis import Duration, time_axis
from .traces import signals
from .windows import sliding_windows
from .workers import count_workers


def estimate(
    data: xr.DataArray | xr.Dataset,
    method: MethodNames,
    options: Mapping[str, Any],
    *,
    band: Any = None,
    window: Duration | None = None,
    step: Duration | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    preset: str | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    quiet: bool = False,
) -> xr.Dataset:
    """See the accessor. `quiet` leaves the warning to callers that show the status themselves."""
    if window is None and step is not None:
        raise ValueError("step has no meaning without window. Pass window too.")
    arrays = signals(data, dim)
    threads = count_workers(workers)
    results = []
    statuses: Counter[str] = Counter()
    errors: dict[str, Exception] = {}
    for array in arrays.values():
        axis = time_axis(array, fs=fs, dim=dim)
        windows = None if window is None else sliding_windows(axis, window, step)
        plan = make_plan(axis, method, band, windows, preset, options)
        added = ["estimator"] * plan.several + ["variable"] * (len(arrays) > 1)
        coords = result_coords(array, dim, [*plan.outputs, *added])
        starts = windows.starts if windows else np.zeros(1, dtype=np.int64)
        variable = array.variable.transpose(..., dim)
        if variable.chunks is not None:
            from .estimate_chunks import compute_lazily

            # dask owns the cores, unless the caller says otherwise.
            table = compute_lazily(variable.data, starts, plan, threads if workers else 1)
        else:
            table, raised = compute(variable.values, starts, plan, threads, progress)
            _raise_if_hopeless(table["status"], [e.name for e in plan.estimators], raised)
            statuses.update(table["status"].ravel().tolist())
            errors |= raised
        results.append(label(table, array, dim, coords, windows, plan))
    if not quiet:
        _summarise(statuses, errors)
    return results[0] if len(results) == 1 else _join(results, list(arrays))


def _raise_if_hopeless(status: np.ndarray, names: list[str], raised: dict[str, Exception]) -> None:
    """An estimator that raises on every trace has a bug or a bad option, not a bad trace."""
    for name, error in raised.items():
        if set(status[names.index(name)].flat) <= {"failed", "gap", "flat"}:
            error.add_note(f"The estimator {name!r} raised this on every trace.")
            raise error


def _summarise(statuses: Counter[str], errors: dict[str, Exception]) -> None:
    lost = {status: count for status, count in statuses.items() if status not in ANSWERED}
    if lost:
        counts = ", ".join(f"{count} {status}" for status, count in lost.items())
        causes = "".join(f" {name!r} raised {error!r}." for name, error in errors.items())
        warn(
            f"{sum(lost.values())} of {statuses.total()} estimates have no frequency ({counts}). "
            f"The result's `status` says which.{causes}"
        )


def _join(results: list[xr.Dataset], names: list[Hashable]) -> xr.Dataset:
    if len({result.attrs["fs"] for result in results}) > 1:
        raise ValueError("The variables have different sampling rates. Estimate each on its own.")
    joined = xr.concat(
        xr.broadcast(*results),
        xr.DataArray(np.array(names, dtype=object), dims="variable", name="variable"),
        data_vars="all",
        coords="minimal",
        compat="override",
        join="exact",
        combine_attrs="drop_conflicts",
    )
    for name, variable in joined.data_vars.items():
        units = [result[name].attrs["units"] for result in results]
        variable.attrs.setdefault("units", ", ".join(units))  # they differ: one for each variable
    return joined

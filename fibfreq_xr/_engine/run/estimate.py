"""`estimate`, from labelled input to labelled result."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..._shared.errors import NoAnswerWarning, warn, warn_as
from ..._shared.numerics.events import ANSWERED
from ..._shared.spelling import argument, call
from ..._shared.steps import as_record, merged, steps_of, with_record
from ..time.axis import Duration, time_axis
from ..time.windows import sliding_windows
from .estimate_arrays import Estimated, estimate_array
from .lazy_results import evenly_chunked
from .left_out import reasons_of
from .outcomes import Outcomes
from .plan import MethodNames, make_plan
from .results import label, result_coords
from .traces import signals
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
        raise ValueError(f"step has no meaning without window. Pass {argument('window')} too.")
    arrays = signals(data, dim)
    threads = count_workers(workers)
    results = []
    outcomes = Outcomes(partial(conclude, quiet=quiet))
    for array in arrays.values():
        axis = time_axis(array, fs=fs, dim=dim)
        windows = None if window is None else sliding_windows(axis, window, step)
        plan = make_plan(axis, method, band, windows, preset, options, {*array.coords, *array.dims})
        added = plan.added_names
        if len(arrays) > 1:
            added.append("variable")
        coords = result_coords(array, dim, added)
        starts = windows.starts if windows else np.zeros(1, dtype=np.int64)
        variable = array.variable.transpose(..., dim)
        lazy = variable.chunks is not None
        report = outcomes.reporter(lazy)
        reasons = reasons_of(array, dim, starts, plan.n_samples)
        if lazy:
            from .estimate_chunks import estimate_chunks

            # dask owns the cores, unless the caller says otherwise.
            per_chunk = threads if workers else 1
            table = estimate_chunks(variable.data, starts, plan, per_chunk, report, reasons)
        else:
            table = estimate_array(
                variable.values, starts, plan, threads, progress, report, reasons
            )
        results.append(label(table, array, dim, coords, windows, plan))
    outcomes.conclude()
    return evenly_chunked(results[0] if len(results) == 1 else _join(results, list(arrays)))


def conclude(outcomes: Sequence[Estimated], quiet: bool) -> None:
    """Raise or warn, once, for all that went wrong."""
    whole = Estimated({}, {})
    for outcome in outcomes:
        whole.advice.update(outcome.advice)
        whole.has_run.update(outcome.has_run)
        for name, counts in outcome.statuses.items():
            whole.statuses.setdefault(name, Counter()).update(counts)
        for name, error in outcome.errors.items():
            whole.errors.setdefault(name, error)
    for name, error in whole.errors.items():
        # An estimator that raises on every trace has a bug or a bad option, not a bad trace.
        if name not in whole.has_run:
            error.add_note(f"The estimator {name!r} raised this on every trace.")
            raise error
    statuses = sum(whole.statuses.values(), Counter[str]())
    del statuses["masked"], statuses["rejected"]  # whoever left those out has said so
    for text, count in whole.advice.items():
        warn(f"{count} of {statuses.total()} estimates: {text}")
    lost = {status: count for status, count in statuses.items() if status not in ANSWERED}
    if lost and not quiet:
        shown = ", ".join(f"{count} {status}" for status, count in lost.items())
        remedy = ""
        if "gap" in lost:
            fill = call("fill_gaps", ".fibfreq.fill_gaps()")
            remedy = f" Gaps can be interpolated first, with {fill}, up to a length that you set"
            remedy += "." if call("fill_gaps", "") else ", as in fill_gaps('5ms')."
        warn_as(
            f"{sum(lost.values())} of {statuses.total()} estimates have no frequency ({shown}). "
            f"The result's `status` says which.{remedy}{whole.causes()}",
            NoAnswerWarning,
        )


def _join(results: list[xr.Dataset], names: list[Hashable]) -> xr.Dataset:
    if len({result.attrs["fs"] for result in results}) > 1:
        raise ValueError("The variables have different sampling rates. Estimate each on its own.")
    if any(result["status"].chunks is not None for result in results):
        # Left to itself, dask would try to size the chunks of text, which it can't.
        results = [
            result.assign({k: v.variable.chunk() for k, v in result.items() if v.chunks is None})
            for result in results
        ]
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
    return with_record(joined, as_record(merged(steps_of(each.attrs) for each in results)))

"""Estimate in windows that each have their own place and length."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..contracts.methods import Output
from ..time.axis import TimeAxis
from ..time.windows import Windows
from .estimate import conclude
from .estimate_arrays import Estimated, blank, estimate_array
from .left_out import reasons_of
from .plan import MethodNames, Plan, make_plan
from .results import label, result_coords
from .traces import batches
from .workers import count_workers, run_tasks

RANGE = "peak_to_peak"  # of each window's samples, beside the method's own outputs
_BLOCK_SAMPLES = 1 << 23  # of all traces, loaded from a lazy array at once


def estimate_spans(
    array: xr.DataArray,
    axis: TimeAxis,
    windows: Windows,
    lengths: np.ndarray,
    method: MethodNames,
    options: Mapping[str, Any],
    *,
    band: Any,
    preset: str | None,
    workers: int | None,
    progress: bool | None,
) -> xr.Dataset:
    """Return a result in memory. `windows` has the full length; `lengths` each one's own."""
    labels = {*array.coords, *array.dims}

    def plan_for(length: int) -> Plan:
        return make_plan(replace(axis, size=length), method, band, None, preset, options, labels)

    plan, samples = plan_for(windows.length), array.variable.transpose(..., axis.dim)
    plan = replace(plan, outputs=plan.outputs | {RANGE: Output("signal", "peak to peak")})
    shape = (len(plan.estimators), *samples.shape[:-1], len(lengths))
    table = {name: blank(shape, output._is_text) for name, output in plan.outputs.items()}
    outcomes: list[Estimated] = []
    threads = count_workers(workers)
    reasons = reasons_of(array, axis.dim, windows.starts, lengths)
    for first, block, indices in _blocks(samples, windows.starts, lengths):
        for length in np.unique(lengths[indices]).tolist():
            own = indices[lengths[indices] == length]
            starts = windows.starts[own] - first
            if (fitting := _if_long_enough(plan_for, length)) is None:
                table["status"][..., own] = "too_short"
            else:
                found = estimate_array(block, starts, fitting, threads, progress, outcomes.append)
                for name, values in found.items():
                    table[name][..., own] = values
            cycles = axis.fs / table["frequency"][..., own]
            table[RANGE][..., own] = _ranges(block, starts, length, cycles, threads)
    conclude(outcomes, quiet=True)
    if reasons is not None:
        reasons = replace(reasons, codes=np.asarray(reasons.codes))
        reasons.name_gaps(table["status"])
    coords = result_coords(array, axis.dim, plan.added_names)
    return label(table, array, axis.dim, coords, windows, plan)


def _if_long_enough(plan_for: Callable[[int], Plan], length: int) -> Plan | None:
    """The full window's plan has been made, so only the length can be at fault."""
    try:
        return plan_for(length)
    except ValueError:
        return None


def _blocks(
    samples: xr.Variable, starts: np.ndarray, lengths: np.ndarray
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Yield stretches that hold some windows: the first sample's place, the samples, and which."""
    order = np.argsort(starts, kind="stable")
    n_traces = samples.size // samples.shape[-1]
    reach = samples.shape[-1] if samples.chunks is None else max(_BLOCK_SAMPLES // n_traces, 1)
    for indices in np.split(order, np.flatnonzero(np.diff(starts[order] // reach)) + 1):
        if len(indices):
            first, stop = starts[indices[0]], (starts + lengths)[indices].max()
            yield first, samples[..., first:stop].values, indices


def _ranges(
    block: np.ndarray, starts: np.ndarray, length: int, cycles: np.ndarray, threads: int
) -> np.ndarray:
    """`cycles` has each method's cycle length in samples, for each trace and window."""
    from ..._shared.numerics.amplitude import peak_to_peak  # here, as it loads numba

    by_trace = cycles.reshape(len(cycles), -1, len(starts))
    ranges = np.empty(by_trace.shape)

    def work(batch: Any) -> None:
        x = np.ascontiguousarray(batch.samples(), float)
        for own, target in zip(by_trace, ranges, strict=True):
            lengths = own[batch.rows, batch.windows]
            found = peak_to_peak(x, lengths.flatten())
            target[batch.rows, batch.windows] = found.reshape(lengths.shape)

    run_tasks(work, batches(block, starts, length), threads, False)
    return ranges.reshape(cycles.shape)

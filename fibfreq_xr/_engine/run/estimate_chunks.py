"""Run a plan on a dask array, chunk by chunk, without computing anything yet."""

from collections.abc import Callable
from functools import partial
from typing import Any
from uuid import uuid4

import dask.array
import numpy as np

from .estimate_arrays import Estimated, estimate_array
from .left_out import Reasons
from .plan import Plan


def estimate_chunks(
    samples: Any,
    starts: np.ndarray,
    plan: Plan,
    workers: int,
    report: Callable[[Estimated], None],
    reasons: Reasons | None,
) -> dict[str, Any]:
    """Return what `estimate_array` does, as dask arrays. The last axis of `samples` is time."""
    time = samples.ndim - 1
    edges = _time_edges(samples.chunks[time], starts, plan.n_samples)
    lengths = tuple(np.diff(edges).tolist())
    if lengths != samples.chunks[time]:
        # Joining time must not swell a chunk: dask splits the other dimensions to make room.
        swollen = np.prod(samples.chunksize[:time]) * max(lengths) * samples.dtype.itemsize
        too_big = swollen > dask.utils.parse_bytes(dask.config.get("array.chunk-size"))
        others = dict.fromkeys(range(time), "auto") if too_big else {}
        samples = samples.rechunk({**others, time: lengths})
    if len(lengths) > 1:
        # Each chunk borrows enough of the next for its last window.
        depth = {time: (0, plan.n_samples - 1)}
        samples = dask.array.overlap.overlap(samples, depth, "none", allow_rechunk=False)
    groups = np.split(starts, np.searchsorted(starts, edges[1:-1]))
    local = dask.array.from_array(
        np.concatenate([group - edge for group, edge in zip(groups, edges, strict=False)]),
        chunks=(tuple(map(len, groups)),),
    )
    record = np.dtype([(name, "O" if out._is_text else "f8") for name, out in plan.outputs.items()])
    axes = tuple(range(samples.ndim))
    codes = None
    if reasons is not None:
        codes = dask.array.asarray(reasons.codes).rechunk((*samples.chunks[:time], *local.chunks))
    statuses = reasons.statuses if reasons else ()
    packed = dask.array.blockwise(
        partial(
            _block, statuses=statuses, plan=plan, workers=workers, record=record, report=report
        ),
        (samples.ndim, *axes),
        samples,
        axes,
        local,
        (time,),
        codes,
        None if codes is None else axes,
        new_axes={samples.ndim: len(plan.estimators)},
        adjust_chunks={time: local.chunks[0]},
        align_arrays=False,
        meta=np.empty((0,) * (samples.ndim + 1), dtype=record),
        # Not a hash of the plan: a re-registered estimator must never reuse its old results.
        name=f"fibfreq-estimate-{uuid4().hex}",
    )
    return {name: packed[name] for name in plan.outputs}


def _time_edges(chunks: tuple[int, ...], starts: np.ndarray, n_samples: int) -> np.ndarray:
    """Keep those chunk edges that leave each chunk a window's length and a window's start."""
    edges = [0]
    for edge in np.cumsum(chunks[:-1]):
        has_start = np.searchsorted(starts, edge) > np.searchsorted(starts, edges[-1])
        if has_start and edge - edges[-1] >= n_samples and edge <= starts[-1]:
            edges.append(edge)
    return np.array([*edges, sum(chunks)])


def _block(
    samples: np.ndarray,
    starts: np.ndarray,
    codes: np.ndarray | None,
    *,
    statuses: tuple[str, ...],
    plan: Plan,
    workers: int,
    record: np.dtype,
    report: Callable[[Estimated], None],
) -> np.ndarray:
    reasons = None if codes is None else Reasons(statuses, codes)
    table = estimate_array(np.asarray(samples), starts, plan, workers, False, report, reasons)
    packed = np.empty(table["frequency"].shape, dtype=record)
    for name, column in table.items():
        packed[name] = column
    return packed

"""`events`: the activations of every trace, as a table."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._shared.errors import warn
from .._shared.gaps import runs
from .contract import Estimator
from .evidence import Explanation
from .options import call_with
from .plan import Plan, find_lack, make_plan
from .timeaxis import Duration, TimeAxis, time_axis, to_seconds
from .traces import centre, signals
from .windows import FEWEST_SAMPLES
from .workers import count_workers, run_tasks

_LONGEST_WHOLE, _PIECE = 30.0, 10.0  # seconds: a longer trace is taken in pieces of this length
_OVERLAP = 0.3  # of a piece, so that each activation is far from the ends of some piece
_SAME_EVENT = 0.4  # of the shortest interval: two pieces' events this near are one


@dataclass
class _Found:
    """One trace's events, in samples, and whether each one follows the last without a break."""

    positions: list[float] = field(default_factory=list)
    follows: list[bool] = field(default_factory=list)
    errors: list[Exception] = field(default_factory=list)


def events(
    data: xr.DataArray | xr.Dataset,
    method: str | Estimator,
    options: Mapping[str, Any],
    *,
    band: Any = None,
    window: Duration | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    preset: str | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    if not isinstance(method, str | Estimator):
        raise ValueError(f"events takes one method; got {method!r}. Call it once for each.")
    arrays, tables = signals(data, dim), []
    everything: list[_Found] = []
    for name, array in arrays.items():
        axis = time_axis(array, fs=fs, dim=dim)
        is_whole = window is None and axis.size <= _LONGEST_WHOLE * axis.fs
        seconds = _PIECE if window is None else to_seconds(window, "window")
        length = axis.size if is_whole else round(seconds * axis.fs)
        plan = make_plan(
            replace(axis, size=min(length, axis.size)), method, band, None, preset, options
        )
        traces = array.variable.transpose(..., dim)
        places = list(np.ndindex(traces.shape[:-1]))
        found = {place: _Found() for place in places}

        def work(
            place: tuple[int, ...], traces: Any = traces, plan: Plan = plan, found: Any = found
        ) -> None:
            _find(np.asarray(traces[place].values, dtype=float), plan, found[place])

        run_tasks(work, places, count_workers(workers), progress)
        table = _table(array, traces.dims[:-1], axis, found)
        if len(arrays) > 1:
            table.insert(0, "variable", name)
        tables.append(table)
        everything += found.values()
    _conclude(everything)
    return pd.concat(tables, ignore_index=True)


def _conclude(everything: list[_Found]) -> None:
    errors = [error for found in everything for error in found.errors]
    n_empty = sum(not found.positions for found in everything)
    if errors and n_empty == len(everything):
        raise errors[0]
    notes = [f"{n_empty} of {len(everything)} traces have no activations."] * bool(n_empty)
    notes += [f"{len(errors)} stretches were left out, as it raised {e!r}." for e in errors[:1]]
    if notes:
        warn(" ".join(notes))


def _find(samples: np.ndarray, plan: Plan, found: _Found) -> None:
    """Go through each stretch between gaps in overlapping pieces, and keep each piece's middle."""
    for first, stop in runs(np.isfinite(samples)):
        length = min(plan.n_samples, stop - first)
        count = int(np.ceil((stop - first - length) / (length * (1 - _OVERLAP)))) + 1
        starts = np.rint(np.linspace(first, stop - length, count)).astype(int)
        borders = [first, *(starts[:-1] + starts[1:] + length) / 2, stop]
        is_joined = False
        for start, begin, end in zip(starts, borders, borders[1:], strict=False):
            positions, left_out = _explained(samples[start : start + length], plan, found)
            breaks = np.cumsum(left_out)[np.clip(positions, 0, length - 1).astype(int)]
            is_unbroken = np.diff(breaks, prepend=breaks[:1]) == 0
            # Two pieces may time one event a little differently, on either side of their border.
            slack = _SAME_EVENT * np.diff(positions).min(initial=length * _OVERLAP)
            earliest = max(begin - slack, found.positions[-1] + slack) if is_joined else begin
            kept = np.flatnonzero((start + positions >= earliest) & (start + positions < end))
            found.positions += (start + positions[kept]).tolist()
            found.follows += (is_unbroken[kept] & ((kept > kept[:1]) | is_joined)).tolist()
            is_joined = len(kept) > 0


def _explained(piece: np.ndarray, plan: Plan, found: _Found) -> tuple[np.ndarray, np.ndarray]:
    """Return a piece's events in samples, and which samples the method left out as artefact."""
    (estimator,), (options,) = plan.estimators, plan.options
    nothing = np.empty(0), np.zeros(len(piece), dtype=bool)
    (x,), _, (is_flat,) = centre(piece[None])
    if (
        is_flat
        or len(x) < FEWEST_SAMPLES
        or find_lack(estimator, plan.fs, len(x), options, band=plan.band)
    ):
        return nothing
    try:
        explanation = Explanation()
        if estimator.explain is not None:
            explanation = call_with(estimator.explain, (x, plan.fs, plan.band), options)
    except Exception as error:  # it costs only this piece
        found.errors.append(error)
        return nothing
    if explanation.events is None:
        raise ValueError(
            f"{estimator.name!r} marks no activations. Use a method that counts them, such as "
            "'auto', 'avt' or 'icd'."
        )
    artefact = explanation.curves.get("artefact")
    has_artefact = artefact is not None and np.shape(artefact.y) == x.shape
    left_out = np.isfinite(artefact.y) if artefact is not None and has_artefact else nothing[1]
    return np.sort(np.asarray(explanation.events, dtype=float)) * plan.fs, left_out


def _table(
    array: xr.DataArray, dims: tuple[Hashable, ...], axis: TimeAxis, found: dict[Any, _Found]
) -> pd.DataFrame:
    counts = [len(one.positions) for one in found.values()]
    places = np.repeat(np.array(list(found), dtype=int).reshape(len(found), -1), counts, axis=0)
    columns = {dim: array[dim].values[places[:, k]] for k, dim in enumerate(dims)}
    if "lead" in array.coords and array["lead"].ndim == 0:
        columns["lead"] = np.full(len(places), array["lead"].item())
    positions = np.array([at for one in found.values() for at in one.positions])
    follows = np.array([flag for one in found.values() for flag in one.follows], dtype=bool)
    cycles = np.diff(positions, prepend=np.nan) * 1000 / axis.fs
    columns |= {
        "time": axis.labels(positions).values,
        "cycle_length_ms": np.where(follows, cycles, np.nan),
    }
    return pd.DataFrame(columns)

"""`events`: the activations of every trace, as a table."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..._shared.errors import warn
from ..._shared.numerics.gaps import runs
from ..contracts.evidence import Explanation
from ..contracts.methods import Estimator
from ..contracts.options import call_with
from ..contracts.registry import registry
from ..time.axis import Duration, TimeAxis, time_axis, to_seconds
from ..time.windows import FEWEST_SAMPLES
from .plan import Plan, find_lack, make_plan
from .traces import centre, signals
from .workers import count_workers, run_tasks

_LONGEST_WHOLE, _PIECE = 30.0, 10.0  # seconds: a longer trace is taken in pieces of this length
_OVERLAP = 0.3  # of a piece, so that each activation is far from the ends of some piece
_SAME_EVENT = 0.4  # of the shortest interval: two pieces' events this near are one


@dataclass
class _Found:
    """One trace's events, in samples, and whether each one follows the last without a break."""

    positions: list[float] = field(default_factory=list)
    follows: list[bool] = field(default_factory=list)
    inferred: list[bool] = field(default_factory=list)
    discarded: list[float] = field(default_factory=list)
    errors: list[Exception] = field(default_factory=list)


class _Piece(NamedTuple):
    """A piece's events and discarded deflections, in samples; and its artefact."""

    positions: np.ndarray
    inferred: np.ndarray
    discarded: np.ndarray
    left_out: np.ndarray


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
    estimator = method if isinstance(method, Estimator) else registry().estimators.get(method)
    options = dict(options)
    # A method's own option of this name came first, and so wins.
    lists_discarded = "discarded" not in estimator._options and options.pop("discarded", False)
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
        table = _table(array, traces.dims[:-1], axis, found, lists_discarded)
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
            piece = _explained(samples[start : start + length], plan, found)
            positions, inferred, discarded, left_out = piece
            breaks = np.cumsum(left_out)[np.clip(positions, 0, length - 1).astype(int)]
            is_unbroken = np.diff(breaks, prepend=breaks[:1]) == 0
            # Two pieces may time one event a little differently, on either side of their border.
            slack = _SAME_EVENT * np.diff(positions).min(initial=length * _OVERLAP)
            earliest = max(begin - slack, found.positions[-1] + slack) if is_joined else begin
            kept = np.flatnonzero((start + positions >= earliest) & (start + positions < end))
            found.positions += (start + positions[kept]).tolist()
            found.follows += (is_unbroken[kept] & ((kept > kept[:1]) | is_joined)).tolist()
            found.inferred += inferred[kept].tolist()
            found.discarded += [at for at in start + discarded if begin <= at < end]
            is_joined = len(kept) > 0


def _explained(piece: np.ndarray, plan: Plan, found: _Found) -> _Piece:
    (estimator,), (options,) = plan.estimators, plan.options
    nothing = _Piece(np.empty(0), np.empty(0, bool), np.empty(0), np.zeros(len(piece), bool))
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
    left_out = (
        np.isfinite(artefact.y) if artefact is not None and has_artefact else nothing.left_out
    )
    times, inferred = np.asarray(explanation.events, dtype=float), explanation.inferred
    flags = np.zeros(len(times), dtype=bool) if inferred is None else np.asarray(inferred, bool)
    discarded = np.asarray([] if explanation.discarded is None else explanation.discarded, float)
    return _Piece(np.sort(times) * plan.fs, flags[np.argsort(times)], discarded * plan.fs, left_out)


def _rows(found: _Found, fs: float, lists_discarded: bool) -> tuple[np.ndarray, ...]:
    """Return one trace's positions and cycle lengths, and which are inferred and discarded."""
    cycles = np.where(found.follows, np.diff(found.positions, prepend=np.nan) * 1000 / fs, np.nan)
    extra = found.discarded if lists_discarded else []
    positions = np.array(found.positions + extra)
    order = np.argsort(positions, kind="stable")
    cycles = np.append(cycles, np.full(len(extra), np.nan))
    inferred = np.array(found.inferred + [False] * len(extra), dtype=bool)
    return positions[order], cycles[order], inferred[order], order >= len(found.positions)


def _table(
    array: xr.DataArray,
    dims: tuple[Hashable, ...],
    axis: TimeAxis,
    found: dict[Any, _Found],
    lists_discarded: bool,
) -> pd.DataFrame:
    rows = [_rows(one, axis.fs, lists_discarded) for one in found.values()]
    positions, cycles, inferred, discarded = map(np.concatenate, zip(*rows, strict=True))
    counts = [len(own[0]) for own in rows]
    places = np.repeat(np.array(list(found), dtype=int).reshape(len(found), -1), counts, axis=0)
    columns = {dim: array[dim].values[places[:, k]] for k, dim in enumerate(dims)}
    if "lead" in array.coords and array["lead"].ndim == 0:
        columns["lead"] = np.full(len(places), array["lead"].item())
    columns |= {"time": axis.labels(positions).values, "cycle_length_ms": cycles}
    flags = {"inferred": inferred} | ({"discarded": discarded} if lists_discarded else {})
    for name, flag in flags.items():
        if columns.setdefault(name, flag) is not flag:
            warn(f"events leaves out its {name!r}, as the input has a dimension of that name.")
    return pd.DataFrame(columns)

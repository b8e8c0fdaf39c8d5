"""`events`: the activations of every trace, as a table."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..._shared.errors import warn
from ..._shared.numerics.gaps import runs
from ..contracts.evidence import Explanation
from ..contracts.methods import Estimator
from ..contracts.registry import registry
from ..time.axis import Duration, TimeAxis, time_axis, to_seconds
from ..time.windows import FEWEST_SAMPLES
from .plan import Plan, find_lack, make_plan
from .results import settings
from .traces import centre, signals
from .workers import count_workers, run_tasks

_LONGEST_WHOLE, _PIECE = 30.0, 10.0  # seconds: a longer trace is taken in pieces of this length
_OVERLAP = 0.3  # of a piece, so that each activation is far from the ends of some piece
_SAME_EVENT = 0.4  # of the shortest interval: two pieces' events this near are one


@dataclass
class Found:
    """One trace's events, in samples, and whether each one follows the last without a break."""

    positions: list[float] = field(default_factory=list)
    follows: list[bool] = field(default_factory=list)
    inferred: list[bool] = field(default_factory=list)
    discarded: list[float] = field(default_factory=list)
    errors: list[Exception] = field(default_factory=list)


class Piece(NamedTuple):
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
    everything: list[Found] = []
    for name, array in arrays.items():
        axis = time_axis(array, fs=fs, dim=dim)
        length = piece_length(axis, window)
        plan = make_plan(
            replace(axis, size=min(length, axis.size)), method, band, None, preset, options
        )
        traces = array.variable.transpose(..., dim)
        places = list(np.ndindex(traces.shape[:-1]))
        found = {place: Found() for place in places}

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
    table = pd.concat(tables, ignore_index=True)
    table.attrs = settings(array, None, plan)
    return table


def _conclude(everything: list[Found]) -> None:
    errors = [error for found in everything for error in found.errors]
    n_empty = sum(not found.positions for found in everything)
    if errors and n_empty == len(everything):
        raise errors[0]
    notes = []
    if n_empty:
        notes.append(f"{n_empty} of {len(everything)} traces have no activations.")
    if errors:
        notes.append(f"{len(errors)} stretches were left out, as it raised {errors[0]!r}.")
    if notes:
        warn(" ".join(notes))


def piece_length(axis: TimeAxis, window: Duration | None) -> int:
    if window is None and axis.size <= _LONGEST_WHOLE * axis.fs:
        return axis.size
    return round((_PIECE if window is None else to_seconds(window, "window")) * axis.fs)


def _find(samples: np.ndarray, plan: Plan, found: Found) -> None:
    layout = pieces(runs(np.isfinite(samples)), plan.n_samples)
    join_pieces(layout, lambda start, n: explained(samples[start : start + n], plan, found), found)


def pieces(stretches: np.ndarray, longest: int) -> tuple[np.ndarray, ...]:
    """Cover stretches between gaps with pieces that overlap.

    Returns each piece's start, the beginning and end of its middle, and its length, in samples.
    """
    parts = [(np.empty(0, int), np.empty(0), np.empty(0), np.empty(0, int))]
    for first, stop in stretches:
        length = min(longest, stop - first)
        count = int(np.ceil((stop - first - length) / (length * (1 - _OVERLAP)))) + 1
        starts = np.rint(np.linspace(first, stop - length, count)).astype(int)
        borders = np.r_[first, (starts[:-1] + starts[1:] + length) / 2, stop]
        parts.append((starts, borders[:-1], borders[1:], np.full(count, length)))
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def join_pieces(
    layout: Iterable[np.ndarray], piece_at: Callable[[int, int], Piece], found: Found
) -> None:
    """Keep the events in the middle of each of some `pieces`."""
    joins_at = None
    for start, begin, end, length in zip(*layout, strict=True):
        positions, inferred, discarded, left_out = piece_at(start, length)
        is_joined = bool(begin == joins_at)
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
        joins_at = end if len(kept) else None


def explained(piece: np.ndarray, plan: Plan, found: Found) -> Piece:
    (estimator,), (options,) = plan.estimators, plan.options
    nothing = Piece(np.empty(0), np.empty(0, bool), np.empty(0), np.zeros(len(piece), bool))
    (x,), _, (is_flat,) = centre(piece[None])
    if (
        is_flat
        or len(x) < FEWEST_SAMPLES
        or find_lack(
            estimator, plan.fs, len(x), options, band=plan.band, band_given=plan.band_given
        )
    ):
        return nothing
    try:
        explanation = plan.explain(x)
    except Exception as error:  # it costs only this piece
        found.errors.append(error)
        return nothing
    if explanation.events is None:
        raise ValueError(
            f"{estimator.name!r} marks no activations. Use a method that counts them, such as "
            "'auto' or 'icd'."
        )
    return as_piece(explanation, len(x), plan.fs)


def as_piece(explanation: Explanation, size: int, fs: float) -> Piece:
    left_out, artefact = np.zeros(size, bool), explanation.curves.get("artefact")
    if artefact is not None and np.shape(artefact.y) == (size,):
        left_out = np.isfinite(artefact.y)
    times, inferred = np.asarray(explanation.events, dtype=float), explanation.inferred
    flags = np.zeros(len(times), dtype=bool) if inferred is None else np.asarray(inferred, bool)
    discarded = np.asarray([] if explanation.discarded is None else explanation.discarded, float)
    return Piece(np.sort(times) * fs, flags[np.argsort(times)], discarded * fs, left_out)


def _rows(found: Found, fs: float, lists_discarded: bool) -> tuple[np.ndarray, ...]:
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
    found: dict[Any, Found],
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

"""Apply a review's changes to results, activations and episodes."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.contracts.registry import registry
from .._episodes.finding.find_episodes import FOUND
from .._episodes.finding.ventricular import SHORTEST_EPISODE
from .._shared.errors import listing, warn
from .._shared.steps import REVIEW, Attributes, Step, record_after, with_record
from .marks import Marks
from .record import (
    ADD_MARK,
    EXCLUDE,
    REMOVE_EPISODE,
    REMOVE_MARK,
    SET_EPISODE,
    SET_RATE,
    Change,
    actions,
)
from .recording import ReviewedRecording

_OF_THE_SIGNAL = ("dominant_frequency", "artefact_share")  # these still hold beside a new rate
_SAME_START = 0.01  # seconds between a removal and its episode's start
_MOVED_START = 3.0  # seconds by which a found episode's start may have moved between releases
Stale = dict[Change, str]  # the changes that could not be applied, and why


def report(stale: Stale) -> None:
    if stale:
        reasons = listing((f"{change} ({why})" for change, why in stale.items()), 10)
        warn(f"These changes of the review do not apply, and were left out: {reasons}.")


def _of_lead(changes: Iterable[Change], lead: str, *kinds: str) -> list[Change]:
    return [change for change in changes if change.kind in kinds and change.lead in ("", lead)]


def _corrected(
    recording: ReviewedRecording,
    lead: int,
    automatic: tuple[Iterable[float], Iterable[bool], Iterable[bool]],
    changes: Sequence[Change],
    stale: Stale,
) -> tuple[Marks, set[int]]:
    """Return the marks, and the `id` of each change that was applied."""
    gaps = recording.span[0] + recording.stretches(lead)[1:, 0] / recording.axis.fs
    times, follows, inferred = automatic
    marks, applied = Marks(list(times), list(follows), list(inferred), gaps), set()
    for change in changes:
        if why := marks.apply(change):
            stale[change] = why
        else:
            applied.add(id(change))
    return marks, applied


def marks_in(
    recording: ReviewedRecording,
    lead: str,
    spans: Sequence[tuple[float, float]],
    changes: Sequence[Change],
    stale: Stale,
) -> tuple[Marks, set[int]]:
    """Return the corrected marks of ``events()``, which are whole only within `spans`."""
    index, (starts, ends) = recording.leads.index(lead), np.reshape(spans, (-1, 2)).T
    own = _of_lead(changes, lead, ADD_MARK, REMOVE_MARK)
    own = [change for change in own if ((starts <= change.start) & (change.start < ends)).any()]
    found = recording.marks(index, spans)
    times = (recording.span[0] + np.array(found.positions) / recording.axis.fs).tolist()
    return _corrected(recording, index, (times, found.follows, found.inferred), own, stale)


def revised(
    result: xr.Dataset,
    starts: np.ndarray,
    ends: np.ndarray,
    recording: ReviewedRecording,
    changes: Sequence[Change],
    unreported: Collection[Change] = (),
) -> xr.Dataset:
    """Return a result with the changes applied. Its windows span `starts` to `ends` seconds."""
    result, stale = result.compute(), Stale()
    template = result["frequency"].variable
    order = [d for d in ("estimator", recording.lead_dim, recording.axis.dim) if d in template.dims]
    leads = recording.names_in(result)
    arranged, shape = template.transpose(*order), (-1, len(leads), len(starts))
    # An explanation's own variables have a role.
    names = [n for n, v in result.items() if v.dims == template.dims and "role" not in v.attrs]
    n_methods = result.sizes.get("estimator", 1)
    shape = (n_methods, *shape[1:])
    table = {
        str(n): result[n].variable.transpose(*order).values.reshape(shape).copy() for n in names
    }
    windows = _RevisedWindows(table, starts, ends, 0.5 / recording.axis.fs)
    counts = np.array([_counts_events(name) for name in result.attrs["method"].split(", ")])
    for row, lead in enumerate(leads):
        windows.revise_lead(row, lead, recording, changes, counts, stale)
    report({change: why for change, why in stale.items() if change not in unreported})
    attrs = {str(name): result[name].attrs for name in names}
    attrs["reviewed"] = {"units": "", "long_name": "what a reviewer changed"}
    attrs["automatic_frequency"] = {"units": "Hz", "long_name": "frequency before the review"}
    variables = {
        name: xr.Variable(order, values.reshape(arranged.shape), attrs[name], fastpath=True)
        for name, values in windows.table.items()
    }
    result = result.assign({name: v.transpose(*template.dims) for name, v in variables.items()})
    if not changes:
        return result
    result = with_record(result, record_after(result.attrs, review_step(described(changes))))
    return result.assign_attrs(review=described(changes))


def _counts_events(method: str) -> bool:
    return "n_events" in getattr(registry().estimators.items.get(method), "outputs", ())


class _RevisedWindows:
    """A result's variables as arrays (method, lead, window), which are changed in place."""

    def __init__(
        self, table: dict[str, np.ndarray], starts: np.ndarray, ends: np.ndarray, slack: float
    ) -> None:
        self._starts, self._ends, self._slack = starts, ends, slack
        self._own = list(table)
        self.table = table | {"automatic_frequency": table["frequency"].copy()}
        self.table["reviewed"] = np.full(table["frequency"].shape, "", object)

    def _overlapping(self, change: Change) -> np.ndarray:
        if change.end is None:
            return np.flatnonzero((self._starts <= change.start) & (change.start < self._ends))
        return np.flatnonzero(
            (self._starts < change.end - self._slack) & (change.start + self._slack < self._ends)
        )

    def revise_lead(
        self,
        row: int,
        lead: str,
        recording: ReviewedRecording,
        changes: Sequence[Change],
        counts: np.ndarray,
        stale: Stale,
    ) -> None:
        """A later change overrides an earlier one, but nothing overrides an exclusion."""
        rates = _of_lead(changes, lead, SET_RATE, ADD_MARK, REMOVE_MARK)
        touched = [self._overlapping(change) for change in rates]
        marked = {w for c, own in zip(rates, touched, strict=True) if c.end is None for w in own}
        spans = [(self._starts[w], self._ends[w]) for w in marked]
        if spans and counts.any():
            marks, applied = marks_in(recording, lead, spans, changes, stale)
        for change, windows in zip(rates, touched, strict=True):
            if change.end is not None:
                is_inside = self._starts[windows] >= change.start - 2 * self._slack
                is_inside &= self._ends[windows] <= change.end + 2 * self._slack
                self._set((slice(None), row, windows[is_inside]), float(change.value), "rate")
                if len(windows) and not is_inside.any():
                    stale[change] = "no window lies wholly inside it"
            elif len(windows) and not counts.any():
                stale[change] = "this method counts no activations, so set the rate instead"
            elif len(windows) and id(change) in applied:
                for window in windows:
                    self._count(
                        (counts, row, window),
                        *marks.cycles(self._starts[window], self._ends[window]),
                    )
        for change in _of_lead(changes, lead, EXCLUDE):
            self._set((slice(None), row, self._overlapping(change)), np.nan, "excluded")

    def _set(self, place: tuple, rate: float, what: str) -> None:
        for name in self._own:
            if what == "excluded" or name not in _OF_THE_SIGNAL:
                self.table[name][place] = np.nan if self.table[name].dtype.kind == "f" else ""
        status = "excluded" if what == "excluded" else "ok" if rate > 0 else "too_few_cycles"
        new = {"frequency": rate, "cycle_length": 1000 / rate, "status": status, "reviewed": what}
        for name, value in new.items():
            self.table[name][place] = value

    def _count(self, place: tuple, cycles: np.ndarray, n_marks: int) -> None:
        self._set(place, 1 / cycles.mean() if len(cycles) else np.nan, "marks")
        spread = cycles.std(ddof=1) / cycles.mean() if len(cycles) > 1 else np.nan
        for name, value in {"n_events": n_marks, "cv": spread}.items():
            if name in self.table:
                self.table[name][place] = value


def described(changes: Sequence[Change]) -> str:
    return actions_described(actions(changes))


def actions_described(made: Iterable[Sequence[Change]]) -> str:
    counts = {
        "spans excluded": (EXCLUDE,),
        "rates set": (SET_RATE,),
        "activations added or removed": (ADD_MARK, REMOVE_MARK),
        "episodes set or removed": (SET_EPISODE, REMOVE_EPISODE),
    }
    # Shortening an episode takes two rows, and so does halving two leads. Each is one correction.
    kinds_made = [{change.kind for change in action} for action in made]
    found = {
        what: sum(not own.isdisjoint(kinds) for own in kinds_made) for what, kinds in counts.items()
    }
    return "; ".join(f"{what}: {count}" for what, count in found.items() if count)


def review_step(description: str) -> Step:
    return Step(REVIEW, text=f"The automatic results were reviewed and corrected ({description}).")


def reviewed_attrs(attrs: Attributes, changes: Sequence[Change]) -> dict[Hashable, Any]:
    """Return a table's attributes, with the review in them."""
    description = described(changes)
    return {**attrs, **record_after(attrs, review_step(description)), "review": description}


def revised_events(
    table: pd.DataFrame, recording: ReviewedRecording, changes: Sequence[Change]
) -> pd.DataFrame:
    """Return a table of ``events`` with marks added and removed, and none where it is excluded."""
    column, axis, stale, parts = recording.lead_dim or "lead", recording.axis, Stale(), []
    for index, lead in enumerate(recording.leads):
        own = table[table[column].astype(str) == lead] if column in table else table
        own = own.assign(reviewed="").set_axis(recording.seconds(own["time"].to_numpy()))
        kept = own[~own["discarded"]] if "discarded" in own else own
        inside = [c for c in changes if recording.span[0] <= c.start < recording.span[1]]
        if edits := _of_lead(inside, lead, ADD_MARK, REMOVE_MARK):
            automatic = kept.index, kept["cycle_length_ms"].notna(), kept["inferred"]
            marks = _corrected(recording, index, automatic, edits, stale)[0]
            new = [at for at in marks.times if at in marks.added]
            rows: dict[Hashable, Any] = {
                "time": axis.labels((np.array(new) - axis._start) * axis.fs).values
            }
            if column in table:
                rows[column] = np.repeat(
                    np.atleast_1d(recording.array[column].values)[index], len(new)
                )
            flags = {name: False for name in ("inferred", "discarded") if name in table}
            added = pd.DataFrame(rows, pd.Index(new, dtype=float)).assign(reviewed="added", **flags)
            stays = kept[kept.index.isin(marks.times) & ~kept.index.isin(new)]
            corrected = pd.concat([stays, added]).sort_index()
            corrected["cycle_length_ms"] = np.where(
                marks.follows, 1000 * np.diff(marks.times, prepend=np.nan), np.nan
            )
            own = (
                pd.concat([corrected, own[own["discarded"]]]).sort_index()
                if "discarded" in own
                else corrected
            )
        for change in _of_lead(changes, lead, EXCLUDE):
            began = own.index - own["cycle_length_ms"] / 1000
            own = own.assign(
                cycle_length_ms=own["cycle_length_ms"].mask(
                    (began < change.end) & (own.index >= change.start)
                )
            )
            own = own[(own.index < change.start) | (own.index >= change.end)]
        parts.append(own)
    report(stale)
    found = pd.concat(parts, ignore_index=True)
    found.attrs = reviewed_attrs(table.attrs, changes) if changes else table.attrs
    return found


def revised_episodes(
    episodes: pd.DataFrame, span: tuple[float, float], changes: Sequence[Change]
) -> pd.DataFrame:
    """Return episodes, in seconds, with some set and removed, and then cut to the `span`."""
    rows, stale = episodes.assign(reviewed="").to_dict("records"), Stale()
    moved = _moved_episodes(rows, changes)
    # Each change looks at these and not at the rows, of which a day may have thousands.
    starts, ends = np.full((2, len(rows) + 3 * len(changes) * max(_depth(episodes), 1)), np.inf)
    starts[: len(rows)], ends[: len(rows)] = episodes["start"], episodes["end"]
    for change in changes:
        n_rows = len(rows)
        if change.kind == REMOVE_EPISODE:
            start = moved.get(change.start, change.start)
            distances = np.abs(starts[:n_rows] - start)
            if distances.min(initial=np.inf) <= _SAME_START:
                starts[distances.argmin()] = np.inf
            elif span[0] <= start < span[1]:
                stale[change] = "no episode starts there"
        elif change.kind == SET_EPISODE:
            met = np.flatnonzero((starts[:n_rows] < change.end) & (change.start < ends[:n_rows]))
            starts[met] = np.inf
            rows += [part for index in met for part in _outside(rows[index], change)]
            new = {"start": change.start, "end": change.end, "label": change.value}
            rows.append(new | {"reviewed": "episode"})
            for index in range(n_rows, len(rows)):
                starts[index], ends[index] = rows[index]["start"], rows[index]["end"]
    report(stale)
    table = pd.DataFrame(
        [row for row, start in zip(rows, starts, strict=False) if start < np.inf],
        columns=[*episodes.columns.drop("reviewed", errors="ignore"), "reviewed"],
    )
    table[["start", "end"]] = table[["start", "end"]].astype(float).clip(*span)
    return table[table["start"] < table["end"]].sort_values(
        "start", kind="stable", ignore_index=True
    )


def _depth(episodes: pd.DataFrame) -> int:
    """Return the most episodes that overlap at one time. A change may split each of them in two."""
    starts, ends = np.sort(episodes["start"]), np.sort(episodes["end"])
    return int(
        (np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, "right")).max(initial=0)
    )


def _moved_episodes(rows: list[dict[Any, Any]], changes: Sequence[Change]) -> dict[float, float]:
    """Return, for rejections of what an earlier release found, where those episodes now start."""
    rejected = [change.start for change in changes if change.kind == REMOVE_EPISODE]
    ends = {row["start"]: row["end"] for row in rows if row["label"] == FOUND}
    if not rejected or not ends:
        return {}
    # A rejection may also be of an episode that the reviewer set, or trimmed.
    known = np.array([row["start"] for row in rows] + _edges_set(changes))
    orphans = [at for at in rejected if np.abs(known - at).min() > _SAME_START]
    free = [at for at in ends if np.abs(np.subtract(rejected, at)).min() > _SAME_START]
    pairs = sorted((abs(now - then), then, now) for then in orphans for now in free)
    moved: dict[float, float] = {}
    for distance, then, now in pairs:
        if distance <= _MOVED_START and then not in moved and now not in moved.values():
            moved[then] = now
    if moved:
        notes = (
            f"that at {then:.10g} s took the one at {now:.10g} s, lasting {ends[now] - now:.1f} s"
            for then, now in sorted(moved.items())
        )
        warn(
            f"Some rejected episodes now start elsewhere. Of the rejections, {listing(notes, 10)}."
        )
    return moved


def _edges_set(changes: Sequence[Change]) -> list[Any]:
    return [at for c in changes if c.kind == SET_EPISODE for at in (c.start, c.end)]


def _outside(row: dict[Any, Any], change: Change) -> list[dict[Any, Any]]:
    """Return the parts of an episode that lie outside one that a reviewer has set."""
    assert change.end is not None
    # Times are saved to a microsecond, and a found episode's ends move between releases. Neither
    # may leave a sliver.
    shortest = SHORTEST_EPISODE if row["label"] == FOUND else 1e-4
    parts = row | {"end": change.start}, row | {"start": change.end}
    return [
        part | {"reviewed": "episode"} for part in parts if part["end"] - part["start"] > shortest
    ]


def rated_spans(episodes: pd.DataFrame, changes: Sequence[Change]) -> list[tuple[float, float]]:
    """Return the spans with a set rate that touch a found episode, whose windows may have moved.

    `episodes` are in seconds.
    """
    found = episodes[episodes["label"] == FOUND]
    starts, ends = found["start"].to_numpy(), found["end"].to_numpy()
    spans = [(c.start, c.end) for c in changes if c.kind == SET_RATE and c.end is not None]
    return [(a, b) for a, b in spans if ((starts < b) & (a < ends)).any()]

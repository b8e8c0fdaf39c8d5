"""`Review`: the plain calls, with a researcher's corrections applied and kept on record."""

import os
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.run.estimate import estimate
from .._engine.run.events import events
from .._engine.run.plan import MethodNames
from .._engine.run.results import provenance
from .._engine.time.windows import sliding_windows
from .._episodes.annotated import ANNOTATED, episodes_between, on_axis
from .._episodes.course import Course
from .._episodes.given import given_episodes
from .._episodes.limits import unless_options
from .._episodes.measuring import measured, own_episodes
from .._io.writing.tables import harmless, printable
from .._shared.compiling.notice import heeds_progress
from .._shared.errors import warn
from .._shared.steps import RECORD, record_after
from .._summaries.spans import span_seconds
from .._summaries.summary import about_groups, joined
from . import record
from .applying import (
    Stale,
    described,
    marks_in,
    rated_spans,
    report,
    reviewed_attrs,
    revised,
    revised_episodes,
    revised_events,
)
from .fingerprint import fingerprint, has_lead, is_same
from .record import Change, Contents, Record
from .recording import ReviewedRecording

_DECIMALS = 6  # of a saved time or rate
_ENGINE = ("band", "window", "step", "preset", "workers", "progress")


class OtherRecording(ValueError):
    """A review's file belongs to another recording."""


class Review:
    """Correct the automatic results for one recording, and keep a record of each change.

    The record is a CSV file, which is saved at every change. It holds decisions about the
    recording, so it applies again with another window, method or release. Times are seconds on the
    recording's own axis, and a span holds its start but not its end.

    Parameters
    ----------
    data
        The recording, or a slice or some leads of it.
    path
        The record, which is opened or else started. A study finds it beside the recording, if it
        is named like ``422.review.csv``.
    episodes
        The table that the episodes start as. Default: those that the review was made on, or else
        the annotations'.
    fs, dim
        As in ``estimate``.

    Raises
    ------
    ValueError
        If the file is another recording's, or has a bad row.

    Examples
    --------
    >>> import tempfile
    >>> import fibfreq_xr as ff
    >>> signal = ff.simulate.electrogram_train(5.0, duration=12, snr=20)
    >>> review = ff.Review(signal, f"{tempfile.mkdtemp()}/simulated.review.csv")
    >>> review.exclude(0, 1, note="catheter moved")
    >>> review.estimate(window=4).status.values.tolist()
    ['excluded', 'ok', 'ok']
    """

    def __init__(
        self,
        data: xr.DataArray | xr.Dataset,
        path: str | os.PathLike[str],
        *,
        episodes: Any = None,
        fs: float | None = None,
        dim: Hashable = "time",
    ) -> None:
        self._recording = recording = ReviewedRecording(data, fs, dim)
        self._signal = recording.array  # what is estimated; a study may prepare it first
        self._axis: dict[str, Any] = {"fs": fs, "dim": dim}
        self._given = None if episodes is None else self._in_seconds(episodes)
        self.path = Path(path).expanduser().absolute()
        if not self.path.parent.is_dir() or self.path.is_dir():
            raise ValueError(
                f"A review needs a file in a folder that exists; got {os.fspath(path)}."
            )
        new = Contents(
            "" if self.path.exists() else fingerprint(recording), self._source, [], self._given
        )
        self._checked = new.fingerprint
        self._record = Record(self.path, new, self._check)
        held = self._record.episodes if self._given is None else self._given
        self._first_episodes = self._in_seconds(None) if held is None else held
        self._undoable = record.actions(self._record.read())
        self._pending: list[Change] | None = None  # within `action`

    @property
    def _source(self) -> str:
        return str(self._recording.array.attrs.get("source", ""))

    def _in_seconds(self, episodes: Any) -> pd.DataFrame:
        """Annotated episodes stay whole, so that one is known by its start in any slice."""
        recording = self._recording
        if episodes is None:
            found = episodes_between(recording.array.attrs, -np.inf, np.inf)
            table = pd.DataFrame(found, columns=["start", "end", "label"])
            table["start"] = table["start"].mask(
                table["start"] == -np.inf, min(recording.span[0], 0)
            )
            table.attrs = {"episodes": "annotations"} | record_after({}, ANNOTATED) if found else {}
            return table
        if (given := given_episodes(episodes, recording.array)) is None:
            raise ValueError("episodes must be a table of them, as ff.find_episodes gives.")
        starts, ends = span_seconds(given, recording.axis._origin).T
        starts = np.where(np.isfinite(starts), starts, recording.span[0])
        table = given.assign(start=starts, end=ends, label=given.get("label", "episode"))
        return table[list(dict.fromkeys(["start", "end", "label", *table]))]

    def _is_of_given_episodes(self) -> bool:
        """Say whether the record holds the very episodes that this review was opened with."""
        held, given = self._record.episodes, self._given
        if held is None or given is None or len(held) != len(given):
            return False
        return np.allclose(np.sort(held["start"]), np.sort(given["start"]), rtol=0, atol=1e-3)

    def _check(self, contents: Contents) -> None:
        if contents.fingerprint == self._checked:
            return
        try:
            verdict = is_same(self._recording, contents.fingerprint)
        except (ValueError, IndexError, StopIteration):
            raise ValueError(
                f"The row of {self.path} that names its recording is damaged."
            ) from None
        is_namesake = self._source == contents.source not in ("", "simulated")
        # A recipe changes every sample, and may change nothing else.
        if not verdict and not (
            is_namesake and (verdict is None or "recipe" in self._signal.attrs)
        ):
            whose = f"{self.path.name} is a review of {contents.source or 'a recording'}"
            if verdict is False or not any(
                has_lead(contents.fingerprint, name) for name in self._recording.leads
            ):
                has_dates = isinstance(self._recording.axis._origin, np.datetime64)
                dates = (
                    " Where times are dates, a slice must keep the first sample."
                    if has_dates
                    else ""
                )
                raise OtherRecording(
                    f"{whose}, whose samples are not these. Open it with the recording as it was "
                    f"read, or start a review under another name.{dates}"
                )
            warn(f"{whose}, and this slice is too short to confirm that it is a part of that.")
        self._checked = contents.fingerprint

    @property
    def changes(self) -> pd.DataFrame:
        """The changes in their order. Those that were made as one share their ``action``."""
        rows = [
            (c.kind, c.start, c.end, c.lead, c.value, c.note, c.made, c.action)
            for c in self._record.read()
        ]
        return pd.DataFrame(rows, columns=[*record.COLUMNS, record.ACTION]).astype(
            {"start": float, "end": float}
        )

    def _change(self, kind: str, start: Any, end: Any, lead: Any, value: Any, note: str) -> Change:
        numbers = [start] if end is None else [start, end]
        if kind == record.SET_RATE:
            numbers.append(value)
        for number in numbers:
            if not isinstance(number, Real) or isinstance(number, bool):
                raise ValueError(f"Times are in seconds and rates in Hz; got {number!r}.")
        first, last = self._recording.span
        if kind == record.REMOVE_EPISODE and np.isclose(start, first):  # it may have begun before
            whole = self._episodes((-np.inf, np.inf))
            start = max(
                whole["start"][(whole["start"] <= first) & (whole["end"] > first)], default=start
            )
        return Change(
            kind,
            _rounded(start),
            None if end is None else _rounded(last if end == np.inf else end),
            "" if lead is None else self._recording.lead_named(lead),
            _rounded(value) if kind == record.SET_RATE else str(value).strip(),
            _plain(note),
            datetime.now(UTC).isoformat(timespec="seconds"),
        )

    def _add(self, *changes: Change) -> None:
        first, last = self._recording.span
        for change in changes:
            if change.kind != record.REMOVE_EPISODE and (
                change.start >= last or (change.end or change.start) < first
            ):
                raise ValueError(
                    f"{change} is outside the recording, which spans {first:g} to {last:g} s."
                )
        if self._pending is not None:
            self._pending += changes
            return

        def append(saved: list[Change]) -> None:
            number = saved[-1].action + 1 if saved else 1
            saved.extend(replace(change, action=number) for change in changes)

        # Changes to episodes stay with the episodes that they were made on.
        is_bound = self._record.episodes is not None and any(
            change.kind in record.OF_EPISODES for change in self._record.read()
        )
        self._record.edit(append, None if is_bound else self._given)
        self._undoable.append(list(changes))

    @contextmanager
    def action(self) -> Iterator[None]:
        """Make the changes within a ``with`` block one action, which is saved and undone whole.

        Within an action, episodes are removed first, and the other changes follow in order of time.
        """
        if self._pending is not None:
            yield
            return
        changes = self._pending = []
        try:
            yield
        finally:
            self._pending = None
        if changes:
            self._add(*sorted(changes, key=record.place_in_action))

    def exclude(self, start: float, end: float, lead: Any = None, note: str = "") -> None:
        """Give the windows that overlap a span the status "excluded", in one lead or in all."""
        self._add(self._change(record.EXCLUDE, start, end, lead, "", note))

    def set_rate(
        self, start: float, end: float, frequency: float, lead: Any = None, note: str = ""
    ) -> None:
        """Give the windows that lie wholly inside a span a rate in Hz, in one lead or in all."""
        change, nyquist = (
            self._change(record.SET_RATE, start, end, lead, frequency, note),
            self._recording.axis.fs / 2,
        )
        if frequency > nyquist:
            raise ValueError(
                f"This recording can't hold {frequency:g} Hz, as its limit is {nyquist:g} Hz. If "
                f"you meant beats a minute, that is {frequency / 60:.3g} Hz."
            )
        self._add(change)
        for other in self._record.read():
            is_same_lead = other.lead in ("", change.lead) or not change.lead
            if (
                other.kind == record.EXCLUDE
                and is_same_lead
                and other.start < end
                and start < (other.end or 0)
            ):
                warn(f"The rate is saved, but nothing overrides an exclusion ({other}). Undo that.")

    def add_activation(self, time: float, lead: Any = None, note: str = "") -> None:
        """Add a mark. Each window that holds it takes its rate from the corrected marks."""
        self._mark(record.ADD_MARK, time, lead, note)

    def remove_activation(self, time: float, lead: Any = None, note: str = "") -> None:
        """Remove the mark of ``events()`` within 50 ms, or a quarter of the cycle if less."""
        self._mark(record.REMOVE_MARK, time, lead, note)

    def _mark(self, kind: str, time: float, lead: Any, note: str) -> None:
        leads = self._recording.leads
        if lead is None and len(leads) > 1:
            raise ValueError(f"A mark belongs to one lead. Name it, as in lead={leads[0]!r}.")
        change, stale = (
            self._change(kind, time, None, leads[0] if lead is None else lead, "", note),
            Stale(),
        )
        self._add(change)
        marks_in(self._recording, change.lead, [(time - 1, time + 1)], self._record.read(), stale)
        report({change: stale[change]} if change in stale else {})

    def set_episode(self, start: float, end: float, label: str, note: str = "") -> None:
        """Add an episode, which trims any that it overlaps."""
        self._add(self._change(record.SET_EPISODE, start, end, None, label, note))

    def remove_episode(self, start: float, note: str = "") -> None:
        """Remove the episode that starts at this time."""
        self._add(self._change(record.REMOVE_EPISODE, start, None, None, "", note))
        self._episodes()  # which reports one that is not there

    def undo(self) -> None:
        """Take back the last action, but none that another notebook has made meanwhile."""

        def take_back(saved: list[Change]) -> None:
            while self._undoable and self._undoable[-1][-1] not in saved:
                self._undoable.pop()
            if not self._undoable:
                raise ValueError("There is no change to undo.")
            for change in self._undoable[-1]:
                if change in saved:
                    del saved[len(saved) - 1 - saved[::-1].index(change)]

        self._record.edit(take_back)
        self._undoable.pop()

    def _changes(self) -> list[Change]:
        changes, leads = self._record.read(), self._recording.leads
        absent = {change.lead for change in changes} - {"", *leads}
        # Among leads that the review knows, any other of its own has only been left out.
        is_subset = all(has_lead(self._checked, lead) for lead in leads)
        lost = {lead for lead in absent if not (is_subset and has_lead(self._checked, lead))}
        report({change: "there is no such lead" for change in changes if change.lead in lost})
        return changes

    def _episodes(self, span: tuple[float, float] | None = None) -> pd.DataFrame:
        changes = self._record.read()
        table = revised_episodes(self._first_episodes, span or self._recording.span, changes)
        table.attrs = dict(self._first_episodes.attrs)
        return table

    def episodes(self) -> pd.DataFrame:
        """Return the episodes. Once any has been changed, the column ``reviewed`` says which."""
        table, axis, changes = self._episodes(), self._recording.axis, self._record.read()
        is_changed = any(change.kind in record.OF_EPISODES for change in changes)
        found = on_axis(table if is_changed else table.drop(columns="reviewed"), axis)
        attrs = provenance(self._signal, "", axis.fs)
        attrs = attrs | table.attrs | {RECORD: attrs[RECORD]} | about_groups(table, attrs)
        found.attrs = reviewed_attrs(attrs, changes) if is_changed else attrs
        return found

    def _revised(self, result: xr.Dataset, firsts: np.ndarray, lengths: Any) -> xr.Dataset:
        """`firsts` and `lengths` are each window's, in samples."""
        axis = self._recording.axis
        starts, ends = (axis._start + places / axis.fs for places in (firsts, firsts + lengths))
        return revised(result, starts, ends, self._recording, self._changes())

    @heeds_progress
    def estimate(self, method: MethodNames = "auto", **arguments: Any) -> xr.Dataset:
        """Do as the accessor's ``estimate`` does, with the changes applied.

        The result is in memory, and gains ``reviewed`` ("rate", "marks", "excluded" or "") and
        ``automatic_frequency``. A corrected window has no confidence and no interval.
        """
        engine, axis = _split(arguments), self._recording.axis
        result = estimate(self._signal, method, arguments, **self._axis, **engine)
        if engine.get("window") is None:
            return self._revised(result, np.zeros(1), axis.size)
        windows = sliding_windows(axis, engine["window"], engine.get("step"))
        return self._revised(result, windows.starts, windows.length)

    @heeds_progress
    def events(self, method: str = "auto", **arguments: Any) -> pd.DataFrame:
        """Do as the accessor's ``events`` does. Excluded spans have none; added ones are marked."""
        engine = _split(arguments)
        table = events(self._signal, method, arguments, **self._axis, **engine)
        return revised_events(table, self._recording, self._changes())

    @heeds_progress
    def measure(
        self, by: Any = None, method: MethodNames = "auto", **arguments: Any
    ) -> pd.DataFrame:
        """Do as :func:`measure` does, by default for the corrected episodes.

        The table gains ``reviewed`` and ``automatic_frequency_hz``. Excluded windows are not in
        its ``n``.
        """
        asked = {name: arguments.pop(name, None) for name in ("outputs", "since_onset")}
        engine = unless_options(asked, method, arguments) | _split(arguments, "consensus", "over")
        return self._measured(by, method, arguments, **engine)[0]

    def _measured(
        self, by: Any, method: MethodNames, options: Mapping[str, Any], **engine: Any
    ) -> tuple[pd.DataFrame, Course | None]:
        if by is None:
            by = self.episodes()
            is_unmarked = (
                self._first_episodes.empty
                and not self._first_episodes.attrs
                and "reviewed" not in by
            )
            by = own_episodes(self._signal, self._recording.axis) if is_unmarked else by
        if isinstance(by, pd.DataFrame):
            by = by.rename(columns={"reviewed": "_reviewed"})
            engine["rated"] = self._rated_spans(self._in_seconds(by))
        table, course = measured(
            self._signal, by, method, options, self._revised, **self._axis, **engine
        )
        if "_reviewed" in table:
            table["reviewed"] = list(
                map(joined, zip(table["reviewed"], table.pop("_reviewed"), strict=True))
            )
        return table, course

    def _rated_spans(self, episodes: pd.DataFrame) -> list[tuple[float, float]]:
        """Return the spans that keep their set rate. Name those that no found episode has now."""
        changes, (first, last) = self._record.read(), self._recording.span
        if episodes.attrs.get("episodes") == "found":
            starts, ends = episodes["start"], episodes["end"]
            rates = [c for c in changes if c.kind == record.SET_RATE and first <= c.start < last]
            lost = [c for c in rates if not ((starts < c.end) & (c.start < ends)).any()]
            report(dict.fromkeys(lost, "no episode lies there"))
        return rated_spans(episodes, changes)

    def plot(self, method: MethodNames = "auto", *, ax: Any = None, **arguments: Any) -> Any:
        """Do as the accessor's ``plot`` does, with corrected rates beside the automatic ones."""
        from .._plot.trace import plot_trace

        engine = _split(arguments) | {"episodes": arguments.pop("episodes", self.episodes())}
        return plot_trace(
            self._signal, method, arguments, ax, revise=self._for_plot, **self._axis, **engine
        )

    def _for_plot(self, found: xr.Dataset) -> xr.Dataset:
        """Revise one trace's result over time, or its evidence. Their time is in seconds."""
        recording, changes, times = self._recording, self._changes(), found["time"].values
        if "signal" not in found:
            half = found.attrs["window"] / 2
            found = found.rename(time=recording.axis.dim) if recording.axis.dim != "time" else found
            # A rate that was set on other windows, such as an episode's, is drawn as a line.
            rates = [
                c
                for c in changes
                if c.kind == record.SET_RATE and c.lead in ("", *recording.names_in(found))
            ]
            lines = [(c.value, c.start, c.end) for c in rates]
            found = revised(found, times - half, times + half, recording, changes, unreported=rates)
            found.attrs["rates_set"] = lines
            return found.rename({recording.axis.dim: "time"}) if "time" not in found.dims else found
        span = times[0], times[-1] + 1 / recording.axis.fs
        found = revised(found, np.array(span[:1]), np.array(span[1:]), recording, changes)
        if (what := found["reviewed"].item()) and "events" in found:
            old = [
                n
                for n, v in found.items()
                if v.attrs.get("role") in ("events", "inferred", "discarded", "weighed")
            ]
            attrs, found = found["events"].attrs, found.drop_vars(old)
            if what == "marks":
                marks = marks_in(recording, recording.names_in(found)[0], [span], changes, Stale())[
                    0
                ]
                found["events"] = (
                    "event",
                    [at for at in marks.times if span[0] <= at < span[1]],
                    attrs,
                )
                found["discarded"] = "discarded_event", marks.removed, {"role": "discarded"}
        return found

    @heeds_progress
    def explore(
        self,
        method: str = "auto",
        *,
        window: float = 5,
        leads: Any = None,
        width: float = 8.4,
        **arguments: Any,
    ) -> Any:
        """Return a Jupyter widget in which to look through the recording and make changes.

        Parameters
        ----------
        method, window, **arguments
            As in :meth:`measure`. Its windows are the ones shown, so use the same there.
        leads
            The names of the leads to show. Default: the first eight.
        width
            In inches, at 100 pixels each.
        """
        from .explorer import ReviewExplorer

        return ReviewExplorer(self, method, window, leads, width, arguments)

    def __repr__(self) -> str:
        return f"<Review {self.path.name}: {described(self._record.read()) or 'no changes'}>"


def _split(arguments: dict[str, Any], *more: str) -> dict[str, Any]:
    """Take the engine's arguments out, which leaves the method's options."""
    return {name: arguments.pop(name) for name in (*_ENGINE, *more) if name in arguments}


def _rounded(number: Any) -> float:
    return round(float(number), _DECIMALS)


def _plain(note: object) -> str:
    """Return a note as it will be read back, with one kind of line end and no control codes."""
    return "\n".join(map(harmless, printable(str(note)).replace("\t", " ").splitlines()))

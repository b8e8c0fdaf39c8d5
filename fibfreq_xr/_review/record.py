"""The review's file: a row that says which recording it is of, its episodes, and its changes."""

import csv
import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from .._io.writing.tables import printable
from .._shared.reading.sheets import WORKBOOKS, Headings, Row, read_sheet
from .._shared.saving import KeptElsewhere, replacing
from .._shared.steps import RECORD

FORMAT_VERSION = 2  # of reviews; raise it only together with a migration
COLUMNS = ("change", "start", "end", "lead", "value", "note", "made")
ACTION, _VERSION = "action", "fibfreq_review_format"  # version 1 has no column of actions
_RECORDING, _ORIGIN, _EPISODE = "recording", "episodes", "episode"  # the rows that are no change
_ORIGIN_ATTRS = ("episodes", "faster_than", RECORD)  # the attributes that say where they came from
EXCLUDE, SET_RATE, ADD_MARK, REMOVE_MARK = (
    "exclude",
    "set_rate",
    "add_activation",
    "remove_activation",
)
SET_EPISODE, REMOVE_EPISODE = "set_episode", "remove_episode"
OF_EPISODES = (SET_EPISODE, REMOVE_EPISODE)
_SPANS, _INSTANTS = (EXCLUDE, SET_RATE, SET_EPISODE), (ADD_MARK, REMOVE_MARK, REMOVE_EPISODE)
# Text that a spreadsheet would run, or turn into a number or a date, is saved behind a "'".
_NOT_TEXT = re.compile(r"\s*['=+\-@]|\s|\d[^A-Za-z]*$|\d+e\d+$|(true|false)$", re.IGNORECASE)


@dataclass(frozen=True)
class Change:
    """One decision. `end` is None for one about an instant, and `lead` is "" for every lead."""

    kind: str
    start: float
    end: float | None = None
    lead: str = ""
    value: float | str = ""
    note: str = field(default="", compare=False)
    made: str = field(default="", compare=False)
    others: Row = field(default_factory=dict, compare=False)  # columns that a user has added
    action: int = field(default=0, compare=False)  # changes that were made as one share it

    def __post_init__(self) -> None:
        if self.kind not in (*_SPANS, *_INSTANTS):
            raise ValueError(f"{self.kind!r} is none of {', '.join((*_SPANS, *_INSTANTS))}.")
        if not math.isfinite(self.start):
            raise ValueError(f"The time must be a number of seconds; got {self.start}.")
        if self.kind in _SPANS and not (self.end is not None and self.start < self.end < math.inf):
            raise ValueError(f"A span must end after it starts; got {self.start} to {self.end}.")
        if self.kind == SET_RATE and not 0 < float(self.value) < math.inf:
            raise ValueError(f"The frequency must be a positive rate in Hz; got {self.value}.")
        if self.kind == SET_EPISODE and not str(self.value).strip():
            raise ValueError("An episode needs a label, such as 'VT'.")

    def __str__(self) -> str:
        return f"{self.kind} at {self.start:.10g} s" + (f" in {self.lead}" if self.lead else "")

    def in_words(self) -> str:
        at = f"{self.start:.3f}".rstrip("0").rstrip(".")
        span = f"{at} to {self.end or 0:.3f}".rstrip("0").rstrip(".")
        what = {
            EXCLUDE: f"Excluded {span} s",
            SET_RATE: f"Set the rate of {span} s to {self.value:.4} Hz",
            ADD_MARK: f"Added an activation at {at} s",
            REMOVE_MARK: f"Removed the activation at {at} s",
            SET_EPISODE: f"Set the episode {self.value} from {span} s",
            REMOVE_EPISODE: f"Rejected the episode that starts at {at} s",
        }[self.kind]
        return what + (f" in {self.lead}" if self.lead else "")


def place_in_action(change: Change) -> tuple[bool, float, str, str]:
    """Order an action's changes by what they are, so that sorting the file changes nothing."""
    return change.kind != REMOVE_EPISODE, change.start, change.lead, change.kind


def actions(changes: Sequence[Change]) -> list[list[Change]]:
    return [list(own) for _, own in groupby(changes, lambda change: change.action)]


def action_in_words(action: Sequence[Change]) -> str:
    if [change.kind for change in action] == [REMOVE_EPISODE, SET_EPISODE]:
        action = action[1:]  # it was shortened, not rejected
    note = f' ("{action[0].note}")' if action[0].note else ""
    return "; ".join(change.in_words() for change in action) + f"{note}."


@dataclass
class Contents:
    """`fingerprint` and `source` are of the recording that the review was started on."""

    fingerprint: str
    source: str
    changes: list[Change]
    episodes: pd.DataFrame | None = None  # that it was made on, unless they are the annotations'


class Record:
    """Reads the file again whenever it has changed, as when another notebook has it open."""

    def __init__(self, path: Path, new: Contents, check: Callable[[Contents], None]) -> None:
        self.path, self._contents, self._check = path, new, check
        self._seen: tuple[int, ...] | None = None
        if path.exists():
            self.read()
        else:
            self.edit(lambda changes: None)

    def _stamp(self) -> tuple[int, ...]:
        status = self.path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def read(self) -> list[Change]:
        with suppress(FileNotFoundError):  # it was deleted, and the next change saves it anew
            if (stamp := self._stamp()) != self._seen:
                contents = _parsed(self.path)
                self._check(contents)
                self._contents, self._seen = contents, stamp
        return self._contents.changes

    @property
    def episodes(self) -> pd.DataFrame | None:
        return self._contents.episodes

    def edit(
        self, alter: Callable[[list[Change]], None], episodes: pd.DataFrame | None = None
    ) -> None:
        """Let `alter` work on the latest list of changes, and save it, with any new `episodes`."""
        if self.path.suffix.lower() in WORKBOOKS:
            raise ValueError(
                f"{self.path.name} is a workbook, which can be applied but not changed. Save it "
                "as CSV, and open that."
            )
        with _locked(self.path):
            changes = list(self.read())
            alter(changes)
            held = self.episodes if episodes is None else episodes
            contents = replace(self._contents, changes=changes, episodes=held)
            _write(self.path, contents)
            self._contents, self._seen = contents, self._stamp()


def _write(path: Path, contents: Contents) -> None:
    others = list(dict.fromkeys(name for change in contents.changes for name in change.others))
    rows = [{"change": _RECORDING, "value": contents.fingerprint, "note": _cell(contents.source)}]
    if contents.episodes is not None:
        rows += _episode_rows(contents.episodes)
    for c in contents.changes:
        cells = map(_cell, (c.kind, c.start, c.end, c.lead, c.value, c.note, c.made, c.action))
        rows.append(c.others | dict(zip((*COLUMNS, ACTION), cells, strict=True)))
    try:
        # With a byte order mark, Excel knows that it is UTF-8.
        with (
            replacing(path) as partial,
            partial.open("w", encoding="utf-8-sig", newline="") as file,
        ):
            writer = csv.DictWriter(file, (*COLUMNS, _VERSION, ACTION, *others))
            writer.writeheader()
            writer.writerows(row | {_VERSION: FORMAT_VERSION} for row in rows)
            file.flush()
            os.fsync(file.fileno())
    except KeptElsewhere as error:
        error.spare.unlink()
        raise ValueError(
            f"The change was not saved, as {path} is in use. Close it in Excel."
        ) from error


def _episode_rows(episodes: pd.DataFrame) -> list[Row]:
    """The notes hold, as JSON, where the episodes came from and their other columns."""
    origin = {name: episodes.attrs[name] for name in _ORIGIN_ATTRS if name in episodes.attrs}
    rows = [{"change": _ORIGIN, "note": json.dumps(origin, default=float)}]
    for row in episodes.to_dict("records"):
        start, end, label = (_cell(row.pop(name)) for name in ("start", "end", "label"))
        note = json.dumps({str(name): cell for name, cell in row.items()}, default=str)
        rows.append({"change": _EPISODE, "start": start, "end": end, "value": label, "note": note})
    return rows


def _cell(value: float | str | None) -> str:
    if not isinstance(value, str):
        return "" if value is None else f"{value:.15g}"
    return f"'{printable(value)}" if _NOT_TEXT.match(value) else printable(value)


def _parsed(path: Path) -> Contents:
    rows = read_sheet(path, Headings(("change",), (*COLUMNS, ACTION, _VERSION)))
    about = [row for row in rows.values() if row["change"].strip().lower() == _RECORDING]
    if len({row.get("value") for row in about}) != 1 or not {*COLUMNS, _VERSION} <= about[0].keys():
        raise ValueError(
            f"{path} is no review, or has lost a column or its first row, which names its "
            "recording. It was left as it is."
        )
    # In a file of version 1, a column "action" is the user's own.
    is_numbered = ACTION in about[0] and about[0][_VERSION].strip() not in ("", "1", "1.0")
    changes, episodes, origin = [], [], None
    for line, row in rows.items():
        kind = row["change"].strip().lower()
        try:
            if _number(row[_VERSION] or "1", "format") > FORMAT_VERSION:
                raise ValueError("It is from a later release of fibfreq-xr. Upgrade that.")
            if kind == _ORIGIN:
                origin = _object(row["note"])
            elif kind == _EPISODE:
                span = {name: _number(row[name], name) for name in ("start", "end")}
                label = row["value"].removeprefix("'")
                episodes.append(span | {"label": label} | _object(row["note"]))
            elif kind != _RECORDING:
                if not is_numbered and ACTION in row:
                    row[f"own_{ACTION}"] = row.pop(ACTION)
                changes.append(_change(row, [ACTION] if is_numbered else []))
        except ValueError as error:
            raise ValueError(f"Cannot read line {line} of {path}: {error}") from None
    table = None
    if episodes or origin is not None:
        table = pd.DataFrame(episodes, columns=None if episodes else ["start", "end", "label"])
        table = table.sort_values(["start", "end"], ignore_index=True)
        table.attrs = origin or {}
    changes = _in_order(changes) if is_numbered else _numbered(changes)
    return Contents(about[0]["value"].strip(), about[0]["note"].removeprefix("'"), changes, table)


def _object(text: str) -> dict[str, Any]:
    found = json.loads(text or "{}")
    if not isinstance(found, dict):
        raise ValueError("Its note has been changed. Empty it, or put back what it was.")
    return found


def _in_order(changes: list[Change]) -> list[Change]:
    """Undo any sorting of the rows. Those that were typed in by hand, with no number, come last."""
    numbered = [change for change in changes if change.action]
    numbered.sort(key=lambda change: (change.action, place_in_action(change)))
    typed = [change for change in changes if not change.action]
    first = numbered[-1].action + 1 if numbered else 1
    return numbered + [replace(c, action=n) for n, c in enumerate(typed, first)]


def _numbered(changes: list[Change]) -> list[Change]:
    """Migrate version 1, in which only `made` tells the order, and shortening took two rows."""
    with suppress(ValueError, TypeError):  # a spreadsheet has rewritten the times
        changes = sorted(changes, key=lambda change: datetime.fromisoformat(change.made))
    numbered: list[Change] = []
    for change in changes:
        last = numbered[-1] if numbered else None
        is_second_half = (
            last is not None
            and (last.kind, change.kind) == (REMOVE_EPISODE, SET_EPISODE)
            and (last.start, last.made) == (change.start, change.made)
        )
        number = last.action if last else 0
        numbered.append(replace(change, action=number if is_second_half else number + 1))
    return numbered


def _change(row: Row, ours: Sequence[str]) -> Change:
    kind = row["change"].strip().lower()
    lead, value, note = (row[name].removeprefix("'") for name in ("lead", "value", "note"))
    return Change(
        kind,
        _number(row["start"], "start"),
        _number(row["end"], "end") if kind in _SPANS else None,
        lead,
        _number(value, "value") if kind == SET_RATE else value,
        note,
        row["made"].lstrip("'"),
        {name: cell for name, cell in row.items() if name not in (*COLUMNS, _VERSION, *ours)},
        int(_number(row[ACTION], ACTION)) if ours and row[ACTION].strip() else 0,
    )


def _number(text: str, column: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"Its {column} must be a number; it is {text[:40]!r}.") from None


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Keep others from saving meanwhile. The system frees the lock of a process that is killed."""
    path = path.resolve()
    if sys.platform == "win32":
        import msvcrt

        with path.with_name(f".{path.name}.lock").open("wb") as file:
            msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)
            try:
                yield
            finally:
                msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        folder = os.open(path.parent, os.O_RDONLY)  # the file itself is replaced by each save
        try:
            with suppress(OSError):  # some network drives have no locks
                fcntl.flock(folder, fcntl.LOCK_EX)
            yield
        finally:
            os.close(folder)

"""The review's file: a row that says which recording it is of, and then a row for each change."""

import csv
import math
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from .._io.writing.tables import printable
from .._shared.reading.sheets import Headings, Row, read_sheet
from .._shared.saving import KeptElsewhere, replacing

FORMAT_VERSION = 1  # of reviews; raise it only together with a migration
COLUMNS = ("change", "start", "end", "lead", "value", "note", "made")
_VERSION, _RECORDING = "fibfreq_review_format", "recording"
EXCLUDE, SET_RATE, ADD_MARK, REMOVE_MARK = (
    "exclude",
    "set_rate",
    "add_activation",
    "remove_activation",
)
SET_EPISODE, REMOVE_EPISODE = "set_episode", "remove_episode"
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


@dataclass
class Contents:
    """`fingerprint` and `source` are of the recording that the review was started on."""

    fingerprint: str
    source: str
    changes: list[Change]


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

    def edit(self, alter: Callable[[list[Change]], None]) -> None:
        """Let `alter` work on the latest list of changes, and save it."""
        with _locked(self.path):
            changes = list(self.read())
            alter(changes)
            contents = Contents(self._contents.fingerprint, self._contents.source, changes)
            _write(self.path, contents)
            self._contents, self._seen = contents, self._stamp()


def _write(path: Path, contents: Contents) -> None:
    others = list(dict.fromkeys(name for change in contents.changes for name in change.others))
    first = (
        _RECORDING,
        "",
        "",
        "",
        contents.fingerprint,
        _cell(contents.source),
        "",
        FORMAT_VERSION,
    )
    rows = [(*COLUMNS, _VERSION, *others), (*first, *[""] * len(others))]
    for c in contents.changes:
        cells = map(_cell, (c.kind, c.start, c.end, c.lead, c.value, c.note, c.made))
        rows.append((*cells, FORMAT_VERSION, *(c.others.get(name, "") for name in others)))
    try:
        # With a byte order mark, Excel knows that it is UTF-8.
        with (
            replacing(path) as partial,
            partial.open("w", encoding="utf-8-sig", newline="") as file,
        ):
            csv.writer(file).writerows(rows)
            file.flush()
            os.fsync(file.fileno())
    except KeptElsewhere as error:
        error.spare.unlink()
        raise ValueError(
            f"The change was not saved, as {path} is in use. Close it in Excel."
        ) from error


def _cell(value: float | str | None) -> str:
    if not isinstance(value, str):
        return "" if value is None else f"{value:.15g}"
    return f"'{printable(value)}" if _NOT_TEXT.match(value) else printable(value)


def _parsed(path: Path) -> Contents:
    rows = read_sheet(path, Headings(("change",), (*COLUMNS, _VERSION)))
    about = [row for row in rows.values() if row["change"].strip() == _RECORDING]
    if len({row.get("value") for row in about}) != 1 or not {*COLUMNS, _VERSION} <= about[0].keys():
        raise ValueError(
            f"{path} is no review, or has lost a column or its first row, which names its "
            "recording. It was left as it is."
        )
    changes = []
    for line, row in rows.items():
        try:
            if _number(row[_VERSION] or "1", "format") > FORMAT_VERSION:
                raise ValueError("It is from a later release of fibfreq-xr. Upgrade that.")
            changes += [] if row in about else [_change(row)]
        except ValueError as error:
            raise ValueError(f"Cannot read line {line} of {path}: {error}") from None
    return Contents(about[0]["value"].strip(), about[0]["note"].removeprefix("'"), changes)


def _change(row: Row) -> Change:
    kind = row["change"].strip().lower()
    lead, value, note = (row[name].removeprefix("'") for name in ("lead", "value", "note"))
    return Change(
        kind,
        _number(row["start"], "start"),
        _number(row["end"], "end") if kind in _SPANS else None,
        lead,
        _number(value, "value") if kind == SET_RATE else value,
        note,
        row["made"],
        {name: cell for name, cell in row.items() if name not in (*COLUMNS, _VERSION)},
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

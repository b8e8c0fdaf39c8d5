"""What a table's cell holds, and where the header ends."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .._engine.timeaxis import SECONDS_PER_UNIT
from .._shared.read_errors import ReadError
from .stamps import CLOCK, DATE, TIMEDELTA, TIMESTAMP

Kind = Literal["empty", "number", "time", "text"]
MISSING = ("", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-")
_NUMBERS = {
    mark: re.compile(
        rf"[-+−]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?|inf)", re.IGNORECASE
    )
    for mark in ".,"
}
_UNIT = re.compile(
    r"[munµμk]?V|a\.?u\.?|mmHg|cmH2O|k?Pa|counts?|adu|%|-|#|(hh?:)?mm?:ss\S*", re.IGNORECASE
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")


def kind_of(cell: str, decimal: str) -> Kind:
    if cell in MISSING:
        return "empty"
    if _NUMBERS[decimal].fullmatch(cell):
        return "number"
    return (
        "time"
        if any(form.fullmatch(cell) for form in (CLOCK, DATE, TIMEDELTA, TIMESTAMP))
        else "text"
    )


@dataclass(frozen=True)
class Header:
    """`first_row` indexes the first row of samples. Names and units are "" where there are none."""

    first_row: int
    names: list[str]
    units: list[str]
    title: str


def find_header(rows: Sequence[Sequence[str]], decimal: str) -> Header:
    """Split a table's first rows into title, names, units and samples."""
    filled = [i for i, row in enumerate(rows) if any(row)]
    tail = [rows[i] for i in filled[len(filled) // 2 :]]
    lengths = [len(row) for row in tail]
    width = max(set(lengths), key=lambda n: (lengths.count(n), n), default=0)

    def kinds(row: Sequence[str]) -> list[Kind]:
        return [kind_of(cell, decimal) for cell in [*row, *[""] * width][:width]]

    columns = list(zip(*map(kinds, tail), strict=True))
    valued = [
        i for i, c in enumerate(columns) if c.count("number") + c.count("time") > c.count("text")
    ]
    unused = [i for i, c in enumerate(columns) if set(c) == {"empty"}]
    if not any("number" in columns[i] for i in valued):
        raise ReadError("It holds no table of numbers.")

    def is_data(row: Sequence[str]) -> bool:
        found = kinds(row)
        whole = len(row) > valued[-1] and not any(row[width:][1:])
        return (
            whole
            and all(found[i] != "text" for i in valued)
            and any(found[i] != "empty" for i in valued)
        )

    # A title may hold a line of numbers; but then a line with none, such as the names, follows it.
    wordy = ["text" in kinds(rows[i]) and "number" not in kinds(rows[i]) for i in filled]
    starts = (k for k, i in enumerate(filled) if is_data(rows[i]) and not any(wordy[k : k + 8]))
    if (start := next(starts, None)) is None:
        raise ReadError("It holds no table of numbers.")
    # Between the names and the samples, a row of mostly numbers is a damaged sample.
    if start > 1 and wordy[start - 2] and len(rows[filled[start - 2]]) == width:
        found = kinds(rows[filled[start - 1]])
        start -= (
            found.count("number") > found.count("text") and len(rows[filled[start - 1]]) == width
        )
    if _counts_columns(rows[filled[start]], [rows[i] for i in filled[start + 1 : start + 9]]):
        start += 1
    above = [
        [cell.lstrip("#%").strip() if j == 0 else cell for j, cell in enumerate(rows[i])]
        for i in filled[:start]
    ]
    needed = max(len(valued) - 1, min(len(valued), 2))
    labels = [row for row in above if needed <= sum(map(bool, row)) and len(row) <= width + 1]
    labels = [row for row in labels if not all(set(cell) <= set("-=_") for cell in row)]
    units = [""] * width
    if above and _is_units(above[-1]) and (len(above) > 1 or width > 1):
        units = _aligned([cell.strip("()[]-#") for cell in above[-1]], width, unused)
        labels = [row for row in labels if row is not above[-1]]
    names = _aligned(labels[-1], width, unused) if labels else [""] * width
    for i, name in enumerate(names):
        if (match := _BRACKETED.fullmatch(name)) and _is_units([match[2]]):
            names[i], units[i] = match[1], units[i] or match[2]
    return Header(filled[start], names, units, "\n".join(" ".join(row) for row in above))


def _is_units(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if cell]
    known = [
        c.strip("()[]").lower() in SECONDS_PER_UNIT or bool(_UNIT.fullmatch(c.strip("()[]")))
        for c in cells
    ]
    return bool(cells) and (
        sum(known) > len(cells) / 2 or (len(cells) > 1 and all(c[0] in "([" for c in cells))
    )


def _aligned(row: Sequence[str], width: int, unused: Sequence[int]) -> list[str]:
    """Pad a row of labels: on the left if it lacks only the index's, as R and pandas write it."""
    lacks_index = len(row) == width - 1 and width - 1 not in unused
    return [*[""] * lacks_index, *row, *[""] * width][:width]


def _counts_columns(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Say whether a row is 0, 1, 2, ...: the names that pandas gives to unnamed columns."""
    cells = list(row[1:] if row[0] == "" else row)
    counting = any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))
    fractional = any(re.search(r"[.,]", cell) for other in below for cell in other)
    return counting and bool(below) and (row[0] == "" or (fractional and len(cells) > 1))

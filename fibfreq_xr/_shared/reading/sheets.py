"""Small tables that people keep by hand, in whatever form their spreadsheet saved them.

Subjects, episodes, reviews, layouts and positions are all read here.
"""

import csv
import io
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import import_extra
from .decoding import read_text
from .errors import ReadError

Row = dict[str, str]
_Lines = dict[int, list[str]]  # the cells of each line, by its number

WORKBOOKS = (".xlsx", ".xlsm")
_ENDINGS = (".csv", ".tsv", ".txt", *WORKBOOKS)


@dataclass(frozen=True)
class Headings:
    """The headings of one kind of table, in lower case. A user's may be in any case."""

    needed: tuple[str, ...]
    optional: tuple[str, ...] = ()
    instead: tuple[str, ...] = ()  # may stand in for those that are needed
    units: str = ""  # may follow a heading in brackets, as in "x (mm)"
    has_names: bool = False  # a column with no heading may name the rows, and is kept

    def usual(self, heading: Any) -> Any:
        """Return one of these headings in its usual spelling, and any other as it is."""
        text = str(heading).strip().lower()
        if self.units:
            text = re.sub(rf"\s*[(\[]{self.units}[)\]]$", "", text)
        return text if text in (*self.needed, *self.optional, *self.instead) else heading

    def are_in(self, headings: Sequence[Any]) -> bool:
        present = set(map(self.usual, headings))
        return present >= set(self.needed) or bool(self.instead and present >= set(self.instead))


def names_a_sheet(source: object) -> bool:
    return isinstance(source, os.PathLike) or (
        isinstance(source, str) and source.lower().endswith(_ENDINGS)
    )


def as_table(source: Any, headings: Headings) -> pd.DataFrame:
    """Return a DataFrame or a file's table, with the usual headings and without blank rows.

    A file's cells are text, and its index is their line numbers.
    """
    if isinstance(source, str | os.PathLike):
        if not (path := Path(source).expanduser()).is_file():
            raise FileNotFoundError(f"There is no file {os.fspath(source)}.")
        names, rows = _read(path, headings)
        return pd.DataFrame(rows.values(), list(rows), names, dtype=object).map(str.strip)
    table = pd.DataFrame(source)
    # A column that is spelled as usual keeps its meaning beside another, such as "End".
    renamed = {name: headings.usual(name) for name in table if headings.usual(name) not in table}
    table = table.rename(columns=renamed)
    if twice := [name for name in renamed.values() if list(table).count(name) > 1]:
        raise ValueError(f"The table has two columns named {twice[0]!r}. Keep one.")
    table = table[~(table.isna() | table.isin([""])).all(axis=1).to_numpy()]
    table.attrs = dict(getattr(source, "attrs", {}))
    return table


def read_sheet(path: Path, headings: Headings) -> dict[int, Row]:
    """Return the filled rows beneath the headings, by their line numbers, with each cell whole."""
    return _read(path, headings)[1]


def _read(path: Path, headings: Headings) -> tuple[list[str], dict[int, Row]]:
    try:
        is_workbook = path.suffix.lower() in WORKBOOKS
        for lines in _worksheets(path) if is_workbook else _splittings(read_text(path)):
            lines = {n: cells for n, cells in lines.items() if any(map(str.strip, cells))}
            if (first := _line_of_headings(lines, headings)) is not None:
                return _beneath(first, lines, headings)
        wanted = " and ".join(map(repr, headings.needed))
        raise ReadError(f"It has no column with the heading {wanted}.")
    except (ReadError, csv.Error) as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def _line_of_headings(lines: _Lines, headings: Headings) -> int | None:
    """A title right above the headings may name them too, where they are several."""
    first = None
    for number, cells in lines.items():
        if headings.are_in(cells):
            first = number
            if len(headings.needed) == 1:
                break
        elif first is not None:
            break
    return first


def _beneath(first: int, lines: _Lines, headings: Headings) -> tuple[list[str], dict[int, Row]]:
    names = [headings.usual(cell.strip()) for cell in lines[first]]
    body = {number: cells for number, cells in lines.items() if number > first}
    if headings.has_names:
        # R writes no heading at all above the names of the rows.
        if body and all(len(cells) == len(names) + 1 and cells[-1] for cells in body.values()):
            names = ["", *names]
        names = [name or f"column {place}" for place, name in enumerate(names, 1)]
    named = [name for name in names if name]
    if len(set(named)) < len(named):
        raise ReadError(f"Two of its columns have the same heading, in line {first}.")
    rows = {}
    for number, cells in body.items():
        if any(cell.strip() for cell in cells[len(names) :]):
            raise ReadError(f"Line {number} has more cells than there are headings.")
        padded = [*cells, *[""] * len(names)]
        rows[number] = {name: cell for name, cell in zip(names, padded, strict=False) if name}
    return named, rows


def _splittings(text: str) -> Iterator[_Lines]:
    """Yield the lines as each delimiter would split them, the likeliest first."""
    first_line = re.sub(r"^sep=.\n", "", text).partition("\n")[0]
    for delimiter in sorted(",;\t", key=first_line.count, reverse=True):
        reader, lines, number = csv.reader(io.StringIO(text), delimiter=delimiter), {}, 1
        for cells in reader:
            lines[number], number = cells, reader.line_num + 1
        yield lines
    yield {number: line.split() for number, line in enumerate(text.split("\n"), 1)}


def _worksheets(path: Path) -> list[_Lines]:
    openpyxl = import_extra("openpyxl", "io", "Reading xlsx files")
    with path.open("rb") as stream:
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        except Exception as error:  # it fails in many ways on a damaged file
            raise ReadError(f"It is no sound workbook ({type(error).__name__}).") from None
        return [
            {number: list(map(cell_text, row)) for number, row in enumerate(sheet.values, 1)}
            for sheet in book.worksheets
        ]


def cell_text(cell: object) -> str:
    """Return a cell as a spreadsheet shows it: 7.0 is 7."""
    if cell is None:
        return ""
    return f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)

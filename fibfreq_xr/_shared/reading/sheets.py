"""A small table of text that people keep by hand, in whatever form their spreadsheet saved it."""

import csv
import io
import re
from pathlib import Path

from ..errors import import_extra
from .decoding import read_text
from .errors import ReadError

Row = dict[str, str]


def read_sheet(path: Path, key: str) -> dict[int, Row]:
    """Return the filled rows by their line numbers, beneath the first heading that is `key`."""
    try:
        is_workbook = path.suffix.lower() in (".xlsx", ".xlsm")
        for rows in _worksheets(path) if is_workbook else _splittings(read_text(path)):
            for number, cells in rows.items():
                if key in (headings := [cell.strip().lower() for cell in cells]):
                    cells[headings.index(key)] = key
                    return _beneath([cell.strip() for cell in cells], number, rows)
        raise ReadError(f"It has no column with the heading {key!r}.")
    except (ReadError, csv.Error) as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def _beneath(headings: list[str], first: int, rows: dict[int, list[str]]) -> dict[int, Row]:
    named = list(filter(None, headings))
    if len(set(named)) < len(named):
        raise ReadError(f"Two of its columns have the same heading, in line {first}.")
    found = {}
    for number, cells in rows.items():
        if number > first and any(cell.strip() for cell in cells):
            if any(cell.strip() for cell in cells[len(headings) :]):
                raise ReadError(f"Line {number} has more cells than there are headings.")
            padded = [*cells, *[""] * len(headings)]
            found[number] = {
                name: cell for name, cell in zip(headings, padded, strict=False) if name
            }
    return found


def _splittings(text: str) -> list[dict[int, list[str]]]:
    """Return the rows as each delimiter would split them."""
    found = []
    for delimiter in sorted(
        ",;\t", key=lambda mark: -re.sub(r"^sep=.\n", "", text).partition("\n")[0].count(mark)
    ):
        reader, rows, line = csv.reader(io.StringIO(text), delimiter=delimiter), {}, 1
        for cells in reader:
            rows[line], line = cells, reader.line_num + 1
        found.append(rows)
    return found


def _worksheets(path: Path) -> list[dict[int, list[str]]]:
    def text(cell: object) -> str:
        is_whole = isinstance(cell, float) and cell.is_integer()
        return "" if cell is None else f"{cell:.0f}" if is_whole else str(cell)

    openpyxl = import_extra("openpyxl", "io", "Reading xlsx files")
    with path.open("rb") as stream:
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        except Exception as error:  # it fails in many ways on a damaged file
            raise ReadError(f"It is no sound workbook ({type(error).__name__}).") from None
        return [
            {number: list(map(text, row)) for number, row in enumerate(sheet.values, 1)}
            for sheet in book.worksheets
        ]

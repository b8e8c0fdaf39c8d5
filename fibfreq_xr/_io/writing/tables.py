"""Write tables as CSV or as an Excel workbook, with users' text kept as text."""

import csv
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from ..._shared.errors import import_extra

CREATOR = "fibfreq-xr"  # marks a workbook as results, so that it is never taken for a recording
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_ROWS = 1_048_575  # of a sheet, beneath its headings


def printable(text: str, encoding: str = "utf-8") -> str:
    """Escape what the encoding can't hold, such as the stray bytes of a Latin-1 file name."""
    if text.isascii():
        return text
    with suppress(UnicodeError):
        text = text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return text.encode(encoding, errors="backslashreplace").decode(encoding)


def harmless(text: str) -> str:
    """Spell out control characters, which a terminal would obey and a workbook refuse."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", _spelled_out, text)


def _spelled_out(found: re.Match[str]) -> str:
    code = ord(found[0])
    return f"\\x{code:02x}" if code < 256 else f"\\u{code:04x}"


def write_csv(table: pd.DataFrame, target: Path | TextIO, **how: Any) -> None:
    texts = {name: table[name].map(_as_text) for name in table if table[name].dtype.kind == "O"}
    cells = chain(table.columns, *(column.unique() for column in texts.values()))
    if any(
        "\r" in str(cell) for cell in cells
    ):  # left unquoted before Python 3.13, it splits a row
        how["quoting"] = csv.QUOTE_NONNUMERIC
    table = pd.DataFrame(dict(table.items()) | texts).rename(columns=_as_text)
    table.to_csv(target, index=False, errors="backslashreplace", **how)


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a name like =1+1 as a formula."""
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        else cell
    )


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    openpyxl = import_extra("openpyxl", "io", "Writing xlsx")
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = CREATOR
    for title, table in sheets.items():
        if len(table) > _MOST_ROWS:
            raise ValueError(f"a sheet holds {_MOST_ROWS} rows, and there are {len(table)}")
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for index, name in enumerate(table.columns, 1):
            letter = openpyxl.utils.get_column_letter(index)
            sheet.column_dimensions[letter].width = max(10, len(str(name)) + 2)

        def cell(value: Any, sheet: Any = sheet) -> Any:
            if not isinstance(value, str):
                return None if pd.isna(value) else value
            text = openpyxl.cell.WriteOnlyCell(sheet, harmless(printable(value)))
            text.data_type = "s"  # or a name like =1+1 would run as a formula
            return text

        sheet.append([cell(str(name)) for name in table.columns])
        for row in table.itertuples(index=False):
            sheet.append([cell(value) for value in row])
    book.save(path)

"""xlsx workbooks, through openpyxl, a row at a time: one stray cell can make a sheet vast."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._engine.contracts.readers import reader
from ..._engine.contracts.recording import Recording
from ..._shared.errors import import_extra, warn
from ..._shared.reading.choosing import choose
from ..._shared.reading.errors import ReadError
from .cells import DecimalMark, holds_a_signal, kind_of, refuse_signal_in_a_cell
from .headers import SAMPLE_ROWS, find_header
from .recordings import from_table
from .turned_tables import from_rows, has_leads_in_rows

_MOST_XML_BYTES = 1 << 29
_MOST_CELLS = 20_000_000  # empty ones too; at about 40 bytes each
_FEWEST_NUMBERS, _TELLING_ROWS = 16, 400  # that make a sheet one of samples
_FAR_ROWS, _FAR_COLUMNS = 1000, 64  # a cell beyond so many empty ones is no part of the table
_MOST_STRAYS = 32
_MOST_NARROW = 64  # columns; a wider table may have its leads in rows


def _is_workbook(head: bytes, path: Path) -> bool:
    return head.startswith(b"PK\x03\x04") and (b"xl/w" in head or b"xl/_rels" in head)


@reader("xlsx", extensions=[".xlsx", ".xlsm"], recognise=_is_workbook, general=True, needs="io")
def read_excel(
    path: Path,
    *,
    sheet: str | int | None = None,
    time_axis: int | None = None,
    decimal: str | None = None,
) -> Recording:
    """Tables of numbers in Excel workbooks."""
    openpyxl = import_extra("openpyxl", "io", "Reading xlsx files")
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_XML_BYTES:
            raise ReadError("A workbook may unpack to at most 512 MiB. Save the sheet as CSV.")
    with path.open("rb") as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        heads = {s.title: list(islice(_rows(s, []), _TELLING_ROWS)) for s in book.worksheets}
        about = {n: f"{max(map(len, h))} columns" for n, h in heads.items() if _has_numbers(h)}
        wanted = dict(enumerate(heads)).get(sheet, str(sheet)) if isinstance(sheet, int) else sheet
        strays: list[int] = []
        name = choose(about, wanted, "sheet")
        cells = list(_rows(book[name], strays))
    refuse_signal_in_a_cell([str(cell) for cell in cells[-1]])
    if any(_has_fraction(cell) for row in heads[name] for cell in row):
        # Without its styles, the workbook gives times as the numbers that it holds.
        plain = io.BytesIO(path.read_bytes().replace(b"xl/styles.xml", b"xl/styles.off"))
        book = openpyxl.load_workbook(plain, read_only=True, data_only=True, keep_links=False)
        pairs = zip(cells, _rows(book[name], []), strict=True)
        cells = [tuple(map(_unrounded, row, numbers)) for row, numbers in pairs]
    if strays:
        warn(f"Row {strays[0]} has a cell far from the table. Such cells were left out.")
    width = max(map(len, cells))
    _check_cells(width * len(cells))
    rows = _as_text(cells[:SAMPLE_ROWS], width)
    mark = _decimal_mark(cells[:SAMPLE_ROWS], decimal)
    if mark.mark == ",":
        rows = _as_text(cells[:SAMPLE_ROWS], width, ",")
    is_wide = width > _MOST_NARROW or time_axis is not None
    if is_wide and has_leads_in_rows(rows, sum(map(bool, cells)), mark.mark, time_axis):
        rows = _as_text(cells, width, mark.mark)
        return from_rows(rows, ["\t".join(row) for row in rows], mark)
    header = find_header(rows, ["\t".join(row) for row in rows], mark.mark)
    padded = [(*row, *[None] * (width - len(row))) for row in cells[header.first_row :]]
    body = pd.DataFrame(padded, dtype=object).infer_objects()
    body.index += header.first_row + 1
    return from_table(body, header, mark, lambda lines: np.array([not cells[n - 1] for n in lines]))


def _rows(sheet: Any, strays: list[int]) -> Iterator[Sequence[Any]]:
    """Yield each row without its empty end. The numbers of rows with stray cells go to `strays`."""
    sheet.reset_dimensions()  # or every row is as long as the longest
    last = visited = width = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        _check_cells(visited := visited + len(row))
        filled = [i for i, cell in enumerate(row) if cell is not None and cell != ""]
        if not filled:
            continue
        end = width
        for i in filled:
            end = i + 1 if end <= i <= end + _FAR_COLUMNS else end
        is_far_below = last > 0 and number - last > _FAR_ROWS
        if is_far_below or filled[-1] >= end:
            strays.append(number)
            if len(strays) > _MOST_STRAYS:
                raise ReadError(
                    f"From row {strays[0]} on, it has many cells far from its table. Move them to "
                    "a sheet of their own."
                )
        if not is_far_below and filled[0] < end:
            yield from [()] * (number - last - 1)
            yield row[: max(i for i in filled if i < end) + 1]
            last, width = number, end


def _has_fraction(cell: Any) -> bool:
    return bool(getattr(cell, "microsecond", 0) or getattr(cell, "microseconds", 0))


def _unrounded(cell: Any, days: Any) -> Any:
    """Undo openpyxl's rounding of a time to whole milliseconds, too coarse from about 1 kHz up."""
    if not isinstance(cell, datetime | time | timedelta) or not isinstance(days, float):
        return cell
    if isinstance(cell, timedelta):
        return timedelta(days=days)
    milliseconds = days % 1 * 86400 * 1000
    lost = timedelta(milliseconds=milliseconds - round(milliseconds))
    if isinstance(cell, time):
        return (datetime.combine(date(2000, 1, 2), cell) + lost).time()
    return cell + lost


def _check_cells(count: int) -> None:
    if count > _MOST_CELLS:
        raise ReadError("A sheet may span at most 20 million cells. Save it as CSV.")


def _as_text(rows: Sequence[Sequence[Any]], width: int, mark: str = ".") -> list[list[str]]:
    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return repr(int(cell) if cell.is_integer() else cell).replace(".", mark)
        return "" if cell is None else str(cell).strip()

    return [[*map(text, row), *[""] * (width - len(row))] for row in rows]


def _decimal_mark(rows: Sequence[Sequence[Any]], given: str | None) -> DecimalMark:
    """Numbers pasted as text keep the decimal mark of whoever pasted them."""
    texts = [c.strip() for row in rows[len(rows) // 2 :][:50] for c in row if isinstance(c, str)]
    counts = {mark: sum(kind_of(text, mark) == "number" for text in texts) for mark in ".,"}
    mark = given or max(counts, key=counts.__getitem__)
    return DecimalMark(mark, bool(given) or counts["."] != counts[","])


def _has_numbers(rows: Sequence[Sequence[Any]]) -> bool:
    """Tell a sheet of samples from one of notes."""
    digits = sum(str(cell).lstrip("-")[:1].isdigit() for row in rows for cell in row)
    last = rows[-1] if rows else ()
    return digits >= _FEWEST_NUMBERS or any(holds_a_signal(str(cell)) for cell in last)

"""Delimited text: find its dialect and header, and let pandas parse the bulk."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._engine.contracts.readers import reader
from ..._engine.contracts.recording import Recording
from ..._engine.contracts.registry import readers
from ..._shared.reading.errors import ReadError, check_size, report_truncation
from .cells import DecimalMark, refuse_signal_in_a_cell
from .dialects import BLANKS, find_dialect, split_line
from .headers import Header, find_header
from .recordings import from_table
from .text_sources import TextSource, open_text
from .turned_tables import from_rows, has_leads_in_rows

# Before 3.1, pandas' default parser may be off in the last digit.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_MOST_NARROW = 64  # columns; a wider table's size in memory is worked out first
_LONGEST_CHECKED = 20_000  # characters of a line


@reader("text", extensions=[".csv", ".tsv", ".txt", ".asc", ".dat"])
def read_table(
    path: Path,
    *,
    block: int | None = None,
    time_axis: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    allow_truncated: bool = False,
) -> Recording:
    """Tables of numbers as delimited text."""

    def parse(source: TextSource) -> Recording:
        head = "".join(source.head[:5]).encode(errors="replace")
        for other in readers():
            if other.also_named == "text" and other.recognise and other.recognise(head, path):
                return other(path, block=block, encoding=encoding, allow_truncated=allow_truncated)
        _check_last_row(source.head)
        between, mark = find_dialect(source.head, delimiter, decimal)
        return _parse(source, between, mark, time_axis, allow_truncated)

    try:
        return parse(open_text(path, encoding))
    except UnicodeDecodeError:
        return parse(open_text(path, encoding, recode=True))


def _check_last_row(head: list[str]) -> None:
    """Split it as the first line is split: a signal in one cell would outvote the delimiter."""
    filled = [line for line in head if line.strip()]
    first, last = filled[0], filled[-1][:_LONGEST_CHECKED]
    delimiter = max(",;\t", key=first.count)
    cells = split_line(last, delimiter)
    is_set_off = len(cells) > 1 or last.startswith(('"', "["))
    if is_set_off and len(cells) <= len(split_line(first, delimiter)):
        refuse_signal_in_a_cell(cells)


def _parse(
    source: TextSource,
    delimiter: str,
    decimal: DecimalMark,
    time_axis: int | None,
    allow_truncated: bool,
) -> Recording:
    # Runs of blanks hide an empty cell, but single spaces throughout do not.
    if delimiter == BLANKS and _has_single_spaces(source):
        delimiter = " "
    rows = [split_line(line, delimiter) for line in source.head]
    if (width := max(map(len, rows))) > _MOST_NARROW or time_axis is not None:
        with source.lines() as stream:
            is_filled = np.fromiter((not line.isspace() for line in stream), bool)
        if has_leads_in_rows(rows, int(is_filled.sum()), decimal.mark, time_axis):
            with source.lines() as stream:
                lines = stream.readlines()
            return from_rows([split_line(line, delimiter) for line in lines], lines, decimal)
        check_size(8 * width * len(is_filled))
    header = find_header(rows, source.head, decimal.mark)
    body = _read_body(source, header, delimiter, decimal.mark)
    if not decimal.proven and any(_may_be_grouped(cells) for _, cells in body.items()):
        body = _read_body(source, header, delimiter, decimal.mark, dtype=object)
    usual = min(sum(map(bool, row)) for row in _first_samples(rows, header))
    if (last := source.last_line()).strip() and len(split_line(last, delimiter)) < usual:
        report_truncation(f"its last line, {body.index[-1]}, stops in mid-row", allow_truncated)
        body = body.iloc[:-1]
    _refuse_ragged(body, source, delimiter, header, usual)
    return from_table(body, header, decimal, source.is_blank)


def _first_samples(rows: list[list[str]], header: Header) -> list[list[str]]:
    """Return the first rows that have as many cells as most."""
    body = rows[header.first_row :]
    return [row for row in body[:8] if len(row) == len(header.names) and any(row)] or body[:1]


def _read_body(
    source: TextSource, header: Header, delimiter: str, decimal: str, **more: Any
) -> pd.DataFrame:
    more |= {"sep": delimiter, "decimal": decimal, "header": None, "index_col": False}
    more |= {"skip_blank_lines": False, "compression": None}
    more |= {} if _IS_EXACT else {"float_precision": "round_trip"}
    if delimiter != " " and any(f"{delimiter} " in line for line in source.head):
        more["skipinitialspace"] = True
    width = len(header.names)
    # pandas drops the surplus cells of a first row in silence, and refuses those of a later one.
    is_longer = len(split_line(source.head[header.first_row], delimiter)) > width
    # A column to spare takes a trailing delimiter or a comment, but is slower.
    for n_columns in (width, width + 1)[is_longer:]:
        text, skipped = source.from_line(header.first_row)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # mixed ones are sorted out
                body = pd.read_csv(text, names=range(n_columns), skiprows=skipped, **more)
        except pd.errors.ParserError as error:
            shift = header.first_row - skipped
            detail = re.sub(r"line (\d+)", lambda m: f"line {int(m[1]) + shift}", str(error))  # noqa: B023
        else:
            body.index += header.first_row + 1
            return body
    raise ReadError(f"Its rows differ in length: {detail.strip()[:200]}")


def _may_be_grouped(cells: pd.Series) -> bool:
    """Say whether numbers read with a decimal mark may be thousands: 1.234 among whole numbers."""
    if cells.dtype.kind != "f":
        return False
    values = np.abs(cells.dropna().to_numpy())
    fractions = values[np.isfinite(values) & (values != np.rint(values))]
    return 0 < len(fractions) < 0.99 * len(values) and 1 <= fractions.min() <= fractions.max() < 1e3


def _refuse_ragged(
    body: pd.DataFrame, source: TextSource, delimiter: str, header: Header, usual: int
) -> None:
    """Refuse rows whose cells would land in the wrong columns."""
    if body.shape[1] > len(header.names):
        spare = body.iloc[:, -1].dropna()
        if (is_number := pd.to_numeric(spare, errors="coerce").notna()).any():
            raise ReadError(f"Line {is_number.idxmax()} has more cells than the lines before it.")
    if delimiter != BLANKS:
        return
    counts = body.notna().sum(axis=1)
    short = body.index[(counts > 0) & (counts < usual)]
    for number, line in zip(short, source.numbered(short) if len(short) else [], strict=True):
        if len(split_line(line, delimiter)) < usual:
            raise ReadError(
                f"Line {number} lacks a cell, and with spaces as delimiters it is unclear which. "
                "Write NaN in its place."
            )


def _has_single_spaces(source: TextSource) -> bool:
    """Say whether the rows all have as many spaces, and some of those stand round empty cells."""
    spaces, widths = set(), set()
    with source.lines() as stream:
        for number, line in enumerate(stream):
            if number >= len(source.head) // 2 and line != "\n":
                spaces.add(line.count(" "))
                widths.add(len(line.split()))
                if len(spaces) > 1:
                    return False
    widest = max(widths, default=0)
    numeric = [line for line in source.head if not re.search(r"[^\W\d_eE]", line)]
    early = any(line.count(" ") in spaces and len(line.split()) < widest for line in numeric)
    return spaces == {widest - 1} and (len(widths) > 1 or early)

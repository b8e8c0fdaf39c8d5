"""The lines of an instrument's text export, also after an editor or a spreadsheet saved it.

No message quotes a line, since users write patients' names into these files.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fibfreq_xr._shared.errors import warn
from fibfreq_xr._shared.reading.decoding import read_text
from fibfreq_xr._shared.reading.errors import report_truncation
from fibfreq_xr.plugin import ReadError, check_size

_PADDING = ' \t\xa0,;"'  # what a spreadsheet leaves round a short line
_LINE_BYTES = 100  # that Python spends on a line and its number, beyond the text
_BATCH_ROWS = 4096  # that numpy parses at once; a batch that it refuses is parsed cell by cell


def read_lines(path: Path, encoding: str | None) -> list[str]:
    """Return the lines. The last one is empty unless the file ends in the middle of a line."""
    text = read_text(path, encoding)
    check_size(2 * len(text) + _LINE_BYTES * text.count("\n"))
    return text.split("\n")


def tidy(line: str) -> str:
    return line.strip(_PADDING)


def find_line(lines: Sequence[str], pattern: str) -> int | None:
    """Return the index of the first line that starts with `pattern`, in any case."""
    match = re.compile(pattern, re.IGNORECASE).match
    return next((i for i, line in enumerate(lines) if match(tidy(line))), None)


def whole_number(text: str | None, what: str) -> int | None:
    """Parse a header's count, if it has that line."""
    if text is not None and not re.fullmatch(r"[0-9]{1,15}", tidy(text)):
        raise ReadError(f"Its header is damaged: {what} is no whole number.")
    return None if text is None else int(tidy(text))


def find_delimiter(line: str, width: int) -> str | None:
    """Return what separates a row's `width` cells, or None for runs of spaces."""
    for mark in "\t;":
        if mark in line:
            return mark
    is_spaced = len(line.split()) == width and not re.search(r",\s|,$", line)
    return "," if "," in line and not is_spaced else None


def cells_of(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip() for cell in line.replace('"', "").split(delimiter)]


def parse_rows(
    lines: Sequence[str],
    start: int,
    width: int,
    *,
    claimed: int | None,
    allow_truncated: bool,
    columns: Sequence[int] | None = None,
    delimiter: str | None = None,
    is_ragged: bool = False,
) -> np.ndarray:
    """Return `lines` from `start` on as (column, row), with NaN for an empty cell.

    Each row has `width` cells, of which `columns` are read; only if `is_ragged` may it have fewer.
    `claimed` is the number of rows according to the header.
    """
    numbers = [i for i in range(start, len(lines)) if tidy(lines[i])]
    if not numbers:
        raise ReadError("It is truncated: it has a header, and no samples.")
    delimiter = delimiter or find_delimiter(lines[numbers[0]], width)
    _check_length(lines, numbers, 0 if is_ragged else width, delimiter, claimed, allow_truncated)
    columns = range(width) if columns is None else columns
    if len(numbers) * width > 4 * sum(len(lines[i]) for i in numbers):
        raise ReadError(f"Its rows are far too short for the {width} columns that it names.")
    check_size(8 * len(numbers) * len(columns))
    values = np.empty((len(columns), len(numbers)))
    for first in range(0, len(numbers), _BATCH_ROWS):
        batch = numbers[first : first + _BATCH_ROWS]
        rows = [lines[i] if delimiter == "," else lines[i].replace(",", ".") for i in batch]
        block = _parse_plain(rows, delimiter, width, columns)
        if block is None:
            block = np.array(
                [
                    _parse_row(row, i + 1, delimiter, width, columns, is_ragged)
                    for i, row in zip(batch, rows, strict=True)
                ]
            )
        if (vast := np.isinf(block).any(axis=1)).any():
            raise ReadError(f"Line {batch[vast.argmax()] + 1} holds an infinite number.")
        values[:, first : first + len(batch)] = block.T
    return values


def _check_length(
    lines: Sequence[str],
    numbers: list[int],
    width: int,
    delimiter: str | None,
    claimed: int | None,
    allow_truncated: bool,
) -> None:
    """Refuse a file that ends early. If that is allowed, drop from `numbers` a row that was cut."""
    is_open = numbers[-1] == len(lines) - 1
    last = cells_of(lines[numbers[-1]].rstrip(_PADDING), delimiter)
    is_short = claimed is not None and len(numbers) < claimed
    if is_short or (is_open and len(last) < width):
        if is_open:
            numbers.pop()
        evidence = f"its header claims {claimed} samples, and it holds {len(numbers)}"
        report_truncation(evidence if is_short else "its last row is not whole", allow_truncated)
    elif claimed is not None and len(numbers) > claimed:
        warn(
            f"The header claims {claimed} samples, and the file holds {len(numbers)}. All are read."
        )


def _parse_plain(
    rows: Sequence[str], delimiter: str | None, width: int, columns: Sequence[int]
) -> np.ndarray | None:
    """Parse rows that are all numbers quickly; None if some row is not so."""
    if delimiter:
        rows = [row.rstrip(_PADDING) for row in rows]
        if any(row.count(delimiter) != width - 1 for row in rows):
            return None
    try:
        picked = list(columns) if delimiter else None
        block = np.loadtxt(rows, delimiter=delimiter, usecols=picked, comments=None, ndmin=2)
    except ValueError:
        return None
    if len(block) != len(rows) or (not delimiter and block.shape[1] != width):
        return None
    return block if delimiter else block[:, columns]


def _parse_row(
    row: str, line: int, delimiter: str | None, width: int, columns: Sequence[int], is_ragged: bool
) -> list[float]:
    cells = cells_of(row, delimiter)
    if any(cells[width:]) or (len(cells) < width and not (is_ragged and delimiter)):
        raise ReadError(
            f"Line {line} has {len(cells_of(row.rstrip(_PADDING), delimiter))} values, and its "
            f"header names {width}. Correct the line, or export the recording again."
        )
    cells += [""] * (width - len(cells))
    values = []
    for column in columns:
        try:
            values.append(float(cells[column].replace("−", "-").replace("_", " ") or "nan"))
        except ValueError:
            raise ReadError(
                f"Line {line} has no number in column {column + 1}. Correct the line, or export "
                "the recording again."
            ) from None
    return values


def check_counts(counts: np.ndarray) -> None:
    """Refuse to apply a converter's gain to values that someone has scaled already."""
    if any((row % 1 > 0).any() for row in counts):
        raise ReadError(
            "Its samples are not all whole counts, so the gain in its header may not apply. Export "
            "it again, or remove the header and read it as a table."
        )

"""Find a text table's delimiter and decimal mark."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..._shared.reading.errors import ReadError
from ..._shared.spelling import argument
from ..names import LEAD_FIELD, is_physical_unit
from .cells import PLAIN, DecimalMark, kind_of

BLANKS = r"\s+"
_DELIMITERS = ("\t", ";", ",", "|", BLANKS)
_TELLING_LINES, _TELLING_CHARACTERS = 50, 2000


class _Score(NamedTuple):
    """How well a dialect fits, with what matters most first."""

    digits: int  # in cells that are numbers or times; text columns take nothing from it
    share: float  # of the cells that are
    is_rectangular: bool
    cells: int
    plain: int  # cells that need no thousands separator


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        # A bracketed unit belongs to the name before it; wide gaps set off names with spaces.
        line = line.strip().removeprefix("# ").removeprefix("% ")
        cells = re.findall(r"\"[^\"]*\"|'[^']*'|[^\s(\[]\S*\s[(\[][^()\[\]]*[)\]]|\S+", line)
        wide = re.split(r"\s{2,}", line)
        has_numbers = any(re.search(r"(^|\s)[-+]?[\d.,]*[.,]\d", cell) for cell in wide)
        if len(wide) > 1 and not has_numbers and all(re.search(r"[^\W\d]", c) for c in wide):
            cells = wide
    elif delimiter == " " and re.search(r"[^\W\d] [(\[]", line):  # a header with units
        return split_line(line, BLANKS)
    else:
        rows = csv.reader(
            [line.rstrip("\n")], delimiter=delimiter, skipinitialspace=delimiter != " "
        )
        try:
            cells = next(rows, [])
        except csv.Error:  # a cell too long to be a number: this is not the delimiter
            cells = [line]
    return [cell.strip(" \t'\"\xa0") for cell in cells]


def find_dialect(
    lines: Sequence[str], delimiter: str | None, decimal: str | None
) -> tuple[str, DecimalMark]:
    """Return the delimiter and decimal mark that make the most of the later lines numbers."""
    filled = [line for line in lines if line.strip()]
    tail = filled[len(filled) // 2 :]
    tail = [line[:_TELLING_CHARACTERS] for line in tail[:: max(1, len(tail) // _TELLING_LINES)]]
    may_be_quoted = delimiter is not None or any('"' in line for line in tail)
    scores = {
        (between, mark): _score(tail, between, mark)
        for between in ([BLANKS if delimiter == " " else delimiter] if delimiter else _DELIMITERS)
        for mark in decimal or ".,"
        if between != mark or may_be_quoted
    }
    best = max(scores, key=scores.__getitem__)
    if not scores[best].cells:
        raise ReadError("It holds no table of numbers.")
    if best == (",", "."):
        alone = scores.get(("\t", ","))
        if alone and alone[:2] == scores[best][:2] and _is_one_number(filled, tail):
            return "\t", DecimalMark(",", True)
        if delimiter is None:
            _refuse_split_numbers(filled, tail)
    as_other = _score(tail, best[0], "," if best[1] == "." else ".")
    return best[0], DecimalMark(best[1], bool(decimal) or as_other.digits < scores[best].digits)


def _score(lines: Sequence[str], delimiter: str, decimal: str) -> _Score:
    rows = [split_line(line, delimiter) for line in lines]
    kinds = [(cell, kind_of(cell, decimal)) for row in rows for cell in row]
    good = [cell for cell, kind in kinds if kind in ("number", "time")]
    share = len(good) / max(len(good) + sum(kind == "text" for _, kind in kinds), 1)
    return _Score(
        sum(map(str.isdigit, "".join(good))),
        round(share, 2),
        len(set(map(len, rows))) == 1,
        len(good),
        sum(bool(PLAIN[decimal].fullmatch(cell)) for cell in good),
    )


def _has_split_numbers(lines: Sequence[str]) -> bool:
    """Say whether commas cut numbers in two: no whole number is written as the 049 in 1,049."""
    if any(re.search(r"[^\d,\s+-]|^-?0\d", line) for line in lines):
        return False
    return any(re.search(r"\d,0\d", line) for line in lines)


def _worded(filled: Sequence[str]) -> list[str]:
    """Return the early lines that have words in them."""
    return [line.strip() for line in filled[: len(filled) // 2] if re.search(r"[^\W\d_eE]", line)]


def _labels_one_lead(line: str) -> bool:
    """Say whether a line is like "Unit,µV" or "Lead,Lead I", and not two names of columns."""
    if not (field := LEAD_FIELD.fullmatch(line)):
        return False
    key = line.partition(",")[0].strip()
    return is_physical_unit(field["text"]) if field["unit"] else field["text"].startswith(f"{key} ")


def _is_one_number(filled: Sequence[str], tail: Sequence[str]) -> bool:
    """Say whether lines such as "1,5" are one number and not two. Only a header can tell."""
    if named := _worded(filled):
        is_split = _has_split_numbers(tail)
        # A line such as "Sample Rate,512" names no columns.
        names_two = "," in named[-1] and not re.search(r",\s*\"?\d", named[-1])
        if "," not in named[-1] or _labels_one_lead(named[-1]) or (is_split and not names_two):
            return True
        if not is_split and (names_two or len(tail) >= _TELLING_LINES):
            return False
    raise ReadError(
        f"Its lines, such as {tail[0].strip()[:40]!r}, may hold two whole numbers or one with a "
        f"decimal comma. Pass {argument('delimiter', repr(','))} or "
        f"{argument('decimal', repr(','))}."
    )


def _refuse_split_numbers(filled: Sequence[str], tail: Sequence[str]) -> None:
    if not _has_split_numbers(tail) or (width := tail[0].count(",") + 1) <= 2:
        return
    has_fewer_names = any(0 < line.count(",") < width - 2 for line in _worded(filled)[-1:])
    if has_fewer_names or any(re.search(r"(^|,)-0,\d", line) for line in filled):
        raise ReadError(
            f"Its lines, such as {tail[0].strip()[:40]!r}, seem to have commas both between and "
            "within numbers. Export it with another delimiter or, if all are whole numbers, pass "
            f"{argument('delimiter', repr(','))}."
        )

"""Delimited text: find its encoding and dialect, and let pandas parse the bulk."""

import codecs
import csv
import io
import re
import warnings
from itertools import islice
from pathlib import Path

import pandas as pd

from .._engine.reader_contract import reader
from .._engine.recording import Recording
from .._shared.read_errors import ReadError
from .arrays import find_time_axis
from .cells import MISSING, find_header, kind_of
from .labchart_files import is_labchart, parse_labchart
from .request import Request
from .tables import from_table

MOST_TEXT_BYTES = 1 << 30
_SAMPLE_LINES, _SAMPLE_CHARACTERS, _MOST_LINE_CHARACTERS = 400, 1 << 19, 1 << 23
# Before 3.1, pandas' default parser may be off in the last digit.
_EXACT = (
    {}
    if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    else {"float_precision": "round_trip"}
)
_BLANKS = r"\s+"
_DIALECTS = [(d, mark) for d in ("\t", ";", ",", "|", _BLANKS) for mark in ".," if d != mark]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(path: Path, encoding: str | None) -> str:
    if path.stat().st_size > MOST_TEXT_BYTES:
        raise ReadError("Text files may be at most 1 GiB. Convert it to EDF, WFDB or npy.")
    with path.open("rb") as stream:
        head = stream.read(4096)
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if head.startswith(mark)), None
    )
    for name, high in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if encoding is None and high.count(0) > 0.9 * len(high) > head.count(0) - high.count(0):
            encoding = name
    if re.search(r"[\x00-\x08]", head.decode(encoding or "latin-1", "ignore")):
        raise ReadError("It is binary, not text.")
    try:
        text = path.read_text(encoding or "utf-8")
    except UnicodeDecodeError:
        text = path.read_text(encoding or "cp1252", "strict" if encoding else "replace")
    return text.lstrip("\ufeff").rstrip("\x1a")


@reader("text", extensions=[".csv", ".tsv", ".txt", ".asc", ".dat"])
def read_text(
    path: Path,
    *,
    fs: float | None = None,
    block: int | None = None,
    time_axis: int | None = None,
    time_units: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Recording:
    """Delimited text."""
    request = Request(
        fs=fs,
        block=block,
        time_axis=time_axis,
        time_units=time_units,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
    )
    text = decode(path, request.encoding)
    return parse_labchart(text, request) if is_labchart(text) else parse_text(text, request)


def parse_text(text: str, request: Request) -> Recording:
    lines = _first_lines(text)
    delimiter, decimal = _find_dialect(lines, request)
    # Runs of blanks hide an empty cell, but single spaces throughout do not.
    if delimiter == _BLANKS and _has_single_spaces(text, lines):
        delimiter = " "
    rows = [_split(line, delimiter) for line in lines]
    if len(rows) < _SAMPLE_LINES and max(map(len, rows)) > max(len(rows), 64):
        shape = (text.strip().count("\n") + 1, max(map(len, rows)))
        if find_time_axis(shape, request.time_axis) == 1:
            return _parse_rows(text, delimiter, decimal, request)
    header = find_header(rows, decimal)
    width = len(header.names)
    offset = sum(map(len, lines[: header.first_row]))
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", pd.errors.DtypeWarning
        )  # from_table sorts out mixed columns
        try:
            body = pd.read_csv(
                io.BytesIO(text[offset:].encode()),
                sep=delimiter,
                decimal=decimal,
                names=range(width + 1),  # one to spare: a trailing delimiter, or a comment
                header=None,
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=delimiter != " ",
                na_values=MISSING,
                **_EXACT,
            )
        except pd.errors.ParserError as error:
            detail = re.sub(
                r"line (\d+)", lambda m: f"line {int(m[1]) + header.first_row}", str(error)
            )
            raise ReadError(f"Its rows differ in length: {detail.strip()}") from error
    body.index += header.first_row + 1
    _refuse_ragged(body, text, delimiter, sum(map(bool, rows[header.first_row])))
    header.names.append("")
    header.units.append("")
    return from_table(body, header, decimal, request)


def _first_lines(text: str) -> list[str]:
    lines, size = [], 0
    for match in islice(re.finditer(r"[^\n]*\n|[^\n]+", text), _SAMPLE_LINES):
        if len(match[0]) > _MOST_LINE_CHARACTERS:
            raise ReadError("A line may hold at most 8 million characters. Put time down the rows.")
        lines.append(match[0])
        size += len(match[0])
        if size > _SAMPLE_CHARACTERS and len(lines) >= 8:
            break
    if not text or text.isspace():
        raise ReadError("It is empty.")
    return lines


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _BLANKS:
        # A bracketed unit belongs to the name before it; wide gaps set off names with spaces.
        line = line.strip().removeprefix("# ").removeprefix("% ")
        cells = re.findall(r"\"[^\"]*\"|'[^']*'|[^\s(\[]\S*\s[(\[][^()\[\]]*[)\]]|\S+", line)
        wide = re.split(r"\s{2,}", line)
        cells = (
            wide
            if len(wide) > 1
            and not any(re.search(r"(^|\s)[-+]?[\d.,]*[.,]\d", c) for c in wide)
            and all(re.search(r"[^\W\d]", c) for c in wide)
            else cells
        )
    elif delimiter == " " and re.search(r"[^\W\d] [(\[]", line):  # a header with units
        return _split(line, _BLANKS)
    else:
        try:
            cells = next(
                csv.reader(
                    [line.rstrip("\n")], delimiter=delimiter, skipinitialspace=delimiter != " "
                ),
                [],
            )
        except csv.Error:  # a cell too long to be a number: this is not the delimiter
            cells = [line]
    return [cell.strip(" \t'\"\xa0") for cell in cells]


def _find_dialect(lines: list[str], request: Request) -> tuple[str, str]:
    """Return the delimiter and decimal mark under which the most cells are numbers or times."""
    given = _BLANKS if request.delimiter == " " else request.delimiter
    dialects = [(given, mark) for mark in ".," if mark != given] if given else _DIALECTS
    dialects = [dialect for dialect in dialects if request.decimal in (None, dialect[1])]
    filled = [line for line in lines if line.strip()]
    tail = filled[len(filled) // 2 :]
    tail = [line[:2000] for line in tail[:: max(1, len(tail) // 50)]]
    scores = {}
    for delimiter, decimal in dialects:
        rows = [_split(line, delimiter) for line in tail]
        kinds = [kind_of(cell, decimal) for row in rows for cell in row]
        good = kinds.count("number") + kinds.count("time")
        share = good / max(good + kinds.count("text"), 1)
        scores[delimiter, decimal] = round(share, 2), len(set(map(len, rows))) == 1, good
    if not any(score[0] for score in scores.values()):
        raise ReadError("It holds no table of numbers.")
    best = max(scores, key=scores.__getitem__)
    if best == (",", ".") and scores.get(("\t", ","), (0,))[0] == scores[best][0]:
        # "1,5" is one number or two. A header, or a mix of widths, tells which.
        named = [line for line in filled[: len(filled) // 2] if re.search(r"[^\W\d_eE]", line)]
        if not named:
            raise ReadError(
                f"Its lines, such as {tail[0].strip()!r}, may hold two whole numbers or one with a "
                "decimal comma. Pass delimiter=',' or decimal=','."
            )
        return best if "," in named[-1] else ("\t", ",")
    return best


def _refuse_ragged(body: pd.DataFrame, text: str, delimiter: str, usual: int) -> None:
    """Refuse rows whose cells would land in the wrong columns, and a file cut off in mid-row."""
    spare = body.iloc[:, -1].dropna()
    if len(spare) and pd.to_numeric(spare, errors="coerce").notna().any():
        raise ReadError(f"Line {spare.index[0]} has more cells than the lines before it.")
    counts = body.notna().sum(axis=1)
    last = text[text.rfind("\n") + 1 :]
    if last.strip() and len(_split(last, delimiter)) < usual:
        raise ReadError(f"It is truncated: its last line, {body.index[-1]}, stops in mid-row.")
    if delimiter == _BLANKS and (short := (counts > 0) & (counts < usual)).any():
        lines = text.split("\n")
        for number in body.index[short]:
            if len(_split(lines[number - 1], delimiter)) < usual:
                raise ReadError(
                    f"Line {number} lacks a cell, and with spaces as delimiters it is unclear "
                    "which. Write NaN in its place."
                )


def _has_single_spaces(text: str, lines: list[str]) -> bool:
    """Say whether the rows all have as many spaces, and some of those stand round empty cells."""
    body = [line for line in text[sum(map(len, lines[: len(lines) // 2])) :].split("\n") if line]
    spaces = {line.count(" ") for line in body}
    widths = {len(line.split()) for line in [*lines[len(lines) // 2 :], *body] if line.strip()}
    numeric = [line for line in lines if not re.search(r"[^\W\d_eE]", line)]
    early = any(line.count(" ") in spaces and len(line.split()) < max(widths) for line in numeric)
    return spaces == {max(widths) - 1} and (len(widths) > 1 or early)


def _parse_rows(text: str, delimiter: str, decimal: str, request: Request) -> Recording:
    """Read a table with one lead to a row, by turning it."""
    rows = [_split(line, delimiter) for line in text.split("\n") if line.strip()]
    longest = max(map(len, rows))
    rows = [row for row in rows if len(row) > longest / 20]  # the rest is a title
    if min(map(len, rows)) < longest:
        raise ReadError("Its rows differ in length. It may be truncated.")
    turned = [list(column) for column in zip(*rows, strict=True)]
    header = find_header(turned[:_SAMPLE_LINES], decimal)
    return from_table(pd.DataFrame(turned[header.first_row :]), header, decimal, request)

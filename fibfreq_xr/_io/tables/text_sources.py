"""A text file's lines, without holding a large one in memory."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from ..._shared.reading.decoding import read_text, text_encoding
from ..._shared.reading.errors import ReadError
from .headers import SAMPLE_ROWS

_SAMPLE_CHARACTERS, _FEWEST_LINES = 1 << 19, 24
_MOST_LINE_CHARACTERS = 1 << 23
_LONGEST_CELL_LINES = 8  # a quotation mark that is open for longer is a stray one
_END_BYTES = 1 << 16
_EMPTY_ROW = re.compile(r"[,;\t]+\n")


@dataclass(frozen=True)
class TextSource:
    """`utf8` is the file itself if pandas can read that as it is, and else its text, recoded."""

    utf8: Path | bytes
    head: list[str]

    @contextmanager
    def lines(self) -> Iterator[TextIO]:
        raw = self.utf8.open("rb") if isinstance(self.utf8, Path) else io.BytesIO(self.utf8)
        with io.TextIOWrapper(raw, "utf-8-sig") as stream:
            yield stream

    def from_line(self, first: int) -> tuple[str | io.BytesIO, int]:
        """Return what pandas is to read, and the lines that it is to skip there."""
        title = "".join(self.head[:first])
        # pandas reads a path fastest, but would take a quotation mark in a title for a cell's.
        if isinstance(self.utf8, Path) and not any(
            line.count('"') % 2 or "\n" in line[:-1] for line in self.head[:first]
        ):
            return str(self.utf8), first
        with self.lines() as stream:
            stream.read(len(title))
            return io.BytesIO(stream.read().encode()), 0

    def last_line(self) -> str:
        """Return what follows the last line end."""
        if isinstance(self.utf8, bytes):
            return self.utf8[self.utf8.rfind(b"\n") + 1 :].decode()
        with self.utf8.open("rb") as stream:
            stream.seek(max(self.utf8.stat().st_size - max(_END_BYTES, 4 * len(self.head[-1])), 0))
            return re.split(rb"[\r\n]", stream.read())[-1].decode(errors="replace")

    def numbered(self, numbers: pd.Index) -> list[str]:
        """Return the lines with these rising numbers, which count from 1."""
        wanted = set(numbers)
        with self.lines() as stream:
            found = [line for number, line in enumerate(stream, 1) if number in wanted]
        return found + [""] * (len(numbers) - len(found))

    def is_blank(self, numbers: pd.Index) -> np.ndarray:
        return np.array([not re.search(r"\w", line) for line in self.numbered(numbers)], bool)


def open_text(path: Path, encoding: str | None, recode: bool = False) -> TextSource:
    """Unless `recode` is set, a byte that is not UTF-8 may raise UnicodeDecodeError later on."""
    known = text_encoding(path, encoding)
    with path.open("rb") as stream:
        start = stream.read(_END_BYTES)
        stream.seek(-1, io.SEEK_END)
        is_usual = stream.read(1) != b"\x1a" and not re.search(rb"\r[^\n]", start)
    is_utf8 = known is None or codecs.lookup(known).name in ("utf-8", "utf-8-sig")
    utf8 = path if is_usual and is_utf8 and not recode else read_text(path, encoding).encode()
    source, size = TextSource(utf8, []), 0
    with source.lines() as stream:
        while len(source.head) < SAMPLE_ROWS and (line := stream.readline(_MOST_LINE_CHARACTERS)):
            if len(line) == _MOST_LINE_CHARACTERS:
                raise ReadError(
                    "A line may hold at most 8 million characters. Put time down the rows."
                )
            source.head.append(line)
            size += len(line)
            if size > _SAMPLE_CHARACTERS and len(source.head) >= _FEWEST_LINES:
                break
        source.head.extend(_later_samples(source.head, stream))
    if not any(line.strip() for line in source.head):
        raise ReadError("It is empty, or starts with nothing but empty lines.")
    return TextSource(utf8, _with_whole_cells(source.head))


def _later_samples(head: list[str], stream: TextIO) -> list[str]:
    """Where the first rows are mostly empty, as until a lead is on, return later full ones."""
    if sum(bool(_EMPTY_ROW.fullmatch(line)) for line in head) <= SAMPLE_ROWS / 2:
        return []
    for line, following in pairwise(stream):
        if not _EMPTY_ROW.fullmatch(line) and not _EMPTY_ROW.fullmatch(following):
            return [line, following, *islice(stream, SAMPLE_ROWS)]
    return []


def _with_whole_cells(lines: list[str]) -> list[str]:
    """Join the lines that a quoted cell runs over, as pandas will."""
    joined, at = [], 0
    while at < len(lines):
        end = at + 1
        if lines[at].count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', lines[at]):
            following = enumerate(lines[end : end + _LONGEST_CELL_LINES], end + 1)
            end = next((after for after, line in following if line.count('"') % 2), end)
        joined.append("".join(lines[at:end]))
        at = end
    return joined

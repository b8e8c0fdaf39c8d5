"""PLY, as text or in binary: its vertices, and its faces or strips."""

import re
import struct
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ._cells import Cells

_TYPES = {"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I"}
_TYPES |= {"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"}
_TYPES |= {"int64": "q", "uint64": "Q", "float": "f", "float32": "f", "double": "d", "float64": "d"}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


class _Property(NamedTuple):
    name: str
    kind: str
    size_kind: str  # of the count in front of a list; "" for a single number


class _Body:
    """The numbers after the header: as text or, given a byte `order`, in binary."""

    def __init__(self, content: bytes, order: str) -> None:
        self._content, self._order, self._at = content, order, 0
        self._values = [] if order else list(map(float, content.split()))

    def _take(self, count: int, kind: str) -> Any:
        first = self._at
        if self._order:
            form = f"{self._order}{count}{kind}"
            self._at += struct.calcsize(form)
            return struct.unpack_from(form, self._content, first)
        self._at += count
        if count < 0 or self._at > len(self._values):
            raise ValueError("The file is too short for its numbers.")
        return self._values[first : self._at]

    def columns(self, count: int, properties: list[_Property]) -> dict[str, list[Any]]:
        found: dict[str, list[Any]] = {name: [] for name, _, _ in properties}
        for _ in range(count if properties else 0):
            for name, kind, size_kind in properties:
                size = int(self._take(1, size_kind)[0]) if size_kind else 1
                found[name].append(self._take(size, kind))
        return found


def read_ply(content: bytes) -> tuple[np.ndarray, Cells]:
    header, numbers = re.split(rb"(?m)^end_header[ \t]*\r?\n", content, maxsplit=1)
    lines = [words for line in header.decode("latin-1").splitlines() if (words := line.split())]
    body = _Body(numbers, next(_ORDERS[words[1]] for words in lines if words[0] == "format"))
    elements = {name: body.columns(count, own) for name, count, own in _elements(lines)}
    points = np.hstack([elements["vertex"][axis] for axis in "xyz"])
    rows = defaultdict(list)
    for face in _nodes(elements.get("face", {})):
        rows["polygon", len(face)].append(face)
    for strips in map(np.array, _nodes(elements.get("tristrips", {}))):
        for part in np.split(strips, np.flatnonzero(strips < 0)):  # -1 ends a strip
            strip = part[part >= 0]
            rows["strip", len(strip)].append(strip)
    return points, [(kind, np.array(own)) for (kind, _), own in rows.items()]


def _nodes(element: dict[str, list[Any]]) -> list[Any]:
    """The format's own description has the first of these names, and most programs the second."""
    return element.get("vertex_index") or element.get("vertex_indices", [])


def _elements(lines: list[list[str]]) -> list[tuple[str, int, list[_Property]]]:
    elements: list[tuple[str, int, list[_Property]]] = []
    for keyword, *words in lines:
        if keyword == "element":
            elements.append((words[0], int(words[1]), []))
        elif keyword == "property":
            size_kind = _TYPES[words[1]] if words[0] == "list" else ""
            elements[-1][2].append(_Property(words[-1], _TYPES[words[-2]], size_kind))
    return elements

"""Legacy VTK's surfaces and unstructured grids: the points and cells, and none of their data."""

import re

import numpy as np

from fibfreq_xr.plugin import ReadError

from ._cells import Cells, by_size, by_vtk_code

_TYPES = {"float": "f4", "double": "f8", "vtktypeint64": "i8", "vtktypeint32": "i4", "int": "i4"}
_TYPES |= {"vtkidtype": "i4", "long": "i8", "short": "i2"}
_HEADING = rb"(?i)(?:^|\n)[ \t]*(%s)[ \t]+(\w+)(?:[ \t]+(\w+))?[ \t]*\r?\n"


class _Sections:
    """Reads on through a file, and passes over the sections that are not asked for."""

    def __init__(self, content: bytes) -> None:
        _, _, self._rest = content.split(b"\n", 2)  # the second line is a free title
        self._is_binary = self._rest.lstrip()[:6].upper() == b"BINARY"

    def find(self, names: str) -> list[str]:
        """Go to the next of these sections, and return its heading's three words; or none."""
        if (found := re.search(_HEADING % names.encode(), self._rest)) is None:
            return []
        self._rest = self._rest[found.end() :]
        return [(word or b"").decode().lower() for word in found.groups()]

    def numbers(self, count: int, kind: str) -> np.ndarray:
        """The count is only checked against the file, and nothing is allocated by it."""
        if self._is_binary:
            values = np.frombuffer(self._rest, ">" + _TYPES[kind], count)
            self._rest = self._rest[values.nbytes :]
            return values
        words = self._rest.split(maxsplit=count)
        self._rest = words.pop() if len(words) > count else b""
        return np.array(words, float).reshape(count)

    def cells(self, n_rows: str, size: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the size of each cell, where its nodes start, and the nodes."""
        if self._rest[:20].lstrip().upper().startswith(b"OFFSETS"):  # from version 5 on
            offsets = self.numbers(int(n_rows), self.find("OFFSETS")[1]).astype(np.int64)
            nodes = self.numbers(int(size), self.find("CONNECTIVITY")[1])
            if offsets[0] != 0 or offsets[-1] != len(nodes) or (np.diff(offsets) < 0).any():
                raise ValueError("The offsets do not fit the nodes.")
            return np.diff(offsets), offsets[:-1], nodes
        nodes = self.numbers(int(size), "int")  # each cell's follow their number
        listed, starts, at = nodes.tolist(), [], 0
        while at < len(listed) and listed[at] >= 0:
            starts.append(at + 1)
            at += int(listed[at]) + 1
        if at != len(listed) or len(starts) != int(n_rows):
            raise ValueError("The cells do not fit their sizes.")
        return np.diff([*starts, at + 1]) - 1, np.array(starts, int), nodes


def read_vtk(content: bytes) -> tuple[np.ndarray, Cells]:
    sections = _Sections(content)
    dataset = sections.find("DATASET")[1]
    if dataset.startswith(("structured", "rectilinear")):
        raise ReadError("It is a grid, and no surface. Extract its surface in ParaView first.")
    _, count, kind = sections.find("POINTS")
    points = sections.numbers(3 * int(count), kind).reshape(-1, 3)
    cells: Cells = []
    if dataset == "polydata":
        while heading := sections.find("POLYGONS|TRIANGLE_STRIPS"):
            kind = "polygon" if heading[0] == "polygons" else "strip"
            cells += by_size(kind, *sections.cells(*heading[1:]))
        return points, cells
    sizes, starts, nodes = sections.cells(*sections.find("CELLS")[1:])
    codes = sections.numbers(int(sections.find("CELL_TYPES")[1]), "int")
    return points, by_vtk_code(codes, sizes, starts, nodes)

"""VTK, OBJ, PLY and STL, through meshio, which trusts a file more than it should."""

import io
import re
import warnings
from contextlib import redirect_stderr
from pathlib import Path
from types import ModuleType

import numpy as np

from fibfreq_xr._shared.errors import import_extra
from fibfreq_xr.plugin import ReadError

from ._own_meshes import Cells

SUFFIXES = (".vtk", ".vtu", ".obj", ".ply", ".stl")
_CLAIMS = {
    ".ply": rb"(?m)^element \w+ (\d+)",
    ".vtk": rb"(?m)^(?:POINTS|CELL_TYPES|POINT_DATA|CELL_DATA|(?:CELLS|POLYGONS) \d+) (\d+)",
}
_BINARY = {"float": "f4", "double": "f8", "vtktypeint64": "i8", "vtktypeint32": "i4", "int": "i4"}
_DAMAGED = "It is truncated or damaged. Export it again, as triangles."


def import_meshio() -> ModuleType:
    return import_extra("meshio", "mesh", "A VTK, OBJ, PLY or STL mesh")


def read_open(path: Path) -> tuple[np.ndarray, Cells]:
    meshio, suffix, content = import_meshio(), path.suffix.lower(), path.read_bytes()
    claims = re.findall(_CLAIMS[suffix], content) if suffix in _CLAIMS else []
    # meshio would allocate what a header claims, and wait for ever for the end of PLY's.
    if any(float(count) > len(content) for count in claims) or (
        suffix == ".ply" and not re.search(rb"(?m)^end_header\s", content)
    ):
        raise ReadError(_DAMAGED)
    if suffix == ".vtk" and re.search(rb"DATASET\s+(STRUCTURED|RECTILINEAR)", content[:1024]):
        raise ReadError("It is a grid, and no surface. Extract its surface in ParaView first.")
    try:
        if suffix == ".vtk" and re.search(rb"DATASET\s+POLYDATA", content[:1024]):
            return _read_polydata(content)
        with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
            mesh = getattr(meshio, suffix[1:]).read(str(path))
    except Exception:  # in many ways, and its words may quote the file
        raise ReadError(_DAMAGED) from None
    if suffix == ".ply" and sum(map(int, claims[:2])) != len(mesh.points) + sum(
        map(len, mesh.cells)
    ):
        raise ReadError(_DAMAGED)
    return mesh.points, mesh.cells_dict


def _read_polydata(content: bytes) -> tuple[np.ndarray, Cells]:
    """Most surfaces are saved in this kind of legacy VTK, which meshio lacks."""
    is_binary = content.split(b"\n", 3)[2].strip().upper() == b"BINARY"

    def after(heading: bytes, count: int = 0, kind: str = "") -> tuple[list[bytes], np.ndarray]:
        found = re.search(rb"\n" + heading + rb" +([^\r\n]*)\r?\n", content)
        if not found:
            raise ReadError(_DAMAGED)
        words, start = found[1].split(), found.end()
        count = count or (3 * int(words[0]) if heading == b"POINTS" else int(words[1]))
        kind = kind or _BINARY[words[-1].decode()]
        if is_binary:
            return words, np.frombuffer(content, f">{kind}", count, start)
        return words, np.array(content[start:].split(maxsplit=count)[:count], float).reshape(count)

    points = after(b"POINTS")[1].reshape(-1, 3)
    content = content[content.index(b"\nPOLYGONS") :]
    n_rows, size = map(int, content.split(maxsplit=3)[1:3])
    if b"\nOFFSETS" in content[:100]:  # from version 5 on
        widths, nodes = (
            np.diff(after(b"OFFSETS", n_rows)[1]),
            after(b"CONNECTIVITY", size)[1].reshape(n_rows - 1, -1),
        )
    else:
        rows = after(b"POLYGONS", size, "i4")[1].reshape(n_rows, -1)
        widths, nodes = rows[:, 0], rows[:, 1:]
    if (widths != nodes.shape[1]).any():
        raise ReadError(_DAMAGED)
    return points, {{3: "triangle", 4: "quad"}[nodes.shape[1]]: nodes}

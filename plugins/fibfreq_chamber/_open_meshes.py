"""VTK, OBJ, PLY and STL.

meshio reads only STL here. Of the other formats it refuses many valid files, and drops cells from
others. VTK's own library would add some hundreds of megabytes to an install.
"""

import io
import re
import warnings
from collections import defaultdict
from contextlib import redirect_stderr
from pathlib import Path
from types import ModuleType

import numpy as np

from fibfreq_xr._shared.errors import import_extra
from fibfreq_xr.plugin import ReadError

from ._cells import Cells
from ._legacy_vtk import read_vtk
from ._ply import read_ply
from ._xml_vtk import read_xml_vtk

SUFFIXES = (".vtk", ".vtu", ".vtp", ".obj", ".ply", ".stl")


def import_meshio() -> ModuleType:
    return import_extra("meshio", "mesh", "Reading STL or saving a mesh")


def read_open(path: Path) -> tuple[np.ndarray, Cells]:
    parsers = {".vtk": read_vtk, ".vtu": read_xml_vtk, ".vtp": read_xml_vtk}
    parse = (parsers | {".obj": _read_obj, ".ply": read_ply}).get(path.suffix.lower())
    try:
        with np.errstate(all="ignore"):  # damaged numbers are refused later
            return parse(path.read_bytes()) if parse else _read_stl(path)
    except (ReadError, ImportError, PermissionError):
        raise
    except Exception:  # in many ways, and its words may quote the file
        raise ReadError("It is truncated or damaged. Export it again, as triangles.") from None


def _read_stl(path: Path) -> tuple[np.ndarray, Cells]:
    meshio = import_meshio()
    with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
        mesh = meshio.stl.read(str(path))
    return mesh.points, [(block.type, block.data) for block in mesh.cells]


def _read_obj(content: bytes) -> tuple[np.ndarray, Cells]:
    """A corner is ``vertex/texture/normal``. Vertices count from 1, or back from the latest."""
    points, faces = [], defaultdict(list)
    content = re.sub(rb"\\\r?\n", b" ", re.sub(rb"#[^\r\n]*", b"", content))
    for words in map(bytes.split, content.removeprefix(b"\xef\xbb\xbf").splitlines()):
        if words[:1] == [b"v"]:
            points.append([float(words[axis]) for axis in (1, 2, 3)])
        elif words[:1] == [b"f"]:
            corners = [int(corner.partition(b"/")[0]) for corner in words[1:]]
            if len(corners) < 3:
                raise ValueError("A face has too few corners.")
            faces[len(corners)].append([n + len(points) if n < 0 else n - 1 for n in corners])
    return np.array(points), [("polygon", np.array(own)) for own in faces.values()]

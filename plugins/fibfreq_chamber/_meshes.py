"""`read_mesh` and `save_mesh`."""

import os
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from fibfreq_xr._shared.saving import replacing
from fibfreq_xr.plugin import ReadError

from ._cells import surface_triangles
from ._chamber_map import chamber_map
from ._open_meshes import SUFFIXES, import_meshio, read_open
from ._own_meshes import read_carto, read_ensite, read_opencarp
from ._surface import MILLIMETRES, Surface

_MOST_BYTES = 1 << 29  # parsing takes about ten times a file's size


def read_mesh(
    path: str | os.PathLike[str],
    name: str | None = None,
    *,
    units: Literal["m", "cm", "mm", "um"] | None = None,
) -> xr.Dataset:
    """Read the surface of a heart chamber.

    Parameters
    ----------
    path
        CARTO's ``.mesh``, EnSite's ``ModelGroups.xml`` or DIF, either of openCARP's ``.pts`` and
        ``.elem``, ``.vtk``, ``.obj`` or ``.ply``; or, with the extra "mesh", ``.vtu``, ``.vtp`` or
        ``.stl``.
    name
        Which of an EnSite file's chambers to read.
    units
        Of the file's coordinates. Default: µm for openCARP, and mm for all others.

    Returns
    -------
    xarray.Dataset
        ``vertices`` over (vertex, axis) in mm, and ``triangles`` over (triangle, corner), which
        count them from 0. A solid mesh keeps all its nodes, and its triangles are its boundary.

    Raises
    ------
    ValueError
        With the file's name, if it is damaged or of another kind.

    See Also
    --------
    chamber_map, plot_chamber, save_mesh

    Examples
    --------
    >>> from pathlib import Path
    >>> from fibfreq_chamber import read_mesh
    >>> _ = Path("patch.pts").write_text("3\\n0 0 0\\n9000 0 0\\n0 9000 0\\n")
    >>> _ = Path("patch.elem").write_text("1\\nTr 0 1 2 1\\n")
    >>> read_mesh("patch.pts").vertices.values[1]
    array([9., 0., 0.])
    """
    file = Path(path).expanduser()
    suffix = file.suffix.lower()
    is_carp = suffix in (".pts", ".elem")
    if units not in (None, *MILLIMETRES):
        raise ValueError(f"units must be one of {', '.join(MILLIMETRES)}; got {units!r}.")
    try:
        if file.is_dir():
            raise ReadError("It is a folder. Name the mesh in it, such as CARTO's .mesh file.")
        parts = [file, *(file.with_suffix(s) for s in (".pts", ".elem") if is_carp)]
        if (
            max(part.stat().st_size for part in parts if part == file or part.exists())
            > _MOST_BYTES
        ):
            raise ReadError(f"A mesh may be at most {_MOST_BYTES >> 20} MiB. Decimate it first.")
        if suffix in (".xml", ".dif"):
            vertices, cells = read_ensite(file, name)
        elif name is not None:
            raise ReadError("It holds one chamber. Leave out name=.")
        elif suffix == ".mesh":
            vertices, cells = read_carto(file)
        elif is_carp:
            vertices, cells = read_opencarp(file)
        elif suffix in SUFFIXES:
            vertices, cells = read_open(file)
        else:
            raise ReadError(f"A mesh ends in .mesh, .xml, .pts, .elem, {', '.join(SUFFIXES)}.")
        scale = MILLIMETRES[units or ("um" if is_carp else "mm")]
        with np.errstate(all="ignore"):  # damaged numbers are refused next
            surface = Surface.of((scale * np.asarray(vertices, float), surface_triangles(cells)))
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None
    return xr.Dataset(
        {
            "vertices": (("vertex", "axis"), surface.vertices, {"units": "mm"}),
            "triangles": (("triangle", "corner"), surface.triangles),
        },
        {"axis": list("xyz")},
    )


def save_mesh(
    result: xr.Dataset | xr.DataArray, mesh: Any, path: str | os.PathLike[str], **mapping: Any
) -> None:
    """Save a map as ``.vtk`` or ``.vtu``, for ParaView. It needs the extra "mesh".

    Each number becomes an array on the vertices, NaN where there is none. A text variable becomes
    an array of 0 and 1 for each of its values, such as ``status_ok``.

    Parameters
    ----------
    result, mesh, **mapping
        As in :func:`chamber_map`. The result must hold one map.
    path
        The file. One that exists is replaced, once the new one is whole.

    See Also
    --------
    read_mesh : Reads the surface back.

    Examples
    --------
    >>> import xarray as xr
    >>> from fibfreq_chamber import save_mesh
    >>> patch = [(0, 0, 0), (9, 0, 0), (0, 9, 0)], [(0, 1, 2)]
    >>> save_mesh(xr.Dataset({"frequency": ("vertex", [5.0, 5.0, 7.0])}), patch, "map.vtk")
    """
    file, meshio, surface = Path(path).expanduser(), import_meshio(), Surface.of(mesh)
    if file.suffix.lower() not in (".vtk", ".vtu"):
        raise ValueError(f"The file must end in .vtk or .vtu; got {path}.")
    mapped = chamber_map(result, surface, **mapping)
    if others := [dim for dim in mapped.dims if dim != "vertex"]:
        raise ValueError(f"A file holds one map. Pick it first, as with .isel({others[0]}=0).")
    arrays = {}
    for name, array in mapped.data_vars.items():
        values = array.values
        if array.ndim and values.dtype.kind in "biuf":
            arrays[str(name)] = values.astype(float)
        elif array.ndim:
            arrays |= {
                f"{name}_{text}": (values == text).astype(np.uint8)
                for text in sorted(set(values) - {""}, key=str)
            }
    arrays = {
        "_".join(name.split()): values for name, values in arrays.items()
    }  # VTK has no spaces
    with replacing(file) as partial:
        saved = meshio.Mesh(surface.vertices, {"triangle": surface.triangles}, arrays)
        meshio.write(partial, saved, "vtu" if file.suffix.lower() == ".vtu" else "vtk42")

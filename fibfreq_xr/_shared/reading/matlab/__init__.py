"""The variables of a MAT file of any version, as dicts, lists, text and arrays."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .classic import classic_names, list_classic
from .hdf5 import hdf5_names, list_hdf5

_HDF5_VERSIONS = (b"\x00\x02IM", b"\x02\x00MI")  # the end of the header of v7.3


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as stream:
        head = stream.read(128)
    return head[124:] in _HDF5_VERSIONS or head.startswith(b"\x89HDF")


def variable_names(path: Path) -> Iterable[str]:
    """Give the names at the top level without loading anything, up to any damage."""
    return hdf5_names(path) if _is_hdf5(path) else classic_names(path)


def list_variables(path: Path, asked: Sequence[str]) -> dict[str, Any]:
    """Return the variables. Large arrays are `Stored`; those `asked` for are never left out."""
    return list_hdf5(path) if _is_hdf5(path) else list_classic(path, asked)

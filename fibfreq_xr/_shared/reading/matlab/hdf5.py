"""The variables of a MAT v7.3 file, which is HDF5, through h5py. Large arrays stay in the file."""

from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...errors import import_extra
from ..errors import ReadError
from ..named_arrays import Stored
from .objects import describe_object

_SMALL_ITEMS = 1 << 12  # an array up to this size is loaded to be looked at
_MOST_TEXT_ITEMS = 1 << 20
_MOST_ITEMS = 200_000  # variables, fields and cells in all; references may also run in a circle
_DEEPEST = 100


def _import_h5py() -> ModuleType:
    return import_extra("h5py", "io", "Reading MATLAB v7.3 files")


def hdf5_names(path: Path) -> list[str]:
    with _import_h5py().File(path, "r") as file:
        return list(file)


def list_hdf5(path: Path) -> dict[str, Any]:
    h5py = _import_h5py()
    visited = 0

    def members(group: Any) -> dict[str, Any]:
        # A link may lead to another file, and "#refs#" holds what cells refer to.
        is_own = (n for n in group if isinstance(group.get(n, getlink=True), h5py.HardLink))
        return {name: group[name] for name in is_own if not name.startswith("#")}

    def convert(item: Any, depth: int) -> Any:
        nonlocal visited
        if (visited := visited + 1) > _MOST_ITEMS or depth > _DEEPEST:
            raise ReadError("It holds too many cells and fields. Save the signal on its own.")
        kind = item.attrs.get("MATLAB_class", b"")
        kind = kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)
        if item.attrs.get("MATLAB_object_decode") == 3 or kind == "function_handle":
            return describe_object(kind)
        if isinstance(item, h5py.Group):
            return None if "MATLAB_sparse" in item.attrs else struct(item, depth)
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return None
        if item.attrs.get("MATLAB_empty") or not item.size:
            return "" if kind == "char" else np.empty((0, 0))
        if h5py.check_ref_dtype(item.dtype):
            references = item[()].ravel() if item.size <= _MOST_ITEMS else ()
            return [convert(item.file[reference], depth + 1) for reference in references]
        return _array(path, item, kind)

    def struct(group: Any, depth: int) -> Any:
        fields = members(group)
        values = {name: convert(field, depth + 1) for name, field in fields.items()}
        # In an array of structs, each field is a list of references with no class of its own.
        is_array = all(
            isinstance(values[name], list) and "MATLAB_class" not in field.attrs
            for name, field in fields.items()
        )
        if not (is_array and values):
            return values
        return [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]

    with h5py.File(path, "r") as file:
        return {name: convert(item, 0) for name, item in members(file).items()}


def _array(path: Path, dataset: Any, kind: str) -> Any:
    """Return an array with MATLAB's order of axes, which is the reverse of HDF5's."""
    if dataset.dtype.kind not in "iuf":
        return None
    if kind == "char":
        if dataset.size > _MOST_TEXT_ITEMS or dataset.ndim > 2:
            return None
        rows = np.atleast_2d(dataset[()].T).astype("<u2")
        lines = [row.tobytes().decode("utf-16-le", "replace") for row in rows]
        return lines if len(lines) > 1 else lines[0]
    if dataset.size <= _SMALL_ITEMS:
        return np.asarray(dataset[()]).T
    shape, block = dataset.shape[::-1], partial(_read_block, path, dataset.name)
    return Stored(shape, dataset.dtype, partial(block, (slice(None),) * len(shape)), block)


def _read_block(path: Path, name: str, key: tuple[slice, ...]) -> np.ndarray:
    with _import_h5py().File(path, "r") as file:
        return file[name][key[::-1]].T

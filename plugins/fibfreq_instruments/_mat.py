"""Named variables of a MAT file of any version, for the exports that have a fixed layout."""

import struct
import zlib
from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from types import ModuleType

import numpy as np

from fibfreq_xr._shared.errors import import_extra
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr.plugin import ReadError, check_size

from ._mat_classic import Variable, is_v4, rows_as_text, variables

_MOST_VARIABLES = 256  # that are looked at; an export has about 15
_DAMAGE = (ValueError, LookupError, OverflowError, StopIteration, struct.error, zlib.error)


def holds(head: bytes, path: Path, names: Collection[str]) -> bool:
    """Say whether this is a MAT file with all these variables."""
    if not head.startswith(b"MATLAB ") and not is_v4(head):
        return False
    try:
        return set(names) <= {variable.name for variable in _variables(path)}
    except (ImportError, OSError, KeyError, RuntimeError):  # the general reader will say why
        return False


def load(path: Path, names: Collection[str], variable: object) -> dict[str, np.ndarray]:
    """Return those of `names` that the file has, with MATLAB's axes; text as an array of rows."""
    general = argument("format", "'mat'")
    if variable not in (None, "data"):
        raise ReadError(f"Its signals are in 'data'. For another variable, pass {general} too.")
    found, size = _variables(path), path.stat().st_size
    # What is lost may be the gains, which come last.
    if found and (found[-1].end > size or (found[-1].end < size and len(found) < _MOST_VARIABLES)):
        raise ReadError(f"It is truncated or damaged from {found[-1].name!r} on. Export it again.")
    wanted = [each for each in found if each.name in names]
    check_size(sum(each.n_bytes for each in wanted))
    contents = {}
    for each in wanted:
        try:
            contents[each.name] = each.load()
        except _DAMAGE:
            raise ReadError(
                f"Its variable {each.name!r} is damaged, or no plain array. Export it again."
            ) from None
    return contents


def texts(value: np.ndarray | None) -> list[str]:
    return [] if value is None else [str(row).strip(" \0") for row in value.ravel()]


def _variables(path: Path) -> list[Variable]:
    with path.open("rb") as stream:
        is_hdf5 = stream.read(10) == b"MATLAB 7.3"
    return list(islice(_hdf5_variables(path) if is_hdf5 else variables(path), _MOST_VARIABLES))


def _import_h5py() -> ModuleType:
    return import_extra("h5py", "io", "Reading MATLAB v7.3 files")


def _hdf5_variables(path: Path) -> Iterator[Variable]:
    """Links, and arrays that are kept in other files, are not followed."""
    h5py, size = _import_h5py(), path.stat().st_size
    with h5py.File(path, "r") as file:
        for name in file:
            item = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
            if isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual):
                yield Variable(name, item.nbytes, partial(_load_hdf5, path, name), size)


def _load_hdf5(path: Path, name: str) -> np.ndarray:
    with _import_h5py().File(path, "r") as file:
        dataset = file[name]
        if dataset.attrs.get("MATLAB_empty"):
            return np.empty((0, 0))
        if dataset.dtype.kind not in "iuf":
            raise ValueError
        is_text = dataset.attrs.get("MATLAB_class") in (b"char", "char")
        return rows_as_text(dataset[()].T) if is_text else dataset[()].T

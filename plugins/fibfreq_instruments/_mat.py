"""Named variables of a MAT file of any version, for the exports that have a fixed layout."""

import math
import struct
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fibfreq_xr._shared.errors import import_extra
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr.plugin import ReadError, check_size

_TEXT_BYTES = 128  # of the header, from version 5 on
_COMPRESSED = 15  # the type of an element that zlib packed
_ELEMENT_HEAD_BYTES = 1024  # enough to reach a variable's name, packed or not
_V4_ITEM_BYTES = (8, 4, 4, 2, 2, 1)  # by the tens of a version 4 variable's type
_MOST_VARIABLES = 64  # looked at to recognise an export, which has about 15


def holds(head: bytes, path: Path, names: Collection[str]) -> bool:
    """Say whether this is a MAT file with all these variables."""
    if not head.startswith(b"MATLAB ") and _v4_variable(head) is None:
        return False
    try:
        return set(names) <= _sizes(path).keys()
    except (ImportError, OSError, KeyError, RuntimeError):  # the general reader will say why
        return False


def load(path: Path, names: Collection[str], variable: Any) -> dict[str, np.ndarray]:
    """Return those of `names` that the file has, with MATLAB's axes; text as an array of rows."""
    if variable not in (None, "data"):
        general = argument("format", "'mat'")
        raise ReadError(f"Its signals are in 'data'. For another variable, pass {general} too.")
    sizes = {name: size for name, size in _sizes(path).items() if name in names}
    check_size(sum(sizes.values()))
    if _is_hdf5(path):
        with import_extra("h5py", "io", "Reading MATLAB v7.3 files").File(path, "r") as file:
            return {name: _from_hdf5(file[name]) for name in sizes}
    from scipy.io import loadmat

    contents = loadmat(path, variable_names=list(sizes), appendmat=False)
    return {name: contents[name] for name in sizes if name in contents}


def texts(value: np.ndarray | None) -> list[str]:
    """Return the rows of a character array, or the strings of a cell array."""
    rows = () if value is None else value.ravel()
    return ["".join(map(str, np.ravel(row))).strip(" \0") for row in rows]


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(10) == b"MATLAB 7.3"


def _sizes(path: Path) -> dict[str, int]:
    """Return the bytes that each variable unpacks to, from its header alone."""
    if _is_hdf5(path):
        h5py = import_extra("h5py", "io", "Reading MATLAB v7.3 files")
        with h5py.File(path, "r") as file:
            own = (n for n in file if isinstance(file.get(n, getlink=True), h5py.HardLink))
            arrays = {name: file[name] for name in own if isinstance(file[name], h5py.Dataset)}
            return {n: a.nbytes for n, a in arrays.items() if not (a.external or a.is_virtual)}
    return dict(pair for pair, _ in zip(_variables(path), range(_MOST_VARIABLES), strict=False))


def _variables(path: Path) -> Iterator[tuple[str, int]]:
    with path.open("rb") as stream:
        header = stream.read(_TEXT_BYTES)
        is_v4 = not header.startswith(b"MATLAB ")
        order, at = ">" if header.endswith(b"MI") else "<", 0 if is_v4 else _TEXT_BYTES
        while at < path.stat().st_size:
            stream.seek(at)
            head = stream.read(_ELEMENT_HEAD_BYTES)
            if (found := _v4_variable(head) if is_v4 else _v5_variable(head, order)) is None:
                return
            name, unpacked, stored = found
            yield name, unpacked
            at += stored


def _v4_variable(head: bytes) -> tuple[str, int, int] | None:
    """Return the name, and the bytes in memory and in the file. Version 4 has no signature."""
    for order, machine in (("<", 0), (">", 1)):
        kind, rows, columns, imaginary, n_letters = struct.unpack(f"{order}5I", head[:20].ljust(20))
        precision = kind % 1000 // 10
        if kind // 1000 == machine and precision < len(_V4_ITEM_BYTES) and 1 < n_letters <= 64:
            size = rows * columns * _V4_ITEM_BYTES[precision] * (2 if imaginary else 1)
            return head[20 : 19 + n_letters].decode("latin-1"), size, 20 + n_letters + size
    return None


def _v5_variable(head: bytes, order: str) -> tuple[str, int, int] | None:
    try:
        kind, stored = struct.unpack_from(f"{order}2I", head)
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(head[8:], _ELEMENT_HEAD_BYTES)
        # After the tag come the flags, then the dimensions, then the name.
        unpacked, *_, dimension_bytes = struct.unpack_from(f"{order}7I", head, 4)
        at = 32 + 8 * math.ceil(dimension_bytes / 8)
        tag, n_letters = struct.unpack_from(f"{order}2I", head, at)
    except (struct.error, zlib.error):
        return None
    # A name of up to four letters is packed into its tag.
    at, n_letters = (at + 4, tag >> 16) if tag >> 16 else (at + 8, n_letters)
    return head[at : at + n_letters].decode("latin-1"), unpacked, 8 + stored


def _from_hdf5(dataset: Any) -> np.ndarray:
    if dataset.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    values = dataset[()].T
    if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
        return np.array(["".join(map(chr, row)) for row in values])
    if values.dtype.kind not in "iuf":
        general = argument("format", "'mat'")
        raise ReadError(f"Its {dataset.name[1:]!r} is not as it was exported. Pass {general}.")
    return values

"""Plain arrays in MAT files of versions 4 to 7: numbers, characters and cells of them.

SciPy's reader crashes the interpreter on one wrong byte in a tag, and unpacks without a limit.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

_HEADER_BYTES = 128  # from version 5 on
_NAME_BYTES = 1024  # enough to reach a variable's name, packed or not
_V4_HEADER = 20  # bytes: five integers
_V4_DTYPES = ("f8", "f4", "i4", "i2", "u2", "u1")  # by the tens of a variable's type
_LONGEST_NAME = 64
# Version 5: the types of element, and the classes and a flag of an array.
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_DTYPES |= {13: "u8", 17: "u2", 18: "u4"}
_COMPRESSED, _UTF8 = 15, 16
_CELL, _CHARACTERS, _NUMBERS, _COMPLEX = 1, 4, range(6, 16), 0x800


class Variable(NamedTuple):
    """`n_bytes` is what `load` unpacks at most, which is known from the header alone."""

    name: str
    n_bytes: int
    load: Callable[[], np.ndarray]
    end: int  # the byte after it in the file


def variables(path: Path) -> Iterator[Variable]:
    """Yield the variables up to the first whose header cannot be read."""
    with path.open("rb") as stream:
        header = stream.read(_HEADER_BYTES)
        is_v4 = not header.startswith(b"MATLAB ")
        order, at = ">" if header.endswith(b"MI") else "<", 0 if is_v4 else _HEADER_BYTES
        while at < path.stat().st_size:
            stream.seek(at)
            head = stream.read(_NAME_BYTES)
            try:
                variable = _v4(path, at, head) if is_v4 else _v5(path, at, head, order)
            except (struct.error, zlib.error, ValueError, StopIteration):
                return
            yield variable
            at = variable.end


def is_v4(head: bytes) -> bool:
    """Version 4 has no signature, only a first variable whose header makes sense."""
    return len(head) > _V4_HEADER and _v4_order(head) is not None


def rows_as_text(codes: np.ndarray) -> np.ndarray:
    return np.array(["".join(map(chr, row)) for row in codes.astype(int).tolist()])


def _v4_order(head: bytes) -> str | None:
    for machine, order in enumerate("<>"):
        kind, _, _, imaginary, n_letters = struct.unpack_from(f"{order}5I", head)
        is_known = kind // 1000 == machine and kind % 1000 // 10 < len(_V4_DTYPES)
        if is_known and not imaginary and 1 < n_letters <= _LONGEST_NAME:
            return order
    return None


def _v4(path: Path, at: int, head: bytes) -> Variable:
    if (order := _v4_order(head)) is None:
        raise ValueError
    kind, rows, columns, _, n_letters = struct.unpack_from(f"{order}5I", head)
    dtype = np.dtype(order + _V4_DTYPES[kind % 1000 // 10])
    start, size = at + _V4_HEADER + n_letters, rows * columns * dtype.itemsize

    def load() -> np.ndarray:
        values = np.frombuffer(_read(path, start, size), dtype).reshape(columns, rows).T
        return rows_as_text(values) if kind % 10 == 1 else values

    name = head[_V4_HEADER : _V4_HEADER + n_letters - 1].decode("latin-1")
    return Variable(name, size, load, start + size)


def _v5(path: Path, at: int, head: bytes, order: str) -> Variable:
    kind, stored = struct.unpack_from(f"{order}2I", head)
    if kind == _COMPRESSED:
        head = zlib.decompressobj().decompress(head[8:], _NAME_BYTES)
    (size,) = struct.unpack_from(f"{order}I", head, 4)
    parts = _elements(memoryview(head)[8:], order)
    _flags, _shape, (_, name) = next(parts), next(parts), next(parts)
    load = partial(_load_v5, path, at + 8, stored, size if kind == _COMPRESSED else None, order)
    return Variable(bytes(name).decode("latin-1"), size, load, at + 8 + stored)


def _load_v5(path: Path, start: int, stored: int, unpacked: int | None, order: str) -> np.ndarray:
    contents = memoryview(_read(path, start, stored))
    if unpacked is not None:
        stream = zlib.decompressobj()
        # One byte more than it claims lets zlib reach the end, and test its checksum.
        contents = memoryview(stream.decompress(contents, 8 + unpacked + 1))[8:]
        if not stream.eof:
            raise ValueError
    return _array(contents, order)


def _read(path: Path, start: int, size: int) -> bytes:
    with path.open("rb") as stream:
        stream.seek(start)
        return stream.read(size)


def _elements(contents: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(contents):
        kind, size = struct.unpack_from(f"{order}2I", contents, at)
        if kind >> 16:  # up to four bytes are packed into the tag
            yield kind & 0xFFFF, contents[at + 4 : at + 4 + (kind >> 16)]
            size = 0
        else:
            yield kind, contents[at + 8 : at + 8 + size]
        at += 8 + size + -size % 8


def _array(contents: memoryview, order: str, may_nest: bool = True) -> np.ndarray:
    if not contents:
        return np.empty((0, 0))
    parts = _elements(contents, order)
    (_, flags), (_, dimensions), _name = next(parts), next(parts), next(parts)
    (flag,), shape = struct.unpack_from(f"{order}I", flags), np.frombuffer(dimensions, f"{order}i4")
    if flag & 0xFF == _CELL and may_nest:
        cells = (_array(cell, order, may_nest=False) for _, cell in parts)
        return np.array(["".join(map(str, cell.ravel())) for cell in cells])
    if flag & _COMPLEX or flag & 0xFF not in (_CHARACTERS, *_NUMBERS):
        raise ValueError
    if not shape.all():
        return np.empty((0, 0))
    kind, data = next(parts)
    if kind == _UTF8:
        values = np.array([ord(letter) for letter in str(data, "utf-8", "replace")])
    else:
        values = np.frombuffer(data, order + _DTYPES[kind])
    values = values.reshape(shape, order="F")
    return rows_as_text(values.reshape(shape[0], -1)) if flag & 0xFF == _CHARACTERS else values

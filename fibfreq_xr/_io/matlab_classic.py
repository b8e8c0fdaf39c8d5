"""The variables of a MAT file up to v7, through SciPy.

SciPy unpacks whatever a file holds, and a tag that is out of place can crash the interpreter. So
each variable's size is read first, and its tags are checked before SciPy sees them.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._shared.read_errors import ReadError, check_size
from .matlab_objects import describe_object
from .matlab_tags import (
    COMPRESSED,
    MATRIX,
    NUMERIC_CLASSES,
    OBJECT_CLASS,
    check_matrix,
    damaged,
    elements,
)
from .stored import Stored

_HEADER_BYTES = 128
_PEEK_BYTES = 1 << 12  # of a variable, which hold its class, shape and name
_V4_ITEM_BYTES = (8, 4, 4, 2, 2, 1)  # by the tens of a v4 variable's type
_SMALL_BYTES = 1 << 16  # a variable up to this size is loaded to be looked at
_MOST_UNASKED_BYTES = 1 << 24  # of a struct, where the caller has named another variable


@dataclass(frozen=True)
class _Variable:
    path: Path
    header: bytes
    position: int
    stored_bytes: int
    is_compressed: bool
    n_bytes: int = 0

    @property
    def order(self) -> str:
        return "<" if self.header.endswith(b"IM") else ">"

    def unpacked(self, most: int) -> bytes:
        """Return the start of the variable's element, with its tag."""
        with self.path.open("rb") as stream:
            stream.seek(self.position + 8 * self.is_compressed)
            if not self.is_compressed:
                return stream.read(min(most, self.stored_bytes + 8))
            packed = stream.read(min(self.stored_bytes, 2 * most + _PEEK_BYTES))
        try:
            return zlib.decompressobj().decompress(packed, most)
        except zlib.error:
            raise damaged() from None

    def load(self) -> Any:
        import scipy.io

        raw = self.unpacked(self.n_bytes + 9)  # a byte more, so that zlib comes to its checksum
        if len(raw) < self.n_bytes + 8:
            raise damaged()
        check_matrix(memoryview(raw)[8 : self.n_bytes + 8], self.order)
        stream = io.BytesIO(
            self.header[:116] + bytes(8) + self.header[124:] + raw[: self.n_bytes + 8]
        )
        del raw
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of MATLAB objects, which are no signals
            found = scipy.io.loadmat(stream)
        return _plain(next(value for name, value in found.items() if not name.startswith("__")))


def list_classic(path: Path, asked: Sequence[str]) -> dict[str, Any]:
    """Return the variables. Large structs are left out if others are `asked` for by name."""
    with path.open("rb") as stream:
        header = stream.read(_HEADER_BYTES)
    if 0 in header[:4]:
        return _version_4(path)
    if header[126:] not in (b"IM", b"MI"):
        is_cut = header.startswith(b"MATLAB") and len(header) < _HEADER_BYTES
        raise ReadError("It is truncated." if is_cut else "It does not start as a MAT file does.")
    listed = [_peek(variable) for variable in _variables(path, header)]
    tops = {name.partition(".")[0] for name in asked}
    check_size(sum(v.n_bytes for name, v, _ in listed if name in tops or not asked))
    found = {}
    for name, variable, known in listed:
        is_needed = not asked or name in tops or variable.n_bytes <= _MOST_UNASKED_BYTES
        if name and (known is not None or is_needed):  # the nameless one holds objects' insides
            found[name] = variable.load() if known is None else known
    return found


def _variables(path: Path, header: bytes) -> Iterator[_Variable]:
    position, size = _HEADER_BYTES, path.stat().st_size
    with path.open("rb") as stream:
        while position < size:
            stream.seek(position)
            tag = stream.read(8).ljust(8, b"\xff")
            kind, length = struct.unpack("<II" if header.endswith(b"IM") else ">II", tag)
            if kind not in (MATRIX, COMPRESSED) and position + 8 <= size:
                raise damaged()
            if position + 8 + length > size:
                raise ReadError("It is truncated: its last variable is cut short.")
            yield _Variable(path, header, position, length, kind == COMPRESSED)
            position += 8 + length


def _peek(variable: _Variable) -> tuple[str, _Variable, Any]:
    """Return a variable's name, itself with its size, and a stand-in if it need not be loaded."""
    start, order = variable.unpacked(_PEEK_BYTES), variable.order
    parts = [bytes(data) for _, data in elements(memoryview(start)[8:], order, most=4)]
    if len(parts) < 3 or len(parts[0]) != 8:
        raise damaged()
    n_bytes, flags = (struct.unpack(order + "I", raw)[0] for raw in (start[4:8], parts[0][:4]))
    variable = _Variable(**vars(variable) | {"n_bytes": n_bytes})
    if flags & 0xFF == OBJECT_CLASS:
        return parts[1].decode("latin-1"), variable, describe_object(parts[-1].decode("latin-1"))
    name, is_complex = parts[2].decode("latin-1"), flags & 0x800
    if flags & 0xFF not in NUMERIC_CLASSES or is_complex or n_bytes <= _SMALL_BYTES:
        return name, variable, None
    shape = tuple(np.frombuffer(parts[1], order + "i4", len(parts[1]) // 4).tolist())
    if min(shape, default=0) < 1 or not 0 < (item_bytes := n_bytes // math.prod(shape)) <= 8:
        raise damaged()
    return (
        name,
        variable,
        Stored(shape, np.dtype(f"u{1 << item_bytes.bit_length() - 1}"), variable.load),
    )


def _version_4(path: Path) -> dict[str, Any]:
    import scipy.io

    position, size = 0, path.stat().st_size
    check_size(size)
    with path.open("rb") as stream:
        while position < size:
            stream.seek(position)
            raw = stream.read(20).ljust(20, b"\0")
            order = "<" if int.from_bytes(raw[:4], "little") < 1000 else ">"
            kind, rows, columns, is_complex, name_bytes = struct.unpack(order + "5I", raw)
            if kind >= 2000 or kind % 1000 // 10 >= len(_V4_ITEM_BYTES) or is_complex > 1:
                raise ReadError("It is no MAT file, or a damaged one.")
            n_bytes = rows * columns * _V4_ITEM_BYTES[kind % 1000 // 10] * (1 + is_complex)
            position += 20 + name_bytes + n_bytes
    if position > size:
        raise ReadError("It is truncated: its last variable is cut short.")
    return {name: _plain(value) for name, value in scipy.io.loadmat(path).items()}


def _plain(value: Any) -> Any:
    """Turn what SciPy gives into dicts, lists, text and arrays."""
    from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

    if isinstance(value, MatlabOpaque):
        words = [w.decode("latin-1") if isinstance(w, bytes) else w for w in value.item(0)]
        return describe_object([word for word in words if isinstance(word, str)][-1])
    if not isinstance(value, np.ndarray) or isinstance(value, MatlabFunction):
        return None
    if value.dtype.names:
        is_object = isinstance(value, MatlabObject) and value.classname == "inline"
        fields = () if is_object else value.dtype.names
        return [{name: _plain(item[name]) for name in fields} for item in value.ravel("F")]
    if value.dtype.kind == "O":
        return [_plain(item) for item in value.ravel("F")]
    if value.dtype.kind == "U":
        return value.ravel().tolist() if value.size > 1 else "".join(value.ravel())
    return value

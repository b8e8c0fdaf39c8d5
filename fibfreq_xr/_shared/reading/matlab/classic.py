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
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ReadError, check_size
from ..named_arrays import Stored
from .objects import describe_object
from .tags import COMPRESSED, MATRIX, NUMERIC_CLASSES, OBJECT_CLASS, check_matrix, damaged, elements

_HEADER_BYTES = 128
_PEEK_BYTES = 1 << 12  # of a variable, which hold its class, shape and name
_V4_HEADER_BYTES = 20  # five integers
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
    name: str = ""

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

        try:
            raw = self.unpacked(self.n_bytes + 9)  # a byte more, so that zlib reaches its checksum
            if len(raw) < self.n_bytes + 8:
                raise damaged()
            check_matrix(memoryview(raw)[8 : self.n_bytes + 8], self.order)
        except ReadError:
            raise ReadError(f"Its variable {self.name!r} is damaged. Save it again.") from None
        stream = io.BytesIO(
            self.header[:116] + bytes(8) + self.header[124:] + raw[: self.n_bytes + 8]
        )
        del raw
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of MATLAB objects, which are no signals
            found = scipy.io.loadmat(stream)
        return _plain(next(value for name, value in found.items() if not name.startswith("__")))


def _header(path: Path) -> bytes | None:
    """Return the file's header, or None for version 4, which has none."""
    with path.open("rb") as stream:
        header = stream.read(_HEADER_BYTES)
    if 0 in header[:4]:
        return None
    if header[126:] not in (b"IM", b"MI"):
        is_cut = header.startswith(b"MATLAB") and len(header) < _HEADER_BYTES
        raise ReadError("It is truncated." if is_cut else "It does not start as a MAT file does.")
    return header


def classic_names(path: Path) -> Iterator[str]:
    if (header := _header(path)) is None:
        return _version_4_names(path)
    return (_peek(variable)[0] for variable in _variables(path, header))


def list_classic(path: Path, asked: Sequence[str]) -> dict[str, Any]:
    """Return the variables. Large structs are left out if others are `asked` for by name."""
    if (header := _header(path)) is None:
        return _version_4(path)
    listed = [_peek(variable) for variable in _variables(path, header)]
    tops = {name.partition(".")[0] for name in asked}
    if not tops <= {name for name, _, _ in listed}:  # the end of a path may be in any struct
        asked = ()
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
    is_object, is_complex = flags & 0xFF == OBJECT_CLASS, flags & 0x800
    name = parts[1 if is_object else 2].decode("latin-1")
    variable = replace(variable, n_bytes=n_bytes, name=name)
    if is_object:
        return name, variable, describe_object(parts[-1].decode("latin-1"))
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


def _version_4_names(path: Path) -> Iterator[str]:
    """Walk the variables' headers, and refuse a file that they do not add up to."""
    position, size = 0, path.stat().st_size
    with path.open("rb") as stream:
        while position < size:
            stream.seek(position)
            raw = stream.read(_V4_HEADER_BYTES).ljust(_V4_HEADER_BYTES, b"\0")
            order = "<" if int.from_bytes(raw[:4], "little") < 1000 else ">"
            kind, rows, columns, is_complex, name_bytes = struct.unpack(order + "5I", raw)
            is_known = kind < 2000 and kind % 1000 // 10 < len(_V4_ITEM_BYTES) and is_complex <= 1
            is_cut = position + _V4_HEADER_BYTES > size
            if not is_cut and not (is_known and 1 < name_bytes <= _PEEK_BYTES):
                raise ReadError("It is no MAT file, or a damaged one.")
            yield stream.read(0 if is_cut else name_bytes).rstrip(b"\0").decode("latin-1")
            item_bytes = 0 if is_cut else _V4_ITEM_BYTES[kind % 1000 // 10] * (1 + is_complex)
            position += _V4_HEADER_BYTES + name_bytes + rows * columns * item_bytes
    if position > size:
        raise ReadError("It is truncated: its last variable is cut short.")


def _version_4(path: Path) -> dict[str, Any]:
    import scipy.io

    check_size(path.stat().st_size)
    names = list(_version_4_names(path))
    return {name: _plain(v) for name, v in scipy.io.loadmat(path).items() if name in names}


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

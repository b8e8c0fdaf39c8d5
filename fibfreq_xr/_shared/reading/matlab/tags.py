"""Check that the tagged elements of a MAT v5 variable nest and add up as they must."""

import math
import struct
from collections.abc import Iterator

from ..errors import ReadError

MATRIX, COMPRESSED = 14, 15  # the types of element that hold others
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
_CELL, _STRUCT, _OLD_OBJECT, _TEXT, _SPARSE, _FUNCTION = 1, 2, 3, 4, 5, 16
OBJECT_CLASS = 17
NUMERIC_CLASSES = range(6, 16)
_DEEPEST = 100  # structs within structs
_MOST_EMPTY_STRUCTS = 1 << 16  # elements without fields take no room in the file, but do in memory


def damaged() -> ReadError:
    return ReadError("It is damaged: one of its variables is not laid out as MATLAB writes them.")


def elements(
    raw: memoryview, order: str, most: int | None = None
) -> Iterator[tuple[int, memoryview]]:
    """Yield each element's type and data. With `most`, the last of those may be cut short."""
    at = count = 0
    while at + 8 <= len(raw) and count != most:
        kind, length = struct.unpack_from(order + "II", raw, at)
        if kind >> 16:  # a small element shares its tag's eight bytes
            kind, length, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            if length > 4:
                raise damaged()
        else:
            start, at = at + 8, at + 8 + length + -length % 8
        if most is None and start + length > len(raw):
            raise damaged()
        yield kind, raw[start : start + length]
        count += 1


def check_matrix(raw: memoryview, order: str, depth: int = 0) -> None:
    """Refuse the inside of a matrix element unless its parts are those that its class needs."""
    if not len(raw):
        return
    parts = list(elements(raw, order))
    children = [data for kind, data in parts if kind == MATRIX]
    plain = parts[: len(parts) - len(children)]
    if depth > _DEEPEST or len(plain) < 3 or len(plain[0][1]) != 8:
        raise damaged()
    if any(kind not in _ITEM_BYTES for kind, _ in plain):
        raise damaged()
    flags = struct.unpack_from(order + "I", plain[0][1])[0]
    kind, is_complex = flags & 0xFF, bool(flags & 0x800)
    shape = struct.unpack_from(f"{order}{len(plain[1][1]) // 4}i", plain[1][1])
    size, data = math.prod(shape), plain[3:]
    if kind in (OBJECT_CLASS, _FUNCTION):
        is_sound = len(children) == 1 and len(data) == (kind == OBJECT_CLASS)
    elif len(shape) < 2 or min(shape) < 0:
        is_sound = False
    elif kind in NUMERIC_CLASSES:
        sizes = [len(values) / _ITEM_BYTES[stored] for stored, values in data]
        is_sound = sizes == [size] * (1 + is_complex) and not children
    elif kind == _TEXT:
        is_sound = len(data) == 1 and not children and size <= max(len(data[0][1]), _DEEPEST)
    elif kind == _SPARSE:
        is_sound = len(data) == 3 + is_complex and not children
    elif kind == _CELL:
        is_sound = not data and len(children) == size
    elif kind in (_STRUCT, _OLD_OBJECT) and len(data) == kind and len(data[-2][1]) == 4:
        n_fields = len(data[-1][1]) // max(struct.unpack(order + "i", data[-2][1])[0], 1)
        is_sound = len(children) == size * n_fields and (n_fields > 0 or size < _MOST_EMPTY_STRUCTS)
    else:
        is_sound = False
    if not is_sound:
        raise damaged()
    for child in children:
        check_matrix(child, order, depth + 1)

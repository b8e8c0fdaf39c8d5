"""npy and npz files. Arrays of objects are never loaded: that would unpickle them."""

import math
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._engine.contracts.readers import reader
from ..._engine.contracts.recording import LazySamples, Recording
from ..._shared.reading.errors import ReadError, report_truncation
from ..._shared.reading.named_arrays import Stored, Unreadable
from ..orientation import find_time_axis, orient, split_off_time
from .signals import Wanted, from_named_arrays

_MAGIC = b"\x93NUMPY"
_PIECE_BYTES = 1 << 25
_SMALL_BYTES = 1 << 16  # an array of an archive up to this size is loaded to be looked at
_MOST_TEXT_BYTES = 1 << 22


@dataclass(frozen=True)
class _Header:
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype
    offset: int

    @property
    def n_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def _header(stream: IO[bytes]) -> _Header:
    if stream.read(len(_MAGIC)) != _MAGIC:
        raise ReadError("It does not start as a NumPy array does.")
    forms = np.lib.format
    read = forms.read_array_header_1_0 if stream.read(2) == b"\1\0" else forms.read_array_header_2_0
    return _Header(*read(stream), stream.tell())


@reader("npy", extensions=[".npy"], recognise=lambda head, path: head.startswith(_MAGIC), lazy=True)
def read_npy(
    path: Path, *, time_axis: int | None = None, allow_truncated: bool = False
) -> Recording:
    """One NumPy array: leads, or a movie with time first."""
    with path.open("rb") as stream:
        header = _header(stream)
    if header.dtype.kind not in "iuf":
        reason = " Pickled data are never loaded." if header.dtype.hasobject else ""
        raise ReadError(f"It holds {header.dtype} values, not real numbers.{reason}")
    held = path.stat().st_size - header.offset
    # With time as the last axis, a matrix is loaded as it is stored.
    peek = partial(_load, path, header, 1) if len(header.shape) == 2 else None
    axis = find_time_axis(header.shape, time_axis, peek=peek if header.n_bytes <= held else None)
    if header.n_bytes > held:
        header = _shortened(header, axis, held, allow_truncated)
    shape = orient(np.broadcast_to(np.int8(0), header.shape), axis).shape
    samples = LazySamples(shape, header.dtype.newbyteorder("="), partial(_load, path, header, axis))
    return split_off_time(Recording(samples)) if all(shape) else Recording(samples)


def _shortened(header: _Header, axis: int, held: int, allow_truncated: bool) -> _Header:
    evidence = f"its header claims shape {header.shape}, and it holds only {held} bytes"
    slower = header.shape[axis + 1 :] if header.is_fortran else header.shape[:axis]
    if math.prod(slower) > 1:
        raise ReadError(f"It is truncated, and whole leads are lost: {evidence}.")
    report_truncation(evidence, allow_truncated)
    length = held * header.shape[axis] // header.n_bytes
    return replace(header, shape=(*header.shape[:axis], length, *header.shape[axis + 1 :]))


def _load(path: Path, header: _Header, time_axis: int, key: tuple[slice, ...]) -> np.ndarray:
    def mapped() -> np.ndarray:
        layout = header.offset, header.shape, "F" if header.is_fortran else "C"
        return orient(np.memmap(path, header.dtype, "r", *layout), time_axis)[key]  # type: ignore[call-overload]

    view = mapped()
    values = np.empty_like(view, dtype=view.dtype.newbyteorder("="), subok=False)
    # Pages of a map count as memory until it closes, so map afresh for each stretch of the file.
    slowest = int(np.argmax(np.abs(view.strides) * (np.array(view.shape) > 1)))
    step = max(1, _PIECE_BYTES // max(abs(view.strides[slowest]), 1))
    for start in range(0, view.shape[slowest], step):
        part = (slice(None),) * slowest + (slice(start, start + step),)
        values[part] = mapped()[part]
    return values


def _is_npz(head: bytes, path: Path) -> bool:
    first_name = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    return head.startswith(b"PK\x03\x04") and first_name.endswith(b".npy")


@reader("npz", extensions=[".npz"], recognise=_is_npz, general=True)
def read_npz(
    path: Path,
    *,
    fs: float | None = None,
    variable: str | Sequence[str] | None = None,
    block: int | None = None,
    time_axis: int | None = None,
) -> Recording:
    """NumPy archives of named arrays."""
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        named = {m.filename.removesuffix(".npy"): _describe(archive, m) for m in members}
        return from_named_arrays(named, Wanted(variable, block, time_axis, fs))


def _describe(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Any:
    def read() -> np.ndarray:
        with archive.open(member) as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    with archive.open(member) as stream:
        header = _header(stream)
    if header.dtype.hasobject:
        return Unreadable("pickled objects, which are never loaded.")
    if header.n_bytes > member.file_size - header.offset:
        raise ReadError(f"{member.filename} in it is shorter than its shape {header.shape} needs.")
    is_small = header.n_bytes <= (_SMALL_BYTES if header.dtype.kind in "iuf" else _MOST_TEXT_BYTES)
    return read() if is_small else Stored(header.shape, header.dtype, read)

"""npy and npz files. Arrays of objects are never loaded: that would unpickle them."""

import math
import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from .._engine.reader_contract import reader
from .._engine.recording import LazySamples, Recording
from .._shared.read_errors import ReadError, check_size
from .arrays import find_time_axis, from_named_arrays, orient
from .request import Request

_PIECE_BYTES = 1 << 25


def _header(stream: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype]:
    version = np.lib.format.read_magic(stream)
    read = (
        np.lib.format.read_array_header_1_0
        if version == (1, 0)
        else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read(stream)
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size - stream.tell():
        raise ReadError(
            f"It is truncated: its header claims shape {shape}, and it has only {size} bytes."
        )
    return shape, dtype


@reader(
    "npy",
    extensions=[".npy"],
    lazy=True,
    recognise=lambda head, path: head.startswith(b"\x93NUMPY"),
)
def read_npy(path: Path, *, time_axis: int | None = None) -> Recording:
    """One NumPy array."""
    request = Request(time_axis=time_axis)
    with path.open("rb") as stream:
        shape, dtype = _header(stream, path.stat().st_size)
    if dtype.kind not in "iuf":
        reason = " Pickled data are never loaded." * dtype.hasobject
        raise ReadError(f"It holds {dtype} values, not real numbers.{reason}")
    axis = find_time_axis(shape, request.time_axis)
    oriented = orient(np.broadcast_to(0, shape), axis).shape
    return Recording(LazySamples(oriented, dtype.newbyteorder("="), partial(_load, path, axis)))


def _load(path: Path, time_axis: int, key: tuple[slice, ...]) -> np.ndarray:
    def mapped() -> np.ndarray:
        return orient(np.load(path, mmap_mode="r", allow_pickle=False), time_axis)[key]

    view = mapped()
    values = np.empty_like(view, dtype=view.dtype.newbyteorder("="), subok=False)
    # Pages of a map count as memory until it closes, so map afresh for each stretch of the file.
    slowest = int(np.argmax(np.abs(view.strides) * (np.array(view.shape) > 1)))
    step = max(1, _PIECE_BYTES // max(abs(view.strides[slowest]), 1))
    for start in range(0, view.shape[slowest], step):
        part = (slice(None),) * slowest + (slice(start, start + step),)
        values[part] = mapped()[part]
    return values


@reader("npz", extensions=[".npz"])
def read_npz(
    path: Path,
    *,
    fs: float | None = None,
    variable: str | Sequence[str] | None = None,
    block: int | None = None,
    time_axis: int | None = None,
    time_units: str | None = None,
) -> Recording:
    """NumPy archives."""
    request = Request(
        fs=fs, variable=variable, block=block, time_axis=time_axis, time_units=time_units
    )
    named, pickled = {}, []
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_size(sum(member.file_size for member in members))
        for member in members:
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as stream:
                if _header(stream, member.file_size)[1].hasobject:
                    pickled.append(name)
                    continue
                stream.seek(0)
                named[name] = np.lib.format.read_array(stream, allow_pickle=False)
    if pickled and (not named or request.variable in pickled):
        raise ReadError(f"{', '.join(pickled)} holds pickled objects, which are never loaded.")
    return from_named_arrays(named, request, frames_last=False)

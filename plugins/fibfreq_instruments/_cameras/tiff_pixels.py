"""Where each frame of a movie lies in its TIFF files, and how to load part of the movie."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from fibfreq_xr._shared.errors import import_extra
from fibfreq_xr.plugin import LazySamples, ReadError, check_size

_COLOURS = ("red", "green", "blue", "alpha")
_PIECE_BYTES = 1 << 21  # read before they are copied into place, so that they stay in the cache
_RGB = 2  # the value of the tag PhotometricInterpretation


def import_tifffile() -> ModuleType:
    return import_extra("tifffile", "io", "Reading TIFF files")


class Frame(NamedTuple):
    """One page. `start` is where its pixels begin if they are stored as they are, and else None."""

    path: Path
    start: int | None
    page_offset: int = 0
    page_index: int = 0


@dataclass(frozen=True)
class Picture:
    """What all frames share. `shape` is (planar colours, y, x, interleaved colours)."""

    shape: tuple[int, ...]
    stored: np.dtype
    colours: tuple[str, ...]

    @property
    def n_bytes(self) -> int:
        return int(np.prod(self.shape, dtype=object)) * self.stored.itemsize


def picture_of(page: Any) -> Picture:
    planes, depth, height, width, interleaved = page.shaped
    if page.dtype is None or depth != 1 or not planes * height * width * interleaved:
        raise ReadError("Its pages are no flat images of numbers. Save it again from ImageJ.")
    count = planes * interleaved
    is_rgb = page.photometric == _RGB and count <= len(_COLOURS)
    colours = _COLOURS[:count] if is_rgb else tuple(f"sample {i}" for i in range(count))
    stored = page.dtype.newbyteorder(page.parent.byteorder)
    picture = Picture((planes, height, width, interleaved), stored, colours if count > 1 else ())
    check_size(picture.n_bytes)
    return picture


def frame_of(page: Any, picture: Picture) -> Frame | None:
    """Locate a page of tifffile's; None if its pixels are not all in the file."""
    if page is None or not 0 < len(page.dataoffsets) == len(page.databytecounts):
        return None
    file = page.parent.filehandle
    starts = page.dataoffsets
    ends = [start + count for start, count in zip(starts, page.databytecounts, strict=True)]
    if max(ends) > file.size:
        return None
    is_plain = page.keyframe.is_final and list(starts[1:]) == ends[:-1]
    if is_plain and ends[-1] - starts[0] < picture.n_bytes:
        raise ReadError(f"Its page {page.index + 1} is smaller than its first, or damaged.")
    return Frame(Path(file.path), starts[0] if is_plain else None, page.offset, page.index)


def lazy_movie(frames: Sequence[Frame], picture: Picture, colour: int) -> LazySamples:
    shape = (len(frames), *picture.shape[1:3])
    return LazySamples(
        shape, picture.stored.newbyteorder("="), partial(_load, frames, picture, colour)
    )


def _load(
    frames: Sequence[Frame], picture: Picture, colour: int, key: tuple[slice, ...]
) -> np.ndarray:
    times, rows, columns = key
    block = np.empty([k.stop - k.start for k in key], picture.stored.newbyteorder("="))
    plane, sample = divmod(colour, picture.shape[-1])
    done = 0
    for (path, is_plain), run in groupby(frames[times], lambda f: (f.path, f.start is not None)):
        for bands in (_plain_rows if is_plain else _decoded_rows)(
            path, list(run), picture, plane, rows
        ):
            block[done : done + len(bands)] = bands[:, :, columns, sample]
            done += len(bands)
    return block


def _plain_rows(
    path: Path, frames: Sequence[Frame], picture: Picture, plane: int, rows: slice
) -> Iterator[np.ndarray]:
    """Yield the rows of a few frames at a time, as (frame, y, x, colour)."""
    _, height, width, interleaved = picture.shape
    row_bytes = width * interleaved * picture.stored.itemsize
    skipped, size = (plane * height + rows.start) * row_bytes, (rows.stop - rows.start) * row_bytes
    step = max(1, _PIECE_BYTES // size)
    with path.open("rb", buffering=0) as stream:
        for first in range(0, len(frames), step):
            piece = frames[first : first + step]
            bands = np.empty((len(piece), size), np.uint8)
            for frame, band in zip(piece, bands, strict=True):
                stream.seek((frame.start or 0) + skipped)
                if stream.readinto(band) != size:
                    raise ReadError(f"{path.name} has become shorter since it was opened.")
            yield bands.view(picture.stored).reshape(len(piece), -1, width, interleaved)


def _decoded_rows(
    path: Path, frames: Sequence[Frame], picture: Picture, plane: int, rows: slice
) -> Iterator[np.ndarray]:
    tifffile = import_tifffile()
    with tifffile.TiffFile(path) as file:
        for frame in frames:
            file.filehandle.seek(frame.page_offset)
            page = tifffile.TiffPage(file, index=frame.page_index)
            if picture_of(page) != picture:
                raise ReadError(f"Page {frame.page_index + 1} of {path.name} is unlike the first.")
            try:
                if page.is_tiled or picture.shape[0] > 1 or not all(page.databytecounts):
                    band = page.asarray(maxworkers=1).reshape(picture.shape)[plane, rows]
                else:
                    band = _rows_from_strips(page, rows)
            except Exception:  # without its codecs, tifffile fails on sound files too
                import_extra("imagecodecs", "io", "Reading compressed TIFF files")
                raise
            yield band[None]


def _rows_from_strips(page: Any, rows: slice) -> np.ndarray:
    """Unpack only the strips that hold the rows: a chunk is a few rows of every frame."""
    first, last = rows.start // page.rowsperstrip, -(-rows.stop // page.rowsperstrip)
    file, strips = page.parent.filehandle, []
    for strip in range(first, last):
        file.seek(page.dataoffsets[strip])
        packed = file.read(page.databytecounts[strip])
        strips.append(page.decode(packed, strip, jpegtables=page.jpegtables)[0][0])
    skipped = first * page.rowsperstrip
    return np.concatenate(strips)[rows.start - skipped : rows.stop - skipped]

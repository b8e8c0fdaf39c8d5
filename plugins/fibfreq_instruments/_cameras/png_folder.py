"""A folder with one PNG file for each frame."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fibfreq_xr._shared.errors import warn
from fibfreq_xr.plugin import LazySamples, ReadError, Recording, Timing, check_size, reader

from .frame_series import frames_in, named_alike, numbered_series, pick_channel

_EXTENSIONS = (".png",)
_FEWEST_FRAMES = 16  # fewer numbered pictures are figures, not a movie
_COLOURS = ("red", "green", "blue")
_HEADER_BYTES = 26
_IN_COLOUR = (2, 3, 6)  # PNG's colour types: RGB, a palette, and RGB with alpha


class _Picture(NamedTuple):
    height: int
    width: int
    bits: int
    kind: int


def _holds_frames(head: bytes, path: Path) -> bool:
    return not head and any(len(own) >= _FEWEST_FRAMES for own in named_alike(path, _EXTENSIONS))


@reader(
    "png",
    recognise=_holds_frames,
    folders=True,
    lazy=True,
    parts=partial(frames_in, extensions=_EXTENSIONS),
)
def read_png_folder(path: Path, *, channel: int | str | None = None) -> Recording:
    """Folders of numbered PNG frames.

    channel: the channel or colour of a movie to read, by name or from 0
    """
    if not path.is_dir():
        raise ReadError("It is one image, not a movie. If it is a frame of one, name its folder.")
    series = numbered_series(path, _EXTENSIONS)
    files = list(series.values())[pick_channel(list(series), channel) if len(series) > 1 else 0]
    paths, colour = list(files.values()), 0
    picture = _picture_of(paths[0])
    check_size(2 * len(_COLOURS) * picture.height * picture.width)
    for other in paths:
        if _picture_of(other) != picture:
            raise ReadError(f"{other.name} differs in size or type from {paths[0].name}.")
    if picture.kind and picture.bits > 8:
        warn("Only the upper 8 of these frames' 16 bits are read. Save them in plain grey.")
    if picture.kind in _IN_COLOUR:
        looked_at = [_pixels(one, picture) for one in (paths[0], paths[len(paths) // 2])]
        if np.ptp(looked_at, axis=-1).any():  # grey is often saved as three equal colours
            if len(series) > 1:
                raise ReadError("It holds several series of colour frames. Give each a folder.")
            colour = pick_channel(_COLOURS, channel)
    dtype = np.uint16 if picture.bits > 8 and not picture.kind else np.uint8
    samples = LazySamples((len(paths), *picture[:2]), dtype, partial(_load, paths, picture, colour))
    return Recording(samples, timing=[Timing.counter(list(files), "the numbers of its files")])


def _picture_of(path: Path) -> _Picture:
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    if len(head) < _HEADER_BYTES or not head.startswith(b"\x89PNG") or head[12:16] != b"IHDR":
        raise _damaged(path)
    return _Picture(int.from_bytes(head[20:24]), int.from_bytes(head[16:20]), *head[24:])


def _pixels(path: Path, picture: _Picture) -> np.ndarray:
    """Return (y, x, colour)."""
    from PIL import Image

    try:
        with Image.open(path, formats=["PNG"]) as image:
            return np.atleast_3d(np.asarray(image.convert("RGB") if picture.kind else image))
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        raise _damaged(path) from None


def _damaged(path: Path) -> ReadError:
    return ReadError(f"Its frame {path.name} is damaged. Remove it, and it becomes a gap.")


def _load(paths: list[Path], picture: _Picture, colour: int, key: tuple[slice, ...]) -> np.ndarray:
    times, rows, columns = key
    return np.array([_pixels(path, picture)[rows, columns, colour].copy() for path in paths[times]])

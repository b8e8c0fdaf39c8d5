"""How a TIFF file's pages make up a stack, and whether they are all there.

Of a file that is cut short, tifffile returns the pages that it reaches as if they were all.
"""

import json
import math
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from fibfreq_xr._shared.errors import listing, warn
from fibfreq_xr._shared.reading.choosing import choose
from fibfreq_xr._shared.reading.xml import parse_xml
from fibfreq_xr.plugin import ReadError

from .tiff_pixels import Frame, Picture, frame_of, import_tifffile, picture_of

_MOST_PAGES = 2_000_000  # each costs a few hundred bytes; it is over half an hour at 1 kHz
Axes = list[tuple[str, int]]  # tifffile's letter and the length, for each axis along the pages


@dataclass
class Stack:
    """Pages in the order of `axes`. `frames` ends early or holds None where they are missing."""

    axes: Axes
    picture: Picture
    frames: Sequence[Frame | None]
    ends_early: bool = False  # more pages were to follow, and nothing says how many
    ome_pixels: Element | None = None


def find_stack(file: Any, block: int | None) -> Stack:
    """Describe the stack in an open ``TiffFile``, or the one numbered `block` among several."""
    if not file.pages:
        raise ReadError("It is truncated or damaged: it has no first page.")
    images = _ome_images(file)
    claimed = _claimed_axes(file)
    _check_count(math.prod(length for _, length in claimed))
    is_cut = _is_cut(file)
    try:
        every = file.series
    except Exception:
        if not is_cut or images:
            raise
        every = []
    if not every or sum(map(_count, every)) < math.prod(length for _, length in claimed):
        return _remains(file, claimed)
    full_size = [series for series in every if not series.keyframe.is_reduced] or every
    if len(full_size) > 1 and not images and all(_count(series) == 1 for series in full_size):
        return _single_pages([series.keyframe for series in full_size], is_cut)
    movies = [series for series in full_size if _count(series) > 1] or full_size
    about = {i: " x ".join(map(str, series.shape)) for i, series in enumerate(movies)}
    series = movies[choose(about, block, "block")]
    if not images and len(movies) < len(full_size):
        _warn_of_strays(series, [each.keyframe for each in full_size if each not in movies])
    picture = picture_of(series.keyframe)
    if claimed and series.dataoffset is not None:
        frames = _back_to_back(file, series.dataoffset, _count(series), picture)
    else:
        frames = [frame_of(page, picture) for page in series]
    is_counted = bool(images) or (bool(claimed) and len(every) == 1)
    pixels = images[every.index(series)] if len(images) == len(every) else None
    return Stack(_axes(series), picture, frames, is_cut and not is_counted, pixels)


def _warn_of_strays(series: Any, strays: Sequence[Any]) -> None:
    """An odd page amid the frames is a frame that is damaged; leaving it out would shift time."""
    for page in strays:
        if series.keyframe.index < page.index < series.keyframe.index + _count(series):
            raise ReadError(f"Its page {page.index + 1} is unlike the frames round it, or damaged.")
    pages = listing(page.index + 1 for page in strays)
    warn(f"These pages are unlike the stack's frames, and were left out: {pages}.")


def _check_count(n_pages: int) -> None:
    if n_pages > _MOST_PAGES:
        raise ReadError(f"It claims {n_pages} pages, and the limit is {_MOST_PAGES}.")


def _ome_images(file: Any) -> list[Element]:
    """Check OME's XML before tifffile parses it, and return each image's ``Pixels``."""
    if not file.is_ome:
        return []
    root = parse_xml(file.pages.first.description)
    for reference in root.iter("UUID"):
        if any(mark in reference.get("FileName", "") for mark in "/\\"):
            raise ReadError(
                "Its OME header refers to files in other folders, which are not opened."
            )
    images = list(root.iter("Pixels"))
    sizes = ([int(pixels.get(f"Size{axis}", 1)) for axis in "TCZ"] for pixels in images)
    _check_count(sum(map(math.prod, sizes)))
    return images


def missing_parts(file: Any) -> list[str]:
    """Return the files that an OME header names as parts of its stack, and that are not there."""
    if not file.is_ome:
        return []
    root, folder = parse_xml(file.pages.first.description), Path(file.filehandle.path).parent
    names = (each.get("FileName") for each in root.iter("UUID") if each.text != root.get("UUID"))
    return [name for name in dict.fromkeys(names) if name and not (folder / name).exists()]


def _claimed_axes(file: Any) -> Axes:
    """Return the axes that ImageJ or tifffile wrote on the first page, which survive a cut."""
    first = file.pages.first
    if file.is_ome or file.is_micromanager:  # their ImageJ header counts several files' pages
        return []
    if file.is_imagej:
        stated = file.imagej_metadata
        lengths = [int(stated.get(key, 1)) for key in ("frames", "slices", "channels")]
        if first.samplesperpixel == lengths[2]:
            lengths[2] = 1
        axes = [(letter, n) for letter, n in zip("TZC", lengths, strict=True) if n > 1]
        return axes or [("I", int(stated.get("images", 1)))]
    with suppress(ValueError, KeyError, TypeError):
        stated = json.loads(first.description)
        shape, inner = tuple(map(int, stated["shape"])), -len(first.shape)
        if shape[inner:] == first.shape:
            return list(zip(stated.get("axes", "Q" * len(shape)), shape[:inner], strict=False))
    return []


def _is_cut(file: Any) -> bool:
    """Say whether the last page that can be reached points on to another."""
    try:
        file.filehandle.seek(file.pages.next_page_offset or 0)
    except import_tifffile().TiffFileError:  # the cut runs through a page's tags
        return True
    return file.filehandle.read(file.tiff.offsetsize) != bytes(file.tiff.offsetsize)


def _count(series: Any) -> int:
    return series.size // max(series.keyframe.size, 1)


def _axes(series: Any) -> Axes:
    axes: Axes = []
    for letter, length in zip(series.axes, series.shape, strict=True):
        if math.prod(n for _, n in axes) < _count(series):
            axes.append((letter, length))
    if math.prod(n for _, n in axes) != _count(series) or {"X", "Y"} & {a for a, _ in axes}:
        raise ReadError(f"Its axes are {series.axes}, so a page is no frame. Save it as TYX.")
    return axes


def _back_to_back(file: Any, start: int, count: int, picture: Picture) -> list[Frame | None]:
    """ImageJ beyond 4 GB and tifffile store all pixels in one run after the first page's tags."""
    held = min(count, (file.filehandle.size - start) // picture.n_bytes)
    path = Path(file.filehandle.path)
    return [Frame(path, start + i * picture.n_bytes) for i in range(held)]


def _single_pages(pages: Sequence[Any], is_cut: bool) -> Stack:
    """A stack that was written one frame at a time may describe each as an image of its own."""
    picture = picture_of(pages[0])
    if any(picture_of(page) != picture for page in pages):
        raise ReadError("Its pages differ in size or type, so they are no frames of one movie.")
    return Stack([("I", len(pages))], picture, [frame_of(p, picture) for p in pages], is_cut)


def _remains(file: Any, claimed: Axes) -> Stack:
    """Return what is left of a stack that tifffile cannot put together."""
    first = file.pages.first
    picture, stream, form = picture_of(first), file.filehandle, file.tiff
    stream.seek(first.offset)
    (n_tags,) = struct.unpack(form.tagnoformat, stream.read(form.tagnosize))
    if n_tags > len(first.tags):
        raise ReadError("It is truncated, and has lost the description of its axes.")
    stream.seek(first.offset + form.tagnosize + n_tags * form.tagsize)
    (second,) = struct.unpack(form.offsetformat, stream.read(form.offsetsize))
    count, start = math.prod(length for _, length in claimed), first.dataoffsets[0]
    if claimed and first.is_final and not 0 < second < start + count * picture.n_bytes:
        return Stack(claimed, picture, _back_to_back(file, start, count, picture))
    frames = []
    cut = (ValueError, IndexError, RuntimeError, struct.error, import_tifffile().TiffFileError)
    with suppress(*cut):
        for index in range(_MOST_PAGES):
            page = file.pages.get(index, aspage=True)
            frames.append(frame_of(page, picture) if picture_of(page) == picture else None)
    return Stack(claimed or [("I", len(frames))], picture, frames, ends_early=not claimed)

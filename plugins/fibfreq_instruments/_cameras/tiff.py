"""Movies in TIFF: one stack, or a folder of frames."""

from collections.abc import Sequence
from functools import partial
from itertools import product, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from fibfreq_xr._shared.errors import listing
from fibfreq_xr._shared.reading.errors import report_truncation
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr.plugin import ReadError, Recording, reader

from .._libraries import quiet
from .frame_series import frames_in, numbered_series, pick_channel
from .tiff_folder import EXTENSIONS, folder_frames, holds_frames
from .tiff_layout import Axes, Stack, find_stack, missing_parts
from .tiff_metadata import (
    imagej_timing,
    micro_manager_channels,
    micro_manager_notes,
    micro_manager_timing,
    ome_channel_names,
    ome_timing,
)
from .tiff_pixels import import_tifffile, lazy_movie

_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_MAY_BE_TIME = "ZQI"  # ImageJ calls any plain stack's axis Z; tifffile's Q and I mean "unknown"


def _is_tiff(head: bytes, path: Path) -> bool:
    with quiet("tifffile"):
        return head.startswith(_SIGNATURES) if head else holds_frames(path)


@reader(
    "tiff",
    extensions=EXTENSIONS,
    recognise=_is_tiff,
    folders=True,
    lazy=True,
    needs="io",
    parts=partial(frames_in, extensions=EXTENSIONS),
)
def read_tiff(
    path: Path,
    *,
    channel: int | str | None = None,
    block: int | None = None,
    time_axis: int | None = None,
    allow_truncated: bool = False,
) -> Recording:
    """TIFF stacks (plain, ImageJ, OME, Micro-Manager), and folders of numbered frames.

    channel: the channel or colour of a movie to read, by name or from 0
    """
    tifffile = import_tifffile()
    with quiet("tifffile"):
        if path.is_dir():
            return _read_folder(path, channel, allow_truncated)
        with tifffile.TiffFile(path) as file:
            return _read_stack(file, find_stack(file, block), channel, time_axis, allow_truncated)


def _read_folder(path: Path, channel: int | str | None, allow_truncated: bool) -> Recording:
    series = numbered_series(path, EXTENSIONS)
    files = list(series.values())[pick_channel(list(series), channel) if len(series) > 1 else 0]
    frames, picture, timing = folder_frames(files, allow_truncated)
    if len(series) > 1 and picture.colours:
        raise ReadError("It holds several series of colour frames. Give each its own folder.")
    colour = pick_channel(picture.colours or list(series), channel) if len(series) == 1 else 0
    return Recording(lazy_movie(frames, picture, colour), timing=timing)


def _read_stack(
    file: Any, stack: Stack, channel: int | str | None, time_axis: int | None, allow_truncated: bool
) -> Recording:
    axes = [(letter, length) for letter, length in stack.axes if length > 1]
    if not axes and stack.ends_early:
        raise ReadError("It is truncated: only its first page can be found.")
    letter, _ = axes[at := _find_time(axes, time_axis)]
    pages = np.arange(np.prod([n for _, n in axes])).reshape([n for _, n in axes])
    others = axes[:at] + axes[at + 1 :]
    letters = [letter for letter, _ in others]
    places = list(product(*(range(length) for _, length in others)))
    stated = ome_channel_names(stack.ome_pixels)
    names = [_name(letters, place, stated) for place in places]
    movies: list[Any] = [np.moveaxis(pages, at, -1)[place] for place in places]
    notes = micro_manager_notes(file, stack.frames)
    ends_early = stack.ends_early
    groups = micro_manager_channels(notes) if notes and not others else {"": []}
    if list(groups) != [""]:
        names, movies, places = list(groups), list(groups.values()), [()] * len(groups)
        ends_early |= sum(map(len, movies)) < pages.size
    colours = stack.picture.colours or ("",)
    choices = [" ".join(filter(None, parts)) for parts in product(names, colours)]
    movie, colour = divmod(pick_channel(choices, channel), len(colours))

    wanted = movies[movie]
    held = (stack.frames[page] if page < len(stack.frames) else None for page in wanted)
    frames = list(filter(None, takewhile(bool, held)))
    if len(frames) < len(wanted) or ends_early:
        of_all = "" if ends_early else f" of its {len(wanted)}"
        evidence = f"it breaks off after {len(frames)}{of_all} frames"
        if parts := missing_parts(file):
            evidence += f", as the rest is in {listing(parts)}, now missing or renamed"
        report_truncation(evidence, allow_truncated)
    timing = imagej_timing(file)
    if stack.ome_pixels is not None and letter == "T":
        place = dict(zip(letters, places[movie], strict=True))
        timing += ome_timing(stack.ome_pixels, place, len(frames))
    if notes:
        timing += micro_manager_timing([notes[page] for page in wanted[: len(frames)]])
    attrs = {"channel": choices[movie * len(colours) + colour]} if len(choices) > 1 else {}
    return Recording(lazy_movie(frames, stack.picture, colour), timing=timing, attrs=attrs)


def _find_time(axes: Axes, given: int | None) -> int:
    if not axes:
        raise ReadError("It is one image, not a movie. If it is a frame of one, name its folder.")
    shown = ", ".join(f"{i} ({letter}, {length} long)" for i, (letter, length) in enumerate(axes))
    if given is not None:
        if not 0 <= given < len(axes):
            raise ReadError(f"{argument('time_axis', given)} is no axis of its pages: {shown}.")
        return given
    for letters in ("T", _MAY_BE_TIME):
        if len(found := [i for i, (letter, _) in enumerate(axes) if letter in letters]) == 1:
            return found[0]
    raise ReadError(
        f"No axis of its pages is clearly time (C means channels). If one is, name it with "
        f"{argument('time_axis')}: {shown}."
    )


def _name(letters: Sequence[str], place: Sequence[int], channel_names: Sequence[str]) -> str:
    named = dict(enumerate(channel_names))
    return " ".join(
        (letter == "C" and named.get(index)) or f"{letter}{index}"
        for letter, index in zip(letters, place, strict=True)
    )

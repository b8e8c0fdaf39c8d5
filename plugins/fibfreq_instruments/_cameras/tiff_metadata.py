"""What ImageJ, OME and Micro-Manager state about a stack's time and channels."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from fibfreq_xr._shared.reading.quantities import seconds_per
from fibfreq_xr.plugin import Timing

from .tiff_pixels import Frame, import_tifffile

_MICRO_MANAGER_TAG = 51123
_PAGE_KEYS = ("Channel", "Camera", "ChannelIndex", "SliceIndex", "PositionIndex")
_NAMING_KEYS = ("channel", "camera")  # whose values are names and not numbers
_ELAPSED = "ElapsedTime-ms"


def imagej_timing(file: Any) -> list[Timing]:
    """ImageJ's ``fps`` is only a playback speed, and an interval of 0 means that none is set."""
    stated = file.imagej_metadata or {}
    # ImageJ escapes what is not ASCII, such as the µ of µs.
    units = str(stated.get("tunit", "s")).replace("\\u00B5", "µ")
    if not stated.get("finterval") or units.lower() in ("frame", "frames"):
        return []
    return [Timing.interval(stated["finterval"], "ImageJ's 'finterval'", units=units)]


def ome_timing(pixels: Element, place: Mapping[str, int], n_frames: int) -> list[Timing]:
    """`place` is the movie's index on the axes other than T, such as ``{"C": 1}``."""
    timing = []
    if increment := float(pixels.get("TimeIncrement", 0)):
        units = pixels.get("TimeIncrementUnit", "s")
        timing.append(Timing.interval(increment, "OME's 'TimeIncrement'", units=units))
    seconds = np.full(n_frames, np.nan)
    for plane in pixels.iter("Plane"):
        frame, scale = int(plane.get("TheT", 0)), seconds_per(plane.get("DeltaTUnit", "s"))
        is_ours = all(int(plane.get(f"The{axis}", 0)) == place.get(axis, 0) for axis in "CZ")
        if is_ours and scale and 0 <= frame < n_frames:
            seconds[frame] = float(plane.get("DeltaT", "nan")) * scale
    return timing + _stamped(seconds, "OME's 'DeltaT'", "s")


def ome_channel_names(pixels: Element | None) -> list[str]:
    return [] if pixels is None else [each.get("Name", "") for each in pixels.iter("Channel")]


def micro_manager_notes(file: Any, frames: Sequence[Frame | None]) -> list[dict[str, Any]]:
    """Return what Micro-Manager says of each page; nothing for a file that it did not write."""
    if _MICRO_MANAGER_TAG not in file.pages.first.tags:
        return []
    tifffile, notes = import_tifffile(), list[dict[str, Any]]()
    for path, run in groupby(frames, lambda frame: frame and frame.path):
        if path is None:
            notes += [{} for _ in run]
            continue
        with tifffile.TiffFile(path) as part:
            offsets: dict[int | None, int] = {}
            for frame in filter(None, run):
                # A frame that tifffile found through an index has only the place of its pixels.
                if not frame.page_offset and not offsets:
                    offsets = {page.dataoffsets[0]: page.offset for page in part.pages}
                part.filehandle.seek(frame.page_offset or offsets[frame.start])
                tags = tifffile.TiffPage(part, index=frame.page_index).tags
                note = tags.valueof(_MICRO_MANAGER_TAG)
                note = note if isinstance(note, dict) else {}
                notes.append(
                    {k: note[k] for k in ("Axes", "FrameIndex", _ELAPSED, *_PAGE_KEYS) if k in note}
                )
    return notes


def micro_manager_channels(notes: Sequence[Mapping[str, Any]]) -> dict[str, list[int]]:
    """Group pages by all that tells them apart other than time, and name each group.

    Of several channels, none has the pages from the first one on that has lost its note.
    """
    places = [
        {key: str(value) for key, value in note["Axes"].items() if key != "time"}
        if isinstance(note.get("Axes"), dict)
        else {key: str(note[key]) for key in _PAGE_KEYS if key in note}
        for note in notes
    ]
    described = [place for place, note in zip(places, notes, strict=True) if note]
    keys = dict.fromkeys(key for place in described for key in place)
    varying = [key for key in keys if len({place.get(key) for place in described}) > 1]
    if {"Channel", "Camera"} & set(varying) and "ChannelIndex" in varying:
        varying.remove("ChannelIndex")  # the name says the same
    groups: dict[str, list[int]] = {}
    for page, (place, note) in enumerate(zip(places, notes, strict=True)):
        if varying and not note:
            break
        parts = (
            place.get(key, "") if key.lower() in _NAMING_KEYS else f"{key} {place.get(key)}"
            for key in varying
        )
        groups.setdefault(", ".join(parts), []).append(page)
    return groups


def micro_manager_timing(notes: Sequence[Mapping[str, Any]]) -> list[Timing]:
    elapsed = np.array([float(note.get(_ELAPSED, "nan")) for note in notes])
    timing = _stamped(elapsed, f"Micro-Manager's {_ELAPSED!r}", "ms")
    numbers = np.array([_frame_number(note) for note in notes], float)
    if len(numbers) > 1 and (np.diff(numbers) > 0).all():
        timing.insert(0, Timing.counter(numbers, "Micro-Manager's frame numbers"))
    return timing


def _frame_number(note: Mapping[str, Any]) -> Any:
    axes = note.get("Axes")
    return axes.get("time") if isinstance(axes, dict) else note.get("FrameIndex")


def _stamped(stamps: np.ndarray, place: str, units: str) -> list[Timing]:
    """The computer stamps frames as they arrive. They are counted, so its jitter is not theirs."""
    if len(stamps) < 2 or not np.isfinite(stamps).all() or not np.ptp(stamps):
        return []
    count = Timing.counter(np.arange(len(stamps)), "the order of its frames")
    return [Timing.times(stamps - stamps[0], place, units=units), count]

"""A folder with one TIFF file for each frame."""

import re
from collections.abc import Sequence
from pathlib import Path

from fibfreq_xr._shared.errors import listing, warn
from fibfreq_xr._shared.reading.errors import report_truncation
from fibfreq_xr.plugin import ReadError, Timing

from .tiff_metadata import imagej_timing
from .tiff_pixels import Frame, Picture, frame_of, import_tifffile, picture_of

EXTENSIONS = (".tif", ".tiff", ".btf", ".tf8")
_NUMBER = re.compile(r"(\d+)")


def tiff_files(folder: Path) -> list[Path]:
    """macOS leaves a hidden ``._`` twin beside each file on a foreign disk."""
    return [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in EXTENSIONS and not path.name.startswith(".")
    ]


def _named_alike(folder: Path) -> list[list[Path]]:
    alike: dict[tuple[str, ...], list[Path]] = {}
    for path in sorted(tiff_files(folder)):
        alike.setdefault(tuple(_NUMBER.split(path.stem)[::2]), []).append(path)
    return list(alike.values())


def holds_frames(folder: Path) -> bool:
    """Tell a folder that is one movie from one with a picture in it, or with whole movies."""
    for first, *others in _named_alike(folder):
        try:
            if others and _describe(first):
                return True
        except ReadError:  # it is a stack
            continue
        except ImportError:  # the reader will ask for tifffile
            return True
    return False


def numbered_series(folder: Path) -> dict[str, dict[int, Path]]:
    """Return the files by their number, for each pattern of names such as ``ch0_t#``."""
    series: dict[str, dict[int, Path]] = {}
    strays = []
    for paths in _named_alike(folder):
        if len(paths) == 1:
            strays.append(paths[0].name)
            continue
        for pattern, number, path in _numbered(paths):
            if (twin := series.setdefault(pattern, {}).setdefault(number, path)) != path:
                raise ReadError(f"{twin.name} and {path.name} are the same frame. Remove one.")
    if not series:
        raise ReadError(
            f"It holds no numbered series of frames. Name one of its files: {listing(strays)}."
        )
    if strays:
        warn(f"These files are not named as the frames are, and were left out: {listing(strays)}.")
    return {pattern: dict(sorted(files.items())) for pattern, files in sorted(series.items())}


def _numbered(paths: Sequence[Path]) -> list[tuple[str, int, Path]]:
    """The number in the names that takes the most values counts frames; others are channels."""
    names = [_NUMBER.split(path.stem) for path in paths]
    variety = {at: len({int(name[at]) for name in names}) for at in range(1, len(names[0]), 2)}
    if not variety:
        raise ReadError(
            f"{listing(path.name for path in paths)} have no numbers. Name one of them."
        )
    counting = max(variety, key=variety.__getitem__)
    # Beside a number that alone tells all files apart, the others are such as the time of day.
    is_enough = variety[counting] == len(paths)
    masked = {at for at, n in variety.items() if at == counting or (is_enough and n > 1)}
    return [
        (
            "".join("#" if at in masked else part for at, part in enumerate(name)),
            int(name[counting]),
            path,
        )
        for name, path in zip(names, paths, strict=True)
    ]


def folder_frames(
    files: dict[int, Path], allow_truncated: bool
) -> tuple[list[Frame], Picture, list[Timing]]:
    """Locate every frame. A number that is skipped becomes a gap, not a jump in time."""
    frames: list[Frame] = []
    paths = list(files.values())
    first, shared, timing = _describe(paths[0])
    for path in paths:
        frame, picture, _ = _describe(path) if frames else (first, shared, timing)
        if frame is None and frames and path == paths[-1]:
            report_truncation(f"its last frame, {path.name}, is not whole", allow_truncated)
        elif frame is None:
            raise ReadError(f"Its frame {path.name} is damaged. Remove it, and it becomes a gap.")
        elif picture != shared:
            raise ReadError(f"{path.name} differs in size or type from {paths[0].name}.")
        else:
            frames.append(frame)
    assert shared is not None
    numbers = list(files)[: len(frames)]
    return frames, shared, [*timing, Timing.counter(numbers, "the numbers of its files")]


def _describe(path: Path) -> tuple[Frame | None, Picture | None, list[Timing]]:
    try:
        with import_tifffile().TiffFile(path) as file:
            page = file.pages.first
            picture = picture_of(page)
            is_stack = file.pages.is_multipage and not file.pages[1].is_reduced
            described = frame_of(page, picture), picture, imagej_timing(file)
    except (ImportError, OSError):
        raise
    except Exception:  # tifffile fails in many ways on a damaged file
        return None, None, []
    if is_stack:
        raise ReadError(f"{path.name} is a stack, not one frame. Name the file to read.")
    return described

"""A folder with one TIFF file for each frame."""

from pathlib import Path

from fibfreq_xr._shared.reading.errors import report_truncation
from fibfreq_xr.plugin import ReadError, Timing

from .frame_series import named_alike
from .tiff_metadata import imagej_timing
from .tiff_pixels import Frame, Picture, frame_of, import_tifffile, picture_of

EXTENSIONS = (".tif", ".tiff", ".btf", ".tf8")


def holds_frames(folder: Path) -> bool:
    """Tell a folder that is one movie from one with a picture in it, or with whole movies."""
    for first, *others in named_alike(folder, EXTENSIONS):
        try:
            if others and _describe(first):
                return True
        except ReadError:  # it is a stack
            continue
        except ImportError:  # the reader will ask for tifffile
            return True
    return False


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

"""Which files of a folder are the frames of a movie, and in what order."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fibfreq_xr._shared.errors import listing, warn
from fibfreq_xr._shared.reading.choosing import choose, distinct_names
from fibfreq_xr.plugin import ReadError

_NUMBER = re.compile(r"(\d+)")


def named_alike(folder: Path, extensions: Sequence[str]) -> list[list[Path]]:
    alike: dict[tuple[str, ...], list[Path]] = {}
    for path in sorted(folder.iterdir()):
        # macOS leaves a hidden ``._`` twin beside each file on a foreign disk.
        if path.suffix.lower() in extensions and not path.name.startswith("."):
            alike.setdefault(tuple(_NUMBER.split(path.stem)[::2]), []).append(path)
    return list(alike.values())


def frames_in(path: Path, extensions: Sequence[str]) -> list[Path]:
    """Return the files of a folder that are named like others. A file has no such parts."""
    series = named_alike(path, extensions) if path.is_dir() else []
    return [file for files in series if len(files) > 1 for file in files]


def numbered_series(folder: Path, extensions: Sequence[str]) -> dict[str, dict[int, Path]]:
    """Return the files by their number, for each pattern of names such as ``ch0_t#``."""
    series: dict[str, dict[int, Path]] = {}
    strays = []
    for paths in named_alike(folder, extensions):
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


def pick_channel(names: Sequence[str], channel: int | str | None) -> int:
    """Return the position of the channel that is given by name or number, or of the only one."""
    about = dict(enumerate(distinct_names(names, "channel")))
    by_name = {name.lower(): i for i, name in about.items()}
    wanted: Any = by_name.get(channel.lower(), channel) if isinstance(channel, str) else channel
    return choose(about, wanted, "channel")

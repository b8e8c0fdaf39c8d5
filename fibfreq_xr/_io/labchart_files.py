"""LabChart text exports: blocks of tab-separated rows, each under ``Key=`` lines."""

import re

import numpy as np

from .._engine.recording import Recording, Timing
from .._engine.timeaxis import to_seconds
from .._shared.choosing import choose
from .._shared.read_errors import ReadError
from .request import Request

_BLOCK_START = re.compile(r"^(?=Interval=\t)", re.MULTILINE)
_SETTING = re.compile(r"([A-Za-z]+)=\t?(.*)\n?")


def is_labchart(text: str) -> bool:
    return text.lstrip()[:10] == "Interval=\t"


def parse_labchart(text: str, request: Request) -> Recording:
    blocks = _BLOCK_START.split(text.lstrip())[1:]
    about = {i: f"{len(_parts(block)[1])} samples" for i, block in enumerate(blocks)}
    settings, rows = _parts(blocks[choose(about, request.block, "block")])
    if "ChannelTitle" not in settings or not rows:
        raise ReadError("It is truncated: a LabChart block has no channel titles or no samples.")
    names = settings["ChannelTitle"]
    fs = 1 / to_seconds(settings["Interval"][0].replace(",", "."), "Its Interval")
    # A time and a date may come before the channels, and comments, which start with #, after.
    width = len(rows[0].partition("\t#")[0].rstrip("\t").split("\t"))
    samples, notes = np.empty((len(rows), len(names))), []
    for i, row in enumerate(rows):
        values, _, comment = row.partition("\t#")
        cells = values.replace(",", ".").split("\t")
        if min(len(cells), width) < max(width, len(names)):
            raise ReadError(f"It is truncated: sample {i + 1} of the block lacks some channels.")
        try:
            samples[i] = [float(cell or "nan") for cell in cells[width - len(names) : width]]
        except ValueError as error:
            raise ReadError(
                f"Sample {i + 1} of the block is not all numbers: {row[:80]!r}."
            ) from error
        if comment.strip():
            notes.append((i / fs, re.sub(r"^(\*|\d+) ", "", comment).strip()))
    return Recording(
        samples.T,
        timing=[Timing.rate(fs, "its header")],
        names=names,
        units=_units(settings, len(names)),
        annotations=notes,
    )


def _parts(block: str) -> tuple[dict[str, list[str]], list[str]]:
    settings, position = {}, 0
    while match := _SETTING.match(block, position):
        settings[match[1]], position = match[2].split("\t"), match.end()
    return settings, [row for row in block[position:].split("\n") if row.strip()]


def _units(settings: dict[str, list[str]], count: int) -> list[str]:
    """A unit of "*" means no conversion: the values are then in the unit of the channel's range."""
    named = [*settings.get("UnitName", []), *["*"] * count][:count]
    ranges = [*settings.get("Range", []), *[""] * count][:count]
    return [
        span.partition(" ")[2] if unit == "*" else unit
        for unit, span in zip(named, ranges, strict=True)
    ]

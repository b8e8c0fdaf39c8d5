"""LabChart text exports: blocks of tab-separated rows, each under ``Key=`` lines."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from fibfreq_xr._shared.reading.choosing import choose
from fibfreq_xr._shared.reading.decoding import decode_head, read_text
from fibfreq_xr._shared.reading.errors import ReadError, check_size, report_truncation
from fibfreq_xr._shared.reading.quantities import parse_quantity, seconds_per
from fibfreq_xr._shared.reading.rising_columns import is_ramp
from fibfreq_xr._shared.reading.row_notes import RowNote
from fibfreq_xr._shared.reading.timestamps import DATE, is_stamp, start_attrs, text_to_seconds
from fibfreq_xr.plugin import Recording, Timing, reader

_BLOCK_START = re.compile(r"^(?=Interval=\t)", re.MULTILINE)
_SETTING = re.compile(r"([A-Za-z]+)=\t?(.*)\n?")
_MOST_IN_FRONT = 2  # a time and a date may come before the channels


@reader(
    "labchart-text",
    extensions=[".txt"],
    recognise=lambda head, path: decode_head(head[:256]).lstrip().startswith("Interval=\t"),
    also_named="text",  # as release 1.0 read it
)
def read_labchart(
    path: Path,
    *,
    block: int | None = None,
    encoding: str | None = None,
    allow_truncated: bool = False,
) -> Recording:
    """LabChart's text export, with its block header."""
    blocks = _BLOCK_START.split(read_text(path, encoding).lstrip())[1:]
    if not blocks:
        raise ReadError("It has no line that starts 'Interval=', as a LabChart export has.")
    about = {i: f"{len(_parts(text)[1])} samples" for i, text in enumerate(blocks)}
    text = blocks[choose(about, block, "block")]
    settings, lines = _parts(text)
    if "ChannelTitle" not in settings or not lines:
        raise ReadError("A block has no channel titles or no samples. It may be truncated.")
    names = settings["ChannelTitle"]
    while len(names) > 1 and not names[-1] and len(names) > len(settings.get("Range", ())):
        names = names[:-1]
    check_size(8 * len(names) * len(lines))
    # Comments follow the channels, and start with #.
    rows = [line.partition("\t#")[0].split("\t") for line in lines]
    if not text.endswith("\n") and len(rows[-1]) < min(map(len, rows[:-1]), default=0):
        report_truncation(f"sample {len(rows)} of the block lacks some channels", allow_truncated)
        rows, lines = rows[:-1], lines[:-1]
    interval = settings["Interval"][0]
    in_front = _columns_in_front(rows, len(names), interval)
    comments = (line.partition("\t#")[2] for line in lines)
    return Recording(
        _samples(rows, in_front, len(names)),
        timing=[Timing.interval(interval, "its line 'Interval'"), *_times(rows, in_front)],
        names=names,
        units=_units(settings, len(names)),
        # The line has the date as Excel's number of days, and then as text.
        attrs=start_attrs("".join(settings.get("ExcelDateTime", [])[1:2])),
        annotations=[
            RowNote(row, re.sub(r"^(\*|\d+) ", "", comment).strip())
            for row, comment in enumerate(comments)
            if comment.strip()
        ],
    )


def _parts(block: str) -> tuple[dict[str, list[str]], list[str]]:
    """Return a block's settings and rows. A row of only tabs is a sample that no channel has."""
    settings, position = {}, 0
    while match := _SETTING.match(block, position):
        settings[match[1]], position = match[2].split("\t"), match.end()
    return settings, [row for row in block[position:].split("\n") if row.strip(" ")]


def _numbers(cells: list[str]) -> np.ndarray:
    return np.array(
        [cell.replace(",", ".").strip() or "nan" for cell in cells], dtype=object
    ).astype(float)


def _columns_in_front(rows: list[list[str]], n_channels: int, interval: str) -> int:
    """Count the columns before the channels. An empty channel may have lost its tab."""
    filled = max(
        max((i for i, cell in enumerate(row, 1) if cell.strip()), default=0) for row in rows[:1000]
    )
    evident = 0
    for column in range(min(_MOST_IN_FRONT, min(map(len, rows[:1000])))):
        cells = [row[column].strip() for row in rows[:1000]]
        if is_stamp(cells[0]) or _is_time(cells, interval, len(rows[0]) > n_channels + column):
            evident += evident == column
    if filled - n_channels > _MOST_IN_FRONT:
        raise ReadError(f"Its rows have {filled} columns, for {n_channels} channel titles.")
    return max(evident, filled - n_channels)


def _is_time(cells: list[str], interval: str, has_room: bool) -> bool:
    try:
        values = _numbers(cells)
    except ValueError:
        return False
    step = parse_quantity(interval)
    seconds = step.values[0] * (seconds_per(step.units) or np.nan) if step else np.nan
    if len(values) > 1 and np.isclose(np.median(np.diff(values)), seconds, rtol=0.01, atol=0):
        return True
    return has_room and is_ramp(values)


def _samples(rows: list[list[str]], in_front: int, n_channels: int) -> np.ndarray:
    samples, usual = np.full((n_channels, len(rows)), np.nan), min(len(rows[0]), in_front + 1)
    for i, row in enumerate(rows):
        cells = row[in_front : in_front + n_channels]
        try:
            if len(row) < usual or any(map(str.strip, row[in_front + n_channels :])):
                raise ValueError
            samples[: len(cells), i] = [float(c.replace(",", ".").strip() or "nan") for c in cells]
        except ValueError:
            raise ReadError(
                f"Sample {i + 1} of the block is not one number for each channel: "
                f"{' '.join(row)[:80]!r}."
            ) from None
    return samples


def _times(rows: list[list[str]], in_front: int) -> list[Timing]:
    """Return what the time column states. Time counts from the block's first sample."""
    for column in range(in_front):
        cells = [row[column].strip() if column < len(row) else "" for row in rows]
        if DATE.fullmatch(cells[0]):
            continue
        try:
            times = text_to_seconds(pd.Series(cells))[0] if ":" in cells[0] else _numbers(cells)
        except ValueError:
            raise ReadError("Its time column holds something that is no time.") from None
        return [Timing.times(times - times[0], "its time column", units="s")]
    return []


def _units(settings: dict[str, list[str]], count: int) -> list[str]:
    """A unit of "*" means no conversion: the values are then in the unit of the channel's range."""
    named = [*settings.get("UnitName", []), *["*"] * count][:count]
    ranges = [*settings.get("Range", []), *[""] * count][:count]
    return [
        span.partition(" ")[2] if unit == "*" else unit
        for unit, span in zip(named, ranges, strict=True)
    ]

"""The text export of Bard's, now Boston Scientific's, LabSystem Pro."""

import re
from collections.abc import Sequence
from pathlib import Path

from fibfreq_xr._shared.reading.decoding import decode_head
from fibfreq_xr._shared.reading.quantities import parse_quantity
from fibfreq_xr.plugin import ReadError, Recording, Timing, reader

from .._leads import in_millivolts
from .._rows import check_counts, find_line, parse_rows, read_lines, tidy, whole_number

_FULL_SCALE = 32768  # the count that stands for a channel's Range
_MARKS = re.compile(r"^\W*\[Header\].*?^\W*(Channels exported|Channel #)\s*:", re.M | re.S | re.I)


def _is_bard(head: bytes, path: Path) -> bool:
    return bool(_MARKS.search(decode_head(head[:4096])))


@reader("bard", extensions=[".txt"], recognise=_is_bard)
def read_bard(
    path: Path, *, encoding: str | None = None, allow_truncated: bool = False
) -> Recording:
    """Bard / Boston Scientific LabSystem Pro text exports."""
    lines = read_lines(path, encoding)
    data = find_line(lines, r"\[Data\]")
    if data is None:
        raise ReadError("It is truncated, or no LabSystem export: it has no line [Data].")
    header, *channels = _sections(lines[:data])
    exported = whole_number(header.get("channels exported"), "'Channels exported'")
    if not channels or exported not in (None, len(channels)):
        raise ReadError(f"Its header claims {exported} channels, and describes {len(channels)}.")
    gains, units = zip(*(_gain(each, i) for i, each in enumerate(channels, 1)), strict=True)
    claimed = whole_number(header.get("samples per channel"), "'Samples per channel'")
    counts = parse_rows(
        lines, data + 1, len(channels), claimed=claimed, allow_truncated=allow_truncated
    )
    check_counts(counts)
    rates: dict[str, str] = {}  # each different one, with the first place where it stands
    for i, section in enumerate([header, *channels]):
        if "sample rate" in section:
            place = f"channel {i}'s 'Sample rate'" if i else "the line 'Sample Rate'"
            rates.setdefault(section["sample rate"], place)
    return Recording(
        counts,
        timing=[Timing.rate(rate, place) for rate, place in rates.items()],
        names=[channel.get("label") for channel in channels],
        units=units,
        gains=gains,
    )


def _sections(lines: Sequence[str]) -> list[dict[str, str]]:
    """Return the header's fields, then each channel's. They go by name, as users add lines."""
    sections: list[dict[str, str]] = [{}]
    for line in lines:
        key, colon, value = tidy(line).partition(":")
        key = " ".join(key.lower().split())
        if colon and key == "channel #":
            sections.append({})
        elif colon:
            sections[-1].setdefault(key, value.strip())
    return sections


def _gain(channel: dict[str, str], number: int) -> tuple[float, str]:
    span = parse_quantity(channel.get("range", ""))
    if span is None or span.values[0] <= 0 or not span.units.isalpha():
        raise ReadError(f"Channel {number} has no Range such as '5mv', so its gain is unknown.")
    factor, units = in_millivolts(span.units)
    # Of "5.000mv", the smaller reading: no range is in the thousands.
    return span.values[0] * factor / _FULL_SCALE, "mmHg" if units.lower() == "mmhg" else units

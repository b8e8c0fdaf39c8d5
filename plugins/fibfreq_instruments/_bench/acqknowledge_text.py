"""The text export of BIOPAC's AcqKnowledge and Student Lab, with its header."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fibfreq_xr._shared.reading.choosing import choose_channels
from fibfreq_xr._shared.reading.decoding import decode_head
from fibfreq_xr._shared.reading.quantities import parse_quantity, seconds_per
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr.plugin import ReadError, Recording, Timing, reader

from .._rows import cells_of, find_line, parse_rows, read_lines, tidy

_INTERVAL = r"[\d.,]+(?:e[-+]?\d+)? ?\w+/sample"
_MARK = re.compile(rf"^[ \"]*{_INTERVAL}.*\n\W*\d+ channels?\b", re.M | re.I)
_COUNT = re.compile(r"(\d{1,15})(?: samples?)?")
_PRINTED = 1e-5  # the time column has six significant digits


def _is_acqknowledge(head: bytes, path: Path) -> bool:
    return bool(_MARK.search(decode_head(head[:4096])))


@reader("acqknowledge-text", extensions=[".txt", ".csv"], recognise=_is_acqknowledge)
def read_acqknowledge_text(
    path: Path,
    *,
    fs: float | None = None,
    leads: Sequence[str] | None = None,
    rate: float | None = None,
    encoding: str | None = None,
    allow_truncated: bool = False,
) -> Recording:
    """BIOPAC AcqKnowledge text exports."""
    lines = read_lines(path, encoding)
    interval, names, units, at = _header(lines)
    delimiter = next((mark for mark in "\t;," if mark in lines[at]), None)
    titles = cells_of(tidy(lines[at]), delimiter)
    n_times = len(titles) - len(names)  # 1 with a time column
    if n_times not in (0, 1) or not all(re.match(r"CH ?\d", title) for title in titles[n_times:]):
        raise ReadError(f"Line {at + 1} should name its {len(names)} channels as CH1, CH2, ...")
    counts = _counts(lines[at + 1], delimiter, n_times, len(names))
    values = parse_rows(
        lines,
        at + 1 + bool(counts),
        len(titles),
        claimed=max(counts, default=None),
        allow_truncated=allow_truncated,
        delimiter=delimiter,
        is_ragged=len(set(counts)) > 1,
    )
    samples = values[n_times:]
    period = _seconds(interval)
    timing = [Timing.interval(interval, "its header")]
    if n_times:
        timing.append(_times(values[0], titles[0], period))
    if len(set(counts)) < 2 or not period:
        return Recording(samples, timing=timing, names=names, units=units)

    strides = [_stride(lead, count) for lead, count in zip(samples, counts, strict=True)]
    rates = [1 / period / (stride or 1) for stride in strides]
    chosen, names, own = choose_channels(names, rates, leads=leads, rate=rate, fs=fs)
    if fs is None and (
        unclear := [n for n, i in zip(names, chosen, strict=True) if not strides[i]]
    ):
        raise ReadError(
            f"Its channel {unclear[0]!r} fills only the first rows, so it may be slower than "
            f"the header says. Pick others with {argument('leads')}, or read the .acq file."
        )
    if (stride := strides[chosen[0]] or 1) > 1:
        timing = [Timing.rate(own, f"its header, for every {stride}th row")]
    units = [units[i] for i in chosen]
    return Recording(samples[chosen, ::stride], timing=timing, names=names, units=units)


def _header(lines: Sequence[str]) -> tuple[str, list[str], list[str], int]:
    """Return the interval, the names, the units, and the index of the line of column titles."""
    at = find_line(lines[:-1], _INTERVAL)
    interval = None if at is None else re.match(_INTERVAL, tidy(lines[at]), re.I)
    count = None if at is None else re.match(r"(\d{1,6}) channel", tidy(lines[at + 1]), re.I)
    if at is None or not interval or not count:
        raise ReadError("It has no header such as '2 msec/sample' above '3 channels'.")
    end = at + 2 + 2 * int(count[1])
    if end + 2 >= len(lines):
        raise ReadError(f"It is truncated: it ends within the header of its {count[1]} channels.")
    described = [tidy(line) for line in lines[at + 2 : end]]
    return interval[0], described[::2], described[1::2], end


def _counts(line: str, delimiter: str | None, n_times: int, n_channels: int) -> list[int]:
    """Return each channel's number of samples, or nothing if the line is a row of samples."""
    cells = cells_of(line, delimiter)
    if n_times and delimiter and cells.pop(0):
        return []
    matches = [_COUNT.fullmatch(cell) for cell in cells if cell]
    is_counts = len(matches) == n_channels and all(matches)
    return [int(match[1]) for match in matches if match] if is_counts else []


def _seconds(interval: str) -> float | None:
    quantity = parse_quantity(interval)
    unit = seconds_per(quantity.units) if quantity else None
    return quantity.values[0] * unit if quantity and unit else None


def _times(column: np.ndarray, units: str, period: float | None) -> Timing:
    """Undo the rounding to six digits, which after some minutes is coarser than a sample."""
    if period and (unit := seconds_per(units)):
        exact = column[0] + np.arange(len(column)) * (period / unit)
        if (np.abs(column - exact) <= 2 * _PRINTED * np.abs(exact) + 0.25 * period / unit).all():
            column = exact
    return Timing.times(column, f"the column {units[:20]!r}", units=units[:20])


def _stride(lead: np.ndarray, count: int) -> int | None:
    """Return in which every so many rows a channel has a sample, or None if that is unclear.

    AcqKnowledge divides its rate by a power of two for a slower channel.
    """
    filled = np.flatnonzero(np.isfinite(lead))
    steps = np.diff(filled)
    if len(steps) and filled[0] == 0 and steps[0] > 1 and (steps == steps[0]).all():
        return int(steps[0])
    divider = 2 ** round(math.log2(len(lead) / max(count, 1)))
    is_slower = divider > 1 and abs(len(lead) / divider - count) <= 1
    return None if is_slower and len(filled) == count else 1

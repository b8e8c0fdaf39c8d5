"""From the columns of a text file or a spreadsheet to a recording."""

import re

import numpy as np
import pandas as pd

from .._engine.recording import Recording, Timing
from .._shared.errors import warn
from .._shared.read_errors import ReadError
from .cells import MISSING, Header, kind_of
from .labelling import SampledRecording
from .request import Request
from .stamps import DATE, text_to_seconds, time_name_units

_INDEX_NAME = re.compile(
    r"|unnamed: \d+|index|idx|i|n|no\.?|nr\.?|#|row|(sample|frame)s?[ _]?(#|n[or]\.?|number|index)?"
)
_STATED_RATE = re.compile(
    r"\b(?:fs|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?))\W*(?P<before>k?Hz)?\W*?"
    r"(?P<value>\d+(?:[.,]\d+)?)\s*(?P<after>k?Hz)?",
    re.IGNORECASE,
)
_FEWEST_FOR_A_RAMP = 8


def from_table(body: pd.DataFrame, header: Header, decimal: str, request: Request) -> Recording:
    """`body` has one row per line from the first sample on, empty ones too, and NaN in empty cells.

    Its index holds the line numbers.
    """
    numbers: dict[int, pd.Series] = {}
    stamps: list[pd.Series] = []
    notes: list[pd.Series] = []
    for i, (_, cells) in enumerate(body.items()):
        cells = _converted(cells, decimal, header.names[i] or f"column {i + 1}")
        present = cells.dropna()
        if cells.dtype.kind == "f":
            if len(present) or header.names[i]:
                numbers[i] = cells
        else:
            (stamps if kind_of(present.iloc[0], decimal) == "time" else notes).append(cells)
    counters = [
        i for i in list(numbers)[:3] if _is_counter(numbers[i], header.names[i], header.units[i])
    ]
    clock = _find_clock(numbers, counters, header, bool(stamps))
    leads = [i for i in numbers if i != clock and i not in counters]
    if not leads:
        raise ReadError("It holds times or an index, but no column of samples.")
    stamp = _joined(stamps)
    marker = (
        numbers[clock]
        if clock is not None
        else stamp
        if stamp is not None
        else numbers[counters[0]]
        if counters
        else None
    )
    samples = np.array([numbers[i].to_numpy() for i in leads])
    keep = _rows_to_keep(samples, marker, body.index)
    recording = SampledRecording(
        samples if keep.all() else samples[:, keep],
        names=[header.names[i] for i in leads],
        units=[header.units[i] for i in leads],
    )
    stated = _stated_rate(header.title)
    timing = [Timing.rate(stated, "its title")] if stated else []
    if clock is not None:
        name = header.names[clock] or f"column {clock + 1}"
        units = header.units[clock] or time_name_units(name) or ""
        timing.append(Timing.times(numbers[clock].to_numpy()[keep], repr(name), units=units))
    elif stamp is not None:
        times, start = text_to_seconds(stamp[keep])
        timing.append(Timing.times(times, "its clock", units="s"))
        recording.attrs = {"start_time": start}
    elif counters:
        timing.append(Timing.counter(numbers[counters[0]].to_numpy()[keep], "its index"))
    recording.timing = timing
    at = np.arange(keep.sum())
    recording.marks = sorted(mark for cells in notes for mark in _changes(cells[keep], at))
    return recording


def _converted(cells: pd.Series, decimal: str, name: str) -> pd.Series:
    """Return floats if the column is mostly numbers, and else stripped text."""
    if cells.dtype.kind in "iuf":
        return cells.astype(float)
    text = cells.dropna().astype(str).str.strip(" \t'\"\xa0")
    text = text[~text.isin(MISSING)]
    plain = text.str.replace(decimal, ".").str.replace("−", "-")
    is_number = pd.to_numeric(plain, errors="coerce").notna()
    if decimal == ",":
        is_number &= ~text.str.contains(".", regex=False)
    if is_number.all():
        return plain.astype(object).astype(float).reindex(cells.index)
    # Numbers in another form, such as 1 060.5 or 0.2 mV, are a lead and must not pass for notes.
    is_lead = text.str.match(r"[-+(]?\d").mean() >= 0.5 and len(text) > len(cells) / 2
    if is_number.mean() >= 0.5 or (
        is_lead and text.nunique() > 2 and kind_of(text.iloc[0], decimal) != "time"
    ):
        line = is_number.idxmin()
        raise ReadError(
            f"Line {line} has {text[line][:40]!r} in {name}, where a number with the decimal mark "
            f"{decimal!r} belongs. Correct it, or empty the cell to mark a gap."
        )
    return text.reindex(cells.index)


def _is_ramp(cells: pd.Series) -> bool:
    """Say whether a column rises by one step nearly throughout, as no signal does."""
    steps = np.diff(cells.dropna().to_numpy())
    if len(steps) < _FEWEST_FOR_A_RAMP or (usual := np.median(steps)) <= 0:
        return False
    return bool(
        np.mean((steps >= 0) & (steps <= 2.01 * usual)) > 0.95 and np.mean(steps < 0) < 0.005
    )


def _is_counter(cells: pd.Series, name: str, units: str) -> bool:
    whole = (cells.dropna() % 1 == 0).all()
    return bool(whole and not units and _INDEX_NAME.fullmatch(name.lower()) and _is_ramp(cells))


def _find_clock(
    numbers: dict[int, pd.Series], counters: list[int], header: Header, has_stamps: bool
) -> int | None:
    """Return the column that is time: one named so, or else a ramp in front of the signals."""
    for i in numbers:
        units = time_name_units(header.names[i])
        # A lone "t" could be a lead, or a temperature.
        if units is not None and (len(header.names[i]) > 3 or _is_ramp(numbers[i])):
            return i
    first = next((i for i in numbers if i not in counters), None)
    if first is not None and _is_ramp(numbers[first]):
        return first
    # Unnamed whole numbers may be milliseconds as well as an index; only the caller knows.
    unnamed = [i for i in counters if not any(header.names)]
    return unnamed[-1] if unnamed and not has_stamps else None


def _joined(stamps: list[pd.Series]) -> pd.Series | None:
    """Return the column of clock times, with the date in front if that has its own column."""
    dates = [
        cells
        for cells in stamps
        if DATE.fullmatch(cells.dropna().iloc[0]) and not cells.str.contains(":").any()
    ]
    clocks = [cells for cells in stamps if not any(cells is date for date in dates)]
    return None if not clocks else dates[0] + " " + clocks[0] if dates else clocks[0]


def _rows_to_keep(samples: np.ndarray, marker: pd.Series | None, lines: pd.Index) -> np.ndarray:
    """Drop empty rows, except where dropping one would shift every later sample in time."""
    filled = ~np.isnan(samples).all(axis=0)
    if marker is not None:
        timed = marker.notna().to_numpy()
        if (filled & ~timed).any():
            raise ReadError(f"Line {lines[(filled & ~timed).argmax()]} has samples but no time.")
        return timed
    if not filled[1::2].any():  # doubled line ends
        return filled
    inside = np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    if (inside & ~filled).any():
        warn(
            f"Line {lines[(inside & ~filled).argmax()]} is empty, and with no time column it may "
            "be a missing sample or a blank row. Such lines were read as gaps; delete them if they "
            "are not."
        )
    return inside


def _stated_rate(title: str) -> float | None:
    match = _STATED_RATE.search(title)
    if not match or re.fullmatch(
        r"[1-9]\d{0,2}[.,]000", match["value"]
    ):  # "1,000 Hz" or "1.000 kHz"?
        return None
    kilo = (match["before"] or match["after"] or "").lower() == "khz"
    return float(match["value"].replace(",", ".")) * (1000 if kilo else 1)


def _changes(cells: pd.Series, times: np.ndarray) -> list[tuple[int, str]]:
    """Turn a column of text into annotations: one wherever the text changes."""
    new = (cells.notna() & (cells != cells.shift())).to_numpy(dtype=bool)
    return list(zip(times[new].tolist(), cells[new], strict=True))

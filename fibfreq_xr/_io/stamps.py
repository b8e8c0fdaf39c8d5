"""Turn a file's times, in whatever form, into seconds."""

import re
import warnings

import numpy as np
import pandas as pd

from .._engine.timeaxis import SECONDS_PER_UNIT
from .._shared.read_errors import ReadError

CLOCK = re.compile(r"\[?(?:(\d+):)?(\d+):(\d+(?:[.,]\d*)?)\s*([ap]m)?\]?", re.IGNORECASE)
DATE = re.compile(r"\d{1,4}[-/.](?:\d{1,2}|[A-Za-z]{3})[-/.]\d{1,4}")
TIMESTAMP = re.compile(DATE.pattern + r"[T ]+\d+:\d+.*")
TIMEDELTA = re.compile(r"\d+ days? \d+:\d+:[\d.]+")  # as pandas writes one
_TIME_NAME = re.compile(
    r"(?:elapsed|rel|relative|abs|absolute|date|clock)?(?:times?|timestamps?|timevec|timevector|timeaxis"
    r"|tvec|t|elapsed|zeit|temps|tiempo|tempo|tijd)(?:in)?(?P<unit>.*)"
)


def time_name_units(name: str) -> str | None:
    """Return None unless the name means time; else the unit that it names, or ""."""
    letters = re.sub(r"[\W_]", "", name.lower())
    if letters in SECONDS_PER_UNIT and letters not in ("s", "h", "hr", "ns", "us", "min"):
        return letters
    match = _TIME_NAME.fullmatch(letters)
    if (
        match
        and letters not in ("ts", "th")
        and (not match["unit"] or match["unit"] in SECONDS_PER_UNIT)
    ):
        return match["unit"]
    return "s" if re.fullmatch(r"t[\W_]+s\W*", name.lower()) else None


def text_to_seconds(cells: pd.Series) -> tuple[np.ndarray, str]:
    """Return seconds from the first of some clock times or timestamps, and that first one."""
    cells = cells.astype(str).str.strip(" '\"")
    first = cells.iloc[0]
    # The date of a timestamp is as written in many ways, but its clock has one form.
    clocks = cells.str.extract(r"(?:^|[T ])" + CLOCK.pattern, flags=re.IGNORECASE)
    if (bad := clocks[2].isna() & ~cells.str.fullmatch(DATE)).any():
        raise ReadError(f"Its time column holds {cells[bad].iloc[0]!r}, which is no time.")
    hours, minutes, seconds = (
        clocks[i].str.replace(",", ".").astype(float).fillna(0).to_numpy() for i in range(3)
    )
    half = clocks[3].fillna("").str.lower().to_numpy()
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "pm"))
    times = 3600 * hours + 60 * minutes + seconds
    if TIMESTAMP.fullmatch(first) or DATE.fullmatch(first):
        times = times + 86400 * _days(cells.str.extract(f"({DATE.pattern})")[0])
        offsets = cells.str.extract(r":[\d.,]+\s*([-+])(\d\d):?(\d\d)$")
        minutes_ahead = (offsets[1].astype(float) * 60 + offsets[2].astype(float)).fillna(0)
        times = times - 60 * np.where(offsets[0] == "-", -minutes_ahead, minutes_ahead)
    else:  # a clock starts again at midnight, or on the hour if it shows no hours
        turn = 86400 if clocks[0].notna().any() else 3600
        times = times + turn * np.cumsum(np.diff(times, prepend=times[0]) < 1 - turn)
    return np.round(times - times[0], 9), first


def _days(dates: pd.Series) -> np.ndarray:
    """Count days from the first date. Of day-first and month-first, the shorter span is meant."""
    codes, unique = pd.factorize(dates)
    readings = []
    for day_first in (False, True):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # pandas remarks on either order
            parsed = pd.to_datetime(unique, dayfirst=day_first, format="mixed", errors="coerce")
        if not parsed.isna().any():
            readings.append((parsed - parsed[0]).days.to_numpy())
    if not readings or (codes < 0).any():
        raise ReadError(f"Its dates, such as {unique[0]!r}, are unreadable.")
    return min(readings, key=np.ptp)[codes]

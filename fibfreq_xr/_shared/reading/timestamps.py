"""Turn clock times and timestamps, in whatever form, into seconds."""

import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from dateutil import parser

from .errors import ReadError

# English, German, French, Spanish and Italian, by how each month's name starts.
_MONTHS = {
    "Jan": "jan|jän|ene|gen",
    "Feb": "feb|fév|fev",
    "Mar": "mar|mär|mrz",
    "Apr": "apr|avr|abr",
    "May": "may|mai|mag",
    "Jun": "jun|juin|giu",
    "Jul": "jul|juil|lug",
    "Aug": "aug|aoû|aou|ago",
    "Sep": "sep|set",
    "Oct": "oct|okt|ott",
    "Nov": "nov",
    "Dec": "dec|dez|déc|dic",
}
_MONTH = rf"(?:{'|'.join(_MONTHS.values())})[^\W\d]{{0,7}}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th|\.)?", r"(?:\d{4}|\d\d)"
_DATE = (
    rf"{_WEEKDAY}(?:\d{{4}}(?:-\d\d?-|/\d\d?/|\.\d\d?\.)\d\d?|\d\d?(?:-\d\d?-|/\d\d?/|\.\d\d?\.){_YEAR}"
    rf"|{_DAY}[-/ ]?{_MONTH}[-/, ]*{_YEAR}|{_MONTH}[-/ ]+{_DAY}[-/, ]+{_YEAR}"
    rf"|\d{{4}}[-/. ]{_MONTH}[-/. ]\d\d?)"
)
_CLOCK = (
    r"(?:(?P<hours>\d+):)?(?P<minutes>\d+):(?P<seconds>\d+(?:[.,]\d*|:\d{3,})?)"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"(?:\s*(?:Z|UTC|GMT|[A-Z]{1,3}T)?\s*(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<part>\d\d)?)?)"
)
MONTH = re.compile(_MONTH, re.IGNORECASE)
DATE = re.compile(_DATE, re.IGNORECASE)
_STAMP = re.compile(
    rf"\[?(?:(?:(?P<date>{_DATE}|\d{{8}}|{_WEEKDAY}{_MONTH} +{_DAY})|(?P<days>\d+) days?)"
    rf"(?:[T_, -]+|(?<=\d{{4}}):| at ))?{_CLOCK}(?: +(?P<after>{_DATE}|\d{{4}}))?\]?",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:?\d\d)?")
_COMPACT = re.compile(r"(\d{8})(\d{4}(?:\d\d(?:\.\d+)?)?(?:[-+]\d{4})?)")
_DAY_SECONDS = 86400


def is_stamp(cell: str) -> bool:
    """Say whether a cell is a date, a clock time, or both."""
    return len(cell) < 80 and bool(_STAMP.fullmatch(cell) or DATE.fullmatch(cell))


def text_to_seconds(cells: pd.Series) -> tuple[np.ndarray, str]:
    """Return seconds from the first of some clock times or timestamps, and that first one."""
    first = str(cells.iloc[0])
    if _ISO.fullmatch(first):  # by far the most usual form, and pandas is quick at it
        stamps = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
        if not stamps.isna().any():
            return (stamps - stamps.iloc[0]).to_numpy() / np.timedelta64(1, "s"), first
    # A spreadsheet leaves out the clock at midnight.
    clocked = cells.where(cells.str.contains(":", regex=False), cells + " 0:0:0")
    parts = clocked.str.extract(f"^(?:{_STAMP.pattern})$", flags=re.IGNORECASE)
    if (bad := parts["seconds"].isna()).any():
        raise ReadError(f"Its time column holds {cells[bad].iloc[0][:40]!r}, which is no time.")
    parts["seconds"] = parts["seconds"].str.replace("[,:]", ".", regex=True)
    hours, minutes, seconds, days, zone, part = (
        parts[name].astype(float).fillna(0).to_numpy()
        for name in ("hours", "minutes", "seconds", "days", "zone", "part")
    )
    half = parts["half"].fillna("").str.lower().to_numpy()
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "p"))
    dates = (parts["date"].fillna("") + " " + parts["after"].fillna("")).str.strip()
    if dates.iloc[0] and parts["hours"].isna().all() and not seconds.max() % 1:
        hours, minutes, seconds = minutes, seconds, hours  # after a date, 04:05 has no seconds
    ahead = np.where(parts["sign"].fillna("") == "-", -1, 1) * (60 * zone + part)
    times = _DAY_SECONDS * days + 3600 * hours + 60 * (minutes - ahead) + seconds
    if dates.iloc[0]:
        times = times + _DAY_SECONDS * _days(dates)
    else:  # a clock starts again at midnight, or on the hour if it shows no hours
        turn = _DAY_SECONDS if parts["hours"].notna().any() else 3600
        times = times + turn * np.cumsum(np.diff(times, prepend=times[0]) < 1 - turn)
    return np.round(times - times[0], 9), first


def _days(dates: pd.Series) -> np.ndarray:
    """Count days from the first date. Of day-first and month-first, the shorter span is meant."""
    codes, unique = pd.factorize(dates)
    if len(unique) == 1:
        return codes
    readings = []
    for day_first in (False, True):
        try:
            days = np.array([_date(text, day_first).toordinal() for text in unique])
        except (ValueError, OverflowError):
            continue
        readings.append(days - days[0])
    if not readings:
        raise ReadError(f"Its dates, such as {unique[0]!r}, are unreadable.")
    return min(readings, key=lambda days: (np.ptp(days), days.min() < 0))[codes]


def _date(text: str, day_first: bool) -> datetime:
    text = re.sub(f"^{_WEEKDAY}", "", text, flags=re.IGNORECASE)
    for english, starts in _MONTHS.items():
        month = rf"(?<![^\W\d])(?:{starts})[^\W\d]*\.?"
        text = re.sub(month, english, text, flags=re.IGNORECASE)
    is_year_first = bool(re.match(r"\d{4}", text))
    return parser.parse(
        text, default=datetime(2000, 1, 1), dayfirst=day_first and not is_year_first
    )


def start_attrs(when: datetime | str | None, later: float = 0.0) -> dict[str, str]:
    """Return ``start_time`` for a first sample `later` seconds after `when`, if that is known.

    HL7's and DICOM's digits become ISO 8601. Other text stays as it is written, since 1/2/2001 may
    be in January or in February.
    """
    if isinstance(when, str) and (digits := _COMPACT.fullmatch(when.strip())):
        try:
            when = datetime.fromisoformat(f"{digits[1]}T{digits[2]}")
        except ValueError:
            return {}
    if isinstance(when, datetime):
        return {"start_time": (when + timedelta(seconds=later)).isoformat()}
    is_whole = when and is_stamp(when.strip()) and DATE.search(when) and ":" in when
    return {"start_time": when.strip()} if when and is_whole else {}

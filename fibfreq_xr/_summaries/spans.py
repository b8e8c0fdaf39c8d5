"""Spans of time as users give them: a table of episodes, its file, or a dict."""

from collections.abc import Mapping
from datetime import date, timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._shared.reading.sheet_columns import as_numbers
from .._shared.reading.sheets import Headings, as_table, names_a_sheet

_HEADINGS = Headings(("start", "end"), ("label", "file"), units="s")
_DATE = r"\d{4}-\d\d-\d\d"


def span_table(by: Any) -> pd.DataFrame | None:
    """Return groups in time as a table with ``start`` and ``end``; None for any other groups."""
    if isinstance(by, pd.DataFrame) or names_a_sheet(by):
        return _episode_table(by)
    if not isinstance(by, Mapping):
        return None
    if by and all(np.asarray(group).dtype == bool for group in by.values()):
        return None
    for name, span in by.items():
        if isinstance(span, str) or np.shape(span) != (2,):
            raise ValueError(f"The group {name!r} must be (start, end) or a mask; got {span!r}.")
    rows = [(name, *span) for name, span in by.items()]
    return pd.DataFrame(rows, columns=["label", "start", "end"])


def _episode_table(source: Any) -> pd.DataFrame:
    table = as_table(source, _HEADINGS)
    if not _HEADINGS.are_in(table.columns):
        raise ValueError(f"A table of episodes needs the columns start and end; got {list(table)}.")
    texts = pd.Series(
        [c for c in (*table["start"], *table["end"]) if isinstance(c, str)], dtype=str
    )
    if texts.str.match(_DATE).any():
        table = table.mask(table.isin([""]))
    elif len(texts) and not texts.str.contains("[/:]").any():
        table = as_numbers(table, ["start", "end"])
    first = [name for name in ("label", "start", "end") if name in table]
    return table[list(dict.fromkeys([*first, *table]))].reset_index(drop=True)


def span_seconds(table: pd.DataFrame, origin: Any) -> np.ndarray:
    """Return a row of start and end for each span: in seconds, from `origin` if that is a date."""
    origin = origin if isinstance(origin, np.datetime64) else None
    bounds = np.empty((len(table), 2))
    for row, (start, end) in zip(
        bounds, zip(table["start"], table["end"], strict=True), strict=True
    ):
        row[:] = _seconds(start, origin, -np.inf), _seconds(end, origin, np.inf)
        if row[0] > row[1]:
            raise ValueError(f"A group ends before it starts: from {start} to {end}.")
    return bounds


def _seconds(bound: Any, origin: np.datetime64 | None, open_end: float) -> float:
    if pd.isna(bound):
        return open_end
    if origin is None and isinstance(bound, Real):
        return float(bound)
    if origin is None and isinstance(bound, timedelta | np.timedelta64):
        return pd.Timedelta(bound).total_seconds()
    if origin is not None and isinstance(bound, date | np.datetime64 | str):
        return float((pd.Timestamp(bound).to_datetime64() - origin) / np.timedelta64(1, "s"))
    wanted = "seconds" if origin is None else "dates, as the result's times are"
    raise ValueError(f"A group's start and end must be {wanted}; got {bound!r}.")

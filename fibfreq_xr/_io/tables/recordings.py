"""From the columns of a text file or a spreadsheet to a recording."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._engine.contracts.recording import Recording, Timing
from ..._shared.errors import warn
from ..._shared.reading.errors import ReadError
from ..._shared.reading.row_notes import RowNote
from ..._shared.reading.timestamps import text_to_seconds
from ..names import is_physical_unit
from .cells import DecimalMark
from .columns import Column, Roles, sort_columns
from .fields import fitted
from .headers import Header
from .sparse_times import sparse_timing

IsBlank = Callable[[pd.Index], np.ndarray]
_FEWEST_UNTIMED = 0.25  # rows for each timed one; fewer are mistakes, and no way of writing time


def from_table(
    body: pd.DataFrame, header: Header, decimal: DecimalMark, is_blank: IsBlank
) -> Recording:
    """`body` has one row per line from the first sample on, empty ones too, and NaN in empty cells.

    Its index holds the line numbers. `is_blank` tells of some of those whether nothing at all is
    written there, not even "NaN".
    """
    roles = sort_columns(body, header, decimal)
    if not roles.leads:
        raise ReadError("It holds times or an index, but no column of samples.")
    samples = np.stack([lead.cells.to_numpy() for lead in roles.leads])
    keep = _rows_to_keep(samples, roles, body.index, is_blank)
    rows = slice(None) if keep.all() else keep
    timing = [*header.timing, *roles.rates]
    attrs: dict[str, str] = {}
    for column in roles.clocks:
        # A further clock may be filled in on some rows only.
        if np.isfinite(values := column.cells.to_numpy()[rows]).all() or column is roles.clocks[0]:
            timing += _times(values, column.place, column.units)
    for column in roles.stamps:
        is_stamped = (cells := column.cells[rows]).notna().to_numpy()
        if is_stamped.all() or (column is roles.stamps[0] and not roles.clocks):
            times = np.full(len(cells), np.nan)
            times[is_stamped], start = text_to_seconds(cells[is_stamped])
            timing += _times(times, column.place, "s")
            if is_stamped[0]:
                attrs.setdefault("start_time", start)
    timing += [Timing.counter(c.cells.to_numpy()[rows], c.place) for c in roles.counters]
    names, units = _labels(roles.leads, header)
    return Recording(
        samples[:, rows],
        timing=timing,
        names=names,
        units=units,
        attrs=attrs,
        annotations=sorted(
            RowNote(*mark) for column in roles.notes for mark in _changes(column.cells, keep)
        ),
    )


def _times(values: np.ndarray, place: str, units: str) -> list[Timing]:
    if np.isnan(values).any():
        return sparse_timing(values, place, units)
    return [Timing.times(values, place, units=units)]


def _labels(leads: list[Column], header: Header) -> tuple[list[str], list[str]]:
    """Return the leads' names and units: their columns' own, or else those in the title."""
    names, units = [lead.name for lead in leads], [lead.units for lead in leads]
    if not any(names):
        names = fitted(header.lead_names, len(leads)) or names
    if not any(units):
        units = fitted(header.lead_units, len(leads)) or units
    if len(set(header.lead_units)) == 1 and is_physical_unit(header.lead_units[0]):
        units = [own or header.lead_units[0] for own in units]
    return names, units


def _rows_to_keep(
    samples: np.ndarray, roles: Roles, lines: pd.Index, is_blank: IsBlank
) -> np.ndarray:
    """Drop empty rows, except where dropping one would shift every later sample in time."""
    markers = [*roles.clocks, *roles.stamps, *roles.counters]
    if markers:
        timed = markers[0].cells.notna().to_numpy()
        stray = ~np.isnan(samples[:, ~timed]).all(axis=0)
        if not stray.any():
            return timed
        if stray.sum() < _FEWEST_UNTIMED * timed.sum() or timed.sum() < 2:
            raise ReadError(f"Line {lines[~timed][stray.argmax()]} has samples but no time.")
        # An empty row between the stamps is a lost sample; if it is not, they will not fit.
        filled = timed | ~np.isnan(samples).all(axis=0)
        return _inside(filled) if filled[1::2].any() else filled
    filled = ~np.isnan(samples[0])
    if not filled.all():
        filled = ~np.isnan(samples).all(axis=0)
    if not filled.all():
        filled[~filled] = ~is_blank(lines[~filled])
    if not filled[1::2].any():  # doubled line ends
        return filled
    inside = _inside(filled)
    if (inside & ~filled).any():
        warn(
            f"Line {lines[(inside & ~filled).argmax()]} is empty, and with no time column it may "
            "be a missing sample or a blank row. Such lines were read as gaps; delete them if they "
            "are not."
        )
    return inside


def _inside(filled: np.ndarray) -> np.ndarray:
    """Mark the rows from the first that is filled to the last."""
    return np.asarray(np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1])


def _changes(cells: pd.Series, keep: np.ndarray) -> list[tuple[int, str]]:
    """Turn a column of text into marks on the kept rows: one wherever the text changes."""
    written = np.flatnonzero(keep | cells.notna().to_numpy())
    texts = cells.iloc[written]
    new = written[(texts.notna() & (texts != texts.shift())).to_numpy(dtype=bool)]
    # A note on a line of its own goes to the next sample.
    rows = np.minimum((np.cumsum(keep) - keep)[new], keep.sum() - 1)
    return list(zip(rows.tolist(), cells.iloc[new], strict=True))

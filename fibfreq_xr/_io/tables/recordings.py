"""From the columns of a text file or a spreadsheet to a recording."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._engine.contracts.recording import Recording, Timing
from ..._shared.errors import warn
from ..._shared.reading.errors import ReadError
from ..._shared.reading.row_notes import RowNote
from ..._shared.reading.timestamps import text_to_seconds
from .cells import DecimalMark
from .columns import Roles, sort_columns
from .headers import Header

IsBlank = Callable[[pd.Index], np.ndarray]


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
            timing.append(Timing.times(values, column.place, units=column.units))
    for column in roles.stamps:
        if (cells := column.cells[rows]).notna().all():
            times, start = text_to_seconds(cells)
            timing.append(Timing.times(times, column.place, units="s"))
            attrs.setdefault("start_time", start)
    timing += [Timing.counter(c.cells.to_numpy()[rows], c.place) for c in roles.counters]
    return Recording(
        samples[:, rows],
        timing=timing,
        names=[lead.name for lead in roles.leads],
        units=[lead.units for lead in roles.leads],
        attrs=attrs,
        annotations=sorted(
            RowNote(*mark) for column in roles.notes for mark in _changes(column.cells, keep)
        ),
    )


def _rows_to_keep(
    samples: np.ndarray, roles: Roles, lines: pd.Index, is_blank: IsBlank
) -> np.ndarray:
    """Drop empty rows, except where dropping one would shift every later sample in time."""
    markers = [*roles.clocks, *roles.stamps, *roles.counters]
    if markers:
        timed = markers[0].cells.notna().to_numpy()
        if (stray := ~np.isnan(samples[:, ~timed]).all(axis=0)).any():
            raise ReadError(f"Line {lines[~timed][stray.argmax()]} has samples but no time.")
        return timed
    filled = ~np.isnan(samples[0])
    if not filled.all():
        filled = ~np.isnan(samples).all(axis=0)
    if not filled.all():
        filled[~filled] = ~is_blank(lines[~filled])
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


def _changes(cells: pd.Series, keep: np.ndarray) -> list[tuple[int, str]]:
    """Turn a column of text into marks on the kept rows: one wherever the text changes."""
    written = np.flatnonzero(keep | cells.notna().to_numpy())
    texts = cells.iloc[written]
    new = written[(texts.notna() & (texts != texts.shift())).to_numpy(dtype=bool)]
    # A note on a line of its own goes to the next sample.
    rows = np.minimum((np.cumsum(keep) - keep)[new], keep.sum() - 1)
    return list(zip(rows.tolist(), cells.iloc[new], strict=True))

"""Tables with one lead to a row."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..._engine.contracts.recording import Recording
from ..._shared.reading.errors import ReadError
from ..._shared.reading.rising_columns import is_ramp
from ..._shared.reading.time_axes import smoothest_axis
from ..._shared.spelling import argument
from ..names import clock_units
from ..orientation import find_time_axis
from .cells import DecimalMark, kind_of
from .headers import SAMPLE_ROWS, find_header
from .recordings import from_table
from .titles import title_timing

_TITLE_SHARE = 1 / 20  # a row shorter than this share of the longest belongs to a title
_FEWEST_SAMPLES = 32
_PEEKED_CELLS = 512  # each way; text is slow to parse


def has_leads_in_rows(
    rows: Sequence[Sequence[str]], n_rows: int, decimal: str, time_axis: int | None
) -> bool:
    """Judge a wide table of `n_rows` filled rows by its first."""
    width = max(map(len, rows))
    if time_axis is not None:
        return find_time_axis((n_rows, width), time_axis) == 1
    full = [row for row in rows if len(row) > _TITLE_SHARE * width and any(row)]
    if not full or _is_time([row[0] for row in full], decimal):
        return False
    if len(full[0]) > 1 and _is_time([row[1] for row in full if len(row) > 1], decimal):
        return False
    has_names = (
        sum(kind_of(cell, decimal) == "text" for cell in full[0][:100]) > len(full[0][:100]) / 2
    )
    peek = partial(_numbers, full, decimal)
    if n_rows >= width:
        return not has_names and smoothest_axis((n_rows, width), 0, (0, 1), peek) == 1
    if has_names and n_rows > _FEWEST_SAMPLES and kind_of(full[-1][0], decimal) != "text":
        raise ReadError(
            f"Its {width} columns have names, but it has only {n_rows} rows. Pass "
            f"{argument('time_axis', 0)} if time runs down the rows, or {argument('time_axis', 1)} "
            "if it runs along them."
        )
    is_timed = _is_time(full[0][:SAMPLE_ROWS], decimal)
    return is_timed or find_time_axis((n_rows, width), None, peek=peek) == 1


def _numbers(rows: Sequence[Sequence[str]], decimal: str, _: tuple[slice, ...]) -> np.ndarray:
    """Return a block of the rows that are at hand, whichever is asked for."""
    block = pd.DataFrame([row[1:_PEEKED_CELLS] for row in rows[-_PEEKED_CELLS:]], dtype=object)
    cells = pd.Series(block.to_numpy().ravel(), dtype=object).str.replace(decimal, ".")
    return pd.to_numeric(cells, errors="coerce").to_numpy(float).reshape(block.shape)


def _is_time(cells: Sequence[str], decimal: str) -> bool:
    """Say whether cells are times under their name. A bare count may as well number the leads."""
    kinds = [kind_of(cell, decimal) for cell in cells]
    if kinds.count("time") > len(cells) / 2:
        return True
    numbers = [cell for cell, kind in zip(cells, kinds, strict=True) if kind == "number"]
    values = pd.to_numeric([cell.replace(",", ".") for cell in numbers], errors="coerce")
    is_named = any(clock_units(cell) is not None or "frame" in cell.lower() for cell in cells[:2])
    return is_ramp(np.asarray(values)) and (is_named or bool((values % 1).any()))


def from_rows(
    rows: Sequence[Sequence[str]], lines: Sequence[str], decimal: DecimalMark
) -> Recording:
    """Read a table with one lead to a row, by turning it."""
    longest = max(map(len, rows))
    is_lead = [len(row) > _TITLE_SHARE * longest and any(row[longest // 20 :]) for row in rows]
    first = is_lead.index(True)
    leads = [row for row in rows[first:] if any(row)]
    if min(map(len, leads)) < longest:
        is_last = min(map(len, leads[:-1]), default=0) == longest
        cause = " It may be truncated." if is_last else ""
        raise ReadError(f"Its rows differ in length.{cause}")
    turned = list(zip(*leads, strict=True))
    header = find_header(turned[:SAMPLE_ROWS], [""] * SAMPLE_ROWS, decimal.mark)
    timing = [item for found in title_timing(lines[:first]).values() for item in found]
    body = pd.DataFrame(turned[header.first_row :], dtype=object)
    body.index += header.first_row + 1

    def is_blank(numbers: pd.Index) -> np.ndarray:
        return np.array([not any(turned[number - 1]) for number in numbers])

    return from_table(body, replace(header, timing=timing), decimal, is_blank)

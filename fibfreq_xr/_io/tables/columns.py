"""Sort a table's columns into leads, clocks, counters and notes."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..._engine.contracts.recording import Timing
from ..._shared.reading import rising_columns as ramps
from ..._shared.reading.errors import ReadError
from ..._shared.reading.timestamps import DATE, MONTH, is_stamp
from ..names import (
    clock_units,
    counts_samples,
    is_physical_unit,
    is_private,
    is_status,
    names_leads,
    names_notes,
    surely_names_time,
    time_name_units,
)
from .cells import DecimalMark, converted
from .headers import Header
from .titles import names_rate

_NAMED_COUNT, _UNNAMED_COUNT = 0.5, 0.9  # share of equal steps that makes a column a count
_MOST_STATES = 256  # values that a status column may take


@dataclass(frozen=True)
class Column:
    name: str
    units: str
    number: int
    cells: pd.Series

    @property
    def place(self) -> str:
        return f"the column {self.name!r}" if self.name else f"column {self.number}"


@dataclass
class Roles:
    """A clock's `units` are those of its times."""

    leads: list[Column] = field(default_factory=list)
    clocks: list[Column] = field(default_factory=list)
    stamps: list[Column] = field(default_factory=list)
    counters: list[Column] = field(default_factory=list)
    notes: list[Column] = field(default_factory=list)
    rates: list[Timing] = field(default_factory=list)


def sort_columns(body: pd.DataFrame, header: Header, decimal: DecimalMark) -> Roles:
    roles = Roles()
    labels = zip([*header.names, ""], [*header.units, ""], body.items(), strict=False)
    for number, (name, units, (_, cells)) in enumerate(labels, 1):
        if is_private(name) and (cells.dtype.kind not in "iuf" or _is_piecewise(cells)):
            continue
        cells = converted(cells, decimal, name or f"column {number}")
        column = Column(name, units, number, cells)
        _refuse_long_form(column)
        if cells.dtype.kind != "f":
            present = cells.dropna()
            # Stamps on a few rows only, such as those of events, are notes.
            is_dense = 2 * len(present) > cells.last_valid_index() - cells.first_valid_index()
            is_clock = is_stamp(present.iloc[0]) and (is_dense or _is_sparse_clock(column))
            (roles.stamps if is_clock else roles.notes).append(column)
        elif cells.notna().any() or (name and not names_notes(name)):
            _sort_numbers(column, roles)
    _drop_parts_of_dates(roles)
    _find_unnamed_clock(roles, any(header.names))
    roles.stamps = _with_dates(roles.stamps)
    return roles


def _sort_numbers(column: Column, roles: Roles) -> None:
    name, values = column.name, column.cells.to_numpy()
    units = clock_units(name, column.units)
    is_in_front = not roles.leads and column.number <= 3
    if counts_samples(name, column.units) and (name or is_in_front):
        is_whole_ramp = ramps.is_ramp(values) and not (values[:100] % 1 > 0).any()
        if is_whole_ramp or ramps.is_count(values, _NAMED_COUNT if name else _UNNAMED_COUNT):
            roles.counters.append(column)
            return
    is_plainly_time = len(name) > 3 and time_name_units(name) is not None and units is not None
    # Under a name such as "T" or "CL (ms)", what only creeps up is a temperature or a setting.
    is_rising = ramps.rises if surely_names_time(name) or is_in_front else ramps.is_ramp
    is_unix = not column.units and ramps.unix_units(values) and ramps.rises(values)
    if units is not None and not is_plainly_time:
        is_plainly_time = _is_sparse_clock(column) and column.cells.dropna().is_monotonic_increasing
    if is_plainly_time or is_unix or (units is not None and is_rising(values)):
        clock = replace(column, units=units or "")
        if roles.leads and (unix := ramps.unix_units(values)):  # a logger's stamp behind the leads
            clock = replace(clock, units=units or unix, cells=column.cells - values[0])
        roles.clocks.append(clock)
    elif (rate := names_rate(f"{name} ({column.units})" if column.units else name)) and (
        _is_piecewise(column.cells)
    ):
        stated = str(rate._value).removeprefix("1")
        roles.rates += [
            replace(rate, _value=f"{value:.12g}{stated}", _place=column.place)
            for value in column.cells.dropna().unique()[:_MOST_STATES]
        ]
    elif is_status(name) and not column.units and _is_status(column.cells):
        codes = column.cells.dropna()
        usual = codes.mode().iloc[0] if len(codes) == len(values) else 0
        texts = codes[codes != usual].map(lambda code: f"{name} {code:g}").astype(object)
        roles.notes.append(replace(column, cells=texts.reindex(column.cells.index)))
    else:
        roles.leads.append(column)


def _is_sparse_clock(column: Column) -> bool:
    """Say whether a first column, named as time, stamps the first row and only some others."""
    if column.number != 1 or time_name_units(column.name) is None:
        return False
    cells = column.cells
    return bool(pd.notna(cells.iloc[0]) and 1 < cells.count() <= len(cells) / 2)


def _refuse_long_form(column: Column) -> None:
    """Refuse a column that says which lead each row is of. The leads would be read as one."""
    is_text = column.cells.dtype.kind != "f"
    if not (names_leads(column.name) or is_text) or column.cells.hasnans:
        return
    codes, labels = pd.factorize(column.cells)
    if not 1 < len(labels) <= min(_MOST_STATES, len(codes) / 8):
        return
    takes_turns = (codes == np.arange(len(codes)) % len(labels)).all()
    if takes_turns or (names_leads(column.name) and (np.diff(codes) >= 0).all()):
        raise ReadError(
            f"Its rows are of {len(labels)} different leads, as {column.place} shows. Give each "
            "lead its own column."
        )


def _drop_parts_of_dates(roles: Roles) -> None:
    """Between spaces, "3 Feb 2001" falls into three columns."""
    for month in [
        note for note in roles.notes if roles.stamps and MONTH.fullmatch(str(note.cells.iloc[0]))
    ]:
        beside = (lead for lead in roles.leads if abs(lead.number - month.number) <= 2)
        parts = {lead.number for lead in beside if _is_piecewise(lead.cells)}
        roles.leads = [lead for lead in roles.leads if lead.number not in parts]
        roles.notes = [note for note in roles.notes if note is not month]


def _is_piecewise(cells: pd.Series) -> bool:
    """Say whether a column holds one value for long stretches, as an ID does and no signal."""
    present = cells.dropna().to_numpy()
    return bool(np.count_nonzero(present[1:] != present[:-1]) <= 0.02 * len(present))


def _is_status(cells: pd.Series) -> bool:
    return bool((cells.dropna() % 1 == 0).all()) and cells.nunique() <= _MOST_STATES


def _find_unnamed_clock(roles: Roles, has_names: bool) -> None:
    """Take a ramp in front of the signals for time, or one behind them that has no name."""
    for column in (*roles.leads[:1], *(c for c in roles.leads[1:][-1:] if not c.name)):
        may_be_time = not is_physical_unit(column.units)
        if not roles.clocks and may_be_time and ramps.is_ramp(column.cells.to_numpy()):
            roles.leads = [lead for lead in roles.leads if lead is not column]
            roles.clocks.append(column)
    # Unnamed whole numbers may be milliseconds as well as an index; only the caller knows.
    is_only_counted = roles.counters and not (has_names or roles.clocks or roles.stamps)
    if is_only_counted and roles.counters[-1].cells.dropna().is_monotonic_increasing:
        roles.clocks.append(roles.counters.pop())


def _with_dates(stamps: list[Column]) -> list[Column]:
    """Return the columns of clock times, the first with the date if that has its own column."""

    def is_date(column: Column) -> bool:
        present = column.cells.dropna()
        return all(DATE.fullmatch(cell) for cell in present.iloc[[0, len(present) // 2, -1]])

    dates = [column for column in stamps if is_date(column)]
    clocks = [column for column in stamps if not is_date(column)]
    if dates and clocks and not DATE.search(clocks[0].cells.dropna().iloc[0]):
        clocks[0] = replace(clocks[0], cells=dates[0].cells + " " + clocks[0].cells)
    return clocks

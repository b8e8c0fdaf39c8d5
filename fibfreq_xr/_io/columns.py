"""Sort a table's columns into leads, clocks, counters and notes."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .._engine.recording import Timing
from .._shared.quantities import seconds_per
from . import ramps
from .cells import DecimalMark, converted
from .names import clock_units, counts_samples, is_private, is_status, time_name_units
from .stamps import DATE, is_stamp
from .table_headers import Header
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
        if cells.dtype.kind != "f":
            present = cells.dropna()
            # Stamps on a few rows only, such as those of events, are notes.
            is_clock = (
                is_stamp(present.iloc[0])
                and 2 * len(present) > cells.last_valid_index() - cells.first_valid_index()
            )
            (roles.stamps if is_clock else roles.notes).append(column)
        elif name or cells.notna().any():
            _sort_numbers(column, roles)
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
    # A lone "t" could be a lead, or a temperature.
    is_plainly_time = len(name) > 3 and time_name_units(name) is not None and units is not None
    if is_plainly_time or (units is not None and ramps.rises(values)):
        roles.clocks.append(replace(column, units=units or ""))
    elif not column.units and ramps.unix_units(values) and ramps.rises(values):
        roles.clocks.append(column)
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


def _is_piecewise(cells: pd.Series) -> bool:
    """Say whether a column holds one value for long stretches, as an ID does and no signal."""
    present = cells.dropna().to_numpy()
    return bool(np.count_nonzero(present[1:] != present[:-1]) <= 0.02 * len(present))


def _is_status(cells: pd.Series) -> bool:
    return bool((cells.dropna() % 1 == 0).all()) and cells.nunique() <= _MOST_STATES


def _find_unnamed_clock(roles: Roles, has_names: bool) -> None:
    """Take a ramp in front of the signals for time, or one behind them that has no name."""
    for column in (*roles.leads[:1], *(c for c in roles.leads[1:][-1:] if not c.name)):
        may_be_time = not column.units or seconds_per(column.units)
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

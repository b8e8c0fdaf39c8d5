"""Split a table's first rows into title, names, units and samples."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from ..._engine.contracts.recording import Timing
from ..._shared.errors import warn
from ..._shared.reading.errors import ReadError
from ..._shared.reading.quantities import seconds_per
from ..names import LEAD_FIELD, is_physical_unit, is_private, split_bracket
from .cells import Kind, kind_of
from .fields import field_lines, fitted, stated_labels
from .titles import mentions_rate_in_passing, title_timing

Row = Sequence[str]
SAMPLE_ROWS = 2000  # in which the header is sought; a title may take half of them
_TELLING_CELLS = 20_000  # of those rows, that tell what each column holds
_LOOK_AHEAD = 8  # rows of numbers with names this close below them belong to the title
_NO_UNIT = re.compile(r"-|#|(hh?:)?mm?:ss\S*( [dmy/.-]+)?", re.IGNORECASE)
_WORDS = re.compile(r"[^,;\t| ]* [^,;\t|]*[,;\t]*")
_NAME_LIST = re.compile(r'"columns?"\s*:\s*\[([^\]]*)\]')
_FIELD = re.compile(r"(?:^|[,;\t|#%]|\s\s)\s*([^\W\d][\w .'-]{0,40}?)\s*[:=]")


@dataclass(frozen=True)
class Header:
    """`first_row` indexes the first row of samples. Names and units are "" where there are none.

    `lead_names` and `lead_units` are lists in the title that are not of every column.
    """

    first_row: int
    names: list[str]
    units: list[str]
    timing: list[Timing]
    lead_names: Sequence[str] = ()
    lead_units: Sequence[str] = ()


class _Layout:
    """What the later rows of a table show of its columns."""

    def __init__(self, rows: Sequence[Row], decimal: str) -> None:
        self.rows, self.decimal = rows, decimal
        self.filled = [i for i, row in enumerate(rows) if any(row)]
        tail = self.filled[len(self.filled) // 2 :]
        lengths = [len(rows[i]) for i in tail]
        self.width = max(set(lengths), key=lambda n: (lengths.count(n), n), default=0)
        self.tail = tail[: max(_LOOK_AHEAD, _TELLING_CELLS // max(self.width, 100))]
        self.kinds = cache(self._kinds)
        columns = list(zip(*map(self.kinds, self.tail), strict=True))
        self.valued = [
            i
            for i, c in enumerate(columns)
            if c.count("number") + c.count("time") > c.count("text")
        ]
        self.unused = [i for i, c in enumerate(columns) if set(c) == {"empty"}]
        if not any("number" in columns[i] for i in self.valued):
            raise ReadError("It holds no table of numbers.")

    def _kinds(self, i: int) -> list[Kind]:
        return [kind_of(c, self.decimal) for c in [*self.rows[i], *[""] * self.width][: self.width]]

    def is_wordy(self, i: int) -> bool:
        found = [self.kinds(i)[column] for column in self.valued]
        return "text" in self.kinds(i) and "number" not in found and "time" not in found[:1]

    def is_data(self, i: int) -> bool:
        row, found = self.rows[i], self.kinds(i)
        if len(row) <= self.valued[-1] or any(row[self.width :][1:]):
            return False
        is_written = any(row[column] not in ("", "-") for column in self.valued)  # if only as NaN
        if self.unused[:1] == [0] and "text" not in found:  # a time on the first rows alone
            is_written |= found[0] in ("number", "time")
        return is_written and all(found[column] != "text" for column in self.valued)

    def has_fractions(self, i: int) -> bool:
        cells = zip(self.rows[i], self.kinds(i), strict=False)
        return any(kind == "number" and re.search(r"[.,]\d", cell) for cell, kind in cells)

    def is_spoilt_sample(self, i: int, is_under_names: bool) -> bool:
        found = [self.kinds(i)[column] for column in self.valued]
        values, texts = found.count("number") + found.count("time"), found.count("text")
        starts_so = (
            found[0] in ("number", "time") and found[0] == self.kinds(self.tail[0])[self.valued[0]]
        )
        if not is_under_names:
            is_first = i == self.filled[0] and len(self.rows[i]) == self.width
            return is_first and starts_so and values >= texts and self.has_fractions(i)
        is_whole = len(self.rows[i]) >= self.width
        return starts_so or (is_whole and values + self.has_fractions(i) > texts)


def find_header(rows: Sequence[Row], lines: Sequence[str], decimal: str) -> Header:
    """`lines` are the rows as they were written, in which a title's own commas still stand."""
    layout = _Layout(rows, decimal)
    first = _first_sample(layout, lines)
    timing = title_timing(lines[:first])
    above = [i for i in layout.filled if i < first]
    if lost := [
        i for i in above if i not in timing and layout.is_data(i) and not _counts(layout, i)
    ]:
        warn(
            f"Line {lost[0] + 1} looks like samples, but stands above the names, and was left out."
        )
    fields = {above[k]: field for k, field in field_lines([lines[i] for i in above]).items()}
    labels = [i for i in above if i not in timing or mentions_rate_in_passing(rows[i][0])]
    labels = [i for i in labels if i not in fields or _is_units(rows[i])]
    # Above the fields, words that no delimiter sets apart are a title.
    last_field = max(fields, default=0)
    labels = [i for i in labels if i >= last_field or not _WORDS.fullmatch(lines[i].strip())]
    names, units = _labels(layout, lines, labels)
    names = _listed_names(lines[:first], layout) or names
    lead_names, lead_units = stated_labels(list(fields.values()))
    if not any(names) and (listed := fitted(lead_names, layout.width)):
        (names, units), lead_names = _without_brackets(listed, units), []
    if not any(units) and (listed := fitted(lead_units, layout.width)):
        units, lead_units = listed, []
    statements = [item for found in timing.values() for item in found]
    return Header(first, names, units, statements, lead_names, lead_units)


def _first_sample(layout: _Layout, lines: Sequence[str]) -> int:
    filled = layout.filled
    starts = (
        k
        for k, i in enumerate(filled)
        if layout.is_data(i) and not any(map(layout.is_wordy, filled[k : k + _LOOK_AHEAD]))
    )
    if (start := next(starts, None)) is None:
        raise ReadError("It holds no table of numbers.")
    if _counts(layout, filled[start]):
        return filled[start + 1]
    # Rows between the names and the first sound sample are samples too, however spoilt.
    stating = title_timing(lines[: filled[start]])
    for k in reversed(range(max(start - _LOOK_AHEAD, 0), start)):
        i = filled[k]
        is_names = k > 0 and layout.is_wordy(filled[k - 1]) and filled[k - 1] not in stating
        is_names = is_names and len(layout.rows[filled[k - 1]]) >= layout.width - 1
        between = filled[k:start]
        if stating.keys() & set(between):
            break
        if all(layout.is_spoilt_sample(j, is_names) for j in between) and not _counts(layout, i):
            start = k
        elif is_names and layout.is_data(i) and layout.has_fractions(i):
            # A word among the first samples, unless it is one of a second row of names.
            widths = [sum(map(bool, layout.rows[j])) for j in between if layout.is_wordy(j)]
            start = k if layout.width == 1 or max(widths, default=0) < len(layout.valued) else start
    return filled[start]


def _counts(layout: _Layout, i: int) -> bool:
    """Say whether a row is 0, 1, 2, ...: the names that pandas gives to unnamed columns."""
    row = layout.rows[i]
    cells = list(row[1:] if row[0] == "" else row)
    if not any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1)):
        return False
    below = [j for j in layout.filled if j > i][:_LOOK_AHEAD]
    is_unlike = len(cells) > 1 and any(map(layout.has_fractions, below))
    return bool(below) and (row[0] == "" or is_unlike)


def _labels(layout: _Layout, lines: Sequence[str], above: list[int]) -> tuple[list[str], list[str]]:
    width, valued = layout.width, layout.valued
    if width == 1 and above and LEAD_FIELD.fullmatch(lines[above[-1]].strip()):
        matches = filter(None, (LEAD_FIELD.fullmatch(lines[i].strip()) for i in above))
        fields = {bool(match["unit"]): match["text"].strip('" ') for match in matches}
        return [fields.get(False, "")], [fields.get(True, "")]
    rows = [
        [layout.rows[i][0].lstrip("#%").strip(), *layout.rows[i][1:]]
        for i in above
        if not _is_about_patient(layout, i, lines[i])
    ]
    needed = max(len(valued) - 1, min(len(valued), 2))
    labels = [row for row in rows if needed <= sum(map(bool, row)) and len(row) <= width + 1]
    labels = [row for row in labels if not all(set(cell) <= set("-=_") for cell in row)]
    units = [""] * width
    if (
        rows
        and _is_units(rows[-1])
        and (len(rows) > 1 or (width > 1 and not _names_clocks(rows[-1])))
    ):
        units = _aligned([cell.strip("()[]-#") for cell in rows[-1]], layout)
        labels = [row for row in labels if row is not rows[-1]]
    names = _aligned(labels[-1], layout) if labels else [""] * width
    return _without_brackets(names, units)


def _without_brackets(names: list[str], units: list[str]) -> tuple[list[str], list[str]]:
    """Move a unit in brackets from its name to `units`."""
    for i, (stem, bracket) in enumerate(map(split_bracket, names)):
        if _is_units([bracket]):
            names[i], units[i] = stem, units[i] or bracket
    return names, units


def _listed_names(title: Sequence[str], layout: _Layout) -> list[str]:
    """Return the columns' names where a title lists them in JSON, as OpenSignals' does."""
    lists = [found for line in title for found in _NAME_LIST.findall(line)]
    names = [name for found in lists for name in re.findall(r'"([^"]*)"', found)]
    is_whole = layout.valued[-1] < len(names) <= layout.width
    return [*names, *[""] * layout.width][: layout.width] if is_whole else []


def _is_about_patient(layout: _Layout, i: int, line: str) -> bool:
    """Say whether a line gives a patient's name, ID or birth date, and so is no row of names."""
    if any(map(is_private, _FIELD.findall(line[:5000]))):
        return True
    if not is_private(re.split(r"[,;\t|]", layout.rows[i][0])[0]) or 0 not in layout.valued:
        return False
    # As the name of a column, it would stand above one value, or above a count.
    column = [layout.rows[j][0] for j in layout.tail]
    counting = all(cell.isdigit() for cell in column) and column == sorted(column, key=int)
    return layout.width == 1 or not (counting or len(set(column)) == 1)


def _names_clocks(row: Row) -> bool:
    """A lone row such as "secs, usecs, II" holds names, though most of them are units too."""
    return sum(bool(seconds_per(cell)) for cell in row) > 1


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    bare = [re.sub(r"^0\.\d+ ", "", cell.strip("()[]")) for cell in cells]  # as in "0.004 sec"
    known = [bool(seconds_per(c) or is_physical_unit(c) or _NO_UNIT.fullmatch(c)) for c in bare]
    is_bracketed = len(cells) > 1 and all(cell[0] in "([" for cell in cells)
    return bool(cells) and (sum(known) > len(cells) / 2 or is_bracketed)


def _aligned(row: Row, layout: _Layout) -> list[str]:
    """Pad a row of labels: on the left if it lacks only the index's, as R and pandas write it."""
    lacks_index = len(row) == layout.width - 1 and layout.width - 1 not in layout.unused
    if lacks_index:
        row = ["", *row]
    return [*row, *[""] * layout.width][: layout.width]

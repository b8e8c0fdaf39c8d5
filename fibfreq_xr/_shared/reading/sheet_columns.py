"""The columns of a hand-kept table: its numbers however they were typed, and its rows' names."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import warn
from .sheets import cell_text

EMPTY = ("", "n/a", "N/A", "#N/A", "nan", "NaN")  # not NA, which may be initials or a drug
NAME_HEADINGS = ("point", "lead", "electrode", "name", "label", "channel")

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be a thousand and more, or one
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,\s'’]\d{3})+")


def as_numbers(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Return the table with these columns as floats. They share one decimal mark."""
    texts = [c.strip() for name in columns for c in table[name] if isinstance(c, str)]
    mark = _decimal_mark([text.replace("\N{MINUS SIGN}", "-") for text in texts])
    numbers = {
        name: [_number(cell, mark, name, row) for row, cell in table[name].items()]
        for name in columns
    }
    return table.assign(**numbers).astype(dict.fromkeys(columns, float))


def _decimal_mark(texts: Sequence[str]) -> str:
    doubtful = [text for text in texts if _EITHER_WAY.fullmatch(text)]
    marked = [text for text in texts if re.search("[.,]", text) and text not in doubtful]
    if marked:
        last = re.findall("[.,]", marked[0])[-1]
        is_repeated = marked[0].count(last) > 1  # as in 1,234,567
        return {".": ",", ",": "."}[last] if is_repeated else last
    if not doubtful:
        return "."
    if any(re.fullmatch(r"[-+]?\d{3}", text) for text in texts):
        raise ValueError(
            f"In the table, {doubtful[0]!r} may be a decimal or a number of thousands. Save it "
            "without a thousands separator, or with another number of decimals."
        )
    if "," not in doubtful[0]:
        return "."
    warn(f"The comma in {doubtful[0]!r} was taken for a decimal mark, and not for thousands.")
    return ","


def _number(cell: Any, mark: str, column: str, row: Any) -> float:
    if pd.isna(cell) or str(cell).strip() in (*EMPTY, "NA"):
        return np.nan
    try:
        if not isinstance(cell, str):
            return float(cell)
        whole, point, rest = cell.strip().replace("\N{MINUS SIGN}", "-").partition(mark)
        if _GROUPED.fullmatch(whole) and not whole.lstrip("-+").startswith("0"):
            whole = re.sub(r"[^-\d]", "", whole)
        return float(f"{whole}.{rest}" if point else whole.replace(",", "."))
    except (TypeError, ValueError):
        raise ValueError(f"The {column} in row {row} is no number: {cell!r}.") from None


def name_key(name: object) -> str:
    """Return the form in which two spellings of a lead's name are equal: "A07" is "a7"."""
    text = (name.decode() if isinstance(name, bytes) else str(name)).strip().casefold()
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"^(\d+)\.0$", r"\1", text))


def column_of_names(
    table: pd.DataFrame, headings: Sequence[str], taken: Collection[str], wanted: Iterable[Any] = ()
) -> Any:
    """Return the heading of the column that names the rows, or None if they go by their order.

    It is the first of `headings` that is there. Failing that, it is any column but the `taken` ones
    that holds the `wanted` names or, where those are not known, the only one that looks like names.
    """
    for heading in headings:
        if heading in table:
            return heading
    spare = {
        heading: [name_key(cell_text(cell)) for cell in cells]
        for heading, cells in table.items()
        if heading not in taken and cells.is_unique
    }
    likely = [heading for heading, names in spare.items() if _look_like_names(names)]
    if keys := set(map(name_key, wanted)):
        fitting = [h for h, names in spare.items() if keys >= set(names) or keys <= set(names)]
    else:
        fitting = [h for h in spare if any(word in str(h).lower() for word in NAME_HEADINGS)]
        fitting = fitting or [h for h in likely if not all(map(str.isdigit, spare[h]))]
    if len(fitting) == 1:
        return fitting[0]
    if unused := fitting or likely:
        warn(
            f"The table's rows were taken in order, and its column {unused[0]!r} was not used. If "
            f"that has the names, head it {headings[0]!r} and spell them as the recording does."
        )
    return None


def _look_like_names(names: Sequence[str]) -> bool:
    """Measurements don't, and nor do numbers that only count the rows."""
    if len(names) < 2 or any(re.fullmatch(r"-\d+|-?\d*[.,]\d+(e.*)?", name) for name in names):
        return False
    return not any(names == [str(first + i) for i in range(len(names))] for first in (0, 1))

"""What a table's cell holds, and a column of cells as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ..._shared.errors import warn
from ..._shared.reading.errors import ReadError
from ..._shared.reading.timestamps import is_stamp
from ..._shared.spelling import argument

Kind = Literal["empty", "number", "time", "text"]
MISSING = frozenset(
    {"", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-"}
)
# What a spreadsheet shows for a formula that failed: #DIV/0!, #WERT!, #NAME?, Err:502.
_FAILED = re.compile(r"#[A-ZÀ-Ý¡¿/0]{3,12}[!?]|#N/?[VD]|#{3,}|Err:\d{3}")
_OTHER_MARK = {".": ",", ",": "."}
PLAIN = {
    mark: re.compile(
        rf"[-+−]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?|[iI]nf(?:inity)?|INF)"
    )
    for mark in _OTHER_MARK
}
_GROUPED = {
    mark: re.compile(
        rf"[-+−]?[1-9]\d{{0,2}}(?:(?:[{other}]\d{{3}})+|(?:[ '’\xa0\u202f\u2009]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_SIGNAL = re.compile(r"[\[({]?\s*(?:[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?[,;| ]\s*){32}")
_TELLING_CELLS = 5000
_FEWEST_GROUPED = 5  # cells of three digits after the mark, beside cells with none, are no chance


@dataclass(frozen=True)
class DecimalMark:
    """It is not `proven` where every number seen so far could have the other mark."""

    mark: str
    proven: bool


def kind_of(cell: str, decimal: str) -> Kind:
    if cell in MISSING or _FAILED.fullmatch(cell):
        return "empty"
    if PLAIN[decimal].fullmatch(cell) or _GROUPED[decimal].fullmatch(cell):
        return "number"
    return "time" if is_stamp(cell) else "text"


def converted(cells: pd.Series, decimal: DecimalMark, name: str) -> pd.Series:
    """Return floats if the column is mostly numbers, and else stripped text."""
    if cells.dtype.kind in "iuf":
        return cells.astype(float)
    present = cells.dropna()
    if present.dtype == object:  # a spreadsheet's numbers, or pandas', among text
        is_float = present.map(type).isin([float, int])
        if is_float.any() and decimal.mark == ",":
            present = present.where(~is_float, present.astype(str).str.replace(".", ","))
    # Each distinct cell is looked at once; a column of notes has few.
    codes, distinct = pd.factorize(present)
    texts = [str(cell).strip(" \t'\"\xa0") for cell in distinct.tolist()]
    if texts and is_stamp(texts[0]) and is_stamp(texts[len(texts) // 2]):
        return _spread(
            np.array([t if t not in MISSING else None for t in texts]), codes, present, cells
        )
    mark = decimal.mark if decimal.proven else _mark_of(texts, decimal.mark, name)
    kinds = np.array([kind_of(text, mark) for text in texts], dtype=object)
    counts = pd.Series(kinds[codes], present.index)
    counts = counts[counts != "empty"]
    if (counts == "number").all():
        if failed := [i for i, text in enumerate(texts) if _FAILED.fullmatch(text)]:
            line = present.index[(codes == failed[0]).argmax()]
            warn(f"Line {line} has {texts[failed[0]]} in {name}. Such cells were read as gaps.")
        values = [
            _number(t, mark) if k == "number" else np.nan for t, k in zip(texts, kinds, strict=True)
        ]
        return _spread(np.array(values, float), codes, present, cells)
    text = _spread(
        np.where(kinds == "empty", np.array(None), np.array(texts, object)), codes, present, cells
    )
    if (counts == "number").mean() >= 0.5 or _is_spoilt_lead(text, counts):
        line = (counts != "number").idxmax()
        raise ReadError(
            f"Line {line} has {text[line][:40]!r} in {name}, where a number with the decimal mark "
            f"{mark!r} belongs. Correct it, or empty the cell to mark a gap."
        )
    return text


def _spread(
    values: np.ndarray, codes: np.ndarray, present: pd.Series, cells: pd.Series
) -> pd.Series:
    dtype = float if values.dtype.kind == "f" else object
    return pd.Series(values[codes], present.index, dtype).reindex(cells.index)


def _is_spoilt_lead(text: pd.Series, kinds: pd.Series) -> bool:
    """Numbers in another form, such as 0.2 mV or (0.2), are a lead and must not pass for notes."""
    present = text.dropna()
    if len(present) <= len(text) / 2 or present.nunique() <= 2 or (kinds == "time").mean() > 0.5:
        return False
    start = present.head(_TELLING_CELLS)
    trimmings = start.str.replace(r"[-+−\d.,\s]+(?:[eE][-+]?\d+)?", "", regex=True)
    is_numeric = start.str.match(r"[-+−(]?[.,]?\d").mean() >= 0.5 and trimmings.nunique() <= 4
    return bool(is_numeric and (present != present.shift()).mean() > 0.1)


def _number(text: str, mark: str) -> float:
    digits = re.sub(rf"[{_OTHER_MARK[mark]} '’\xa0\u202f\u2009]", "", text)
    return float(digits.replace(",", ".").replace("−", "-"))


def _mark_of(texts: list[str], usual: str, name: str) -> str:
    """Return a column's decimal mark from all of its distinct cells."""
    marked = [text for text in texts if re.search(r"\d[.,]|[.,]\d", text)]
    fitting = [m for m in ".," if all(kind_of(text, m) == "number" for text in marked)]
    if not marked or len(fitting) < 2:
        return fitting[0] if marked and fitting else usual
    # Every mark has three digits after it, as in 1,234. A decimal mark would be in every number.
    as_decimal = "," if "," in marked[0] else "."
    if not any(re.fullmatch(r"[-+−]?[1-9]\d{0,2}", text) for text in texts):
        return as_decimal
    if len(marked) >= _FEWEST_GROUPED:
        return _OTHER_MARK[as_decimal]
    raise ReadError(
        f"The mark in {marked[0]!r}, in {name}, may set off decimals or thousands. Name the "
        f"decimal mark with {argument('decimal')}."
    )


def holds_a_signal(cell: str) -> bool:
    return bool(_SIGNAL.match(cell))


def refuse_signal_in_a_cell(row: Sequence[str]) -> None:
    """Refuse a table with a recording to a row, such as a watch's. Its settings are no leads."""
    for number, cell in enumerate(row, 1):
        if holds_a_signal(cell):
            raise ReadError(
                f"Each cell of its column {number} holds a whole signal, as a list of numbers. "
                "Save each as a table of its own, with a sample to a row; or read the file with "
                "pandas, and split the cells."
            )

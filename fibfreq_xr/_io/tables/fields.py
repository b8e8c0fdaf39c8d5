"""The lines of ``key: value`` above a table, and the names and units that they state."""

import re
from collections.abc import Sequence

from ..names import LEAD_WORD, is_physical_unit

_KEY = r"[^\W\d][^:=,;\t|()\[\]]*(?:[(\[][^:=()\[\]]*[)\]])?"
_FIELD = re.compile(
    rf"(?P<comment>[#%/;*]*)[\s\"']*(?P<key>{_KEY})\s*(?P<sign>:=|[:=])(?P<value>.*)", re.DOTALL
)
_ANOTHER_KEY = re.compile(rf"[,;\t|][\s\"']*{_KEY}[:=]")
_NAMES = re.compile(
    rf"(?:{LEAD_WORD})s?|(?:{LEAD_WORD}|column)[ _]?(?:names?|labels?)|labels?|names|columns?",
    re.IGNORECASE,
)
_UNITS = re.compile(
    rf"(?:(?:{LEAD_WORD}|amplitude|data|y)[ _-]?)?(?:units?|einheit|unité|unidad)", re.IGNORECASE
)


def field_lines(title: Sequence[str]) -> dict[int, tuple[str, str]]:
    """Return the key and value of each such line, by its index. It is never a row of names."""
    fields: dict[int, tuple[str, str]] = {}
    tight: dict[int, tuple[str, str]] = {}  # with no space after the colon
    for i, line in enumerate(title):
        if not (match := _FIELD.fullmatch(line[:5000].strip())):
            continue
        key, value = match["key"].strip(), match["value"]
        is_label = bool(_NAMES.fullmatch(key) or _UNITS.fullmatch(key))
        is_spaced = match["sign"] != ":" or not value[:1].isalnum()
        # These are rows of names: "Lead: I, Lead: II", and "Time: s, II".
        first_word = re.split(r"[,;\t|]", value.strip())[0]
        has_unit = first_word in ("s", "ms") or is_physical_unit(first_word)
        if (i == len(title) - 1 and _ANOTHER_KEY.search(value)) or (has_unit and not is_label):
            continue
        (fields if is_spaced or is_label or match["comment"] else tight)[i] = key, value
    # One line like "CS:1-2" may as well be a name.
    return fields | tight if len(tight) > 1 else fields


def stated_labels(fields: Sequence[tuple[str, str]]) -> tuple[list[str], list[str]]:
    """Return the names and the units that fields list."""
    names: list[str] = []
    units: list[str] = []
    for key, value in fields:
        cells = [cell.strip(" \"'[]") for cell in re.split(r"[,;\t|]", value)]
        cells = [cell for cell in cells if cell]
        if _UNITS.fullmatch(key):
            units += cells
        elif _NAMES.fullmatch(key) and not all(map(str.isdigit, cells)):  # not "Channels: 2"
            names += cells
    return names, units


def fitted(labels: Sequence[str], count: int) -> list[str]:
    """Return `count` labels, which only spaces may set apart; or none if they are not as many."""
    for option in (list(labels), " ".join(labels).split()):
        if len(option) == count:
            return option
    return []

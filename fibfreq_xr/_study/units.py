"""The unit of each of a study's columns, and one unit for files that differ."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._shared.errors import listing, warn
from .._shared.reading.quantities import MILLIVOLTS_PER_UNIT

_BY_ENDING = {"_hz": "Hz", "_ms": "ms", "_hz_per_s": "Hz/s", "_s": "s"}
_OF_EACH_LEAD = "lead_units"  # stands for the signal's unit, where the leads' differ


def in_one_unit(
    table: pd.DataFrame,
    column: str,
    settings: Mapping[str, Mapping[Any, Any]],
    lead_units: Mapping[str, Mapping[str, str]],
    warns: bool,
) -> tuple[pd.Series, str]:
    """Return a column and its unit. `settings` and `lead_units` are each file's."""
    stated = {file: attrs.get(f"{column}_units") for file, attrs in settings.items()}
    if all(unit is None for unit in stated.values()):
        return table[column], next((u for end, u in _BY_ENDING.items() if column.endswith(end)), "")
    leads = table.get("lead", [""] * len(table))
    units = [
        str(stated.get(file)).replace(_OF_EACH_LEAD, lead_units.get(file, {}).get(lead, "a.u."))
        for file, lead in zip(table["file"], leads, strict=True)
    ]
    kinds = {unit: _in_millivolts(unit) for unit in units}
    if len(kinds) <= 1:
        return table[column], "".join(kinds)
    converted = list(dict.fromkeys(unit for _, unit in kinds.values()))
    if len(converted) > 1 and warns:
        warn(
            f"The files have {column} in {listing(converted)}, which can't be converted, so they "
            "were pooled as they are. Give those recordings their unit, or leave them out."
        )
    return table[column] * [kinds[unit][0] for unit in units], " or ".join(converted)


def _in_millivolts(unit: str) -> tuple[float, str]:
    """Return the factor and the new unit, for a voltage or its power with anything after it."""
    match = re.fullmatch(r"\(?([^\W\d²]+)\)?(\^2|\*\*2|²|2)?([ /·*].*)?", unit)
    if match is None or (size := MILLIVOLTS_PER_UNIT.get(match[1].lower())) is None:
        return 1.0, unit
    return size ** (2 if match[2] else 1), unit.replace(match[1], "mV", 1)

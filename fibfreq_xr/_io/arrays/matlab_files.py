"""MATLAB files. Their variables are listed first, and only those that are needed are loaded."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..._engine.contracts.readers import reader
from ..._engine.contracts.recording import Recording
from ..._shared.reading.matlab import list_variables
from ..._shared.reading.named_arrays import PerElement
from .signals import Wanted, from_named_arrays


def _is_matlab(head: bytes, path: Path) -> bool:
    return bool(re.match(rb"MATLAB \d", head)) and head[126:128] in (b"IM", b"MI")


@reader("mat", extensions=[".mat"], recognise=_is_matlab, general=True, needs="io")
def read_matlab(
    path: Path,
    *,
    fs: float | None = None,
    variable: str | Sequence[str] | None = None,
    block: int | None = None,
    time_axis: int | None = None,
) -> Recording:
    """Arrays, structs and cells in MATLAB files, v4 to v7.3. Those of v7.3 are read lazily."""
    asked = [variable] if isinstance(variable, str) else list(variable or ())
    wanted = Wanted(variable, block, time_axis, fs, frames_last=True)
    return from_named_arrays(dict(_flatten(list_variables(path, asked))), wanted)


def _flatten(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield dotted names. A field of a list of structs becomes one list of its values."""
    for name, value in struct.items():
        while isinstance(value, list) and len(value) == 1:
            value = value[0]
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            elements = [dict(_flatten(item)) for item in value]
            for field in dict.fromkeys(field for element in elements for field in element):
                yield f"{prefix}{name}.{field}", PerElement(e.get(field) for e in elements)
        else:
            yield prefix + name, value

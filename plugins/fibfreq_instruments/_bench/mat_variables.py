"""Named variables of a MAT file, for the exports that have a fixed layout."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from fibfreq_xr._shared.reading.matlab import list_variables, variable_names
from fibfreq_xr._shared.reading.named_arrays import Stored, read_whole
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr.plugin import ReadError

_MOST_VARIABLES = 256  # that are looked at; an export has about 15


def holds(head: bytes, path: Path, names: Collection[str]) -> bool:
    """Say whether this is a MAT file with all these variables."""
    may_be_version_4 = 0 in head[:4]  # which has no signature
    if not (head.startswith(b"MATLAB ") or may_be_version_4):
        return False
    lacking = set(names)
    # Damage further on is for the reader to refuse. The other errors are h5py's.
    with suppress(ReadError, ImportError, OSError, KeyError, RuntimeError):
        for name in islice(variable_names(path), _MOST_VARIABLES):
            lacking.discard(name)
    return not lacking


def load(path: Path, names: Sequence[str], variable: object) -> dict[str, np.ndarray]:
    """Return those of `names` that the file has, with MATLAB's axes; text as an array of rows."""
    if variable not in (None, "data"):
        general = argument("format", "'mat'")
        raise ReadError(f"Its signals are in 'data'. For another variable, pass {general} too.")
    found = list_variables(path, names)
    return {name: _array(found[name], name) for name in names if name in found}


def _array(value: Any, name: str) -> np.ndarray:
    if isinstance(value, Stored):
        value = read_whole(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
        return value
    rows = value if isinstance(value, list) else [value]
    rows = ["" if isinstance(row, np.ndarray) and not row.size else row for row in rows]
    if not all(isinstance(row, str) for row in rows):
        raise ReadError(f"Its variable {name!r} is damaged, or no plain array. Export it again.")
    return np.array([] if rows == [""] else rows, dtype=str)


def texts(value: np.ndarray | None) -> list[str]:
    return [] if value is None else [str(row).strip(" \0") for row in value.ravel()]

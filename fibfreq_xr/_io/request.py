"""The caller's arguments, as the built-in readers pass them among themselves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Request:
    """See `read`."""

    fs: float | None = None
    leads: Sequence[str] | None = None
    variable: Any = None  # a name, or several for arrays that are one lead each
    sheet: str | int | None = None
    block: int | None = None
    rate: float | None = None
    time_axis: int | None = None
    time_units: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    allow_truncated: bool = False

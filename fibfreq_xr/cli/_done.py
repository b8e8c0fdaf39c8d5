"""What one file gave, on its way from a worker to the output and the report."""

from dataclasses import dataclass, field

import pandas as pd
import xarray as xr


@dataclass
class Done:
    """What one file gave. `result` is None if it failed, and `error` then says why."""

    file: str
    result: xr.Dataset | None = None
    rows: pd.DataFrame | None = None
    summary: pd.DataFrame | None = None
    figure: bytes = b""
    saved: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    is_skipped: bool = False  # it has nothing that was asked for, which is no failure

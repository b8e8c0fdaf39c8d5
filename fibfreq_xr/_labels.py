"""Private: the coordinates that readers, datasets and simulators put on their arrays."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr


def seconds(n_samples: int, fs: float, start: float = 0.0) -> xr.Variable:
    """Return a time coordinate in seconds."""
    times = np.arange(n_samples, dtype=float)
    times /= fs  # never copied: a day's time stamps are hundreds of megabytes
    times += start
    return xr.Variable(("time",), pd.Index(times, copy=False), {"units": "s", "long_name": "time"})


def unique_names(names: Iterable[object], prefix: str = "lead") -> np.ndarray:
    """Return names that `.sel` can tell apart: a second ``ECG`` becomes ``ECG_2``."""
    given = [str(name or "").strip() or f"{prefix}_{i}" for i, name in enumerate(names, 1)]
    reserved, chosen = set(given), dict[str, None]()
    for name in given:
        candidate, count = name, 1
        while candidate in chosen or (count > 1 and candidate in reserved):
            count += 1
            candidate = f"{name}_{count}"
        chosen[candidate] = None
    return np.array(list(chosen), dtype=object)

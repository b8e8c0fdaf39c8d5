"""Private: the coordinates that readers, datasets and simulators put on their arrays."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from ._shared.choosing import distinct_names


def seconds(n_samples: int, fs: float, start: float = 0.0) -> xr.Variable:
    """Return a time coordinate in seconds."""
    times = np.arange(n_samples, dtype=float)
    times /= fs  # never copied: a day's time stamps are hundreds of megabytes
    times += start
    return xr.Variable(("time",), pd.Index(times, copy=False), {"units": "s", "long_name": "time"})


def unique_names(names: Iterable[object], prefix: str = "lead") -> np.ndarray:
    """Return names that `.sel` can tell apart: a second ``ECG`` becomes ``ECG_2``."""
    return np.array(distinct_names(names, prefix), dtype=object)

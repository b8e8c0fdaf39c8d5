"""Private: the coordinates that readers, datasets and simulators put on their arrays."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from .._shared.reading.choosing import distinct_names
from .time.even_times import even_times


def seconds(n_samples: int, fs: float, start: float = 0.0) -> xr.Variable:
    """Return a time coordinate in seconds."""
    times = even_times(range(n_samples), fs, float(start))
    return xr.Variable(("time",), times, {"units": "s", "long_name": "time"})


def unique_names(names: Iterable[object], prefix: str = "lead") -> np.ndarray:
    """Return names that `.sel` can tell apart: a second ``ECG`` becomes ``ECG_2``."""
    return np.array(distinct_names(names, prefix), dtype=object)

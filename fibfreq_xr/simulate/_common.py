"""What every simulator shares: argument checks, noise and labels."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._engine.coordinates import seconds
from .._engine.time.axis import Duration, check_rate, to_seconds


def sample_count(duration: Duration, fs: float) -> int:
    """Check a duration and a sampling rate, and return the number of samples."""
    count = round(to_seconds(duration, "duration") * check_rate(fs))
    if count < 2:
        raise ValueError(f"duration ({duration!r}) holds fewer than two samples at {fs:g} Hz.")
    return count


def check_frequency(frequency: ArrayLike, fs: float) -> np.ndarray:
    """Return one frequency or a list of them as an array, refusing any that would alias."""
    values = np.asarray(frequency, dtype=float)
    if values.ndim > 1 or values.size == 0 or not ((values > 0) & (values < fs / 2)).all():
        raise ValueError(
            f"frequency must be a number or a list of them, above 0 and below fs/2 = "
            f"{fs / 2:g} Hz; got {frequency!r}."
        )
    return values


def simulated(
    values: np.ndarray,
    dims: Sequence[Hashable],
    fs: float,
    true_frequency: ArrayLike,
    what: str,
    coords: Mapping[Any, Any] | None = None,
    units: str = "a.u.",
) -> xr.DataArray:
    """Label simulated samples. `true_frequency` is over every dimension but "time", in order."""
    others = [dim for dim in dims if dim != "time"]
    shape = [size for dim, size in zip(dims, values.shape, strict=True) if dim != "time"]
    truth = np.broadcast_to(np.asarray(true_frequency, dtype=float), shape).copy()
    labels = {
        "time": seconds(values.shape[list(dims).index("time")], fs),
        "true_frequency": (others, truth, {"units": "Hz", "long_name": "true frequency"}),
        **(coords or {}),
    }
    attrs = {
        "long_name": f"simulated {what}",
        "units": units,
        "fs": float(fs),
        "source": "simulated",
    }
    return xr.DataArray(values, labels, tuple(dims), "signal", attrs)

"""Small labelled signals for tests."""

import numpy as np
import xarray as xr

SEVEN = ["maxp", "avp", "lorentz", "sinfit", "uzc", "m2m", "icd"]


def labelled(values, fs=1000.0, dims=None):
    values = np.asarray(values)
    dims = dims or ("trace", "time")[-values.ndim :]
    time = np.arange(values.shape[dims.index("time")]) / fs
    return xr.DataArray(values, {"time": ("time", time, {"units": "s"})}, dims)


def tone(frequency=7.3, fs=500.0, duration=4.0):
    return np.sin(
        2 * np.pi * np.multiply.outer(frequency, np.arange(round(duration * fs)) / fs) + 0.4
    )

"""Simulated traces that the tests of `foa` and `dfa` share."""

import numpy as np
import xarray as xr


def labelled(values, fs):
    time = ("time", np.arange(values.shape[-1]) / fs, {"units": "s"})
    dims = ("trace", "time")[-values.ndim :]
    return xr.DataArray(values, {"time": time}, dims, attrs={"units": "mV"})


def spikes(
    rate, *, fs=1000.0, duration=4.0, width=0.004, jitter=0.0, alternans=0.0, noise=0.05, seed=0
):
    """Return biphasic deflections, whose spectral peak is a high harmonic."""
    rng = np.random.default_rng(seed)
    count = int(1.5 * rate * duration) + 3
    beats = (np.cumsum(1 + jitter * rng.standard_normal(count)) - 1 - rng.random()) / rate
    lag = (np.arange(round(duration * fs))[:, None] / fs - beats) / width
    x = (-lag * np.exp(-(lag**2) / 2)) @ (1 + alternans * (-1.0) ** np.arange(count))
    x += noise * x.std() * rng.standard_normal(len(x))
    return labelled(x - x.mean(), fs)


def sine(rate, *, fs=500.0, duration=4.0):
    return labelled(np.sin(2 * np.pi * rate * np.arange(round(duration * fs)) / fs + 1), fs)

"""What real recordings have besides the heart: noise of any kind, and pacing spikes."""

import math
from fractions import Fraction
from numbers import Real

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._engine.time.axis import time_axis

_FINEST_RATIO = 1000  # the largest denominator in a ratio of sampling rates


def add_noise(
    values: np.ndarray,
    snr: float | None,
    rng: np.random.Generator,
    noise: ArrayLike | None = None,
    fs: float | None = None,
) -> np.ndarray:
    """Add noise `snr` dB below each trace's variance: white, or cut from `noise`. Time is last."""
    if snr is None:
        if noise is not None:
            raise ValueError("noise needs snr, which says how much of it to add, in dB.")
        return values
    if math.isnan(snr):
        raise ValueError("snr must be a number of dB, or None for no noise; got NaN.")
    level = values.std(axis=-1, keepdims=True) * 10 ** (-snr / 20)
    if noise is None:
        return values + level * rng.standard_normal(values.shape)
    return values + level * _cuts(_at_rate(noise, fs), values.shape, rng)


def _at_rate(noise: ArrayLike, fs: float | None) -> np.ndarray:
    """Return the noise as rows. One that knows its own rate is resampled to `fs`."""
    own = None
    if isinstance(noise, xr.DataArray) and "time" in noise.coords:
        own, noise = time_axis(noise).fs, noise.transpose(..., "time")
    rows = np.atleast_2d(np.asarray(noise, dtype=float))
    if rows.size == 0 or not np.isfinite(rows).all():
        raise ValueError("noise must be a recording without gaps, with time as its last axis.")
    rows = rows.reshape(-1, rows.shape[-1])
    if own is None or fs is None or own == fs:
        return rows
    from scipy.signal import resample_poly

    ratio = Fraction(fs / own).limit_denominator(_FINEST_RATIO)
    return resample_poly(rows, ratio.numerator, ratio.denominator, axis=1, padtype="line")


def _cuts(rows: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Return a stretch from a random place for each trace, at a variance of 1."""
    length, count = shape[-1], math.prod(shape[:-1])
    if rows.shape[1] < length:
        raise ValueError(
            f"noise has {rows.shape[1]} samples, but the simulation has {length}. Pass a longer "
            "recording, or a shorter duration."
        )
    starts = rng.integers(0, rows.shape[1] - length + 1, (count, 1))
    cuts = rows[rng.integers(0, len(rows), (count, 1)), starts + np.arange(length)]
    if (np.ptp(cuts, axis=1) == 0).any():
        raise ValueError("noise is constant for a whole trace's length. Pass a livelier recording.")
    cuts -= cuts.mean(axis=1, keepdims=True)
    return (cuts / cuts.std(axis=1, keepdims=True)).reshape(shape)


def add_pacing(
    values: np.ndarray, rate: float | None, size: float, fs: float, rng: np.random.Generator
) -> np.ndarray:
    """Add one-sample spikes at `rate` Hz, `size` times as tall as each trace's range."""
    if rate is None:
        return values
    if not (isinstance(rate, Real) and 0 < rate < fs / 4 and math.isfinite(size)):
        raise ValueError(
            f"pacing must be a rate in Hz, above 0 and below fs/4 = {fs / 4:g} Hz, and pacing_size "
            f"a number; got {rate!r} and {size!r}."
        )
    cycles = rate * np.arange(values.shape[-1] + 1) / fs + rng.random((*values.shape[:-1], 1))
    return values + size * np.ptp(values, axis=-1, keepdims=True) * np.diff(np.floor(cycles))

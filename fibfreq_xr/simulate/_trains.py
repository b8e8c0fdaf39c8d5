"""Trains of sharp deflections, with the faults that mislead estimators on real electrograms."""

import math
from numbers import Real
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._engine.timeaxis import Duration, to_seconds
from ._common import check_frequency, sample_count, simulated
from ._interference import add_noise, add_pacing

Shape = Literal["monophasic", "biphasic", "triphasic"]

# A Gaussian and its first two derivatives, each with a peak of 1.
_SHAPES = {
    "monophasic": lambda u: np.exp(-(u**2) / 2),
    "biphasic": lambda u: -u * np.exp((1 - u**2) / 2),
    "triphasic": lambda u: (1 - u**2) * np.exp(-(u**2) / 2),
}
_WIDTH, _WIDTH_IN_CYCLES = 0.003, 0.02
_FEWEST_SAMPLES = 0.8  # a narrower deflection would alias; a recorder's filter widens it too
_REACH = 7  # widths, beyond which a deflection is below 1e-8
_FAR_FIELD_WIDTH = 0.015  # seconds: the Gaussian of a complex that lasts about 90 ms
_FAR_FIELD_JITTER = 0.2  # the usual variation of RR intervals in AF
_MEMORY = (1.0, 0.5, 0.25, 0.125)  # how much of a change in size the following activations keep


def electrogram_train(
    frequency: ArrayLike = 6.0,
    *,
    duration: Duration = 10.0,
    fs: float = 1000.0,
    jitter: float = 0.0,
    amplitude_variation: float = 0.0,
    shape: Shape = "biphasic",
    width: Duration | None = None,
    double: float | None = None,
    double_size: float = 0.6,
    double_shape: Shape | None = None,
    missed: float = 0.0,
    spurious: float = 0.0,
    snr: float | None = None,
    seed: int | None = 0,
    noise: ArrayLike | None = None,
    amplitude_range: float = 1.0,
    far_field: float = 0.0,
    far_field_rate: float = 1.3,
    pacing: float | None = None,
    pacing_size: float = 1.0,
) -> xr.DataArray:
    """Simulate an electrogram over time, or several as (trace, time) for a list of frequencies.

    Each activation leaves one deflection, or two. The coordinate ``true_frequency`` is one over the
    mean interval between the activations, missed ones included; without jitter it is `frequency`.

    Parameters
    ----------
    frequency, duration, fs
        In Hz, seconds and Hz.
    jitter
        The coefficient of variation of the cycle lengths, which are independent and log-normal.
    amplitude_variation
        The same for the activations' amplitudes, whose mean is 1.
    shape
        A Gaussian ("monophasic"), or its first ("biphasic") or second ("triphasic") derivative.
    width
        That Gaussian's standard deviation in seconds, raised to 0.8 samples if it is less.
        Default: 3 ms, or 2% of the cycle if that is less.
    double
        Adds a second deflection at this fraction of each cycle: a double potential.
    double_size, double_shape
        Its size relative to the first (negative inverts it) and its shape (default: `shape`).
    missed
        The chance that an activation leaves no deflection.
    spurious
        The mean number per cycle of extra deflections, like the first but at random times.
    snr
        The signal-to-noise ratio of added white noise, in dB. Default: no noise.
    seed
        Of all that is random, the time of the first activation included.
    noise
        As in :func:`sinusoid`.
    amplitude_range
        The largest deflection over the smallest, as they wax and wane. In AF it reaches 10.
    far_field, far_field_rate
        The size of far-field QRS complexes, relative to a deflection of amplitude 1, and their
        mean rate in Hz. They come irregularly, as in AF.
    pacing, pacing_size
        The rate in Hz of pacing spikes that do not capture, and their height over the trace's
        range. Each is one sample wide.

    See Also
    --------
    tissue : Electrograms computed from excitable tissue.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> bipole = ff.simulate.electrogram_train(5.0, jitter=0.1, snr=20)
    >>> error = bipole.fibfreq.estimate().frequency - bipole.true_frequency
    >>> bool(abs(error) < 0.01)
    True
    """
    n_samples = sample_count(duration, fs)
    rates = check_frequency(frequency, fs)
    _check_range("jitter", jitter, 0, 1)
    _check_range("amplitude_variation", amplitude_variation, 0, 10)
    _check_range("double", 0 if double is None else double, 0, 1)
    _check_range("double_size", double_size, -100, 100)
    _check_range("missed", missed, 0, 1)
    _check_range("spurious", spurious, 0, 100)
    _check_range("amplitude_range", amplitude_range, 1, 1000)
    _check_range("far_field", far_field, -100, 100)
    _check_range("far_field_rate", far_field_rate, 0.1, 20)
    double_shape = shape if double_shape is None else double_shape
    for name, value in (("shape", shape), ("double_shape", double_shape)):
        if value not in tuple(_SHAPES):
            raise ValueError(f"{name} must be one of {tuple(_SHAPES)}; got {value!r}.")
    seconds = None if width is None else to_seconds(width, "width")

    rng = np.random.default_rng(seed)
    values, truth = np.zeros((rates.size, n_samples)), np.empty(rates.size)
    for row, rate in enumerate(rates.flat):
        cycle = fs / rate
        spread = max(fs * (seconds or min(_WIDTH, _WIDTH_IN_CYCLES / rate)), _FEWEST_SAMPLES)
        onsets = _activations(cycle, n_samples, jitter, rng)
        inside = onsets[(onsets >= 0) & (onsets < n_samples)]
        truth[row] = fs / np.diff(inside).mean() if jitter and len(inside) > 1 else rate
        sizes = _log_normal(amplitude_variation, len(onsets), rng)
        sizes *= rng.random(len(onsets)) >= missed
        if amplitude_range > 1:
            sizes *= _waxing_and_waning(amplitude_range, len(onsets), rng)
        _add_deflections(values[row], onsets, sizes, shape, spread)
        if double is not None:
            later = onsets[:-1] + double * np.diff(onsets)
            _add_deflections(values[row], later, double_size * sizes[:-1], double_shape, spread)
        extra = rng.uniform(0, n_samples, rng.poisson(spurious * n_samples / cycle))
        sizes = _log_normal(amplitude_variation, len(extra), rng)
        _add_deflections(values[row], extra, sizes, shape, spread)
        if far_field:
            beats = _activations(fs / far_field_rate, n_samples, _FAR_FIELD_JITTER, rng)
            sizes = np.full(len(beats), far_field)
            _add_deflections(values[row], beats, sizes, "triphasic", _FAR_FIELD_WIDTH * fs)
    values = add_noise(values.reshape(*rates.shape, n_samples), snr, rng, noise, fs)
    values = add_pacing(values, pacing, pacing_size, fs, rng)
    dims = ("trace",) * rates.ndim + ("time",)
    return simulated(values, dims, fs, truth.reshape(rates.shape), "electrogram train")


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) < high:
        raise ValueError(f"{name} must be a number from {low} to below {high}; got {value!r}.")


def _log_normal(variation: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return positive numbers with a mean of 1 and this coefficient of variation."""
    variance = math.log1p(variation**2)
    return rng.lognormal(-variance / 2, math.sqrt(variance), count)


def _waxing_and_waning(ratio: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return sizes from 1 / ratio to 1, of which neighbours tend to be alike."""
    course = np.convolve(rng.standard_normal(count + len(_MEMORY) - 1), _MEMORY, "valid")
    return ratio ** ((course - course.max()) / (np.ptp(course) or 1))


def _activations(
    cycle: float, n_samples: int, jitter: float, rng: np.random.Generator
) -> np.ndarray:
    """Return positions in samples, from one before the record to one after it."""
    onsets = np.array([-cycle * rng.random()])
    while onsets[-1] < n_samples:
        cycles = cycle * _log_normal(jitter, math.ceil(n_samples / cycle) + 1, rng)
        onsets = np.append(onsets, onsets[-1] + np.cumsum(cycles))
    return onsets[: np.searchsorted(onsets, n_samples) + 1]


def _add_deflections(
    trace: np.ndarray, centres: np.ndarray, sizes: np.ndarray, shape: str, spread: float
) -> None:
    reach = min(math.ceil(_REACH * spread), len(trace))
    nearest = np.clip(np.rint(centres), 0, len(trace) - 1).astype(np.intp)
    samples = nearest[:, None] + np.arange(-reach, reach + 1)
    waves = sizes[:, None] * _SHAPES[shape]((samples - centres[:, None]) / spread)
    inside = (samples >= 0) & (samples < len(trace))
    trace += np.bincount(samples[inside], waves[inside], len(trace))

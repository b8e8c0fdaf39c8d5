"""Trains of deflections, with the faults that mislead estimators on real electrograms."""

import math
from functools import partial
from numbers import Real
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._engine.time.axis import Duration, to_seconds
from ._common import check_frequency, sample_count, simulated
from ._interference import add_noise, add_pacing
from ._patterns import Pattern, given_beats, mean_rate, patterned_beats

Shape = Literal["monophasic", "biphasic", "triphasic", "unipolar", "qrs"]

# A Gaussian and its first two derivatives, each with a peak of 1.
_SHAPES = {
    "monophasic": lambda u: np.exp(-(u**2) / 2),
    "biphasic": lambda u: -u * np.exp((1 - u**2) / 2),
    "triphasic": lambda u: (1 - u**2) * np.exp(-(u**2) / 2),
}
# Complexes with a T wave: the two sharp shapes that each mixes, and the most of the second.
_COMPLEXES = {"unipolar": ("biphasic", "monophasic", 0.6), "qrs": ("monophasic", "biphasic", 0.9)}
_T_HEIGHT = (0.15, 0.6)  # of the complex's, up or down
_T_DELAY, _LATEST_T = (0.35, 0.6), 0.7  # of the basic cycle; and at most this of the beat's own
_T_WIDTH = (0.12, 0.22)  # of that delay
_WIDTH, _WIDTH_IN_CYCLES = 0.003, 0.02
_QRS_WIDENING = 4  # a surface complex is this many times as wide as a local deflection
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
    pattern: Pattern | None = None,
    strength: float = 0.25,
    activations: ArrayLike | None = None,
    sizes: ArrayLike | None = None,
) -> xr.DataArray:
    """Simulate an electrogram over time, or several as (trace, time) for a list of frequencies.

    Each activation leaves one deflection, or two. The coordinate ``true_frequency`` is one over the
    mean interval between the activations, missed ones included. In a steady rhythm it is
    `frequency`.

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
        "unipolar" and "qrs" are whole complexes with a T wave, whose proportions follow the seed.
    width
        That Gaussian's standard deviation in seconds, raised to 0.8 samples if it is less.
        Default: 3 ms, or 2% of the cycle if that is less; four times that for "qrs".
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
    pattern
        An arrhythmia on the basic cycle of `frequency`. In "alternans" every second beat is weak.
        In "bigeminy" and "trigeminy" every second or third is premature and weak. "wenckebach"
        drops one beat of each group, "changing_block" goes between 2:1 and 1:1, and
        "variable_block" is flutter that conducts 2:1 to 4:1. The rate changes at once in
        "rate_change" and by degrees in "ramp". "pause" has one pause, and "run" one brief
        tachycardia. The seed sets the coupling, the group's length and the moment of change.
    strength
        The share of its size that the pattern's weakest beat loses, from 0 to 0.9.
    activations, sizes
        Instead of a pattern: your own times in seconds, and if you like a size for each.
        `frequency` then sets only the default width and the place of the T wave.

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
    _check_range("strength", strength, 0, 1)
    double_shape = shape if double_shape is None else double_shape
    for name, value in (("shape", shape), ("double_shape", double_shape)):
        if value not in (*_SHAPES, *_COMPLEXES):
            raise ValueError(f"{name} must be one of {(*_SHAPES, *_COMPLEXES)}; got {value!r}.")
    given = given_beats(activations, sizes, pattern)
    seconds = None if width is None else to_seconds(width, "width")

    rng, length = np.random.default_rng(seed), n_samples / fs
    values, truth = np.zeros((rates.size, n_samples)), np.empty(rates.size)
    for row, rate in enumerate(rates.flat):
        cycle = fs / rate
        usual = min(_WIDTH, _WIDTH_IN_CYCLES / rate) * (_QRS_WIDENING if shape == "qrs" else 1)
        spread = max(fs * (seconds or usual), _FEWEST_SAMPLES)
        if given or pattern is not None:
            times, heights = given or patterned_beats(str(pattern), rate, length, strength, rng)
            intervals = np.diff(times) * _log_normal(jitter, len(times) - 1, rng)
            onsets = fs * np.cumsum([times[0], *intervals])
            truth[row] = fs * mean_rate(onsets, n_samples)
        else:
            onsets = _activations(cycle, n_samples, jitter, rng)
            inside = onsets[(onsets >= 0) & (onsets < n_samples)]
            truth[row] = fs / np.diff(inside).mean() if jitter and len(inside) > 1 else rate
            heights = np.ones(len(onsets))
        heights = heights * _log_normal(amplitude_variation, len(onsets), rng)
        heights *= rng.random(len(onsets)) >= missed
        if amplitude_range > 1:
            heights *= _waxing_and_waning(amplitude_range, len(onsets), rng)
        add = partial(_add_beats, values[row], spread=spread, cycle=cycle, rng=rng)
        add(onsets, heights, shape)
        if double is not None:
            add(onsets[:-1] + double * np.diff(onsets), double_size * heights[:-1], double_shape)
        extra = rng.uniform(0, n_samples, rng.poisson(spurious * n_samples / cycle))
        add(extra, _log_normal(amplitude_variation, len(extra), rng), shape)
        if far_field:
            beats = _activations(fs / far_field_rate, n_samples, _FAR_FIELD_JITTER, rng)
            add(beats, np.full(len(beats), far_field), "triphasic", spread=_FAR_FIELD_WIDTH * fs)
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


def _add_beats(
    trace: np.ndarray,
    centres: np.ndarray,
    sizes: np.ndarray,
    shape: str,
    spread: float,
    cycle: float,
    rng: np.random.Generator,
) -> None:
    """Add a sharp deflection at each centre, or a complex with its T wave. All is in samples."""
    if shape not in _COMPLEXES:
        _add_deflections(trace, centres, sizes, shape, spread)
        return
    main, other, most = _COMPLEXES[shape]
    _add_deflections(trace, centres, sizes, main, spread)
    _add_deflections(trace, centres, sizes * rng.uniform(-most, most), other, spread)
    own_cycles = np.abs(np.diff(centres, append=np.inf))
    delay = cycle * rng.uniform(*_T_DELAY)
    t_waves = centres + np.minimum(delay, _LATEST_T * own_cycles)
    heights = sizes * rng.choice([-1, 1]) * rng.uniform(*_T_HEIGHT)
    _add_deflections(trace, t_waves, heights, "monophasic", delay * rng.uniform(*_T_WIDTH))


def _add_deflections(
    trace: np.ndarray, centres: np.ndarray, sizes: np.ndarray, shape: str, spread: float
) -> None:
    reach = min(math.ceil(_REACH * spread), len(trace))
    nearest = np.clip(np.rint(centres), 0, len(trace) - 1).astype(np.intp)
    samples = nearest[:, None] + np.arange(-reach, reach + 1)
    waves = sizes[:, None] * _SHAPES[shape]((samples - centres[:, None]) / spread)
    inside = (samples >= 0) & (samples < len(trace))
    trace += np.bincount(samples[inside], waves[inside], len(trace))

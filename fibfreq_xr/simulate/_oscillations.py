"""Sinusoids, the stochastic oscillator of Diaz-Maue et al. 2026, and noise with no rhythm."""

from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._engine.time.axis import Duration
from ._common import check_frequency, sample_count, simulated
from ._interference import add_noise, add_pacing


def sinusoid(
    frequency: ArrayLike = 6.0,
    *,
    duration: Duration = 5.0,
    fs: float = 1000.0,
    amplitude: float = 1.0,
    phase: float | None = None,
    snr: float | None = None,
    seed: int | None = 0,
    noise: ArrayLike | None = None,
) -> xr.DataArray:
    """Simulate a sinusoid over time, or several as (trace, time) for a list of frequencies.

    Parameters
    ----------
    frequency, duration, fs
        In Hz, seconds and Hz.
    amplitude, phase
        Of the sine. The phase is in radians, and random by default.
    snr
        The signal-to-noise ratio of added white noise, in dB. Default: no noise.
    seed
        Of the phases and the noise.
    noise
        A recording of real noise to add at `snr` instead of white noise. Each trace gets a stretch
        from a random place. A DataArray with a time coordinate is resampled to `fs`.

    See Also
    --------
    oscillator : A rhythm whose phase and size wander.
    electrogram_train : Sharp deflections.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.simulate.sinusoid([4.0, 6.0], duration=2, fs=250).shape
    (2, 500)
    """
    time = np.arange(sample_count(duration, fs)) / fs
    truth = check_frequency(frequency, fs)
    rng = np.random.default_rng(seed)
    start = rng.uniform(0, 2 * np.pi, (*truth.shape, 1)) if phase is None else phase
    values = add_noise(
        amplitude * np.sin(2 * np.pi * truth[..., None] * time + start), snr, rng, noise, fs
    )
    return simulated(values, ("trace",) * truth.ndim + ("time",), fs, truth, "sinusoid")


def oscillator(
    frequency: float = 22.0,
    *,
    n_traces: int = 100,
    damping: float | tuple[float, float] = (0.0, 15.0),
    duration: Duration = 1.0,
    fs: float = 1000.0,
    seed: int | None = 0,
    snr: float | None = None,
    noise: ArrayLike | None = None,
    pacing: float | None = None,
    pacing_size: float = 1.0,
) -> xr.DataArray:
    """Simulate a damped oscillator driven by white noise, x'' = -γx' - ω²x + ζ, as (trace, time).

    The defaults imitate mouse ECGs in arrhythmia (Diaz-Maue et al. 2026, eq. 12). Each step is the
    exact solution over one sample, and the start is stationary. Traces have unit expected variance.

    Parameters
    ----------
    frequency
        That of the free damped oscillation, sqrt(ω² - γ²/4) / 2π, in Hz.
    n_traces
        The number of independent series.
    damping
        γ in 1/s, or the range from which each trace's is drawn. It is the coordinate ``damping``.
    duration, fs, seed, snr, noise
        As in :func:`sinusoid`.
    pacing, pacing_size
        The rate in Hz of pacing spikes that do not capture, and their height over the trace's
        range. Each is one sample wide.

    See Also
    --------
    sinusoid, phase_breaks

    References
    ----------
    Diaz-Maue, Witt, Elshareif and Nobach (2026). Unraveling cardiac arrhythmia frequency:
    comparative analysis using time and frequency domain algorithms. Front. Signal Process.
    5:1707422. doi:10.3389/frsip.2025.1707422

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> result = ff.simulate.oscillator(22.0).fibfreq.estimate("avp", preset="mouse")
    >>> round(result.frequency.median().item())
    22
    """
    n_samples = sample_count(duration, fs)
    free = 2 * np.pi * float(check_frequency(frequency, fs))
    low, high = np.broadcast_to(damping, 2)
    if not 0 <= low <= high or n_traces < 1:
        raise ValueError(f"Give damping >= 0 and n_traces >= 1; got {damping!r} and {n_traces!r}.")
    rng = np.random.default_rng(seed)
    gamma = rng.uniform(low, high, n_traces)
    # The state is (x, x'/ω), whose stationary covariance is the identity.
    omega = np.hypot(free, gamma / 2)
    cos, sin = np.cos(free / fs), np.sin(free / fs) / free
    rows = [[cos + gamma / 2 * sin, omega * sin], [-omega * sin, cos - gamma / 2 * sin]]
    step = (np.exp(-gamma / (2 * fs)) * np.array(rows)).transpose(2, 0, 1)
    variances, axes = np.linalg.eigh(np.eye(2) - step @ step.transpose(0, 2, 1))
    # The symmetric root is unique, so a seed gives the same series with any LAPACK.
    kick = axes * np.sqrt(np.maximum(variances, 0))[:, None] @ axes.transpose(0, 2, 1)
    state = rng.standard_normal((n_traces, 2))
    values = np.empty((n_traces, n_samples))
    for i in range(n_samples):
        values[:, i] = state[:, 0]
        push = rng.standard_normal((n_traces, 2))
        state = np.einsum("tij,tj->ti", step, state) + np.einsum("tij,tj->ti", kick, push)
    values = add_pacing(add_noise(values, snr, rng, noise, fs), pacing, pacing_size, fs, rng)
    coords = {"damping": ("trace", gamma, {"units": "1/s"})}
    return simulated(values, ("trace", "time"), fs, frequency, "stochastic oscillator", coords)


def noise(
    colour: Literal["white", "pink", "walk"] = "white",
    *,
    n_traces: int = 100,
    duration: Duration = 5.0,
    fs: float = 1000.0,
    seed: int | None = 0,
) -> xr.DataArray:
    """Simulate Gaussian noise of unit variance, as (trace, time). Its true frequency is NaN.

    Parameters
    ----------
    colour
        "white" has a flat spectrum, "pink" one that falls as 1/f, and "walk" is a random walk.
    n_traces, duration, fs, seed
        As in :func:`oscillator`.

    See Also
    --------
    sinusoid

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.simulate.noise("pink", n_traces=3, duration=2).shape
    (3, 2000)
    """
    if colour not in ("white", "pink", "walk") or n_traces < 1:
        raise ValueError(
            f"Give colour 'white', 'pink' or 'walk', and n_traces >= 1; "
            f"got {colour!r} and {n_traces!r}."
        )
    n_samples = sample_count(duration, fs)
    # Twice the length, then cut: shaping by FFT would otherwise join the trace's two ends.
    values = np.random.default_rng(seed).standard_normal((n_traces, 2 * n_samples))
    if colour == "pink":
        values = np.fft.irfft(np.fft.rfft(values) / np.sqrt(np.arange(n_samples + 1).clip(1)))
    values = (values.cumsum(axis=1) if colour == "walk" else values)[:, :n_samples]
    values = values / values.std(axis=1, keepdims=True)
    return simulated(values, ("trace", "time"), fs, np.nan, f"{colour} noise")

"""A tone whose phase jumps at regular times, as atrial signals' phase does in fibrillation."""

from numbers import Integral

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._engine.time.axis import Duration, to_seconds
from ._common import check_frequency, sample_count, simulated
from ._interference import add_noise


def phase_breaks(
    frequency: float = 6.0,
    *,
    n_traces: int = 100,
    largest_break: float = 0.5,
    break_interval: Duration = 150 / 256,
    duration: Duration = 15000 / 256,
    fs: float = 256.0,
    snr: float | None = 5.0,
    seed: int | None = 0,
    noise: ArrayLike | None = None,
) -> xr.DataArray:
    """Simulate a sinusoid of unit amplitude with random phase breaks, as (trace, time).

    The defaults are the hardest case of the phase-break study (its section 4): 15,000
    samples at 256 Hz, with a break of up to half a cycle every 150 samples. ``true_frequency`` is
    the rate between breaks.

    Parameters
    ----------
    frequency
        In Hz.
    n_traces
        The number of independent trials.
    largest_break
        In cycles, from 0 to 0.5. Each break adds to the phase a uniform draw within ± this much.
    break_interval
        Seconds between breaks.
    duration, fs
        In seconds and Hz.
    snr
        The signal-to-noise ratio of added white noise, in dB. None adds no noise.
    seed
        Of the starting phases, the breaks and the noise.
    noise
        As in :func:`sinusoid`.

    See Also
    --------
    oscillator, torso

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.simulate.phase_breaks(6.0, n_traces=3).shape
    (3, 15000)
    """
    sample = np.arange(sample_count(duration, fs))
    truth = check_frequency(frequency, fs)
    if truth.ndim:
        raise ValueError(f"frequency must be one number; got {frequency!r}. Call once for each.")
    if not isinstance(n_traces, Integral) or n_traces < 1:
        raise ValueError(f"n_traces must be a whole number, 1 or more; got {n_traces!r}.")
    if not 0 <= largest_break <= 0.5:
        raise ValueError(f"largest_break is in cycles, from 0 to 0.5; got {largest_break!r}.")
    spacing = to_seconds(break_interval, "break_interval") * fs
    if spacing < 1:
        raise ValueError(
            f"break_interval ({break_interval!r}) is shorter than one sample ({1 / fs:g} s)."
        )
    stretch = (sample / spacing + 1e-9).astype(int)
    rng = np.random.default_rng(seed)
    jumps = largest_break * rng.uniform(-1, 1, (n_traces, stretch[-1] + 1))
    jumps[:, 0] = rng.uniform(0, 1, n_traces)
    cycles = truth * sample / fs + np.take(jumps.cumsum(axis=1), stretch, axis=1)
    values = add_noise(np.cos(2 * np.pi * cycles), snr, rng, noise, fs)
    return simulated(values, ("trace", "time"), fs, truth, "sinusoid with phase breaks")

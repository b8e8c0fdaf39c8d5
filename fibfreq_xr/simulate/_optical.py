"""Optical traces of tissue whose beats alternate, or follow another pattern."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from .._engine.time.axis import Duration
from ._common import check_frequency, sample_count, simulated
from ._interference import add_noise
from ._patterns import Pattern, given_beats, mean_rate, patterned_beats

_EARLIER_BEATS = 8  # whose calcium has not yet decayed when the recording starts
_LONGEST_POTENTIAL = 0.85  # of the time to the next beat
_CONDUCTION = 0.2  # cycles from the middle of the line to either end
_Layer = tuple[np.ndarray, np.ndarray, np.ndarray | float]


def alternans(
    frequency: float = 6.0,
    *,
    kind: Literal["voltage", "calcium"] = "calcium",
    strength: float = 0.5,
    discordant: bool = False,
    n_traces: int = 32,
    duration: Duration = 3.0,
    fs: float = 1000.0,
    snr: float | None = 20.0,
    seed: int | None = 0,
    noise: ArrayLike | None = None,
    blur: float = 0.0,
    bleaching: float = 0.0,
    pattern: Pattern | None = None,
    activations: ArrayLike | None = None,
    sizes: ArrayLike | None = None,
) -> xr.DataArray:
    """Simulate a line of pixels in tissue with alternans or another pattern, as (trace, time).

    The waveforms are drawn, not computed from a cell model. ``true_frequency`` is the pacing rate,
    although the signal repeats only every second beat. With a pattern or your own activations, it
    is one over the mean interval at each pixel.

    Parameters
    ----------
    frequency
        The pacing rate in Hz.
    kind
        "calcium" transients alternate in amplitude. "voltage" action potentials alternate in
        duration, and the short ones are also lower and later.
    strength
        The share of its amplitude (calcium) or duration (voltage) that every second beat loses,
        from 0 to 0.9.
    discordant
        Let the alternans fade to a node in mid-line and return in the opposite phase.
    n_traces, duration, fs, snr
        The number of pixels; seconds; Hz; and white noise in dB below each trace, or None.
        A raw camera pixel has -5 to 2 dB.
    seed
        Of the waveform's proportions, the first beat's time and the noise.
    noise
        As in :func:`sinusoid`.
    blur
        The spread of activation times within a pixel, as a share of the cycle, from 0 to 0.25. It
        slows the upstrokes, as a slow dye or the average over a region does.
    bleaching
        The fall of the baseline over the record, as a multiple of the signal's range.
    pattern, activations, sizes
        As in :func:`electrogram_train`. The weak beats lose `strength`, and `frequency` sets how
        long a beat lasts. Your own times hold for every pixel.

    See Also
    --------
    tissue : A whole movie.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> round(ff.simulate.alternans(6.0).fibfreq.estimate().frequency.median().item(), 1)
    6.0
    """
    if kind not in ("voltage", "calcium") or not 0 <= strength <= 0.9 or n_traces < 1:
        raise ValueError(
            "Give kind 'voltage' or 'calcium', strength from 0 to 0.9 and n_traces >= 1; "
            f"got {kind!r}, {strength!r} and {n_traces!r}."
        )
    if not (0 <= blur <= 0.25 and np.isfinite(bleaching)):
        raise ValueError(f"Give blur from 0 to 0.25 and a bleaching; got {blur!r}, {bleaching!r}.")
    rate = float(check_frequency(frequency, fs))
    rng = np.random.default_rng(seed)
    place = np.linspace(-1, 1, n_traces)[:, None]
    n_samples, given = sample_count(duration, fs), given_beats(activations, sizes, pattern)
    cycles = rate * np.arange(n_samples) / fs
    truth: ArrayLike = rate
    if given or pattern not in (None, "alternans"):
        if discordant:
            raise ValueError("Only alternans can be discordant: give no pattern or activations.")
        times, heights = given or patterned_beats(str(pattern), rate, n_samples / fs, strength, rng)
        ahead = place * (0 if given else _CONDUCTION)
        truth = [mean_rate(times - cycle / rate, n_samples / fs) for cycle in ahead]
        layers = _patterned(cycles + ahead, rate * times, heights)
    else:
        signed = strength * (np.sin(np.pi / 2 * place) if discordant else np.ones_like(place))
        layers = _alternating(cycles + rng.uniform(0, 2) + _CONDUCTION * place, signed)
    rise, length, fall = rng.uniform((0.0, 0.0, 0.0), 1)
    values = np.zeros((n_traces, n_samples))
    for age, loss, room in layers:
        if kind == "calcium":
            age = np.maximum(age, 0)
            shape = (1 - np.exp(-age / (0.03 + 0.06 * rise))) ** 2 * np.exp(
                -((age / (0.35 + 0.4 * length)) ** (1 + fall))
            )
            values += (1 - loss) * shape
        else:
            age = age - 0.1 * loss
            lasts = np.minimum((0.5 + 0.35 * length) * (1 - loss), _LONGEST_POTENTIAL * room)
            plateau = expit((lasts - age) / (lasts * (0.06 + 0.12 * fall))) * np.exp(
                -0.5 * age.clip(0)
            )
            values += (1 - loss / 2) * expit(age / (0.005 + 0.015 * rise)) * plateau
    if blur:
        values = gaussian_filter1d(values, blur * fs / rate, mode="nearest")
    fading = np.expm1(-np.linspace(0, 1, n_samples)) / -np.expm1(-1)
    baseline = bleaching * np.ptp(values, axis=1, keepdims=True) * fading
    values = add_noise(values, snr, rng, noise, fs) + baseline
    what = "rhythm" if given else (pattern or "alternans").replace("_", " ")
    return simulated(values, ("trace", "time"), fs, truth, f"{kind} {what}")


def _alternating(cycles: np.ndarray, signed: np.ndarray) -> Iterator[_Layer]:
    """For the next beat and each earlier one: its age, its loss, and the cycles until the next."""
    for back in range(-1, _EARLIER_BEATS):
        beat = np.floor(cycles) - back
        yield cycles - beat, np.where((beat % 2 == 0) == (signed > 0), np.abs(signed), 0), np.inf


def _patterned(cycles: np.ndarray, onsets: np.ndarray, sizes: np.ndarray) -> Iterator[_Layer]:
    """As `_alternating`. Beyond the first and last, beats are too far off to show."""
    far = _EARLIER_BEATS * 1e3
    onsets = np.concatenate([[onsets[0] - far], onsets, [onsets[-1] + far]])
    losses, rooms = np.pad(1 - sizes / sizes.max(), 1), np.diff(onsets, append=np.inf)
    following = np.searchsorted(onsets, cycles)
    for back in range(_EARLIER_BEATS + 1):
        beat = np.clip(following - back, 0, len(onsets) - 1)
        yield cycles - onsets[beat], losses[beat], rooms[beat]

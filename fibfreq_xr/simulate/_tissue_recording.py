"""What electrodes and a camera record from the simulated sheet of tissue."""

import math
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._engine.time.axis import Duration, to_seconds
from .._shared.errors import suggest
from ._common import sample_count, simulated
from ._interference import add_noise
from ._tissue_conditions import CONDITIONS, PACED, SIDE, Experiment
from ._tissue_model import CELLS, FRAME, POSITIONS

_PIXELS = slice(2, None, 4)  # the cells that the camera sees
_CHUNK = 40  # frames
_UPSTROKE = 0.5
_SETTLING = 1200.0  # ms of the model's time before the recording starts
_SHORTEST_PACING = 200.0  # ms; for faster rates the model's clock runs faster
_MARGIN = 16  # samples beyond each end, for the anti-aliasing filter
_MM = {"units": "mm"}


def tissue(
    condition: Literal["plane", "focal", "rotor", "block", "fibrillation"] = "rotor",
    *,
    duration: Duration = 4.0,
    fs: float = 1000.0,
    cycle_length: Duration | None = None,
    snr: float | None = None,
    seed: int | None = 0,
    noise: ArrayLike | None = None,
) -> xr.Dataset:
    """Simulate a 58 mm square of excitable tissue under 16 electrodes and a camera.

    The tissue is a monodomain model with restitution, and the electrograms are its potentials in a
    uniform volume conductor, low-passed below fs/2. All conditions but "block" are those
    of the Fourier organization analysis paper (IEEE Trans. Biomed. Eng. 57:2168, 2010).

    Parameters
    ----------
    condition
        "plane" or "focal": paced from one side or from a point. "rotor": a spiral anchored to a
        scar. "block": that spiral, beside a region that it reaches through an isthmus which fails
        now and then. "fibrillation": wavelets that keep breaking.
    duration, fs
        In seconds and Hz.
    cycle_length
        In seconds, from 0.02 to 2. For pacing, the interval: 0.4 by default. The other conditions
        have cycles of their own, around 0.18. Given a value, their clock is scaled to match
        it: closely for a spiral's turn, roughly for the median cycle of fibrillation.
    snr
        The signal-to-noise ratio, in dB, of white noise added to each electrogram and pixel.
    seed
        Of the tissue's properties, the geometry and the noise. Fibrillation is chaotic, so its
        details can differ between processors.
    noise
        As in :func:`sinusoid`, for the electrograms.

    Returns
    -------
    xarray.Dataset
        ``monopolar`` and ``bipolar`` over (electrode, time), and ``voltage`` over (time, y, x).
        The coordinates hold the truth. ``activation_time``, over (electrode, activation) and padded
        with NaN, has the upstrokes of the cell beneath each electrode, in seconds.
        ``true_frequency`` is 1 / their mean interval, and ``true_frequency_map`` the same for each
        pixel (NaN in the scar). ``electrode_x`` and ``electrode_y`` are in mm, as ``x`` and ``y``.

    See Also
    --------
    electrogram_train, alternans : Drawn signals, which are quicker to make.

    References
    ----------
    Barquero-Pérez et al. (2010). Fundamental frequency and regularity of cardiac electrograms with
    Fourier organization analysis. IEEE Trans. Biomed. Eng. 57(9):2168-2177.
    doi:10.1109/TBME.2010.2049574

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.simulate.tissue("plane", duration=2).voltage.dims
    ('time', 'y', 'x')
    """
    from scipy.interpolate import CubicSpline

    if condition not in CONDITIONS:
        raise ValueError(
            f"Unknown condition {condition!r}.{suggest(condition, CONDITIONS)} "
            f"Available: {', '.join(CONDITIONS)}."
        )
    n_samples = sample_count(duration, fs)
    cycle = None if cycle_length is None else to_seconds(cycle_length, "cycle_length")
    if cycle is not None and not 0.02 <= cycle <= 2:
        raise ValueError(f"cycle_length is in seconds, from 0.02 to 2; got {cycle_length!r}.")
    rng = np.random.default_rng(seed)
    add_noise(np.zeros(1), snr, np.random.default_rng(0))  # refuse a bad snr before the work
    experiment, pace = _settle(condition, cycle, rng)
    rows, columns, leads = _place_electrodes(experiment, rng)

    stride = pace / fs  # frames per sample
    at = _MARGIN * max(stride, 1) + stride * np.arange(n_samples)
    potentials, movie, (pixel, frame) = _record(experiment, leads, at, at[0] + at[-1])
    potentials = CubicSpline(np.arange(len(potentials)), _band_limit(potentials, stride))(at)
    monopolar, other_pole = potentials.T.reshape(2, len(rows), -1)

    seconds = (frame - at[0]) / pace
    inside = (seconds >= 0) & (seconds < n_samples / fs)
    shape = movie.shape[1:]
    upstrokes = _pad_by_pixel(pixel[inside], seconds[inside], shape)
    truth = _mean_rate(upstrokes)
    beneath = upstrokes[rows, columns]
    axis = POSITIONS[_PIXELS]
    coords = {
        "electrode": np.arange(len(rows)),
        "electrode_x": ("electrode", axis[columns], _MM),
        "electrode_y": ("electrode", axis[rows], _MM),
    }
    variables = {
        name: simulated(
            add_noise(np.ascontiguousarray(values), snr, rng, noise, fs),
            ("electrode", "time"),
            fs,
            truth[rows, columns],
            f"{name} electrogram",
            coords,
        )
        for name, values in (("monopolar", monopolar), ("bipolar", monopolar - other_pole))
    }
    if snr is not None:
        level = movie.std(axis=0) * 10 ** (-snr / 20)
        movie += level * rng.standard_normal(movie.shape, dtype=np.float32)
    attrs = {"fs": float(fs), "source": "simulated"}
    voltage = ("time", "y", "x"), movie, {"long_name": "simulated voltage", "units": "1", **attrs}
    more = {
        "y": ("y", axis, _MM),
        "x": ("x", axis, _MM),
        "true_frequency_map": (("y", "x"), truth, {"units": "Hz", "long_name": "true frequency"}),
        "activation_time": (
            ("electrode", "activation"),
            beneath[:, np.isfinite(beneath).any(axis=0)],
            {"units": "s", "long_name": "true activation time"},
        ),
    }
    return xr.Dataset({**variables, "voltage": voltage}, more, {**attrs, "condition": condition})


def _settle(
    condition: str, cycle: float | None, rng: np.random.Generator
) -> tuple[Experiment, float]:
    """Return an experiment that is past its start, and the frames in one second of the result."""
    period = FRAME * round(max(1000 * (cycle or 0.4), _SHORTEST_PACING) / FRAME)
    experiment = Experiment(condition, period, rng)
    n_frames = (_SETTLING + period * rng.uniform(1, 2)) / FRAME
    _, movie, (pixel, frame) = _record(experiment, np.empty((0, CELLS**2)), np.empty(0), n_frames)
    if condition in PACED:
        return experiment, period / FRAME / (cycle or 0.4)
    if cycle is None:
        return experiment, 1000 / FRAME
    late = frame > n_frames / 2
    intervals = np.diff(_pad_by_pixel(pixel[late], frame[late], movie.shape[1:]))
    # The lower quartile is the spiral's turn even if half of the sheet misses beats.
    share = 0.5 if condition == "fibrillation" else 0.25
    return experiment, float(np.nanquantile(intervals, share)) / cycle


def _place_electrodes(
    experiment: Experiment, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the pixels beneath a jittered 4 x 4 grid, and the lead fields of both its poles."""
    grid = SIDE * (np.indices((4, 4)).reshape(2, -1)[::-1].T * 0.2 + 0.2)
    grid += rng.uniform(-2, 2, grid.shape)
    axis = POSITIONS[_PIXELS]
    rows, columns = np.nonzero(experiment.open_ground()[_PIXELS, _PIXELS])
    nearest = np.hypot(axis[columns] - grid[:, :1], axis[rows] - grid[:, 1:]).argmin(axis=1)
    rows, columns = rows[nearest], columns[nearest]
    first = axis[columns] + 1j * axis[rows]
    second = first + rng.uniform(1, 2) * np.exp(2j * np.pi * rng.random(len(first)))
    heights = np.tile(rng.uniform(0.5, 1.0, len(first)), 2)
    leads = [
        experiment.sheet.lead_field(pole.real, pole.imag, height).ravel()
        for pole, height in zip(np.append(first, second), heights, strict=True)
    ]
    return rows, columns, np.array(leads)


def _record(
    experiment: Experiment, leads: np.ndarray, at: np.ndarray, n_frames: float
) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Run on for at least `n_frames`; frame 0 is the present state.

    Returns the potentials at every frame, the movie at the fractional frames `at`, and the pixel
    and fractional frame of each upstroke.
    """
    frames = np.empty((_CHUNK + 1, CELLS, CELLS), dtype=np.float32)
    frames[-1] = experiment.sheet.voltage
    seen, weights = frames[:, _PIXELS, _PIXELS], leads.astype(np.float32).T
    movie = np.empty((len(at), *seen.shape[1:]), dtype=np.float32)
    potentials, pixels, times = [], [], []
    for first in range(0, math.ceil(n_frames) + 1, _CHUNK):
        frames[0] = frames[-1]
        experiment.advance(frames[1:])
        potentials.append(frames[:-1].reshape(_CHUNK, -1) @ weights)
        v = seen.reshape(_CHUNK + 1, -1)
        due = slice(*np.searchsorted(at, [first, first + _CHUNK]))
        before = (at[due] - first).astype(int)
        share = (at[due] - first - before).astype(np.float32)[:, None]
        movie[due] = (v[before] + share * (v[before + 1] - v[before])).reshape(-1, *seen.shape[1:])
        frame, pixel = np.nonzero((v[:-1] < _UPSTROKE) & (v[1:] >= _UPSTROKE))
        low, high = v[frame, pixel], v[frame + 1, pixel]
        pixels.append(pixel)
        times.append(first + frame + (_UPSTROKE - low) / (high - low))
    upstrokes = np.concatenate(pixels), np.concatenate(times)
    return np.concatenate(potentials, dtype=float), movie, upstrokes


def _band_limit(potentials: np.ndarray, stride: float) -> np.ndarray:
    """Remove what would alias at one sample in `stride` frames, as a recorder does."""
    from scipy.signal import fftconvolve, firwin

    stride = max(stride, 1)
    taps = firwin(2 * int(_MARGIN * stride) + 1, 0.85 / stride, window=("kaiser", 7.0))
    return fftconvolve(potentials, taps[:, None], "same", axes=0)


def _pad_by_pixel(pixel: np.ndarray, times: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return each pixel's times, which are in order already, padded with NaN."""
    order = np.argsort(pixel, kind="stable")
    pixel, times = pixel[order], times[order]
    rank = np.arange(len(pixel)) - np.searchsorted(pixel, pixel)
    padded = np.full((math.prod(shape), rank.max(initial=0) + 1), np.nan)
    padded[pixel, rank] = times
    return padded.reshape(*shape, -1)


def _mean_rate(times: np.ndarray) -> np.ndarray:
    span = np.fmax.reduce(times, axis=-1) - times[..., 0]
    return (np.isfinite(times).sum(axis=-1) - 1) / np.where(span > 0, span, np.nan)

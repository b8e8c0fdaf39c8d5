"""Movies with a known answer, for the optical benchmarks and tests."""

import numpy as np
import xarray as xr
from scipy.io import loadmat
from scipy.ndimage import map_coordinates
from scipy.special import expit

FS = 1000.0


def as_movie(frames, fs=FS):
    time = ("time", np.arange(len(frames)) / fs, {"units": "s"})
    return xr.DataArray(frames, {"time": time}, ("time", "y", "x"))


def noisy(frames, snr, seed=0):
    """Add white noise `snr` dB below the mean power of the pixels."""
    level = np.sqrt(frames.var(axis=0).mean()) * 10 ** (-snr / 20)
    return frames + level * np.random.default_rng(seed).standard_normal(frames.shape)


def action_potentials(age, lasting):
    """Return a simulated voltage, `age` seconds after the latest upstroke began."""
    return expit((age - 0.008) / 0.0015) * expit((lasting - age) / (0.12 * lasting))


def two_rates(region, outside, inside, duration=2.0, fs=FS):
    """Return a simulated plane wave at the rate `outside`, and at `inside` within `region`.

    At half the rate, the region fires with every second wave: that is 2:1 block.
    """
    rows, columns = np.indices(region.shape)
    times = np.arange(round(duration * fs))[:, None, None] / fs - 0.0006 * columns - 0.0003 * rows
    age = times % (1 / np.where(region, inside, outside))
    return action_potentials(age, 0.5 / max(inside, outside))


def spiral(size=48, core=(20.3, 27.6), chirality=1, rate=8.0, duration=2.0, meander=0.0, fs=FS):
    """Return a simulated spiral wave, and its core's (row, column) in each frame.

    With a chirality of 1 it turns anticlockwise when row 0 is at the top. The core circles at a
    radius of `meander` pixels, and the action potentials fade towards it.
    """
    times = np.arange(round(duration * fs)) / fs
    path = complex(core[1], core[0]) + meander * np.exp(2j * np.pi * 1.3 * times)
    rows, columns = np.indices((size, size))
    offset = columns + 1j * rows - path[:, None, None]
    anticlockwise = -np.angle(offset) / (2 * np.pi)  # rows run downwards
    cycles = rate * times[:, None, None] - chirality * anticlockwise - abs(offset) / (0.8 * size)
    waves = action_potentials(cycles % 1 / rate, 0.55 / rate)
    return 0.45 + np.tanh(abs(offset) / 2.5) * (waves - 0.45), np.c_[path.imag, path.real]


def paced(folder, name):
    """Return a real movie of a heart that is paced every 150 ms."""
    return np.load(folder / "optical" / f"{name}.npz")["frames"]


def from_trace(folder, name, snr, size=24, seed=0):
    """Return a simulated wave that carries a real averaged trace across the frame."""
    trace = loadmat(folder / "optical" / f"{name}.mat")["avgTrace"].ravel().astype(float)
    delays = np.add.outer(np.arange(size) // 3, np.arange(size) // 2)
    frames = trace[np.arange(len(trace) - delays.max())[:, None, None] + delays]
    return noisy(frames, snr, seed)


def in_dark_frame(frames, level=800.0, noise=150.0, scatter=0.0, margin=12, seed=0):
    """Return the frames amid a dark, noisy background, and where they are.

    The background also gets the share `scatter` of the tissue's mean light.
    """
    tissue = np.pad(np.ones(frames.shape[1:], dtype=bool), margin)
    whole = level + noise * np.random.default_rng(seed).standard_normal(
        (len(frames), *tissue.shape)
    )
    whole += scatter * frames.mean(axis=(1, 2), keepdims=True)
    whole[:, tissue] = frames.reshape(len(frames), -1)
    return whole.clip(0).astype(np.uint16), tissue


def pulsed(frames, rate, width):
    """Add simulated pulses of uneven light, about as large as the action potential."""
    size = np.median(np.ptp(np.quantile(frames, (0.02, 0.98), axis=0), axis=0))
    is_on = (np.arange(len(frames)) / FS + 0.013) % (1 / rate) < width
    return frames + size * is_on[:, None, None] * np.linspace(0.7, 1.3, frames.shape[2])


def moved(frames, pixels, rate, contracts=False):
    """Shift the frames to and fro by so many pixels; or pull their edges inward that far."""
    grid = np.indices(frames.shape[1:], dtype=float)
    centre = grid.mean(axis=(1, 2), keepdims=True)
    way = (grid - centre) / centre if contracts else np.array([0.6, 0.8])[:, None, None]
    amounts = pixels * np.sin(np.pi * rate * np.arange(len(frames)) / FS) ** 2
    return np.array(
        [
            map_coordinates(frame, grid + amount * way, float, 1, "nearest")
            for frame, amount in zip(frames, amounts, strict=True)
        ]
    )

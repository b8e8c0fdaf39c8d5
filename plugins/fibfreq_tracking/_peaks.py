"""The peaks of each frame's periodogram. Frequencies are in bins here."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from fibfreq_xr.dsp import kernel

_BLOCK_SAMPLES = 1 << 17  # frames are transformed a cacheful at a time, and then forgotten
_NOISE_BINS = 127  # spread over the spectrum, for its median
_ABOVE_NOISE = 20.0  # medians; white noise exceeds that in about one bin of 200,000
_SIDE_LOBE = 0.5  # the taper's side lobes, k bins out, are below 0.5 / k² in amplitude


@dataclass(frozen=True)
class Settings:
    """`band` and `noise_band` are the first and last bin."""

    starts: np.ndarray
    length: int
    band: tuple[int, int]
    floor: float
    noise_band: tuple[int, int] | None


@dataclass(frozen=True)
class Peaks:
    """Frame i owns ``offsets[i]:offsets[i + 1]`` of `position` and `power`, strongest first."""

    offsets: np.ndarray
    position: np.ndarray
    power: np.ndarray
    gap: np.ndarray


def bartlett_hann(n: int) -> np.ndarray:
    """Return the periodic taper, as ``scipy.signal.get_window("barthann", n)`` does."""
    distance = np.abs(np.arange(n) / n - 0.5)
    return 0.62 - 0.48 * distance + 0.38 * np.cos(2 * np.pi * distance)


def find_peaks(x: np.ndarray, settings: Settings) -> Peaks:
    """Find the peaks of one trace. `power` is a density, for a sampling rate of 1."""
    n, (first, last) = settings.length, settings.band
    taper = bartlett_hann(n)
    taper *= np.sqrt(2 / np.sum(taper**2))
    most = max(8, _BLOCK_SAMPLES // n)
    frames, power = np.empty((most, n)), np.empty((most, n // 2 + 1))
    found = np.empty((2, most * ((last - first) // 2 + 1)))
    counts = np.empty(len(settings.starts), dtype=np.int64)
    gap = np.empty(len(settings.starts), dtype=bool)
    spread = np.unique(np.linspace(1, n // 2 - 1, _NOISE_BINS).astype(int))
    parts = []
    for block in range(0, len(settings.starts), most):
        here = slice(block, block + most)
        starts = settings.starts[here]
        samples = np.require(x[starts[0] : starts[-1] + n], np.float64, ["C", "W"])
        _cut_frames(samples, starts - starts[0], taper, frames, gap[here])
        own = power[: len(starts)]
        _square(scipy.fft.rfft(frames[: len(starts)]), own)
        if settings.noise_band is None:
            middle = len(spread) // 2
            noise = _ABOVE_NOISE * np.partition(own[:, spread], middle, axis=1)[:, middle]
            floor = settings.floor
        else:
            noise, floor = own[:, settings.noise_band[0] : settings.noise_band[1] + 1].max(1), 0.0
        total = _pick(own, own.argmax(axis=1), noise, floor, first, last, found, counts[here])
        parts.append(found[:, :total].copy())
    position, height = np.concatenate(parts, axis=1)
    return Peaks(np.concatenate([[0], np.cumsum(counts)]), position, height, gap)


@kernel
def _cut_frames(
    x: np.ndarray, starts: np.ndarray, taper: np.ndarray, frames: np.ndarray, gap: np.ndarray
) -> None:
    """Remove each frame's mean and taper it. A gapped or flat frame becomes zeros."""
    n = len(taper)
    for k in range(len(starts)):
        samples, frame, mean, energy = x[starts[k] : starts[k] + n], frames[k], 0.0, 0.0
        for i in range(n):
            mean += samples[i]
        mean /= n
        for i in range(n):
            frame[i] = (samples[i] - mean) * taper[i]
            energy += frame[i] * frame[i]
        gap[k] = not energy < np.inf
        if gap[k] or energy <= (1e-13 * mean) * (1e-13 * mean):  # the rounding of the offset
            for i in range(n):
                frame[i] = 0.0


@kernel
def _square(spectra: np.ndarray, power: np.ndarray) -> None:
    for k in range(len(spectra)):
        for i in range(spectra.shape[1]):
            value = spectra[k, i]
            power[k, i] = value.real * value.real + value.imag * value.imag


@kernel
def _pick(
    power: np.ndarray,
    highest: np.ndarray,
    noise: np.ndarray,
    floor: float,
    first: int,
    last: int,
    found: np.ndarray,
    counts: np.ndarray,
) -> int:
    """Put each row's peaks in `found`, as position and power, and return how many there are."""
    total = 0
    for k in range(len(power)):
        row, begin, main = power[k], total, 0.0
        for i in range(first, last + 1):
            if row[i] > main and row[i] > row[i - 1] and row[i] >= row[i + 1]:
                main = row[i]
        least = floor * main if floor * main > noise[k] else noise[k]
        for i in range(first, last + 1):
            if not (row[i] > least and row[i] > row[i - 1] and row[i] >= row[i + 1]):
                continue
            lobe = _SIDE_LOBE / float((i - highest[k]) * (i - highest[k]))
            if i != highest[k] and row[i] < lobe * lobe * row[highest[k]]:
                continue
            # The eighth root of this taper's main lobe is very nearly a parabola.
            before, middle, after = row[i - 1] ** 0.125, row[i] ** 0.125, row[i + 1] ** 0.125
            shift = (after - before) / (2 * (2 * middle - before - after) + 1e-300)
            height = (middle + shift * (after - before) / 4) ** 8.0
            at = total
            while at > begin and found[1, at - 1] < height:
                found[0, at], found[1, at] = found[0, at - 1], found[1, at - 1]
                at -= 1
            found[0, at], found[1, at] = i + shift, height
            total += 1
        counts[k] = total - begin
    return total

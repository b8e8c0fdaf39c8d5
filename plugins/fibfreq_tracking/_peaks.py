"""The peaks of each frame's periodogram. Frequencies are in bins here."""

from dataclasses import dataclass

import numpy as np

from fibfreq_xr._shared.compiling.kernels import kernel
from fibfreq_xr._shared.numerics.frames import frame_spectra
from fibfreq_xr._shared.numerics.parabola import HALF_STEP, parabola_top

from ._settings import TrackingSettings

_NOISE_BINS = 127  # spread over the spectrum, for its median
_ABOVE_NOISE = 20.0  # medians; white noise exceeds that in about one bin of 200,000
_SIDE_LOBE = 0.5  # the taper's side lobes, k bins out, are below 0.5 / k² in amplitude
_ROOT = 8.0  # this root of the taper's main lobe is very nearly a parabola


@dataclass(frozen=True)
class Peaks:
    """Frame i owns ``offsets[i]:offsets[i + 1]`` of `position` and `power`, strongest first."""

    offsets: np.ndarray
    position: np.ndarray
    power: np.ndarray
    gap: np.ndarray
    floor: np.ndarray  # of each frame: the power that a peak had to exceed


def find_peaks(x: np.ndarray, settings: TrackingSettings) -> Peaks:
    """Find the peaks of one trace. `power` is a density, for a sampling rate of 1."""
    n, (first, last) = settings.length, settings.band
    spread = np.unique(np.linspace(1, n // 2 - 1, _NOISE_BINS).astype(int))
    blocks = []
    for power, gap in frame_spectra(x, settings.starts, n, "barthann"):
        if settings.noise_band is None:
            middle = len(spread) // 2
            noise = _ABOVE_NOISE * np.partition(power[:, spread], middle, axis=1)[:, middle]
            floor = settings.floor
        else:
            low, high = settings.noise_band
            noise, floor = power[:, low : high + 1].max(axis=1), 0.0
        positions, heights = np.empty((2, len(power) * ((last - first) // 2 + 1)))
        counts, highest = np.empty(len(power), dtype=np.int64), power.argmax(axis=1)
        total = _pick(power, highest, noise, floor, first, last, positions, heights, counts)
        blocks.append((counts, positions[:total].copy(), heights[:total].copy(), gap, noise))
    counts, positions, heights, gap, floors = map(np.concatenate, zip(*blocks, strict=True))
    return Peaks(np.concatenate([[0], np.cumsum(counts)]), positions, heights, gap, floors)


@kernel
def _pick(
    power: np.ndarray,
    highest: np.ndarray,
    noise: np.ndarray,
    floor: float,
    first: int,
    last: int,
    positions: np.ndarray,
    heights: np.ndarray,
    counts: np.ndarray,
) -> int:
    """Put each row's peaks in `positions` and `heights`, and return how many there are.

    `noise` is raised to the floor that was applied.
    """
    total = 0
    for k in range(len(power)):
        row, begin, main = power[k], total, 0.0
        for i in range(first, last + 1):
            if row[i] > main and row[i] > row[i - 1] and row[i] >= row[i + 1]:
                main = row[i]
        least = noise[k] = floor * main if floor * main > noise[k] else noise[k]
        for i in range(first, last + 1):
            if not (row[i] > least and row[i] > row[i - 1] and row[i] >= row[i + 1]):
                continue
            lobe = _SIDE_LOBE / float((i - highest[k]) * (i - highest[k]))
            if i != highest[k] and row[i] < lobe * lobe * row[highest[k]]:
                continue
            before, after = row[i - 1] ** (1 / _ROOT), row[i + 1] ** (1 / _ROOT)
            shift, root = parabola_top(before, row[i] ** (1 / _ROOT), after, -HALF_STEP, HALF_STEP)
            height = root**_ROOT
            at = total
            while at > begin and heights[at - 1] < height:
                positions[at], heights[at] = positions[at - 1], heights[at - 1]
                at -= 1
            positions[at], heights[at] = i + shift, height
            total += 1
        counts[k] = total - begin
    return total

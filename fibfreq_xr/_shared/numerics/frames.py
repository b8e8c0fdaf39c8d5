"""The periodogram of each frame of a trace: Welch's segments, kept apart instead of summed."""

from collections.abc import Iterator

import numpy as np
import scipy.fft

from ..compiling.kernels import inner_kernel, lean_kernel
from .spectra import taper_weights

_BLOCK_SAMPLES = 1 << 17  # frames are transformed a cacheful at a time, and then forgotten
_FEWEST_AT_ONCE = 8  # frames: SciPy's FFT vectorises across them
_ROUNDING = 1e-13  # of a frame's mean: what varies less is only the rounding of that offset


def frame_spectra(
    x: np.ndarray, starts: np.ndarray, length: int, taper: str
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the (frame, bin) power of a few frames of one trace, and which of them hold a gap.

    The power is a density for a sampling rate of 1, and is zero in a gapped or flat frame. Each
    block overwrites the one before.
    """
    weights = taper_weights(taper, length)
    weights = weights * np.sqrt(2 / np.sum(weights**2))
    most = max(_FEWEST_AT_ONCE, _BLOCK_SAMPLES // length)
    frames, power = np.empty((most, length)), np.empty((most, length // 2 + 1))
    for first in range(0, len(starts), most):
        some = starts[first : first + most]
        samples = np.require(x[some[0] : some[-1] + length], np.float64, ["C", "W"])
        has_gap = np.empty(len(some), dtype=bool)
        _cut_frames(samples, some - some[0], weights, frames, has_gap)
        fill_power(scipy.fft.rfft(frames[: len(some)]), power)
        yield power[: len(some)], has_gap


@inner_kernel
def cut_segment(samples: np.ndarray, weights: np.ndarray, out: np.ndarray) -> tuple[float, float]:
    """Remove a segment's mean and taper it. Return that mean, and the energy of the result."""
    n, mean, energy = len(weights), 0.0, 0.0
    for i in range(n):
        mean += samples[i]
    mean /= n
    for i in range(n):
        value = (samples[i] - mean) * weights[i]
        out[i] = value
        energy += value * value
    return mean, energy


@lean_kernel
def _cut_frames(
    x: np.ndarray, starts: np.ndarray, weights: np.ndarray, frames: np.ndarray, has_gap: np.ndarray
) -> None:
    for k in range(len(starts)):
        frame = frames[k]
        mean, energy = cut_segment(x[starts[k] :], weights, frame)
        has_gap[k] = not energy < np.inf
        if has_gap[k] or energy <= (_ROUNDING * mean) * (_ROUNDING * mean):
            for i in range(len(frame)):
                frame[i] = 0.0


@lean_kernel
def fill_power(spectra: np.ndarray, power: np.ndarray) -> None:
    """Square the magnitudes of (row, bin) spectra into `power`, with no temporary array."""
    for row in range(len(spectra)):
        for k in range(spectra.shape[1]):
            value = spectra[row, k]
            power[row, k] = value.real * value.real + value.imag * value.imag

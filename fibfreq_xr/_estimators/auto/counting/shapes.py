"""How alike the waveforms around activations are. A heart repeats itself, and noise does not."""

import numpy as np

from ...._shared.compiling.kernels import inner_kernel
from ..candidates import TINY

SHAPE_POINTS = 16


@inner_kernel
def fill_shape(integral: np.ndarray, centre: float, spacing: float, shape: np.ndarray) -> None:
    """Store the slope at points `spacing` samples apart around `centre`, scaled to unit energy.

    `integral` is the trace's running sum, which gives its mean over any span at the same cost.
    Beyond the trace's ends the slope is 0.
    """
    last = len(integral) - 1
    at = centre + 0.5 - spacing * (SHAPE_POINTS + 1) / 2
    previous = mean = energy = 0.0
    n_inside = 0
    for k in range(-2, SHAPE_POINTS):
        slope = 0.0
        if 0 <= at < last:
            whole = np.uint64(at)
            here = integral[whole] + (at - whole) * (
                integral[whole + np.uint64(1)] - integral[whole]
            )
            slope = here - previous - mean if n_inside >= 2 else 0.0
            mean, previous, n_inside = here - previous, here, n_inside + 1
        if k >= 0:
            shape[k], energy = slope, energy + slope * slope
        at += spacing
    scale = np.float32(1 / np.sqrt(energy + TINY))
    for k in range(SHAPE_POINTS):
        shape[k] *= scale


@inner_kernel
def likeness(shapes: np.ndarray, one: int, other: int) -> float:
    total = np.float32(0)
    for k in range(SHAPE_POINTS):
        total += shapes[np.uint64(one), k] * shapes[np.uint64(other), k]
    return np.float64(total)

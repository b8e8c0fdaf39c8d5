"""The phase of the analytic signal."""

import numpy as np
import scipy.fft

from fibfreq_xr.plugin import Curve

from ._grid import LONG_RECORD


def analytic_phase(x: np.ndarray) -> np.ndarray:
    """Return the angle of the analytic signal along the last axis, from -π to π."""
    n = x.shape[-1]
    size = n if n <= LONG_RECORD else scipy.fft.next_fast_len(n, real=True)
    # The inverse real transform ignores the imaginary parts at 0 Hz and Nyquist, as it must.
    return np.arctan2(scipy.fft.irfft(-1j * scipy.fft.rfft(x, size), size)[..., :n], x)


def phase_curve(phase: np.ndarray, fs: float) -> dict[str, Curve]:
    time = np.arange(len(phase)) / fs
    return {"analytic_phase": Curve(time, phase, "rad", "phase", over="time")}

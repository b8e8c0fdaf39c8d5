"""Private: the built-in recipes, the ECG filters of Diaz-Maue et al. 2026."""

import numpy as np
import scipy.fft

from .._shared.numerics.filters import butterworth
from .._shared.numerics.rows import centred
from .._shared.numerics.spectra import EDGE_ROUNDING
from .._shared.references import DIAZ_MAUE
from ..plugin import Recipe, hookimpl, recipe

_ORDER = 5  # of the paper's Butterworth filter
_PAD = 15  # samples of reflection on each end: three times the order


def _requires(fs: float, n_samples: int, lowpass: float, highpass: float = 0.0) -> str | None:
    if not 0 <= highpass < lowpass:
        return f"0 <= highpass < lowpass; got {highpass:g} and {lowpass:g} Hz"
    if lowpass >= fs / 2:
        return f"a sampling rate above {2 * lowpass:g} Hz, or a lower lowpass="
    return f"more than {_PAD} samples" if n_samples <= _PAD else None


@recipe("mouse", requires=_requires, references=[DIAZ_MAUE])
def mouse(x: np.ndarray, fs: float, *, lowpass: float = 45.0) -> np.ndarray:
    """Remove the mean, and low-pass at 45 Hz (fifth-order Butterworth, forward and backward)."""
    return centred(butterworth(centred(x), fs, None, lowpass, _ORDER, _PAD))


@recipe("human", requires=_requires, references=[DIAZ_MAUE])
def human(x: np.ndarray, fs: float, *, lowpass: float = 20.0, highpass: float = 0.5) -> np.ndarray:
    """Low-pass at 20 Hz as "mouse" does, and zero the Fourier bins below 0.5 Hz."""
    n = x.shape[1]
    spectrum = scipy.fft.rfft(butterworth(centred(x), fs, None, lowpass, _ORDER, _PAD))
    spectrum[:, np.arange(spectrum.shape[1]) * fs / n < highpass * (1 - EDGE_ROUNDING)] = 0
    return scipy.fft.irfft(spectrum, n)


@hookimpl
def fibfreq_recipes() -> list[Recipe]:
    return [mouse, human]

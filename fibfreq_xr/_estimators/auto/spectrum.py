"""The spectrum in which hum and harmonics are sought."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from ..._shared.numerics.spectra import power_of, taper_weights


@dataclass(frozen=True)
class Spectrum:
    """Each trace's power under a Hann taper, on a twice-oversampled grid of `step` Hz."""

    power: np.ndarray
    step: float


def hann_spectrum(x: np.ndarray, fs: float) -> Spectrum:
    n = x.shape[1]
    padded = np.zeros((len(x), 2 * scipy.fft.next_fast_len(n, real=True)), dtype=np.float32)
    np.multiply(x, taper_weights("hann", n).astype(np.float32), out=padded[:, :n])
    return Spectrum(power_of(scipy.fft.rfft(padded)), fs / padded.shape[1])

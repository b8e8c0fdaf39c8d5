"""An untapered, finely padded spectrum that reaches too high to be decimated first.

The transform is padded only twofold, and a Kaiser-Bessel kernel fills in the bins between. Dividing
the samples by that kernel's own transform beforehand makes the result exact to about 1e-13.
"""

from functools import lru_cache

import numpy as np
import scipy.fft

from fibfreq_xr.dsp import kernel

PHASES = 4  # fine bins in each coarse one
_TAPS = 16
_BETA = 0.75 * np.pi * _TAPS  # the kernel's transform ends where the samples' first alias begins


def padded_power(x: np.ndarray, n: int, n_fft: int, n_bins: int) -> np.ndarray:
    """Return the first `n_bins` of the power in segments of `n` samples that overlap by half.

    Each has its mean removed and is padded to `n_fft`: a multiple of 4, and at least ``8 * n``.
    """
    coarse, half = n_fft // PHASES, n // 2
    taps, weights = _design(n, coarse)
    n_cells = -(-n_bins // PHASES)
    padded, power = np.zeros((len(x), coarse)), np.zeros((len(x), n_cells * PHASES))
    work = np.empty((3, n_cells + _TAPS))
    for start in range(0, x.shape[1] - n + 1, n - half):
        part = x[:, start : start + n]
        part = part - part.mean(axis=1, keepdims=True)
        # Centred on sample 0, so that the spectrum turns as slowly as it can.
        np.multiply(part[:, half:], weights[half:], out=padded[:, : n - half])
        np.multiply(part[:, :half], weights[:half], out=padded[:, coarse - half :])
        _add_power(scipy.fft.rfft(padded), coarse, taps, work, power)
    return np.ascontiguousarray(power[:, :n_bins])


@lru_cache(maxsize=16)
def _design(n: int, coarse: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the kernel's taps for each phase, and one over its transform at each sample."""
    distance = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(PHASES)[:, None] / PHASES
    taps = np.i0(_BETA * np.sqrt(1 - (2 * distance / _TAPS) ** 2))
    root = np.sqrt(_BETA**2 - (np.pi * _TAPS * (np.arange(n) - n // 2) / coarse) ** 2)
    return taps / np.sinh(_BETA), root * np.sinh(_BETA) / (_TAPS * np.sinh(root))


@kernel
def _add_power(
    spectra: np.ndarray, coarse: int, taps: np.ndarray, work: np.ndarray, power: np.ndarray
) -> None:
    real, imaginary, squares = work[0], work[1], work[2]
    n_cells = len(real) - _TAPS
    for row in range(len(spectra)):
        for i in range(len(real)):  # bins below 0 Hz and above Nyquist mirror those inside
            k = i - (_TAPS // 2 - 1)
            inside = -k if k < 0 else coarse - k if 2 * k > coarse else k
            value = spectra[row, inside]
            real[i], imaginary[i] = value.real, value.imag if inside == k else -value.imag
        for phase in range(PHASES):
            for cell in range(n_cells):
                a = b = 0.0
                for i in range(_TAPS):
                    a += taps[phase, i] * real[np.uint64(cell + i)]
                    b += taps[phase, i] * imaginary[np.uint64(cell + i)]
                squares[cell] = a * a + b * b
            for cell in range(n_cells):
                power[row, np.uint64(PHASES * cell + phase)] += squares[cell]

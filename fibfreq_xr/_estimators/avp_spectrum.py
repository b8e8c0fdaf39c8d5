"""A twice-oversampled spectrum read between its bins, with bounds on what that can miss.

A cell is the stretch between two neighbouring bins.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._shared.compiling.kernels import inner_kernel

_TAPS = 16  # bins that make up an interpolated value
_PHASES = 1024  # places in a cell for which the taps are tabulated
_KAISER_BETA = 12  # the taper of the sinc, for a spectrum oversampled twice
# The next three are shares of the largest amplitude. The interpolation errs by at most:
INTERPOLATION_ERROR = 1.5e-3
# By Bernstein's inequality, the amplitude between grid points exceeds that at them by at most:
CELL_RISE, QUARTER_CELL_RISE = (np.pi / 2) ** 2 / 8, (np.pi / 8) ** 2 / 8


class Spectrum(NamedTuple):
    """One trace's spectrum. `reals` and `imaginaries` run on for half the taps beyond each end."""

    reals: np.ndarray
    imaginaries: np.ndarray
    amplitude: np.ndarray
    taps: np.ndarray


def room_for_spectrum(n_cells: int) -> Spectrum:
    reals, imaginaries, amplitude = np.empty((3, n_cells + _TAPS + 2))
    return Spectrum(reals, imaginaries, amplitude, _interpolator())


@cache
def _interpolator() -> np.ndarray:
    distance = np.arange(_PHASES + 1)[:, None] / _PHASES + _TAPS // 2 - 1 - np.arange(_TAPS)
    taper = np.i0(_KAISER_BETA * np.sqrt(1 - (2 * distance / _TAPS) ** 2)) / np.i0(_KAISER_BETA)
    return np.sinc(distance) * taper


@inner_kernel
def amplitude_at(spectrum: Spectrum, position: float) -> float:
    """Interpolate the spectrum at a fractional bin."""
    cell = int(position)
    weights = spectrum.taps[int((position - cell) * _PHASES + 0.5)]
    reals, imaginaries = spectrum.reals[cell + 1 :], spectrum.imaginaries[cell + 1 :]
    real = imaginary = 0.0
    for j in range(_TAPS):
        real += weights[j] * reals[j]
        imaginary += weights[j] * imaginaries[j]
    return np.sqrt(real * real + imaginary * imaginary)


@inner_kernel
def cell_top(spectrum: Spectrum, cell: int) -> float:
    """Return the largest amplitude at the ends and quarter points of a cell."""
    top = max(spectrum.amplitude[cell], spectrum.amplitude[cell + 1])
    for quarter in range(1, 4):
        top = max(top, amplitude_at(spectrum, cell + quarter / 4))
    return top


@inner_kernel
def load(values: np.ndarray, spectrum: Spectrum) -> float:
    """Lay out complex `values` for interpolation; return a bound on their amplitude anywhere."""
    n_cells, margin, amplitude = len(values) - 1, _TAPS // 2, spectrum.amplitude
    real, imaginary = spectrum.reals[margin:], spectrum.imaginaries[margin:]
    for k in range(n_cells + 1):
        real[k], imaginary[k] = values[k].real, values[k].imag
    for k in range(n_cells + 1):
        amplitude[k] = np.sqrt(real[k] ** 2 + imaginary[k] ** 2)
    for j in range(1, margin + 2):
        for k in (max(-j, -margin), n_cells + j):
            wrapped = k % (2 * n_cells)
            source = values[min(wrapped, 2 * n_cells - wrapped)]
            spectrum.reals[k + margin] = source.real
            spectrum.imaginaries[k + margin] = source.imag if wrapped <= n_cells else -source.imag
    top = 0.0
    for k in range(n_cells + 1):
        if amplitude[k] > top:
            top = amplitude[k]
    contender = top * (1 - CELL_RISE)
    for cell in range(n_cells):
        if amplitude[cell] >= contender or amplitude[cell + 1] >= contender:
            top = max(top, cell_top(spectrum, cell))
    return top / (1 - QUARTER_CELL_RISE - INTERPOLATION_ERROR)

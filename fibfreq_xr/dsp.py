"""Array numerics for plugin authors.

Traces are the rows of a 2-D float64 array, and frequencies are in Hz.
"""

from ._shared.compiling.kernels import inner_kernel, kernel, lean_kernel
from ._shared.numerics.events import interval_statistics
from ._shared.numerics.filters import butterworth, zero_phase
from ._shared.numerics.peaks import highest_peak, low_welch, spectral_peak
from ._shared.numerics.sinusoid import sinusoid_coefficients, sinusoid_energy
from ._shared.numerics.sinusoid_search import best_sinusoid
from ._shared.numerics.spectra import welch

__all__ = [
    "best_sinusoid",
    "butterworth",
    "highest_peak",
    "inner_kernel",
    "interval_statistics",
    "kernel",
    "lean_kernel",
    "low_welch",
    "sinusoid_coefficients",
    "sinusoid_energy",
    "spectral_peak",
    "welch",
    "zero_phase",
]

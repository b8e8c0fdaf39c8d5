"""Array numerics that estimators and plugins share.

Traces are the rows of a 2-D float64 array, and frequencies are in Hz.
"""

from .compiled import inner_kernel, kernel, lean_kernel
from .events import interval_statistics
from .filters import butterworth, zero_phase
from .peaks import highest_peak, low_welch, spectral_peak
from .sinusoid import best_sinusoid, sinusoid_coefficients, sinusoid_energy
from .spectra import welch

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

"""The numerics of `fit_harmonics`, one trace at a time."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from fibfreq_xr._shared.numerics.spectra import welch_area

from ._fit import comb_amplitudes, fit_comb, harmonic_count, hartley_tables
from ._indices import peak_edges, raw_spectrum
from ._search import FEWEST_CYCLES, WITH_SIDEBANDS

_SINGLE = ("frequency", "p1", "pe", "dominant_frequency", "dominant_power", "dominant_width")
_AMPLITUDES = ("lower_amplitude", "harmonic_amplitude", "upper_amplitude")
_PER_HARMONIC = ("harmonic_frequency", "harmonic_power", "harmonic_width", *_AMPLITUDES, "modulus")
_BELOW_NYQUIST = 2  # bins: the top sideband stays clear of its alias


def fundamental_limits(fs: float, n: int) -> tuple[float, float]:
    """Return the slowest and the fastest f0 that the model can be fitted at, in Hz."""
    return FEWEST_CYCLES * fs / n, (n / 2 - _BELOW_NYQUIST) * fs / n


def describe(
    x: np.ndarray,
    fs: float,
    f0: np.ndarray,
    tops: np.ndarray,
    dominant: np.ndarray,
    segment: float,
    grid: np.ndarray,
) -> dict[str, np.ndarray]:
    """Return each variable with a row for each trace. Frequencies are in Hz; no f0 gives NaN."""
    rows = np.flatnonzero(np.isfinite(f0))
    most = max((harmonic_count(tops[row], f0[row]) for row in rows), default=1)
    table = {name: np.full(len(x), np.nan) for name in _SINGLE}
    table |= {name: np.full((len(x), most), np.nan) for name in _PER_HARMONIC}
    table["spectral_envelope"] = np.full((len(x), len(grid)), np.nan)
    for row in rows:
        trace = x[row] - x[row].mean(dtype=float)
        harmonics = f0[row] * np.arange(1, harmonic_count(tops[row], f0[row]) + 1)
        p1, amplitudes = _fit(trace, fs, harmonics)
        power, width = _peaks(trace, fs, np.append(harmonics, dominant[row]), segment)
        modulus = amplitudes.sum(axis=0)
        single = f0[row], p1, 1 - p1, dominant[row], power[-1], width[-1]
        for name, value in zip(_SINGLE, single, strict=True):
            table[name][row] = value
        several = harmonics, power[:-1], width[:-1], *amplitudes, modulus
        for name, values in zip(_PER_HARMONIC, several, strict=True):
            table[name][row, : len(harmonics)] = values
        if len(harmonics) > 1:  # unlike a cubic spline, this curve never swings below zero
            curve = PchipInterpolator(harmonics, modulus / modulus.max(), extrapolate=False)
            table["spectral_envelope"][row] = curve(grid)
    return table


def _fit(x: np.ndarray, fs: float, harmonics: np.ndarray) -> tuple[float, np.ndarray]:
    """Return p1, and the amplitudes as (sideband, harmonic)."""
    n, norm, bins = len(x), np.linalg.norm(x), harmonics * len(x) / fs
    (table,) = hartley_tables(x[None] / norm, bins[-1])
    p1, coefficients = fit_comb(table, n, bins[0], len(bins), WITH_SIDEBANDS, 0.0)
    return min(p1, 1.0), norm * comb_amplitudes(coefficients, n)


def _peaks(x: np.ndarray, fs: float, at: np.ndarray, segment: float) -> tuple[np.ndarray, ...]:
    """Return the unit-area spectrum at each frequency, and the width of the peak there."""
    length = min(len(x), round(segment * fs))
    step, power = raw_spectrum(x[None], fs, length / fs, at.max() + at[0] / 2)
    left, right = peak_edges(power, step, at[None], fs / length)
    density = power[0] / welch_area(x[None], length, "boxcar")
    return np.interp(at, step * np.arange(len(density)), density), (right - left)[0]

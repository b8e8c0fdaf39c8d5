"""The evidence behind one estimate of `foa`. Frequencies are in bins until they are returned."""

import math

import numpy as np

from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Curve, Explanation

from ._fit import comb_amplitudes, fit_comb, harmonic_count, hartley_tables
from ._search import PREFERENCE, WITH_SIDEBANDS, Searches, candidates, fundamentals, rough_shares
from ._setup import make_searches, unit_energy

_CURVE_POINTS = 2000  # drawn at most
_CHEAP_COUNT = 40  # harmonics: a fit costs the square of their number, so fewer larger are drawn


def explain_foa(
    x: np.ndarray, fs: float, band: Band, max_harmonic_frequency: float | None
) -> Explanation:
    n, hertz, row = len(x), fs / len(x), unit_energy(x[None])
    searches, (top,) = make_searches(row, fs, band, max_harmonic_frequency)
    (f0,) = fundamentals(searches, band[0] / hertz).f0
    relatives = f0 * np.array([1 / 3, 1 / 2, 2, 3])
    rejected = relatives[(relatives >= searches.low) & (relatives <= searches.highs[0])]
    grid, score = _scores(searches)

    # The error is that of the final model on the trace as given, so at f0 it is `pe`.
    (table,) = hartley_tables(row, top)
    density = np.minimum((_CHEAP_COUNT * grid / top) ** 2, 1)
    _, some = np.unique(np.floor(np.cumsum(density)), return_index=True)
    drawn = np.unique(np.r_[grid[some], f0, rejected])
    p1 = [fit_comb(table, n, at, harmonic_count(top, at), WITH_SIDEBANDS, 0.0)[0] for at in drawn]
    curves = {
        "score": Curve(grid * hertz, score * hertz**PREFERENCE, "1", "score"),
        "error": Curve(drawn * hertz, 1 - np.minimum(p1, 1), "1", "share unexplained"),
    }

    count = harmonic_count(top, f0)
    _, coefficients = fit_comb(hartley_tables(x[None], top)[0], n, f0, count, WITH_SIDEBANDS, 0.0)
    lower, middle, upper = amplitudes = comb_amplitudes(coefficients, n)
    harmonics = f0 * hertz * np.arange(1, count + 1)
    for name, at, values, label in (
        ("modulus", harmonics, amplitudes.sum(axis=0), "modulus of harmonic and sidebands"),
        ("harmonic_amplitude", harmonics, middle, "amplitude of harmonic"),
        ("lower_amplitude", harmonics - hertz, lower, "amplitude of lower sideband"),
        ("upper_amplitude", harmonics + hertz, upper, "amplitude of upper sideband"),
    ):
        curves[name] = Curve(at, values, "signal", label, style="points")
    return Explanation(curves, fitted=_waveform(coefficients, f0, n), candidates=rejected * hertz)


def _scores(searches: Searches) -> tuple[np.ndarray, np.ndarray]:
    """Return one trace's candidates and scores. Of too many, the likeliest of each run is kept."""
    (table,), tried = searches.tables, candidates(searches.low, *searches.highs, *searches.tops)
    rough = tried.gain * rough_shares(table, tried) - tried.cost
    runs = np.array_split(np.arange(len(rough)), min(len(rough), _CURVE_POINTS))
    kept = [run[rough[run].argmax()] for run in runs]
    shares = [
        fit_comb(table, searches.n, tried.f0[i], tried.counts[i], tried.sides, 0.0)[0] for i in kept
    ]
    return tried.f0[kept], tried.gain[kept] * shares - tried.cost[kept]


def _waveform(coefficients: np.ndarray, f0: float, n: int) -> np.ndarray:
    turn = 2j * np.pi * (np.arange(n) - (n - 1) / 2) / n
    # Re((1 - i) z) is cos + sin. Each side's column is a polynomial in the first harmonic.
    first, lowest = np.exp(f0 * turn), -f0 * (len(coefficients) // 2)
    rows = (
        np.polyval(row[::-1], first) * np.exp((lowest + side) * turn)
        for side, row in enumerate(coefficients.T, -1)
    )
    return np.real((1 - 1j) * np.sum(list(rows), axis=0)) / math.sqrt(n)

"""FOA: the fundamental frequency, by a least-squares fit of harmonics and their sidebands."""

import math

import numpy as np

from fibfreq_xr._shared.rows import sum_of_squares
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Curve, Explanation, Output, estimator

from ._fit import fit_comb, hartley_tables
from ._search import PREFERENCE, TEETH, WITH_SIDEBANDS, Search, harmonic_count, score_terms
from ._setup import lacks_for_search, searches

_FALSE_ALARM = 0.05  # the chance that white noise passes for a rhythm
_LEAST_GAIN = 0.05  # of the energy, over what chance explains
_LONE_LINE = 0.9  # of the fitted energy: one harmonic above the first that has more is no rhythm
_SLOPE_BINS, _SLOPE_SHARE = 2, 0.25  # this near the band's start, a fit that shrinks so is drift
_ROUNDING = 1e-9  # relative: an f0 this near an end of the search is at that end
_CURVE_POINTS = 2000  # drawn at most


def _unit_energy(x: np.ndarray) -> np.ndarray:
    x = x / np.abs(x).max(axis=1, keepdims=True)
    return x / np.sqrt(sum_of_squares(x))[:, None]


def _amplitudes(coefficients: np.ndarray, n: int) -> np.ndarray:
    """Return A_k-, A_k and A_k+ as rows, from the coefficients at plus and minus each tooth."""
    count = coefficients.shape[1] // 2
    return np.hypot(coefficients, coefficients[::-1, ::-1])[:, count + 1 :] * math.sqrt(2 / n)


def _status(
    search: Search, f0: float, share: float, p1: float, amplitudes: np.ndarray, slowest: float
) -> str:
    from scipy.special import betainc

    if search.is_slower(f0, share, slowest):
        return "too_few_cycles"
    # In white noise, the share that any one candidate explains follows a beta distribution.
    pairs = TEETH * harmonic_count(search.top, f0)
    luck = betainc(search.n / 2 - pairs, pairs, max(1 - share / max(search.whole, 1), 0))
    # One line above the band, such as mains hum, is a harmonic of many rates and shows none.
    energies = np.sum(amplitudes**2, axis=0)
    is_lone_line = energies[1:].max(initial=0) > _LONE_LINE * energies.sum()
    if luck * search.top > _FALSE_ALARM or share - TEETH / f0 < _LEAST_GAIN or is_lone_line:
        return "no_rhythm"
    # Drift that far outweighs a rate just above it may be all that was fitted.
    is_slope = f0 - _SLOPE_BINS < search.low and p1 < _SLOPE_SHARE * share
    is_inside = search.low * (1 + _ROUNDING) < f0 < search.high * (1 - _ROUNDING)
    return "ok" if is_inside and not is_slope else "band_edge"


def _explain(
    x: np.ndarray, fs: float, band: Band, max_harmonic_frequency: float | None
) -> Explanation:
    n, hertz = len(x), fs / len(x)
    ((search, top),) = searches(_unit_energy(x[None]), fs, band, max_harmonic_frequency)
    grid = search.candidates()
    gain, cost = score_terms(grid)
    counts = harmonic_count(search.top, grid)
    # A long trace has too many candidates to fit and draw: keep the likeliest of each run.
    rough = gain * search.rough_shares(grid, counts, WITH_SIDEBANDS) - cost
    runs = np.array_split(np.arange(len(grid)), min(len(grid), _CURVE_POINTS))
    kept = [run[rough[run].argmax()] for run in runs]
    shares = np.array([search.share(grid[i], counts[i], WITH_SIDEBANDS) for i in kept])
    score = (gain[kept] * shares - cost[kept]) * hertz**PREFERENCE

    f0, _ = search.fundamental()
    count = int(harmonic_count(top, f0))
    _, coefficients = fit_comb(hartley_tables(x[None], top)[0], n, f0, count, WITH_SIDEBANDS, 0.0)
    lower, middle, upper = amplitudes = _amplitudes(coefficients, n)
    harmonics = f0 * hertz * np.arange(1, count + 1)
    curves = {
        "score": Curve(grid[kept] * hertz, score, "1", "score"),
        "error": Curve(grid[kept] * hertz, 1 - shares / search.whole, "1", "share unexplained"),
    }
    for name, at, values, label in (
        ("modulus", harmonics, amplitudes.sum(axis=0), "modulus of harmonic and sidebands"),
        ("harmonic_amplitude", harmonics, middle, "amplitude of harmonic"),
        ("lower_amplitude", harmonics - hertz, lower, "amplitude of lower sideband"),
        ("upper_amplitude", harmonics + hertz, upper, "amplitude of upper sideband"),
    ):
        curves[name] = Curve(at, values, "signal", label, style="points")
    relatives = f0 * np.array([1 / 3, 1 / 2, 2, 3])
    rejected = relatives[(relatives >= search.low) & (relatives <= search.high)] * hertz
    return Explanation(curves, fitted=_waveform(coefficients, f0, n), candidates=rejected)


def _waveform(coefficients: np.ndarray, f0: float, n: int) -> np.ndarray:
    turn = 2j * np.pi * (np.arange(n) - (n - 1) / 2) / n
    # Re((1 - i) z) is cos + sin. Each row of coefficients is a polynomial in the first harmonic.
    first, lowest = np.exp(f0 * turn), -f0 * (coefficients.shape[1] // 2)
    rows = (
        np.polyval(row[::-1], first) * np.exp((lowest + side) * turn)
        for side, row in enumerate(coefficients, -1)
    )
    return np.real((1 - 1j) * np.sum(list(rows), axis=0)) / math.sqrt(n)


@estimator(
    "foa",
    outputs={
        "p1": Output("1", "share of the energy in the near-periodic part"),
        "pe": Output("1", "share of the energy left unexplained"),
        "strongest_harmonic": Output("Hz", "frequency of the largest fitted component"),
        "n_harmonics": Output("1", "number of harmonics fitted"),
        "max_harmonic_frequency": Output("Hz", "upper limit of the harmonics fitted"),
    },
    presets={"mouse": {"max_harmonic_frequency": 180.0}},
    requires=lacks_for_search,
    explain=_explain,
)
def foa(
    x: np.ndarray, fs: float, band: Band, *, max_harmonic_frequency: float | None = None
) -> dict[str, np.ndarray]:
    """The fundamental whose harmonics fit best: Fourier organization analysis.

    The model has sinusoids at k·f0 and k·f0 ± 1 / duration (IEEE Trans. Biomed. Eng. 57:2168,
    2010, eq. 1), and needs four cycles. `p1` and `pe` are the shares of the trace's energy in the
    fit and in its residual (eq. 4). As f0/2 always fits at least as well as f0, the search
    discounts what a candidate would explain by chance; that rule is this project's.

    Parameters
    ----------
    max_harmonic_frequency
        In Hz. Default: from each trace's bandwidth, 30 to 120 Hz in the search and 30 to 250 Hz
        in the final fit.
    """
    n, x = x.shape[1], _unit_energy(x)
    planned = list(searches(x, fs, band, max_harmonic_frequency))
    tables = hartley_tables(x, max(top for _, top in planned))
    f0, p1, strongest, counts, tops = np.empty((5, len(x)))
    status = np.full(len(x), "ok", dtype=object)
    for row, (search, tops[row]) in enumerate(planned):
        f0[row], share = search.fundamental()
        counts[row] = count = int(harmonic_count(tops[row], f0[row]))
        p1[row], coefficients = fit_comb(tables[row], n, f0[row], count, WITH_SIDEBANDS, 0.0)
        amplitudes = _amplitudes(coefficients, n)
        side, harmonic = divmod(int(amplitudes.argmax()), count)
        strongest[row] = (harmonic + 1) * f0[row] + side - 1
        status[row] = _status(search, f0[row], share, p1[row], amplitudes, band[0] * n / fs)
    p1 = np.minimum(p1, 1)
    return {
        "frequency": f0 * fs / n,
        "p1": p1,
        "pe": 1 - p1,
        "strongest_harmonic": strongest * fs / n,
        "n_harmonics": counts,
        "max_harmonic_frequency": tops * fs / n,
        "status": status,
    }

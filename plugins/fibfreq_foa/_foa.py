"""FOA: the fundamental frequency, by a least-squares fit of harmonics and their sidebands."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.fft

from fibfreq_xr.plugin import Curve, Explanation, Output, estimator

from ._fit import fit_comb, hartley_tables
from ._search import FEWEST_CYCLES, Search, harmonic_count, score_terms

Band = tuple[float, float]
_SLOWEST = 0.25  # Hz, unless the band asks for less
_LEAST_REACH, _SEARCH_REACH, _FIT_REACH = 30.0, 120.0, 250.0  # Hz: limits of the default harmonics
_LONGEST, _MOST_SAMPLES, _MOST_HARMONICS = 300.0, 1 << 20, 1000
_FALSE_ALARM = 0.05
_CURVE_POINTS = 2000


def _limits(fs: float, n: int, band: Band, reach: float | None) -> tuple[float, float, float]:
    """Return, in bins, the lowest f0, and the least and most that the search's harmonics reach."""
    bins, nyquist = n / fs, n / 2 - 2  # the top sideband stays two bins from its alias
    low = band[0] * bins
    if low < FEWEST_CYCLES:
        low = max(FEWEST_CYCLES, min(_SLOWEST, band[1] / 4) * bins)
    asked = band[1] if band[1] < 0.499 * fs else 0.0
    least = reach or max(_LEAST_REACH, asked, 2 * low / bins)
    most = reach or max(_SEARCH_REACH, least)
    return low, min(least * bins, nyquist), min(most * bins, nyquist)


def _requires(fs: float, n: int, band: Band, max_harmonic_frequency: float | None) -> str | None:
    if max_harmonic_frequency is not None and max_harmonic_frequency <= band[0]:
        return (
            f"max_harmonic_frequency above the band's lower end, {band[0]:g} Hz; got "
            f"{max_harmonic_frequency:g}"
        )
    if n > min(_LONGEST * fs, _MOST_SAMPLES):
        return (
            f"a steady rhythm, and so at most {min(_LONGEST, _MOST_SAMPLES / fs):.3g} s at a time. "
            "Pass window=, such as window=8"
        )
    low, least, most = _limits(fs, n, band, max_harmonic_frequency)
    if low >= (highest := min(band[1], max_harmonic_frequency or math.inf)) * n / fs:
        return (
            f"more than four cycles: over {FEWEST_CYCLES / highest:.3g} s for rates up to "
            f"{highest:g} Hz. Give it a longer stretch, or raise the band"
        )
    if low >= least:
        return f"more samples, to hold a rhythm of {low * fs / n:.3g} Hz two bins below Nyquist"
    if most > _MOST_HARMONICS * low:
        return (
            f"at most {_MOST_HARMONICS} harmonics, but {low * fs / n:.3g} Hz has {most / low:.0f} "
            f"up to {most * fs / n:.4g} Hz. Narrow the band, or lower max_harmonic_frequency"
        )
    return None


def _searches(
    x: np.ndarray, fs: float, band: Band, reach: float | None
) -> Iterator[tuple[Search, float]]:
    """Yield each row's search, and the bin up to which its final fit has harmonics."""
    n = x.shape[1]
    low, least, most = _limits(fs, n, band, reach)
    cosines = scipy.fft.dct(x, norm="ortho")  # two to a bin, and blind to unequal ends
    cosines[:, : int(2 * low) - 2] = 0  # drift: all that is slower than the lowest sideband
    energy = np.cumsum(cosines**2, axis=1)

    def bandwidth(share: float, ceiling: float) -> np.ndarray:
        # The margin takes in the whole of a line that the quantile falls on.
        edge = 1.1 * np.count_nonzero(energy < share * energy[:, -1:], axis=1) / 2 + 2
        return np.clip(edge, least, ceiling)

    tops = bandwidth(0.5, most)
    fit_tops = bandwidth(0.95, most if reach else max(most, min(_FIT_REACH * n / fs, n / 2 - 2)))
    tables = hartley_tables(scipy.fft.idct(cosines, norm="ortho"), _table_reach(most, low))
    for table, below, top, fit_top in zip(tables, energy, tops, fit_tops, strict=True):
        # Rounding errors alone must not be scaled up into a rhythm.
        scale = max(below[int(2 * top) + 2], 1e-12 * below[-1], 1e-30)
        high = min(band[1] * n / fs, top)
        yield Search(table / math.sqrt(scale), n, low, high, top, below[-1] / scale), fit_top


def _table_reach(top: float, low: float) -> float:
    return top * (1 + 1.5 / low)  # recentring moves f0 by up to 1.5 bins


def _unit_energy(x: np.ndarray) -> np.ndarray:
    x = x / np.abs(x).max(axis=1, keepdims=True)
    return x / np.sqrt(np.einsum("ij,ij->i", x, x))[:, None]


def _amplitudes(coefficients: np.ndarray, n: int) -> np.ndarray:
    """Return A_k-, A_k and A_k+ as rows, from the coefficients at plus and minus each tooth."""
    count = coefficients.shape[1] // 2
    return np.hypot(coefficients, coefficients[::-1, ::-1])[:, count + 1 :] * math.sqrt(2 / n)


def _explain(
    x: np.ndarray, fs: float, band: Band, max_harmonic_frequency: float | None
) -> Explanation:
    n, hertz = len(x), fs / len(x)
    ((search, top),) = _searches(_unit_energy(x[None]), fs, band, max_harmonic_frequency)
    grid = search.candidates()
    gain, cost = score_terms(grid)
    counts = harmonic_count(search.top, grid)
    # A long trace has too many candidates to fit and draw: keep the likeliest of each run.
    rough = gain * search.rough_shares(grid, counts, 1) - cost
    runs = np.array_split(np.arange(len(grid)), min(len(grid), _CURVE_POINTS))
    kept = [run[rough[run].argmax()] for run in runs]
    shares = np.array([search.share(grid[i], counts[i], 1) for i in kept])
    score = (gain[kept] * shares - cost[kept]) * hertz**0.15

    f0, _ = search.fundamental()
    count = int(harmonic_count(top, f0))
    _, coefficients = fit_comb(hartley_tables(x[None], top)[0], n, f0, count, 1, 0.0)
    lower, middle, upper = amplitudes = _amplitudes(coefficients, n)
    harmonics = f0 * hertz * np.arange(1, count + 1)
    curves = {
        "score": Curve(grid[kept] * hertz, score, "1", "score, corrected for chance"),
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
    return np.real((1 - 1j) * sum(rows)) / math.sqrt(n)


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
    requires=_requires,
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
    from scipy.special import betainc

    n, x = x.shape[1], _unit_energy(x)
    searches = list(_searches(x, fs, band, max_harmonic_frequency))
    tables = hartley_tables(x, max(top for _, top in searches))
    f0, p1, strongest, counts, tops = np.empty((5, len(x)))
    status = np.full(len(x), "ok", dtype=object)
    for row, (search, tops[row]) in enumerate(searches):
        f0[row], share = search.fundamental()
        counts[row] = count = int(harmonic_count(tops[row], f0[row]))
        p1[row], coefficients = fit_comb(tables[row], n, f0[row], count, 1, 0.0)
        side, harmonic = divmod(int(_amplitudes(coefficients, n).argmax()), count)
        strongest[row] = (harmonic + 1) * f0[row] + side - 1
        # In white noise, the share that any one candidate explains follows a beta distribution.
        pairs = 3 * harmonic_count(search.top, f0[row])
        luck = betainc(n / 2 - pairs, pairs, max(1 - share / max(search.whole, 1), 0))
        if search.is_slower(f0[row], share, band[0] * n / fs):
            status[row] = "too_few_cycles"
        elif luck * search.top > _FALSE_ALARM:
            status[row] = "no_rhythm"
        elif not search.low * (1 + 1e-9) < f0[row] < search.high * (1 - 1e-9):
            status[row] = "band_edge"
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

"""FOA: the fundamental frequency, by a least-squares fit of harmonics and their sidebands."""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import kernel
from fibfreq_xr._shared.numerics.events import status_where
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Output, estimator

from ._fit import comb_amplitudes, fit_comb, harmonic_count, hartley_tables
from ._foa_evidence import explain_foa
from ._references import BARQUERO_PEREZ
from ._search import TEETH, WITH_SIDEBANDS, Fundamentals, Searches, fundamentals
from ._setup import lacks_for_search, make_searches, unit_energy

_FALSE_ALARM = 0.05  # the chance that white noise passes for a rhythm
_LEAST_GAIN = 0.05  # of the energy, over what chance explains
_LONE_LINE = 0.9  # of the fitted energy: one harmonic above the first that has more is no rhythm
_SLOPE_BINS, _SLOPE_SHARE = 2, 0.25  # this near the band's start, a fit that shrinks so is drift
_ROUNDING = 1e-9  # relative: an f0 this near an end of the search is at that end


def _status(
    searches: Searches, found: Fundamentals, p1: np.ndarray, is_lone_line: np.ndarray
) -> np.ndarray:
    from scipy.special import betainc

    f0, share, low = found.f0, found.share, searches.low
    # Drift that far outweighs a rate just above it may be all that was fitted.
    is_slope = (f0 - _SLOPE_BINS < low) & (p1 < _SLOPE_SHARE * share)
    is_inside = (low * (1 + _ROUNDING) < f0) & (f0 < searches.highs * (1 - _ROUNDING))
    status = status_where(is_slope | ~is_inside, "band_edge")
    # In white noise, the share that any one candidate explains follows a beta distribution.
    pairs = TEETH * np.array(list(map(harmonic_count, searches.tops, f0)))
    unexplained = np.maximum(1 - share / np.maximum(searches.wholes, 1), 0)
    is_luck = betainc(searches.n / 2 - pairs, pairs, unexplained) * searches.tops > _FALSE_ALARM
    # One line above the band, such as mains hum, is a harmonic of many rates and shows none.
    status[is_luck | (share - TEETH / f0 < _LEAST_GAIN) | is_lone_line] = "no_rhythm"
    status[found.is_slower] = "too_few_cycles"
    return status


@estimator(
    "foa",
    purpose="organization",
    spectral=True,
    outputs={
        "p1": Output("1", "share of the energy in the near-periodic part"),
        "pe": Output("1", "share of the energy left unexplained"),
        "strongest_harmonic": Output("Hz", "frequency of the largest fitted component"),
        "n_harmonics": Output("1", "number of harmonics fitted"),
        "max_harmonic_frequency": Output("Hz", "upper limit of the harmonics fitted"),
    },
    presets={"mouse": {"max_harmonic_frequency": 180.0}},
    requires=lacks_for_search,
    explain=explain_foa,
    references=[BARQUERO_PEREZ],
)
def foa(
    x: np.ndarray, fs: float, band: Band, *, max_harmonic_frequency: float | None = None
) -> dict[str, np.ndarray]:
    """The fundamental whose harmonics fit best: Fourier organization analysis.

    The model has sinusoids at k·f0 and k·f0 ± 1 / duration (Barquero-Pérez et al. 2010,
    eq. 1), and needs four cycles. `p1` and `pe` are the shares of the trace's energy in the
    fit and in its residual (eq. 4). As f0/2 always fits at least as well as f0, the search
    discounts what a candidate would explain by chance; that rule is this project's.

    Parameters
    ----------
    max_harmonic_frequency
        In Hz. Default: from each trace's bandwidth, 30 to 120 Hz in the search and 30 to 250 Hz
        in the final fit.
    """
    n, x = x.shape[1], unit_energy(x)
    searches, tops = make_searches(x, fs, band, max_harmonic_frequency)
    found = fundamentals(searches, band[0] * n / fs)
    p1, strongest, counts, overtone_share = np.empty((4, len(x)))
    tables = hartley_tables(x, tops.max())
    _fit_rows(tables, n, found.f0, tops, p1, strongest, counts, overtone_share)
    p1 = np.minimum(p1, 1)
    return {
        "frequency": found.f0 * fs / n,
        "p1": p1,
        "pe": 1 - p1,
        "strongest_harmonic": strongest * fs / n,
        "n_harmonics": counts,
        "max_harmonic_frequency": tops * fs / n,
        "status": _status(searches, found, p1, overtone_share > _LONE_LINE),
    }


@kernel
def _fit_rows(
    tables: np.ndarray,
    n: int,
    f0: np.ndarray,
    tops: np.ndarray,
    p1: np.ndarray,
    strongest: np.ndarray,
    counts: np.ndarray,
    overtone_share: np.ndarray,
) -> None:
    """Fit each row at its f0. The last output is the largest share of a harmonic but the first."""
    sides = np.int64(WITH_SIDEBANDS)
    for row in range(len(tables)):
        counts[row] = count = harmonic_count(tops[row], f0[row])
        p1[row], coefficients = fit_comb(tables[row], n, f0[row], count, sides, 0.0)
        amplitudes, largest, total, overtone = comb_amplitudes(coefficients, n), -1.0, 0.0, 0.0
        for k in range(count):
            energy = 0.0
            for side in range(TEETH):
                energy += amplitudes[side, k] ** 2
                if amplitudes[side, k] > largest:
                    largest, strongest[row] = amplitudes[side, k], (k + 1) * f0[row] + side - sides
            total, overtone = total + energy, max(overtone, energy) if k else 0.0
        overtone_share[row] = overtone / total

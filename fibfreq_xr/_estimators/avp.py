"""AVP: autocorrelation with a variable period."""

import math

import numpy as np

from .._shared.numerics.events import status_where
from .._shared.numerics.rows import sum_of_squares
from .._shared.numerics.spectra import lacks_bins
from .._shared.references import DIAZ_MAUE
from .._shared.spelling import argument
from .._shared.types import Band
from ..plugin import Curve, Explanation, estimator
from .avp_search import period_spectrum, search
from .common import EXPLAINED_VARIANCE

_MOST_SAMPLES = 1 << 17  # the search grows with their square
_DRAWN_PERIODS = 8  # their spectra together have eight points to a bin
_EDGE_BINS = 0.1  # this near the band's end, the spectrum may well go on rising outside


def _requires(fs: float, n_samples: int, band: Band) -> str | None:
    if n_samples > _MOST_SAMPLES:
        return (
            f"at most {_MOST_SAMPLES} samples at a time, as its search grows with their square. "
            f"Pass {argument('window')}, such as {argument('window', 5)}"
        )
    return lacks_bins(fs, n_samples, band, 1)


def _explain(x: np.ndarray, fs: float, band: Band) -> Explanation:
    """Draw the spectra of the winning period and of a few just below N, merged into one curve."""
    n = len(x)
    best, bin_, _ = (int(found[0]) for found in search(x[None], band[0] / fs, band[1] / fs))
    # Shortening the period by N/m moves bin m onto its neighbour.
    shifts = np.arange(_DRAWN_PERIODS) / _DRAWN_PERIODS * n / (max(bin_, 1) + 1)
    periods = sorted({*(n - math.floor(shift) for shift in shifts), best or n})
    frequencies = np.concatenate([np.arange(1, p // 2 + 1) * fs / p for p in periods])
    values = np.concatenate([period_spectrum(x, p)[1:] for p in periods]) / (x @ x)
    order = np.lexsort((-values, frequencies))
    frequencies, kept = np.unique(frequencies[order], return_index=True)
    curve = Curve(frequencies, values[order][kept], "1", "explained variance")
    return Explanation({"spectrum": curve}, values={"period": (best / fs, "s")})


@estimator(
    "avp",
    purpose="VT or VF in an ECG",
    spectral=True,
    outputs=EXPLAINED_VARIANCE,
    requires=_requires,
    explain=_explain,
    references=[DIAZ_MAUE],
)
def avp(x: np.ndarray, fs: float, band: Band) -> dict[str, np.ndarray]:
    """The highest spectral value over all periods that the record might be folded to.

    For each period p from floor(N/2) to N samples, the trace's correlation is folded modulo p and
    each lag divided by its number of pairs. Twice the p-point DFT of that is a spectrum at m·fs/p.
    The answer is the highest value over all p and m, and `explained_variance` is that value over
    the trace's sum of squares (Diaz-Maue et al. 2026, eqs. 4 to 6).
    """
    period, bin_, value = search(x, band[0] / fs, band[1] / fs)
    found = period > 0
    frequency = np.where(found, bin_ * fs / np.maximum(period, 1), np.nan)
    # Periods near N offer frequencies about f/N apart, so the band's end is seldom one of them.
    margin = np.maximum(_EDGE_BINS * fs, 2 * frequency) / x.shape[1]
    status = status_where(
        (frequency - margin < band[0]) | (frequency + margin > band[1]), "band_edge"
    )
    status[~found] = "not_converged"
    return {
        "frequency": frequency,
        "explained_variance": value / sum_of_squares(x),
        "status": status,
    }

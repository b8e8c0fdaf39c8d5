"""MaxP: the maximum of the periodogram."""

import numpy as np
import scipy.fft

from .._shared.numerics.events import status_where
from .._shared.numerics.rows import sum_of_squares
from .._shared.numerics.spectra import EMPTY_SHARE, band_bins, lacks_bins, power_of, taper_weights
from .._shared.references import DIAZ_MAUE
from .._shared.types import Band
from ..plugin import Curve, Explanation, estimator
from .common import EXPLAINED_VARIANCE


def _requires(fs: float, n_samples: int, band: Band, taper: str | None) -> str | None:
    if taper is not None:
        try:
            taper_weights(taper, n_samples)
        except ValueError:
            return f"a taper that scipy.signal.get_window knows, such as 'hann'; got {taper!r}"
    return lacks_bins(fs, n_samples, band, 1)


def _tapered(x: np.ndarray, taper: str | None) -> np.ndarray:
    return x if taper is None else x * taper_weights(taper, x.shape[1])


def _total(x: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Return the periodogram's sum over bins 1 to N/2, by Parseval's theorem."""
    n = x.shape[1]
    nyquist = 0 if n % 2 else power_of(spectrum[:, -1])
    return (n * sum_of_squares(x) - power_of(spectrum[:, 0]) + nyquist) / 2


def _explain(x: np.ndarray, fs: float, band: Band, taper: str | None) -> Explanation:
    power = power_of(scipy.fft.rfft(_tapered(x[None], taper)))[0, 1:]
    frequencies = np.arange(1, len(power) + 1) * fs / len(x)
    curve = Curve(frequencies, power / power.sum(), "1", "explained variance")
    return Explanation({"periodogram": curve})


@estimator(
    "maxp",
    purpose="highest FFT bin",
    spectral=True,
    outputs=EXPLAINED_VARIANCE,
    requires=_requires,
    explain=_explain,
    references=[DIAZ_MAUE],
)
def maxp(
    x: np.ndarray, fs: float, band: Band, *, taper: str | None = None
) -> dict[str, np.ndarray]:
    """The largest bin of the periodogram.

    There is no padding, so the answer is a multiple of 1 / duration. `explained_variance` is that
    bin's share of the whole periodogram (Diaz-Maue et al. 2026, eq. 3).

    Parameters
    ----------
    taper
        A window's name in SciPy, such as "hann". Default: none.
    """
    n = x.shape[1]
    x = _tapered(x, taper)
    first, last = band_bins(band, fs, n)
    spectrum = scipy.fft.rfft(x)
    peak = first + power_of(spectrum[:, first : last + 1]).argmax(axis=1)
    around = np.clip(peak[:, None] + np.array([-1, 0, 1]), 1, n // 2)
    before, highest, after = power_of(np.take_along_axis(spectrum, around, axis=1)).T
    share = highest / _total(x, spectrum)
    # A higher neighbour lies outside the band: this is a slope, not a peak.
    status = status_where(np.maximum(before, after) > highest, "band_edge")
    status[share < EMPTY_SHARE] = "no_rhythm"
    return {"frequency": peak * fs / n, "explained_variance": share, "status": status}

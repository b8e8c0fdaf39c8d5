"""Lorentz: the centre of a Lorentz curve fitted to the amplitude spectrum."""

from typing import Literal

import numpy as np
import scipy.fft

from .._shared.compiling.kernels import lean_kernel
from .._shared.numerics.events import status_where
from .._shared.numerics.rows import TINY, sum_of_squares
from .._shared.numerics.spectra import EMPTY_SHARE, band_bins, lacks_bins, power_of
from .._shared.references import DIAZ_MAUE
from .._shared.types import Band
from ..plugin import Curve, Explanation, Output, estimator
from .common import EXPLAINED_VARIANCE
from .lorentz_fit import fit_lorentzian

_FEWEST_BINS = 4  # one more than the curve has parameters


def _requires(fs: float, n_samples: int, band: Band) -> str | None:
    return lacks_bins(fs, n_samples, band, _FEWEST_BINS)


def _explain(x: np.ndarray, fs: float, band: Band, start: str) -> Explanation:
    amplitude = 2 * np.abs(scipy.fft.rfft(x)) / len(x)
    frequencies = np.arange(len(amplitude)) * fs / len(x)
    curves = {"spectrum": Curve(frequencies[1:], amplitude[1:], "signal", "amplitude")}
    fit = lorentz(x[None], fs, band, start=start)
    if fit["status"][0] == "ok":
        first, last = band_bins(band, fs, len(x))
        inside = slice(first, last + 1)
        shape = 1 / ((frequencies[inside] - fit["frequency"]) ** 2 + fit["width"] ** 2)
        model = shape * (shape @ amplitude[inside]) / (shape @ shape)
        curves["lorentzian"] = Curve(frequencies[inside], model, "signal", "fitted Lorentz curve")
    return Explanation(curves)


@estimator(
    "lorentz",
    purpose="VF in an ECG",
    spectral=True,
    outputs={
        "width": Output("Hz", "half-width of the Lorentz curve"),
        **EXPLAINED_VARIANCE,
        "peak_height": Output("signal", "height of the Lorentz curve"),
    },
    requires=_requires,
    explain=_explain,
    references=[DIAZ_MAUE],
)
def lorentz(
    x: np.ndarray, fs: float, band: Band, *, start: Literal["mean", "peak"] = "mean"
) -> dict[str, np.ndarray]:
    """The centre of a Lorentz curve fitted to the amplitude spectrum in the band.

    The curve is A·σ² / ((f - µ)² + σ²), fitted by least squares to 2|X| / N. `peak_height` is A,
    `width` is σ, and `explained_variance` the sum of the curve's squares over that of the
    amplitudes (Diaz-Maue et al. 2026, whose eq. 7 has the area, π·σ·A, as its coefficient).
    A fit that fails, ends on the band's edge or is wider than half the band restarts at the peak.

    Parameters
    ----------
    start
        The fit has several minima. "mean" starts at the amplitude-weighted mean and spread of the
        band, which gives the paper's figures; "peak" starts at the largest bin.
    """
    n = x.shape[1]
    first, last = band_bins(band, fs, n)
    spectrum = scipy.fft.rfft(x)
    power = power_of(spectrum[:, first : last + 1])
    total = power.sum(axis=1)
    amplitude = np.sqrt(power / np.maximum(total, TINY)[:, None])
    centre, width, height, explained, converged = np.empty((5, len(x)))
    low, high = (edge * n / fs - first for edge in band)
    _fit_rows(
        amplitude,
        max(low, -1.0),
        high,
        start == "mean",
        centre,
        width,
        height,
        explained,
        converged,
    )
    # A fit at an end of the band, with a higher bin just outside, is on a peak's flank.
    outside = power_of(spectrum[:, [first - 1, min(last + 1, n // 2)]]) > power[:, [0, -1]]
    at_end = np.column_stack([centre < 1, centre > last - first - 1])
    status = status_where((outside & at_end).any(axis=1), "band_edge")
    status[converged == 0] = "not_converged"
    status[total < EMPTY_SHARE * n * sum_of_squares(x)] = "no_rhythm"
    return {
        "frequency": np.clip((first + centre) * fs / n, *band),
        "width": width * fs / n,
        "explained_variance": explained,
        "peak_height": height * np.sqrt(total) * 2 / n,
        "status": status,
    }


@lean_kernel
def _fit_rows(
    amplitude: np.ndarray,
    low: float,
    high: float,
    from_mean: bool,
    centre: np.ndarray,
    width: np.ndarray,
    height: np.ndarray,
    explained: np.ndarray,
    converged: np.ndarray,
) -> None:
    for row in range(len(amplitude)):
        centre[row], variance, explained[row], converged[row] = fit_lorentzian(
            amplitude[row], low, high, from_mean
        )
        width[row] = np.sqrt(variance)
        squares = 0.0  # of a curve of unit height; the fitted curve's are what it explains
        for k in range(amplitude.shape[1]):
            squares += (variance / ((k - centre[row]) ** 2 + variance)) ** 2
        height[row] = np.sqrt(explained[row] / squares)

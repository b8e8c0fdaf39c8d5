"""Lorentz: the centre of a Lorentz curve fitted to the amplitude spectrum."""

from typing import Literal

import numpy as np
import scipy.fft

from .._shared.compiled import inner_kernel, lean_kernel
from .._shared.events import status_where
from .._shared.spectra import EMPTY_SHARE, Band, band_bins, lacks_bins, power_of
from ..plugin import Curve, Explanation, Output, estimator
from .common import EXPLAINED_VARIANCE, sum_of_squares

_NARROWEST = 0.01  # half-width in bins
_MOST_STEPS = 200


def _requires(fs: float, n_samples: int, band: Band) -> str | None:
    return lacks_bins(fs, n_samples, band, 4)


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
    outputs={"width": Output("Hz", "half-width of the Lorentz curve"), **EXPLAINED_VARIANCE},
    requires=_requires,
    explain=_explain,
)
def lorentz(
    x: np.ndarray, fs: float, band: Band, *, start: Literal["mean", "peak"] = "mean"
) -> dict[str, np.ndarray]:
    """The centre of a Lorentz curve fitted to the amplitude spectrum in the band.

    The curve is A·σ / ((f - µ)² + σ²), fitted by least squares; `width` is σ, and
    `explained_variance` the sum of its squares over that of the amplitudes (Diaz-Maue et al. 2026).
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
    amplitude = np.sqrt(power / np.maximum(total, np.finfo(float).tiny)[:, None])
    fit = np.empty((4, len(x)))
    low, high = (edge * n / fs - first for edge in band)
    _fit_rows(amplitude, max(low, -1.0), high, start == "mean", fit)
    centre, width, explained, converged = fit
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
        "status": status,
    }


@lean_kernel
def _fit_rows(
    amplitude: np.ndarray, low: float, high: float, from_mean: bool, fit: np.ndarray
) -> None:
    for row in range(len(amplitude)):
        centre, variance, explained, converged = fit_lorentzian(
            amplitude[row], low, high, from_mean
        )
        fit[0, row], fit[1, row], fit[2, row] = centre, np.sqrt(variance), explained
        fit[3, row] = converged


@inner_kernel
def fit_lorentzian(
    y: np.ndarray, low: float, high: float, from_mean: bool
) -> tuple[float, float, float, bool]:
    """Return µ and σ² in bins, the sum of squares explained, and whether the fit converged."""
    total = first = second = 0.0
    peak = 0
    for k in range(len(y)):
        total, first, second = total + y[k], first + k * y[k], second + k * k * y[k]
        if y[k] > y[peak]:
            peak = k
    if from_mean:
        fit = _fit(y, first / total, second / total - (first / total) ** 2, low, high)
        if fit[3] and low < fit[0] < high and fit[1] <= ((high - low) / 2) ** 2:
            return fit
    return _fit(y, float(peak), 1.0, low, high)


@inner_kernel
def _score(
    y: np.ndarray, centre: float, variance: float
) -> tuple[float, float, float, float, float, float]:
    """Return log of the explained sum of squares, its gradient and its Hessian in (µ, σ²).

    A is linear, so it is solved for: with g = 1/((k - µ)² + σ²), the sum is (Σyg)² / Σg².
    """
    a = a_m = a_v = a_mm = a_mv = a_vv = b = b_m = b_v = b_mm = b_mv = b_vv = 0.0
    for k in range(len(y)):
        d = k - centre
        g = 1 / (d * d + variance)
        h, u, w = 2 * d * g, y[k] * g, g * g
        a, a_m, a_v = a + u, a_m + u * h, a_v - u * g
        a_mm, a_mv, a_vv = a_mm + 2 * u * (h * h - g), a_mv - 2 * u * h * g, a_vv + 2 * u * w
        b, b_m, b_v = b + w, b_m + 2 * w * h, b_v - 2 * w * g
        b_mm, b_mv, b_vv = b_mm + w * (6 * h * h - 4 * g), b_mv - 6 * w * h * g, b_vv + 6 * w * w
    a_m, a_v, b_m, b_v = a_m / a, a_v / a, b_m / b, b_v / b
    return (
        np.log(a * a / b),
        2 * a_m - b_m,
        2 * a_v - b_v,
        2 * (a_mm / a - a_m * a_m) - b_mm / b + b_m * b_m,
        2 * (a_mv / a - a_m * a_v) - b_mv / b + b_m * b_v,
        2 * (a_vv / a - a_v * a_v) - b_vv / b + b_v * b_v,
    )


@inner_kernel
def _fit(
    y: np.ndarray, centre: float, variance: float, low: float, high: float
) -> tuple[float, float, float, bool]:
    """Climb to the nearest optimum by Newton steps, kept short so as not to leap to another."""
    floor = _NARROWEST**2
    variance = max(variance, floor)
    here = _score(y, centre, variance)
    reach = 0.5
    for _ in range(_MOST_STEPS):
        # Steps are in units of the curve's own width, or of the distance to the nearest bin.
        scale_v = variance + (centre - np.rint(centre)) ** 2
        scale_m = np.sqrt(scale_v)
        g_m, g_v = here[1] * scale_m, here[2] * scale_v
        h_mm, h_mv, h_vv = -here[3] * scale_v, -here[4] * scale_m * scale_v, -here[5] * scale_v**2
        if (centre <= low and g_m < 0) or (centre >= high and g_m > 0):
            g_m, h_mm, h_mv = 0.0, 1.0, 0.0
        if variance <= floor and g_v < 0:
            g_v, h_vv, h_mv = 0.0, 1.0, 0.0
        lowest = (h_mm + h_vv) / 2 - np.sqrt((h_mm - h_vv) ** 2 / 4 + h_mv**2)
        damping = max(np.sqrt(g_m**2 + g_v**2) / reach - lowest, 0.0) + 1e-300
        determinant = (h_mm + damping) * (h_vv + damping) - h_mv**2
        step_m = ((h_vv + damping) * g_m - h_mv * g_v) / determinant
        step_v = ((h_mm + damping) * g_v - h_mv * g_m) / determinant
        length = np.sqrt(step_m**2 + step_v**2)
        if not length > 1e-7:  # convergence is quadratic: this step would be the last
            if length > 0:
                centre = min(max(centre + step_m * scale_m, low), high)
                variance = max(variance + step_v * scale_v, floor)
            return centre, variance, np.exp(here[0]), np.isfinite(here[0])
        new_centre = min(max(centre + step_m * scale_m, low), high)
        new_variance = max(variance + step_v * scale_v, floor)
        there = _score(y, new_centre, new_variance)
        if there[0] >= here[0] - 1e-14:
            centre, variance, here, reach = new_centre, new_variance, there, min(2 * reach, 0.5)
        else:
            reach = min(reach, length) / 4
        if variance > (100.0 * len(y)) ** 2:  # flat across the band: there is no centre
            break
    return centre, variance, np.exp(here[0]), False

"""The least-squares fit of a Lorentz curve to a spectrum. Frequencies are in bins here."""

from typing import NamedTuple

import numpy as np

from .._shared.compiling.kernels import inner_kernel

_NARROWEST = 0.01  # half-width in bins; a tone on a bin would drive it to zero
_FLAT = 100.0  # half-width in widths of the band: such a curve has no centre
_MOST_STEPS = 200  # a fit that needs more is reported as not converged
# Steps are in units of the curve's own width, or of the distance to the nearest bin.
_LONGEST_STEP = 0.5  # a longer one might leap to another optimum
_LAST_STEP = 1e-7  # convergence is quadratic, so a step this short is the last
_RETREAT = 4  # after a step that made the fit worse, the next is this many times shorter
_ROUNDING = 1e-14  # of the score: a step that loses less is not worse
_LEAST_DAMPING = 1e-300  # keeps a flat score from dividing by zero


class _Score(NamedTuple):
    """The logarithm of the explained sum of squares, and its derivatives in µ (m) and σ² (v)."""

    value: float
    m: float
    v: float
    mm: float
    mv: float
    vv: float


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
        mean = first / total
        centre, variance, explained, converged = _fit(y, mean, second / total - mean**2, low, high)
        if converged and low < centre < high and variance <= ((high - low) / 2) ** 2:
            return centre, variance, explained, converged
    return _fit(y, float(peak), 1.0, low, high)


@inner_kernel
def _score(y: np.ndarray, centre: float, variance: float) -> _Score:
    """Score the curve with this µ and σ².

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
    return _Score(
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
    reach = _LONGEST_STEP
    for _ in range(_MOST_STEPS):
        scale_v = variance + (centre - np.rint(centre)) ** 2
        scale_m = np.sqrt(scale_v)
        g_m, g_v = here.m * scale_m, here.v * scale_v
        h_mm, h_mv, h_vv = -here.mm * scale_v, -here.mv * scale_m * scale_v, -here.vv * scale_v**2
        if (centre <= low and g_m < 0) or (centre >= high and g_m > 0):
            g_m, h_mm, h_mv = 0.0, 1.0, 0.0
        if variance <= floor and g_v < 0:
            g_v, h_vv, h_mv = 0.0, 1.0, 0.0
        lowest = (h_mm + h_vv) / 2 - np.sqrt((h_mm - h_vv) ** 2 / 4 + h_mv**2)
        damping = max(np.sqrt(g_m**2 + g_v**2) / reach - lowest, 0.0) + _LEAST_DAMPING
        determinant = (h_mm + damping) * (h_vv + damping) - h_mv**2
        step_m = ((h_vv + damping) * g_m - h_mv * g_v) / determinant
        step_v = ((h_mm + damping) * g_v - h_mv * g_m) / determinant
        length = np.sqrt(step_m**2 + step_v**2)
        if not length > _LAST_STEP:
            if length > 0:
                centre = min(max(centre + step_m * scale_m, low), high)
                variance = max(variance + step_v * scale_v, floor)
            return centre, variance, np.exp(here.value), np.isfinite(here.value)
        new_centre = min(max(centre + step_m * scale_m, low), high)
        new_variance = max(variance + step_v * scale_v, floor)
        there = _score(y, new_centre, new_variance)
        if there.value >= here.value - _ROUNDING:
            centre, variance, here, reach = (
                new_centre,
                new_variance,
                there,
                min(2 * reach, _LONGEST_STEP),
            )
        else:
            reach = min(reach, length) / _RETREAT
        if variance > (_FLAT * len(y)) ** 2:
            break
    return centre, variance, np.exp(here.value), False

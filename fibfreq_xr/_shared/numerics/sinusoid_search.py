"""The frequency at which one sinusoid fits best, to full precision."""

import math

import numpy as np
import scipy.fft

from ..compiling.kernels import inner_kernel, lean_kernel
from ..types import Band
from .parabola import HALF_STEP, parabola_top
from .rows import fill_single
from .sinusoid import Folded, fold, grid_energy, moments, room_to_fold

_OVERSAMPLING = 4  # grid points to a bin
# Bernstein's inequality: a peak is at most this far above the nearest point of the grid.
_CONTENDER = math.cos(math.pi / (2 * _OVERSAMPLING)) ** 2
_BELOW_NYQUIST = 1e-3  # radians over the whole trace: one column vanishes at Nyquist itself
_MOST_STEPS = 60  # enough for bisection alone to reach full precision
# The next four are in steps of the grid.
_LAST_MOVE = 1e-5  # Newton's convergence is quadratic, so a move this short ends the climb
_LAST_MOVE_TO_MULTIPLE = 1e-2  # the same, where only the multiples beside the peak are wanted
_NARROWEST_BRACKET = 1e-9
_AT_THE_TOP = 1e-8  # a climb that ends this near the band's end has reached it


def best_sinusoid(x: np.ndarray, fs: float, band: Band, offset: bool = True) -> np.ndarray:
    """Return the frequency in the band at which a sinusoid fits each zero-mean row best.

    Every peak of a grid that could be the highest is climbed by Newton's method. The search
    starts no lower than one cycle per trace.

    See Also
    --------
    sinusoid_coefficients : The amplitude and phase at that frequency.
    spectral_peak : The peak of an averaged spectrum, which tolerates phase breaks.

    References
    ----------
    Diaz-Maue et al. (2026), Front. Signal Process. 5:1707422, eq. 9.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> x = 2 * np.sin(2 * np.pi * 6.25 * np.arange(2000) / 250)[None]  # 6.25 Hz, at 250 Hz
    >>> dsp.best_sinusoid(x, 250, (3, 12)).round(6)
    array([6.25])
    """
    n = x.shape[1]
    high = 2 * np.pi * band[1] / fs
    low = min(2 * np.pi * max(band[0] / fs, 1 / n), high)
    best, _ = best_angle(x, low, high, offset)
    return np.clip(best * fs / (2 * np.pi), *band)


def best_angle(
    x: np.ndarray, low: float, high: float, offset: bool, spacing: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's best ω from `low` to `high`, in radians per sample, and its energy.

    With a `spacing`, ω is the best multiple of it; `low` and `high` must then be multiples too.
    """
    n = x.shape[1]
    n_fft = scipy.fft.next_fast_len(_OVERSAMPLING * n, real=True)
    step = 2 * np.pi / n_fft
    first, last = int(low / step), min(math.ceil(high / step), n_fft // 2)
    # The grid only picks where to climb, so single precision will do.
    padded = np.zeros((len(x), n_fft), dtype=np.float32)
    fill_single(x, padded[:, :n])
    grid = grid_energy(scipy.fft.rfft(padded), n, n_fft, first, last, offset)
    x, (best, most) = np.require(x, float, ("C", "W")), np.empty((2, len(x)))
    folded = room_to_fold(n)
    _climb_rows(x, grid, first * step, step, low, high, float(offset), spacing, folded, best, most)
    return best, most


@inner_kernel
def _dirichlet(n: int, angle: float) -> tuple[float, float, float]:
    """Return the sum of cos(angle·t) over centred t, and its first two derivatives."""
    half, cotangent = np.sin(angle / 2), 1 / np.tan(angle / 2)
    value = np.sin(n * angle / 2) / half
    slope = (n * np.cos(n * angle / 2) / half - value * cotangent) / 2
    return value, slope, (1 - n * n) / 4 * value - cotangent * slope


@inner_kernel
def _energy(folded: Folded, n: int, omega: float, offset: float) -> tuple[float, float, float]:
    """Return the energy explained at ω, and its first two derivatives."""
    c0, c1, c2, s0, s1, s2 = moments(folded, n, omega)
    d0, d1, d2 = _dirichlet(n, omega)
    e0, e1, e2 = _dirichlet(n, 2 * omega)
    m = offset / n
    cosine = (n + e0) / 2 - m * d0 * d0, e1 - 2 * m * d0 * d1, 2 * e2 - 2 * m * (d1 * d1 + d0 * d2)
    energy = slope = bend = 0.0
    for (u0, u1, u2), (v0, v1, v2) in (
        ((c0, c1, c2), cosine),
        ((s0, s1, s2), ((n - e0) / 2, -e1, -2 * e2)),
    ):
        ratio = u0 / v0
        energy += u0 * ratio
        slope += ratio * (2 * u1 - ratio * v1)
        bend += 2 * (u1 - ratio * v1) ** 2 / v0 + ratio * (2 * u2 - ratio * v2)
    return energy, slope, bend


@lean_kernel
def _climb_rows(
    x: np.ndarray,
    grid: np.ndarray,
    first: float,
    step: float,
    low: float,
    high: float,
    offset: float,
    spacing: float,
    folded: Folded,
    best: np.ndarray,
    most: np.ndarray,
) -> None:
    n, size = x.shape[1], grid.shape[1]
    top = min(high, np.pi - _BELOW_NYQUIST / n)
    contender = _CONTENDER * np.cos(n * spacing / 4) ** 2  # no multiple may be at the peak either
    last_move = _LAST_MOVE_TO_MULTIPLE if spacing else _LAST_MOVE
    for row in range(len(x)):
        fold(x[row], folded)
        values = grid[row]
        highest = 0.0
        for k in range(1, size - 1):  # the two end points may lie outside the band
            highest = max(highest, values[k])
        most[row], best[row] = -1.0, low
        for k in range(size):
            before = values[k - 1] if k > 0 else -1.0
            after = values[k + 1] if k < size - 1 else -1.0
            if values[k] < contender * highest or values[k] < before or values[k] < after:
                continue
            centre = omega = first + k * step
            if 0 < k < size - 1:
                shift, _ = parabola_top(before, values[k], after, -HALF_STEP, HALF_STEP)
                omega += step * shift
            left, right = min(max(low, centre - step), top), max(min(top, centre + step), low)
            omega, energy = min(max(omega, left), right), 0.0
            for _ in range(_MOST_STEPS):
                energy, slope, bend = _energy(folded, n, omega, offset)
                left, right = (omega, right) if slope > 0 else (left, omega)
                move = -slope / bend
                if bend < 0 and left <= omega + move <= right:
                    omega += move
                    if abs(move) < last_move * step:
                        break
                elif right - left < _NARROWEST_BRACKET * step:
                    break
                else:
                    omega = (left + right) / 2
            for side in range(2 if spacing else 1):  # the multiples below and above the peak
                at = omega
                if spacing:
                    at = min(max(spacing * (np.floor(omega / spacing) + side), low), top)
                    energy, _, _ = _energy(folded, n, at, offset)
                if energy > most[row]:
                    most[row], best[row] = energy, high if top - at < _AT_THE_TOP * step else at

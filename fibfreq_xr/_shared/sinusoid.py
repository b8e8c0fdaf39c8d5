"""Least-squares fits of one sinusoid.

With time counted from the middle of the trace, the sine is orthogonal to the cosine and to the
offset. The energy explained is then C²/|cos|² + S²/|sin|², where C + iS is the trace's Fourier sum
and both norms have closed forms: no system is solved.
"""

import math

import numpy as np
import scipy.fft

from .compiled import fill_phasor, inner_kernel, lean_kernel
from .spectra import Band

_BLOCK_ENTRIES = 1 << 20
_DEGENERATE = 1e-10  # of N: a column with less energy (the sine at Nyquist) is left out
_OVERSAMPLING = 4
# Bernstein's inequality: a peak is at most this far above the nearest point of the grid.
_CONTENDER = math.cos(math.pi / (2 * _OVERSAMPLING)) ** 2


def _norms(omega: np.ndarray, n: int, offset: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the mean of the cosine, and the inverse energies of the cosine and the sine."""

    def cosine_sum(angle: np.ndarray) -> np.ndarray:
        half = np.sin(angle / 2)
        singular = np.abs(half) < 1e-9
        limit = n * np.cos(n * angle / 2) / np.where(singular, np.cos(angle / 2), 1)
        return np.where(singular, limit, np.sin(n * angle / 2) / np.where(singular, 1, half))

    mean, double = cosine_sum(omega) / n * offset, cosine_sum(2 * omega)
    energies = np.array([(n + double) / 2 - n * mean**2, (n - double) / 2])
    inverse = np.divide(1, energies, where=energies > _DEGENERATE * n, out=np.zeros_like(energies))
    return mean, inverse[0], inverse[1]


def _fourier_sums(x: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """Return the sum of x·exp(-iωt) for each row and ω, by the cheapest exact route."""
    n = x.shape[1]
    centring = np.exp(0.5j * (n - 1) * omega)
    step = (omega[-1] - omega[0]) / max(len(omega) - 1, 1)
    rounding = max(1e-9 / n, 1e-14)
    even = omega[0] + step * np.arange(len(omega))
    if len(omega) > 32 and step > 0 and np.abs(omega - even).max() < rounding:
        n_fft, bins = round(2 * np.pi / step), np.rint(omega / step).astype(int)
        on_grid = np.abs(omega - 2 * np.pi * bins / max(n_fft, 1)).max() < rounding
        if (
            on_grid
            and n <= n_fft <= 8 * (n + len(omega))
            and bins[0] >= 0
            and 2 * bins[-1] <= n_fft
        ):
            return scipy.fft.rfft(x, n_fft)[:, bins[0] : bins[-1] + 1] * centring
        return _chirp_z(x, omega[0], step, len(omega)) * centring
    sums = np.empty((len(x), len(omega)), dtype=complex)
    width = max(1, _BLOCK_ENTRIES // n)
    for first in range(0, len(omega), width):
        angle = np.outer(np.arange(n) - (n - 1) / 2, omega[first : first + width])
        sums[:, first : first + width] = x @ np.cos(angle) - 1j * (x @ np.sin(angle))
    return sums


def _chirp_z(x: np.ndarray, first: float, step: float, count: int) -> np.ndarray:
    """Bluestein's transform. SciPy's raises a rounded ratio to large powers, and loses digits."""
    n = x.shape[1]
    size = scipy.fft.next_fast_len(n + count - 1)
    chirp = np.exp(-0.5j * step * np.arange(1 - n, count) ** 2)
    spectrum = scipy.fft.fft(x * (np.exp(-1j * first * np.arange(n)) * chirp[n - 1 :: -1]), size)
    spectrum *= scipy.fft.fft(chirp.conj(), size)
    return scipy.fft.ifft(spectrum, overwrite_x=True)[:, n - 1 : n - 1 + count] * chirp[n - 1 :]


def sinusoid_energy(
    x: np.ndarray, fs: float, frequencies: np.ndarray, offset: bool = True
) -> np.ndarray:
    """Return the sum of squares that the best sinusoid explains, as (trace, frequency).

    The rows of `x` have zero mean. With `offset`, a constant is fitted together with the sinusoid.
    """
    omega = 2 * np.pi * np.asarray(frequencies, dtype=float) / fs
    _, per_cosine, per_sine = _norms(omega, x.shape[1], offset)
    energy = np.empty((len(x), len(omega)))
    n_rows = max(1, _BLOCK_ENTRIES // (4 * x.shape[1] + len(omega)))
    for row in range(0, len(x), n_rows):
        sums = _fourier_sums(x[row : row + n_rows], omega)
        energy[row : row + n_rows] = sums.real**2 * per_cosine + sums.imag**2 * per_sine
    return energy


def sinusoid_coefficients(
    x: np.ndarray, fs: float, frequency: np.ndarray, offset: bool = True
) -> dict[str, np.ndarray]:
    """Fit ``offset + amplitude·sin(2π·frequency·t + phase)`` to each row at its own frequency.

    The rows have zero mean, and t is 0 at the first sample. Returns "offset", "amplitude", "phase"
    and the sum of squares explained, "energy".
    """
    n = x.shape[1]
    omega = 2 * np.pi * np.asarray(frequency, dtype=float) / fs
    sums = np.empty((2, len(x)))
    _project_rows(np.require(x, float, ("C", "W")), omega, np.empty((4, (n + 1) // 2)), sums)
    mean, per_cosine, per_sine = _norms(omega, n, offset)
    a, b = sums[0] * per_cosine, sums[1] * per_sine
    phase = np.arctan2(a, b) - omega * (n - 1) / 2
    return {
        "offset": -a * mean,
        "amplitude": np.hypot(a, b),
        "phase": (phase + np.pi) % (2 * np.pi) - np.pi,
        "energy": a * sums[0] + b * sums[1],
    }


def best_sinusoid(x: np.ndarray, fs: float, band: Band, offset: bool = True) -> np.ndarray:
    """Return the frequency in the band at which a sinusoid fits each zero-mean row best.

    Every peak of a grid that could be the highest is climbed by Newton's method. The search
    starts no lower than one cycle per trace.
    """
    n = x.shape[1]
    high = 2 * np.pi * band[1] / fs
    low = min(2 * np.pi * max(band[0] / fs, 1 / n), high)
    n_fft = scipy.fft.next_fast_len(_OVERSAMPLING * n, real=True)
    step = 2 * np.pi / n_fft
    first, last = int(low / step), min(math.ceil(high / step), n_fft // 2)
    omega = step * np.arange(first, last + 1)
    # The grid only picks where to climb, so single precision will do.
    padded = np.zeros((len(x), n_fft), dtype=np.float32)
    np.multiply(
        x, np.einsum("ij,ij->i", x, x)[:, None] ** -0.5, out=padded[:, :n], casting="same_kind"
    )
    sums = scipy.fft.rfft(padded)[:, first : last + 1] * np.exp(0.5j * (n - 1) * omega)
    _, per_cosine, per_sine = _norms(omega, n, offset)
    grid = sums.real**2 * per_cosine + sums.imag**2 * per_sine
    best = np.empty(len(x))
    work = np.empty((4, (n + 1) // 2))
    _climb_rows(
        np.require(x, float, ("C", "W")), grid, omega[0], step, low, high, float(offset), work, best
    )
    return np.clip(best * fs / (2 * np.pi), *band)


@inner_kernel
def _fold(x: np.ndarray, work: np.ndarray) -> None:
    """Put the trace's even part in work[0] and its odd part in work[1], from the middle outward."""
    n = len(x)
    right, left = x[n // 2 :], x[(n - 1) // 2 :: -1]
    for i in range(len(right)):
        work[0, i], work[1, i] = right[i] + left[i], right[i] - left[i]
    if n % 2:
        work[0, 0] = right[0]


@inner_kernel
def _moments(
    work: np.ndarray, n: int, omega: float
) -> tuple[float, float, float, float, float, float]:
    """Return C, then S, each with its first two derivatives in ω, for the folded trace."""
    even, odd, cos, sin = work[0], work[1], work[2], work[3]
    start = 0.0 if n % 2 else 0.5
    fill_phasor(cos, sin, len(even), omega * start, omega)
    c0 = c1 = c2 = s0 = s1 = s2 = 0.0
    for i in range(len(even)):
        t = start + i
        c0 += even[i] * cos[i]
        c1 -= even[i] * sin[i] * t
        c2 -= even[i] * cos[i] * t * t
        s0 += odd[i] * sin[i]
        s1 += odd[i] * cos[i] * t
        s2 -= odd[i] * sin[i] * t * t
    return c0, c1, c2, s0, s1, s2


@lean_kernel
def _project_rows(x: np.ndarray, omega: np.ndarray, work: np.ndarray, sums: np.ndarray) -> None:
    for row in range(len(x)):
        _fold(x[row], work)
        sums[0, row], _, _, sums[1, row], _, _ = _moments(work, x.shape[1], omega[row])


@inner_kernel
def _dirichlet(n: int, angle: float) -> tuple[float, float, float]:
    """Return the sum of cos(angle·t) over centred t, and its first two derivatives."""
    half, cotangent = np.sin(angle / 2), 1 / np.tan(angle / 2)
    value = np.sin(n * angle / 2) / half
    slope = (n * np.cos(n * angle / 2) / half - value * cotangent) / 2
    return value, slope, (1 - n * n) / 4 * value - cotangent * slope


@inner_kernel
def _energy(work: np.ndarray, n: int, omega: float, offset: float) -> tuple[float, float, float]:
    """Return the energy explained at ω, and its first two derivatives."""
    c0, c1, c2, s0, s1, s2 = _moments(work, n, omega)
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
    work: np.ndarray,
    best: np.ndarray,
) -> None:
    n, size = x.shape[1], grid.shape[1]
    top = min(high, np.pi - 1e-3 / n)  # one column vanishes at Nyquist itself
    for row in range(len(x)):
        _fold(x[row], work)
        values = grid[row]
        highest = 0.0
        for k in range(1, size - 1):  # the two end points may lie outside the band
            highest = max(highest, values[k])
        most, best[row] = -1.0, low
        for k in range(size):
            before = values[k - 1] if k > 0 else -1.0
            after = values[k + 1] if k < size - 1 else -1.0
            if values[k] < _CONTENDER * highest or values[k] < before or values[k] < after:
                continue
            centre = omega = first + k * step
            if 0 < k < size - 1 and before + after < 2 * values[k]:
                omega += step * (after - before) / (2 * (2 * values[k] - before - after))
            left, right = min(max(low, centre - step), top), max(min(top, centre + step), low)
            omega, energy = min(max(omega, left), right), 0.0
            for _ in range(60):
                energy, slope, bend = _energy(work, n, omega, offset)
                left, right = (omega, right) if slope > 0 else (left, omega)
                move = -slope / bend
                if bend < 0 and left <= omega + move <= right:
                    omega += move
                    if abs(move) < 1e-5 * step:  # convergence is quadratic: this step ends it
                        break
                elif right - left < 1e-9 * step:
                    break
                else:
                    omega = (left + right) / 2
            if energy > most:
                most, best[row] = energy, high if top - omega < 1e-8 * step else omega

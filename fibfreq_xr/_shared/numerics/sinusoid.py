"""Least-squares fits of one sinusoid.

With time counted from the middle of the trace, the sine is orthogonal to the cosine and to the
offset. The energy explained is then C²/|cos|² + S²/|sin|², where C + iS is the trace's Fourier sum
and both norms have closed forms: no system is solved.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from ..compiling.kernels import fill_phasor, inner_kernel, lean_kernel

_BLOCK_ENTRIES = 1 << 20  # of a temporary array
_BLOCK_FREQUENCIES = 1 << 16  # at a time: a day's millions at once would need a gigabyte
_DEGENERATE = 1e-10  # of N: a column with less energy (the sine at Nyquist) is left out
_SINGULAR = 1e-9  # below this sine, a quotient of sines is replaced by its limit
_PHASE_ERROR, _ANGLE_ROUNDING = 1e-9, 1e-14  # radians, over the trace and per sample
_FEWEST_FOR_FFT = 32  # frequencies; for fewer, direct sums are faster
_MOST_PADDING = 8  # an FFT longer than this many times the chirp-z's input is the slower one


class Folded(NamedTuple):
    """A trace's even and odd parts from its middle outward, and room for a phasor beside them."""

    even: np.ndarray
    odd: np.ndarray
    cos: np.ndarray
    sin: np.ndarray


def room_to_fold(n: int) -> Folded:
    return Folded(*np.empty((len(Folded._fields), (n + 1) // 2)))


def _cosine_sum(angle: np.ndarray, n: int) -> np.ndarray:
    """Return the sum of cos(angle·t) over `n` centred samples."""
    half = np.sin(angle / 2)
    singular = np.abs(half) < _SINGULAR
    total = np.sin(n * angle / 2) / np.where(singular, 1, half)
    if singular.any():
        total = np.where(singular, n * np.cos(n * angle / 2) / np.cos(angle / 2), total)
    return total


def _norms(omega: np.ndarray, n: int, offset: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the mean of the cosine, and the inverse energies of the cosine and the sine."""
    mean = _cosine_sum(omega, n) / n if offset else np.zeros(omega.shape)
    double = _cosine_sum(2 * omega, n)
    energies = np.array([(n + double) / 2 - n * mean**2, (n - double) / 2])
    per_cosine, per_sine = 1 / np.where(energies > _DEGENERATE * n, energies, np.inf)
    return mean, per_cosine, per_sine


def _fourier_sums(x: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """Return the sum of x·exp(-iωt) for each row and ω, by the cheapest exact route."""
    n = x.shape[1]
    centring = np.exp(0.5j * (n - 1) * omega)
    step = (omega[-1] - omega[0]) / max(len(omega) - 1, 1)
    rounding = max(_PHASE_ERROR / n, _ANGLE_ROUNDING)
    even = omega[0] + step * np.arange(len(omega))
    if len(omega) > _FEWEST_FOR_FFT and step > 0 and np.abs(omega - even).max() < rounding:
        n_fft, bins = round(2 * np.pi / step), np.rint(omega / step).astype(int)
        on_grid = np.abs(omega - 2 * np.pi * bins / max(n_fft, 1)).max() < rounding
        if (
            on_grid
            and n <= n_fft <= _MOST_PADDING * (n + len(omega))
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

    See Also
    --------
    best_sinusoid : The frequency at which this is largest.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> x = 2 * np.sin(2 * np.pi * 6.25 * np.arange(2000) / 250)[None]  # 6.25 Hz, at 250 Hz
    >>> (dsp.sinusoid_energy(x, 250, np.array([5.0, 6.25])) / np.sum(x**2)).round(3)
    array([[0., 1.]])
    """
    omega = 2 * np.pi * np.asarray(frequencies, dtype=float) / fs
    _, per_cosine, per_sine = _norms(omega, x.shape[1], offset)
    energy = np.empty((len(x), len(omega)))
    n_rows = max(1, _BLOCK_ENTRIES // (4 * x.shape[1] + len(omega)))
    for row in range(0, len(x), n_rows):
        sums = _fourier_sums(x[row : row + n_rows], omega)
        energy[row : row + n_rows] = sums.real**2 * per_cosine + sums.imag**2 * per_sine
    return energy


def grid_energy(
    spectra: np.ndarray, n: int, n_fft: int, first: int, last: int, offset: bool
) -> np.ndarray:
    """Return :func:`sinusoid_energy` at bins `first` to `last` of the rows' padded real FFTs."""
    energy = np.empty((len(spectra), last + 1 - first))
    for start in range(first, last + 1, _BLOCK_FREQUENCIES):
        stop = min(start + _BLOCK_FREQUENCIES, last + 1)
        omega = 2 * np.pi / n_fft * np.arange(start, stop)
        _, per_cosine, per_sine = _norms(omega, n, offset)
        sums = spectra[:, start:stop] * np.exp(0.5j * (n - 1) * omega)
        part = energy[:, start - first : stop - first]
        np.add(sums.real**2 * per_cosine, sums.imag**2 * per_sine, out=part)
    return energy


def sinusoid_coefficients(
    x: np.ndarray, fs: float, frequency: np.ndarray, offset: bool = True
) -> dict[str, np.ndarray]:
    """Fit ``offset + amplitude·sin(2π·frequency·t + phase)`` to each row at its own frequency.

    The rows have zero mean, and t is 0 at the first sample. Returns "offset", "amplitude", "phase"
    and the sum of squares explained, "energy".

    See Also
    --------
    best_sinusoid : The frequency to fit at.

    References
    ----------
    Diaz-Maue et al. (2026), Front. Signal Process. 5:1707422, eq. 9.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> x = 2 * np.sin(2 * np.pi * 6.25 * np.arange(2000) / 250)[None]  # 6.25 Hz, at 250 Hz
    >>> dsp.sinusoid_coefficients(x, 250, np.array([6.25]))["amplitude"].round(6)
    array([2.])
    """
    n = x.shape[1]
    omega = 2 * np.pi * np.asarray(frequency, dtype=float) / fs
    cosine_sums, sine_sums = np.empty((2, len(x)))
    _project_rows(np.require(x, float, ("C", "W")), omega, room_to_fold(n), cosine_sums, sine_sums)
    mean, per_cosine, per_sine = _norms(omega, n, offset)
    a, b = cosine_sums * per_cosine, sine_sums * per_sine
    phase = np.arctan2(a, b) - omega * (n - 1) / 2
    return {
        "offset": -a * mean,
        "amplitude": np.hypot(a, b),
        "phase": (phase + np.pi) % (2 * np.pi) - np.pi,
        "energy": a * cosine_sums + b * sine_sums,
    }


@inner_kernel
def fold(x: np.ndarray, folded: Folded) -> None:
    n, even, odd = len(x), folded.even, folded.odd
    right, left = x[n // 2 :], x[(n - 1) // 2 :: -1]
    for i in range(len(right)):
        even[i], odd[i] = right[i] + left[i], right[i] - left[i]
    if n % 2:
        even[0] = right[0]


@inner_kernel
def moments(
    folded: Folded, n: int, omega: float
) -> tuple[float, float, float, float, float, float]:
    """Return C, then S, each with its first two derivatives in ω, for the folded trace."""
    even, odd, cos, sin = folded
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
def _project_rows(
    x: np.ndarray, omega: np.ndarray, folded: Folded, cosine_sums: np.ndarray, sine_sums: np.ndarray
) -> None:
    for row in range(len(x)):
        fold(x[row], folded)
        cosine_sums[row], _, _, sine_sums[row], _, _ = moments(folded, x.shape[1], omega[row])

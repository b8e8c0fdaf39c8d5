"""Least squares on a comb of sinusoids, without ever forming its columns.

Frequencies here are in bins: cycles per trace. A comb has teeth at k·f0 + j, for k from 1 to K and
j from -sides to sides. With time counted from the middle, the functions cos + sin at plus and minus
each tooth span the model, and their Gram matrix is a Dirichlet kernel of the difference between the
frequencies: Toeplitz, closed-form, and near the identity. Their products with the trace are samples
of its Hartley transform. So one FFT serves every f0, and conjugate gradients need a few steps.
"""

import math

import numpy as np
import scipy.fft

from fibfreq_xr._shared.compiled import kernel

OVERSAMPLING = 4  # table entries to a bin
_REACH = 10  # table entries on each side of an interpolated value; the error is below 1e-8
_BARYCENTRIC = np.array([(-1.0) ** i * math.comb(2 * _REACH - 1, i) for i in range(2 * _REACH)])
_TOLERANCE = 1e-18  # of the squared residual, and so of the energy
_MOST_STEPS = 60  # of conjugate gradients, which seldom need ten
_ROUNDING = 1e-9  # a harmonic this near the limit is within it
_ON_AN_ENTRY = 1e-100  # stands for a distance of zero, and so gives that entry all the weight
# Margins of the bound on the eigenvalues, checked numerically: for sampling, in cycles and as a
# factor, and for the top tooth's alias, in bins.
_SAMPLING_CYCLES, _SAMPLING_FACTOR, _ALIAS_BINS = 0.25, 0.98, 0.8


def hartley_tables(x: np.ndarray, top: float) -> np.ndarray:
    """Return each row's Hartley transform from beyond -`top` to beyond `top` bins.

    The middle entry is 0 Hz. The scale makes the squares of whole bins sum to the row's energy.
    """
    n = x.shape[1]
    size = OVERSAMPLING * n
    index = np.arange(math.ceil(OVERSAMPLING * (top + 2)) + _REACH)
    folded = np.minimum(index % size, -index % size)
    sums = scipy.fft.rfft(x, size)[:, folded]
    sums.imag[:, folded != index % size] *= -1  # beyond Nyquist
    sums *= np.exp(1j * np.pi * (n - 1) / size * index) / math.sqrt(n)
    tables = np.hstack([(sums.real + sums.imag)[:, :0:-1], sums.real - sums.imag])
    return np.ascontiguousarray(tables)


@kernel
def harmonic_count(top: float, f0: float) -> int:
    return max(int(top / f0 + _ROUNDING), 1)


@kernel
def comb_amplitudes(coefficients: np.ndarray, n: int) -> np.ndarray:
    """Return A_k-, A_k and A_k+ as rows, from the coefficients at plus and minus each tooth."""
    width, count = len(coefficients), coefficients.shape[1] // 2
    amplitudes = np.empty((width, count))
    for j in range(width):
        for k in range(count):
            plus, minus = coefficients[j, count + 1 + k], coefficients[width - 1 - j, count - 1 - k]
            amplitudes[j, k] = math.hypot(plus, minus) * math.sqrt(2 / n)
    return amplitudes


@kernel
def _project(table: np.ndarray, f0: float, products: np.ndarray, weights: np.ndarray) -> None:
    """Interpolate the table at each tooth, into products[sides + j, K + k]."""
    sides, count = len(products) // 2, products.shape[1] // 2
    for k in range(-count, count + 1):
        position = len(table) // 2 + OVERSAMPLING * k * f0
        first = int(position) - _REACH + 1
        offset, total = position - first, 0.0
        for i in range(2 * _REACH):
            gap = offset - i
            weights[i] = _BARYCENTRIC[i] / (gap if gap != 0 else _ON_AN_ENTRY)
            total += weights[i]
        for j in range(-sides, sides + 1):
            near, value = table[first + OVERSAMPLING * j :], 0.0
            for i in range(2 * _REACH):
                value += weights[i] * near[i]
            products[sides + j, count + k] = value / total if k else 0.0


@kernel
def least_eigenvalue(n: int, f0: float, count: int, sides: int) -> float:
    """Return a lower bound on the Gram matrix's eigenvalues.

    Whole cycles make the columns orthogonal. The part of a cycle that is left over takes at most
    its own share of the trace from each of the 2·sides + 1 interleaved combs. That is in continuous
    time, so there are margins for sampling and for the top tooth's alias.
    """
    to_alias = n - 2 * (count * f0 + sides)
    left_over = min(f0 % 1 + _SAMPLING_CYCLES, 1.0)
    return (1 - (2 * sides + 1) * left_over / f0) * (_SAMPLING_FACTOR - _ALIAS_BINS / to_alias)


@kernel
def fit_comb(
    table: np.ndarray, n: int, f0: float, count: int, sides: int, needed: float
) -> tuple[float, np.ndarray]:
    """Return the energy that a comb of `count` harmonics explains, and its Hartley coefficients.

    It gives up, with an energy below `needed`, as soon as that is out of reach.
    """
    width, size = 2 * sides + 1, 2 * count + 1
    gram = np.empty((2 * width - 1, 2 * size - 1))
    for m in range(size):
        sine = math.sin(math.pi * m * f0)
        for j in range(1 - width, width):
            value = (1 - 2 * (j & 1)) * sine / (n * math.sin(math.pi * (m * f0 + j) / n))
            value = value if m else 0.0 if j else 1.0
            gram[width - 1 + j, size - 1 + m] = gram[width - 1 - j, size - 1 - m] = value
    vectors = np.empty((4, width * size))  # each holds (sideband, harmonic), flattened
    residual, direction, image, solution = vectors[0], vectors[1], vectors[2], vectors[3]
    _project(table, f0, residual.reshape(width, size), np.empty(2 * _REACH))
    energy = square = 0.0
    for i in range(width * size):
        direction[i], solution[i] = residual[i], 0.0
        square += residual[i] ** 2
    least = least_eigenvalue(n, f0, count, sides)
    for _ in range(_MOST_STEPS):
        if square <= _TOLERANCE * energy or energy + square / least < needed:
            break
        curvature = 0.0
        for j in range(width):
            for k in range(size):
                value = 0.0
                for other in range(width if k != count else 0):  # there is no harmonic 0
                    row = gram[width - 1 + other - j, size - 1 - k :]
                    vector = direction[other * size :]
                    for i in range(size):
                        value += row[i] * vector[i]
                image[j * size + k] = value
                curvature += value * direction[j * size + k]
        step, previous, square = square / curvature, square, 0.0
        energy += step * previous
        for i in range(width * size):
            solution[i] += step * direction[i]
            residual[i] -= step * image[i]
            square += residual[i] ** 2
        for i in range(width * size):
            direction[i] = residual[i] + square / previous * direction[i]
    return energy, solution.reshape(width, size)

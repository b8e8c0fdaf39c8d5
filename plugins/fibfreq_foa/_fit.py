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

from fibfreq_xr._shared.compiling.kernels import fill_phasor, kernel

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
    count, width = len(coefficients) // 2, coefficients.shape[1]
    amplitudes = np.empty((width, count))
    for j in range(width):
        for k in range(count):
            plus, minus = coefficients[count + 1 + k, j], coefficients[count - 1 - k, width - 1 - j]
            amplitudes[j, k] = math.hypot(plus, minus) * math.sqrt(2 / n)
    return amplitudes


@kernel
def _project(table: np.ndarray, f0: float, products: np.ndarray, weights: np.ndarray) -> None:
    """Interpolate the table at each tooth, into products[K + k, sides + j], but for k = 0."""
    count, sides = len(products) // 2, products.shape[1] // 2
    middle = len(table) // 2
    for k in range(1, count + 1):
        position = OVERSAMPLING * k * f0
        first = int(position) - _REACH + 1
        offset, total = position - first, 0.0
        for i in range(len(weights)):
            gap = offset - i
            weights[i] = _BARYCENTRIC[i] / (gap if gap != 0 else _ON_AN_ENTRY)
            total += weights[i]
        for j in range(-sides, sides + 1):  # the tooth at minus this one has the mirrored weights
            start = first + OVERSAMPLING * j
            above, below, plus, minus = middle + start, middle - start, 0.0, 0.0
            for i in range(len(weights)):
                plus += weights[i] * table[np.uint64(above + i)]
                minus += weights[i] * table[np.uint64(below - i)]
            products[count + k, sides + j] = plus / total
            products[count - k, sides - j] = minus / total


@kernel
def least_eigenvalue(n: int, f0: float, count: int, sides: int) -> float:
    """Return a lower bound on the Gram matrix's eigenvalues.

    Whole cycles make the columns orthogonal. The part of a cycle that is left over takes at most
    its own share of the trace from each of the 2·sides + 1 interleaved combs. That is in continuous
    time, so there are margins for sampling and for the top tooth's alias.
    """
    to_alias = n - 2 * (count * f0 + sides)
    left_over = min(f0 - np.floor(f0) + _SAMPLING_CYCLES, 1.0)
    return (1 - (2 * sides + 1) * left_over / f0) * (_SAMPLING_FACTOR - _ALIAS_BINS / to_alias)


@kernel
def _gram(n: int, f0: float, size: int, width: int) -> np.ndarray:
    """Return the products of a tooth with all others, as [own side, harmonics apart, other side].

    The middle of the second axis is the tooth's own harmonic.
    """
    phasors = np.empty((4, size))
    cosines, sines, slow_cosines, slow_sines = phasors[0], phasors[1], phasors[2], phasors[3]
    fill_phasor(cosines, sines, size, 0.0, math.pi * f0)
    fill_phasor(slow_cosines, slow_sines, size, 0.0, math.pi * f0 / n)
    gram, values = np.empty((width, 2 * size - 1, width)), cosines
    for shift in range(1 - width, width):
        cos, sin = n * math.cos(math.pi * shift / n), n * math.sin(math.pi * shift / n)
        sign = 1 - 2 * (shift & 1)
        for m in range(1, size):
            values[m] = sign * sines[m] / (slow_sines[m] * cos + slow_cosines[m] * sin)
        values[0] = 0.0 if shift else 1.0
        for own in range(max(0, -shift), min(width, width - shift)):
            for m in range(size):
                gram[own, np.uint64(size - 1 + m), own + shift] = values[m]
                gram[own + shift, np.uint64(size - 1 - m), own] = values[m]
    return gram


@kernel
def _multiply(gram: np.ndarray, vector: np.ndarray, image: np.ndarray) -> None:
    """Set `image` to the Gram matrix times `vector`. Both hold (harmonic, side), flattened."""
    width, length = len(gram), len(vector)
    count = length // width // 2
    for side in range(width):
        products = gram[side].reshape(-1)
        image[count * width + side] = 0.0  # there is no harmonic 0
        for k in range(1, count + 1):
            above, below = products[(count - k) * width :], products[(count + k) * width :]
            plus = minus = 0.0
            for i in range(length):
                plus, minus = plus + above[i] * vector[i], minus + below[i] * vector[i]
            image[(count + k) * width + side], image[(count - k) * width + side] = plus, minus


@kernel
def fit_comb(
    table: np.ndarray, n: int, f0: float, count: int, sides: int, needed: float
) -> tuple[float, np.ndarray]:
    """Return the energy that a comb of `count` harmonics explains, and its Hartley coefficients.

    It gives up, with an energy below `needed`, as soon as that is out of reach. By the Gauss-Radau
    bound, the energy yet to come is at most `reach` times the squared residual.
    """
    width, size = 2 * sides + 1, 2 * count + 1
    vectors = np.zeros((4, size * width))  # unpacked, numba would forget that they are contiguous
    residual, direction, image, solution = vectors[0], vectors[1], vectors[2], vectors[3]
    _project(table, f0, residual.reshape(size, width), np.empty(2 * _REACH))
    energy = square = 0.0
    for i in range(size * width):
        direction[i] = residual[i]
        square += residual[i] ** 2
    least = least_eigenvalue(n, f0, count, sides)
    reach = 1 / least
    if square == 0 or reach * square < needed:
        return energy, solution.reshape(size, width)
    gram = _gram(n, f0, size, width)
    for _ in range(_MOST_STEPS):
        _multiply(gram, direction, image)
        curvature = 0.0
        for i in range(size * width):
            curvature += image[i] * direction[i]
        step, previous, square = square / curvature, square, 0.0
        energy += step * previous
        for i in range(size * width):
            solution[i] += step * direction[i]
            residual[i] -= step * image[i]
            square += residual[i] ** 2
        reach = (reach - step) / (least * (reach - step) + square / previous)
        if square <= _TOLERANCE * energy or energy + reach * square < needed:
            break
        for i in range(size * width):
            direction[i] = residual[i] + square / previous * direction[i]
    return energy, solution.reshape(size, width)

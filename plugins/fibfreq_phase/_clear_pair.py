"""SSA where one oscillation clearly leads, which needs no full eigenproblem.

Two vectors are multiplied by the lag covariance until they span an invariant plane. The squares of
all eigenvalues sum to those of the covariance's entries, which bounds every other eigenvalue. If
both of the plane's components have more power in the band than that bound, no other can outrank
them, and they are the pair that the general route would keep. Otherwise that route is taken.
"""

import math

import numpy as np

from fibfreq_xr._shared.compiling.kernels import inner_kernel, kernel

_MOST_STEPS = 80  # each shrinks the error by the third eigenvalue over the second
_FEWEST_STEPS = 4  # by then the plane is near enough to tell a hopeless case
_TOLERANCE = 1e-12  # of the second eigenvalue: the residual at which the plane is invariant
_LEAST_SECOND = 1e-6  # of the first eigenvalue: a weaker second component is lost in its rounding
_ROUNDING = 1e-12  # of the sum of squared eigenvalues, added to the bound


@kernel
def rebuild_clear_pairs(
    x: np.ndarray, lengths: np.ndarray, in_band: np.ndarray, rebuilt: np.ndarray, share: np.ndarray
) -> None:
    """Set each row's pair and its share of the variance, or a NaN share where no pair is clear.

    `in_band` holds the autocorrelation of the part of each row that lies in the band.
    """
    for row in range(len(x)):
        length = lengths[row]
        correlation, covariance = np.empty(length), np.empty((length, length))
        vectors, lags = np.empty((2, length)), np.zeros((2, length))
        _fill_covariance(x[row], correlation, covariance)
        first, second, others = _leading_plane(covariance, vectors, np.empty((2, length)))
        share[row], is_clear = math.nan, others < second
        for k in range(2 if is_clear else 0):
            inside = whole = 0.0
            for lag in range(length):
                lags[k, lag] = _dot(vectors[k, lag:], vectors[k])
                weight = 2 * lags[k, lag] if lag else lags[k, lag]  # for the negative lag too
                inside += weight * in_band[row, lag]
                whole += weight * correlation[lag]
            is_clear = is_clear and (second if k else first) * inside / whole > others
        if is_clear:
            _rebuild(x[row], vectors, lags, np.empty(2 * length - 1), rebuilt[row])
            trace = 0.0
            for i in range(length):
                trace += covariance[i, i]
            share[row] = (first + second) / trace


@inner_kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    """Sum the products over the length of `a`."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner_kernel
def _fill_covariance(x: np.ndarray, correlation: np.ndarray, covariance: np.ndarray) -> None:
    length = len(correlation)
    n_windows = len(x) - length + 1
    for lag in range(length):
        total = _dot(x[:n_windows], x[lag:])
        correlation[lag] = total + _dot(x[n_windows + lag :], x[n_windows:])
        for i in range(length - lag):
            if i:  # one step down a diagonal, the sum over windows gains a product and loses one
                gained = x[n_windows + i - 1] * x[n_windows + i - 1 + lag]
                total += gained - x[i - 1] * x[i - 1 + lag]
            covariance[i, i + lag] = covariance[i + lag, i] = total


@inner_kernel
def _leading_plane(
    covariance: np.ndarray, vectors: np.ndarray, images: np.ndarray
) -> tuple[float, float, float]:
    """Set two eigenvectors. Return their values, and a bound on the rest, infinite on failure."""
    length, squares = len(covariance), 0.0
    u, v, image_u, image_v = vectors[0], vectors[1], images[0], images[1]
    for i in range(length):  # the default window holds one cycle, so this start is near
        image_u[i] = math.cos(2 * math.pi * i / length)
        image_v[i] = math.sin(2 * math.pi * i / length)
        squares += _dot(covariance[i], covariance[i])
    for step in range(_MOST_STEPS):
        scale = 1 / math.sqrt(_dot(image_u, image_u))
        overlap = _dot(image_u, image_v) * scale
        for i in range(length):
            u[i] = image_u[i] * scale
            v[i] = image_v[i] - overlap * u[i]
        scale = 1 / math.sqrt(_dot(v, v))
        for i in range(length):
            v[i] *= scale
        for i in range(length):
            a = b = 0.0
            for j in range(length):
                a, b = a + covariance[i, j] * u[j], b + covariance[i, j] * v[j]
            image_u[i], image_v[i] = a, b
        uu, uv, vv, residual = _dot(u, image_u), _dot(u, image_v), _dot(v, image_v), 0.0
        for i in range(length):
            residual += (image_u[i] - uu * u[i] - uv * v[i]) ** 2
            residual += (image_v[i] - uv * u[i] - vv * v[i]) ** 2
        half_gap = math.hypot((uu - vv) / 2, uv)
        first, second = (uu + vv) / 2 + half_gap, (uu + vv) / 2 - half_gap
        others = math.sqrt(max(squares - first**2 - second**2, 0.0) + _ROUNDING * squares)
        if residual < (_TOLERANCE * second) ** 2 and second > _LEAST_SECOND * first:
            angle = math.atan2(2 * uv, uu - vv) / 2
            c, s = math.cos(angle), math.sin(angle)
            for i in range(length):
                u[i], v[i] = c * u[i] + s * v[i], c * v[i] - s * u[i]
            return first, second, others
        if step >= _FEWEST_STEPS and not others < second:
            break
    return 0.0, 0.0, math.inf


@inner_kernel
def _rebuild(
    x: np.ndarray, vectors: np.ndarray, lags: np.ndarray, taps: np.ndarray, out: np.ndarray
) -> None:
    """Project every window on the vectors, and average the windows that cover each sample."""
    n, length = len(x), vectors.shape[1]
    out[:] = 0.0
    for edge in range(2 * length - 2):  # the windows that reach a sample near an end
        start = edge if edge < length - 1 else n - 3 * length + 3 + edge
        low, high = (
            (0, length - 1 - start) if edge < length - 1 else (n - length + 1 - start, length)
        )
        for k in range(2):
            weight, part, target = (
                _dot(vectors[k], x[start:]),
                vectors[k, low:high],
                out[start + low :],
            )
            for i in range(len(part)):
                target[i] += weight * part[i]
    for i in range(length - 1):
        out[i] /= i + 1
        out[n - 1 - i] /= i + 1
    # All the others are covered by `length` windows, and that average is one filter.
    for lag in range(length):
        taps[length - 1 + lag] = taps[length - 1 - lag] = (lags[0, lag] + lags[1, lag]) / length
    for i in range(length - 1, n - length + 1):
        out[i] = _dot(taps, x[i - length + 1 :])

"""Which points of an error curve are worth measuring. Arrays are (trace, point).

A point not yet measured has an infinite error. Between two points, a smooth curve dips by an
eighth of its second difference, so a point that is worse than the best by all of it leads nowhere.
Where phase slips make the curve rough, the second differences are large and rule out little.
"""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import inner_kernel, lean_kernel


@inner_kernel
def _error_at(index: np.ndarray, errors: np.ndarray, point: int) -> float:
    for i in range(len(index)):
        if index[i] == point and errors[i] < np.inf:
            return errors[i]
    return np.inf


@inner_kernel
def _limit(
    index: np.ndarray, errors: np.ndarray, beam: np.ndarray, stride: int, blur: float
) -> float:
    """Return the error above which a point leads nowhere. `beam` has the best places, in order."""
    roughness = 0.0
    for place in beam:
        before = _error_at(index, errors, index[place] - stride)
        after = _error_at(index, errors, index[place] + stride)
        if before + after + errors[place] < np.inf:
            roughness = max(roughness, abs(before + after - 2 * errors[place]))
        elif place == beam[0]:
            return np.inf
    return errors[beam[0]] + roughness + blur


@lean_kernel
def mark_between(
    index: np.ndarray,
    errors: np.ndarray,
    beams: np.ndarray,
    stride: int,
    blur: float,
    wanted: np.ndarray,
) -> None:
    """Mark the points left between those measured `stride` apart, unless a neighbour rules out."""
    for row in range(len(index)):
        points, own = index[row], errors[row]
        limit = _limit(points, own, beams[row], stride, blur)
        for i in range(len(points)):
            before = _error_at(points, own, points[i] - stride // 2)
            nearest = min(before, _error_at(points, own, points[i] + stride // 2))
            wanted[row, i] = own[i] == np.inf and not limit < nearest < np.inf


@lean_kernel
def mark_near(
    index: np.ndarray,
    errors: np.ndarray,
    beams: np.ndarray,
    stride: int,
    blur: float,
    near: np.ndarray,
    wanted: np.ndarray,
) -> None:
    """Mark which of `near`, the points below and then above the beam's, are promising and new."""
    for row in range(len(index)):
        points, own, beam = index[row], errors[row], beams[row]
        limit = _limit(points, own, beam, stride, blur)
        for i in range(near.shape[1]):
            error, point = own[beam[i % len(beam)]], near[row, i]
            is_wanted = (
                error <= limit and error < np.inf and _error_at(points, own, point) == np.inf
            )
            for earlier in range(i if is_wanted else 0):
                is_wanted &= not (wanted[row, earlier] and near[row, earlier] == point)
            wanted[row, i] = is_wanted

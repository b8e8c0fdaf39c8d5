"""Exact quantiles, several times faster than NumPy's on short rows.

Three quantiles are kept apart, because their definitions differ and one in another's place would
move thresholds. This one interpolates between two samples, as `icd`'s floor is defined. That of the
"atrial" recipe is the lower sample, and skips gaps. That of `auto` is a rank among a few values.
"""

import numpy as np

from ..compiling.kernels import lean_kernel

_GOLDEN_RATIO = 0.6180339887  # pivots at its multiples never fall in with a periodic signal


def row_quantiles(x: np.ndarray, share: float) -> np.ndarray:
    """Equal ``np.quantile(x, share, axis=1)``, for finite rows and `share` below 1."""
    found = np.empty(len(x))
    less, more = np.empty((2, x.shape[1] + 1))
    _select_rows(x, share * (x.shape[1] - 1), less, more, found)
    return found


@lean_kernel
def _select_rows(
    x: np.ndarray, rank: float, less: np.ndarray, more: np.ndarray, found: np.ndarray
) -> None:
    """Quickselect. Each value is copied to both sides and kept by counting, so nothing branches."""
    for row in range(len(x)):
        values = x[row]
        size, k, above, turn = x.shape[1], int(rank), np.inf, 0.0
        while True:
            turn = (turn + _GOLDEN_RATIO) % 1
            a, b, c = values[int(turn * size)], values[int(turn * turn * size)], values[size // 2]
            pivot = max(min(a, b), min(max(a, b), c))
            n_less = n_more = np.uint64(0)
            for i in range(size):
                value = values[i]
                less[n_less], more[n_more] = value, value
                n_less, n_more = (
                    n_less + np.uint64(value < pivot),
                    n_more + np.uint64(value > pivot),
                )
            below, not_above = np.int64(n_less), size - np.int64(n_more)
            if k < below:
                values, size, above = less, below, pivot
            elif k >= not_above:
                values, size, k = more, size - not_above, k - not_above
            else:
                break
        following = pivot if k + 1 < not_above else above
        for i in range(size - not_above):
            following = min(following, more[i])
        found[row] = pivot + (rank - int(rank)) * (following - pivot)

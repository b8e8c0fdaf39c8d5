"""Exact quantiles, several times faster than by partitioning."""

import numpy as np

from .compiled import kernel

_FEW = 12  # values left in the bracket, which are then sorted
_MOST_PASSES = 14


def row_quantiles(x: np.ndarray, share: float) -> np.ndarray:
    """Equal ``np.quantile(x, share, axis=1)``, for rows of zero mean and `share` below 1."""
    found = np.full(len(x), np.nan)
    _bracket_rows(x, share * (x.shape[1] - 1), np.empty(x.shape[1] + 1), found)
    if (unsettled := np.isnan(found)).any():
        found[unsettled] = np.quantile(x[unsettled], share, axis=1)
    return found


@kernel
def _bracket_rows(x: np.ndarray, rank: float, inside: np.ndarray, found: np.ndarray) -> None:
    """Narrow a bracket round each quantile by counting, which vectorises, and sort what is left."""
    n, k = x.shape[1], int(rank)
    for row in range(len(x)):
        values, energy = x[row], 0.0
        for i in range(n):
            energy += values[i] * values[i]
        # The bracket (low, high] holds the values of rank k and k + 1.
        low, high, n_low, n_high = -np.inf, np.inf, 0, n
        trial, stride = 0.0, np.sqrt(energy / n)
        for attempt in range(_MOST_PASSES):
            count = 0
            for i in range(n):
                count += values[i] <= trial
            if count == k + 1:  # between the two: keep them both, and close in from the wider side
                trial = (trial + (low if count - n_low > n_high - count else high)) / 2
            elif count <= k:
                low, n_low = trial, count
            else:
                high, n_high = trial, count
            if n_high - n_low <= _FEW:
                break
            if not np.isfinite(high - low):
                trial, stride = (low + stride if high == np.inf else high - stride), 2 * stride
            elif count != k + 1:  # aim just past the quantile, on the side that is further off
                aim = k + 1 + (3 if n_high - k > k - n_low else -3)
                share = (aim - n_low) / (n_high - n_low) if attempt % 3 < 2 else 0.5
                trial = low + min(max(share, 0.02), 0.98) * (high - low)
        count = 0
        for i in range(n):
            inside[count] = values[i]
            count += (values[i] > low) & (values[i] <= high)
        # Many are left only where values tie, and an insertion sort passes quickly over ties.
        moves = 0
        for i in range(1, count):
            value, j = inside[i], i
            while j > 0 and inside[j - 1] > value:
                inside[j], j, moves = inside[j - 1], j - 1, moves + 1
            inside[j] = value
            if moves > 8 * n:
                break
        if moves <= 8 * n:
            lower, upper = inside[k - n_low], inside[k + 1 - n_low]
            found[row] = lower + (rank - k) * (upper - lower)

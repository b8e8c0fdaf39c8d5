"""Tell time from an axis that is only longer: signals are smooth along time."""

from collections.abc import Callable, Sequence

import numpy as np

from ..errors import warn
from ..spelling import argument

Peek = Callable[[tuple[slice, ...]], np.ndarray]  # reads a block of the array
_MOST_LEADS = 64  # an axis no longer than this is not weighed as time against a longer one
_MOST_RATIO = 500  # nor is one this many times shorter: no map has so many points for each sample
_BLOCK_SIDES = {2: 2048, 3: 160}  # of what is looked at, by the number of dimensions
# Roughness is 1 less the correlation of neighbours: 0 for a smooth signal, and 1 for noise.
_ROUGH = 0.25  # an axis must be this rough to be ruled out as time
_PLAINLY, _SOMEWHAT = 4.0, 1.4  # how many times smoother overturns the usual choice, or keeps it


def smoothest_axis(shape: Sequence[int], usual: int, rivals: Sequence[int], peek: Peek) -> int:
    """Return which of two `rivals` is time: the plainly smoother, or else the `usual` one."""
    shorter, longer = sorted(shape[axis] for axis in rivals)
    if shorter <= _MOST_LEADS or longer > _MOST_RATIO * shorter:
        return usual
    side = _BLOCK_SIDES[max(sum(length > 1 for length in shape), 2)]
    middle = tuple(slice(max(n - side, 0) // 2, min((n + side) // 2, n)) for n in shape)
    block = np.asarray(peek(middle), float)
    roughness = {axis: _roughness(block, axis) for axis in rivals}
    smooth, rough = sorted(rivals, key=roughness.__getitem__)
    if roughness[rough] > max(_ROUGH, _PLAINLY * roughness[smooth]):
        return smooth
    if usual != smooth or not roughness[rough] > _SOMEWHAT * roughness[smooth]:
        (other,) = set(rivals) - {usual}
        warn(
            f"Of the shape {tuple(shape)}, axis {usual} was taken for time, though the samples "
            f"don't show that it is. Pass {argument('time_axis', usual)} if so, or else "
            f"{argument('time_axis', other)}."
        )
    return usual


def _roughness(block: np.ndarray, axis: int) -> float:
    rows = np.moveaxis(block, axis, -1).reshape(-1, block.shape[axis])
    with np.errstate(all="ignore"):
        is_known = np.isfinite(rows)
        rows = np.where(is_known, rows, np.nan)
        rows -= np.nansum(rows, axis=1, keepdims=True) / is_known.sum(axis=1, keepdims=True)
        steps, spread = np.nansum(np.diff(rows) ** 2, axis=1), np.nansum(rows**2, axis=1)
    varies = (steps > 0) & (spread > 0) & np.isfinite(steps + spread)
    # Copies of one trace are as smooth as can be across the copies, but that is not time.
    return float(np.median(steps[varies] / spread[varies]) / 2) if varies.any() else np.inf

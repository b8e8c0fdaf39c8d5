"""Place an extreme between the points at which a curve is known, by a parabola through three.

Each caller first takes the scale on which its peak is most nearly a parabola, such as a logarithm.
"""

import numpy as np

from ..compiling.kernels import lean_kernel

HALF_STEP = 0.5  # the top is never farther than this from the highest of evenly spaced points
_LEAST_BEND = 1e-300  # three points on a line, or in a valley, rise all the way to a limit


@lean_kernel
def parabola_top(
    before: float, middle: float, after: float, lowest: float, highest: float
) -> tuple[float, float]:
    """Return where the parabola through three evenly spaced values is highest, and its value.

    The place is in steps from the middle point, and from `lowest` to `highest`.
    """
    slope, bend = (after - before) / 2, max(2 * middle - before - after, _LEAST_BEND)
    shift = min(max(slope / bend, lowest), highest)
    return shift, middle + shift * (slope - shift * bend / 2)


def parabola_bottom(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return where parabolas through unevenly spaced points are lowest.

    The last axis of both arrays holds three ascending places, of which the middle has the least
    value. The answer is a weighted mean of the two midpoints, so it can't leave the bracket.
    """
    left, middle, right = np.moveaxis(places, -1, 0)
    at_left, at_middle, at_right = np.moveaxis(values, -1, 0)
    leftward = (middle - left) * (at_right - at_middle)
    rightward = (right - middle) * (at_left - at_middle)
    total = leftward + rightward
    weight = np.divide(rightward, total, out=np.full(total.shape, 0.5), where=total > 0)
    return (left + middle + weight * (right - left)) / 2

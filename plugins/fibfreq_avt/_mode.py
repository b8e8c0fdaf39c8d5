"""The mode of cycle lengths: the peak of a kernel density of their logarithms.

On that axis the cycle lengths and their inverses have the same mode, and a missed beat's double
cycle gains no height from lying at a low frequency. The kernel is the triweight, (1 - u²)³.
"""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import inner_kernel, lean_kernel

REACH = 0.35  # the kernel's half-width while looking for the highest peak
WIDEST = 0.5  # half and twice the cycle, 0.69 away, are always out of reach
_WIDTH_IN_SPREADS = 5.0  # loses about 5% of the mean's precision on Gaussian jitter
_MOST_STARTS = 13  # cycles at which the density is tried first; trying all would cost their square
_MOST_STEPS = 200  # mean shift converges only linearly
ROUGHLY, EXACTLY = 1e-3, 1e-10  # tolerances of the mode: to rank thresholds, and for the answer
TIE = 1e-7  # relative: rounding must not decide between values closer than this


@inner_kernel
def log_cycles(events: np.ndarray, count: int, cycles: np.ndarray) -> None:
    """Start `cycles` with the logarithms of the intervals between the first `count` events."""
    for i in range(count - 1):
        cycles[i] = np.log(events[i + 1] - events[i])


@lean_kernel
def climb(
    values: np.ndarray, narrowest: float, widest: float, tolerance: float
) -> tuple[float, float]:
    """Return the density's peak, and the kernel's half-width there.

    Mean shift starts at the densest of up to 13 values spread through the record. Between its
    bounds, the half-width follows the spread of the values under the kernel.
    """
    n = len(values)
    n_starts = n if n < _MOST_STARTS else _MOST_STARTS
    centre, highest, width = 0.0, 0.0, REACH
    for k in range(n_starts):
        start, density = values[k if n < _MOST_STARTS else k * n // _MOST_STARTS], 0.0
        for i in range(n):
            u = (values[i] - start) * (1 / REACH)
            weight = 1 - u * u if u * u < 1 else 0.0
            density += weight * weight * weight
        if density > highest * (1 + TIE):
            centre, highest = start, density
    for _ in range(_MOST_STEPS):
        total = first = second = 0.0
        scale = 1 / width
        for i in range(n):
            u = (values[i] - centre) * scale
            weight = (1 - u * u) * (1 - u * u) if u * u < 1 else 0.0
            total, first, second = total + weight, first + weight * u, second + weight * u * u
        shift, wanted = width * first / total, _WIDTH_IN_SPREADS * width * np.sqrt(second / total)
        wanted = narrowest if wanted < narrowest else widest if wanted > widest else wanted
        change = abs(shift) + abs(wanted - width)
        centre, width = centre + shift, wanted
        if change < tolerance:
            break
    return centre, width

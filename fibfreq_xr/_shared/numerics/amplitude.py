"""A window's peak-to-peak size, without its baseline wander."""

import numpy as np

from ..compiling.kernels import kernel

_CYCLES = 2  # over which the baseline is the mean; two, so that alternans is no wander


@kernel
def peak_to_peak(x: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Return each row's range about its baseline. `cycles` are its cycle's length in samples.

    The mean over whole cycles holds nothing of a steady rhythm, however slow. At the ends it is
    continued as a straight line. A row with no cycle, or too few of them, keeps its baseline.
    """
    n = x.shape[1]
    ranges, baseline = np.empty(len(x)), np.empty(n)
    for row in range(len(x)):
        trace = x[row]
        baseline[:] = 0
        if 1 <= cycles[row] <= n / (2 * _CYCLES):
            width = round(_CYCLES * cycles[row])
            first, last, cycle = width // 2, n - width + width // 2, max(width // _CYCLES, 1)
            total = trace[:width].sum()
            baseline[first] = total / width
            for i in range(n - width):
                total += trace[i + width] - trace[i]
                baseline[first + i + 1] = total / width
            rise = (baseline[first + cycle] - baseline[first]) / cycle
            for i in range(first):
                baseline[i] = baseline[first] - rise * (first - i)
            rise = (baseline[last] - baseline[last - cycle]) / cycle
            for i in range(last + 1, n):
                baseline[i] = baseline[last] + rise * (i - last)
        lowest, highest = np.inf, -np.inf
        for i in range(n):
            value = trace[i] - baseline[i]
            if value < lowest:
                lowest = value
            if value > highest:
                highest = value
        ranges[row] = highest - lowest if highest >= lowest else np.nan
    return ranges

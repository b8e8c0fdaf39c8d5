"""Which of a slope's peaks are activations. Heights are shares of the usual stroke."""

import numpy as np

from ..._shared.compiled import inner_kernel
from .slopes import quantile

_SURE = 0.3  # peaks this high give the first idea of the cycle
_LONGEST_CYCLE = 0.6  # seconds; in a slower rhythm, P and T waves keep their distance from the beat
_WIDEST_COMPLEX = 0.125  # seconds, or more where strokes are blunt
_DOUBT = 1.3  # a peak within this factor of what it needs might have gone either way


@inner_kernel
def _shadow(distance: float, cycle: float, widest: float) -> float:
    """Return the share of a stroke that a smaller one must reach, at this distance from it."""
    cycles = distance / cycle
    share = max(1 - 3.75 * (cycles - 0.38), 0.55 - 1.25 * (cycles - 0.5), 1 - cycles)
    # Beyond the widest complex, a stroke of nearly the same size is a beat, as in a burst.
    return min(share, 0.75) if distance > widest else share


@inner_kernel
def select_peaks(
    work: np.ndarray,
    n_peaks: int,
    fs: float,
    scale: float,
    clear: float,
    faint: float,
    events: np.ndarray,
) -> tuple[int, int, int]:
    """Accept the sure peaks, learn the cycle from them, and let that admit the fainter ones.

    The peaks are in work[0] and work[1]; the heights of those accepted go to work[3]. Returns how
    many were accepted, how many only just, and how many were only just refused.
    """
    n = work.shape[1]
    at, height, intervals, sizes = work[0], work[1], work[2], work[3]
    cycle, typical, count, maybe_false, maybe_missed = 0.0, 0.0, np.intp(0), 0, 0
    widest = max(_WIDEST_COMPLEX * fs, 64 * scale)
    for attempt in range(4):
        if attempt == 3:  # faint peaks are credible only among strokes that vary in size
            faint = max(faint, min(clear, 0.3 * quantile(sizes, count, 0.25, 0.0) ** 3))
        count, maybe_false, maybe_missed = np.intp(0), 0, 0  # a literal 0 would compile twice
        for i in range(n_peaks):
            needed = clear if attempt else max(clear, _SURE)
            if attempt == 3 and count and at[i] - events[count - 1] > 0.7 * typical:
                needed = faint
            if min(at[i], n - 1 - at[i]) < 0.8 * cycle:  # its larger stroke may lie beyond the end
                needed = max(needed, 0.5)
            if min(at[i], n - 1 - at[i]) < 0.012 * cycle + 2 * scale:  # an edge effect
                continue
            for direction in (-1, 1):
                k = i + direction
                while (
                    0 <= k < n_peaks and abs(at[k] - at[i]) < cycle and needed < _DOUBT * height[i]
                ):
                    if height[k] > height[i] * (1 + direction * 1e-7):  # of equals, the first wins
                        needed = max(needed, _shadow(abs(at[k] - at[i]), cycle, widest) * height[k])
                    k += direction
            if height[i] > needed:
                events[count], sizes[count] = at[i], height[i]
                count, maybe_false = count + 1, maybe_false + (height[i] < _DOUBT * needed)
            else:
                maybe_missed += height[i] * _DOUBT > needed
        if count < 2:
            break
        for i in range(count - 1):
            intervals[i] = events[i + 1] - events[i]
        # Weighted by length, the short gaps within one complex hardly count.
        typical = quantile(intervals, count - 1, 0.3, 1.0)
        cycle = min(typical, _LONGEST_CYCLE * fs)
    return int(count), maybe_false, maybe_missed

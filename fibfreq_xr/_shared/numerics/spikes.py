"""Find pacing spikes and glitches: pulses far briefer and sharper than what surrounds them."""

import numpy as np

from ..compiling.kernels import lean_kernel

_LONGEST = 0.006  # seconds: a stimulus lasts 2 ms at most, and a recorder's filter stretches it
_LONGEST_SAMPLES = 3  # at low sampling rates, a spike still touches this many
_OVER_BACKGROUND = 8.0  # times the trace's mean curvature
_OVER_SURROUNDINGS = 4.0  # times the curvature just before and after the spike
_OVER_FLANK = 10.0  # next to a spike, a bend within this factor of its own is a part of it
_RETURNS = 0.6  # a spike ends within this share of its height of where it began; a step does not


def remove_spikes(x: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the traces with straight lines in place of spikes, and each spike's width.

    The width, in samples, is stored at the samples that were replaced, and is 0 elsewhere.
    """
    cleaned, widths = x.copy(), np.zeros(x.shape, dtype=np.uint8)
    longest = min(max(_LONGEST_SAMPLES, round(_LONGEST * fs)), np.iinfo(np.uint8).max)
    _remove(cleaned, longest, np.zeros(x.shape[1], dtype=np.float32), widths)
    return cleaned, widths


@lean_kernel
def _remove(x: np.ndarray, longest: int, curvature: np.ndarray, widths: np.ndarray) -> None:
    n, reach = x.shape[1], longest + 1
    for row in range(len(x)):
        trace, total = x[row], np.float32(0)
        before, here, after, bend = trace, trace[1:], trace[2:], curvature[1:]
        for i in range(n - 2):
            bend[i] = abs(before[i] + after[i] - here[i] - here[i])
            total += bend[i]
        least = _OVER_BACKGROUND * total / n
        for peak in range(1, n - 1):
            top = curvature[np.uint64(peak)]
            if top <= least or top < curvature[peak - 1] or top < curvature[peak + 1]:
                continue
            first = last = peak
            for i in range(max(peak - 2 * reach, 1), min(peak + 2 * reach + 1, n - 1)):
                if curvature[i] * _OVER_SURROUNDINGS > top:
                    first, last = min(first, i), max(last, i)
            # The trace bends at the samples on each side of the spike as well.
            if not 2 <= last - first <= reach:
                continue
            while last - first < reach and curvature[first - 1] * _OVER_FLANK > top:
                first -= 1
            while last - first < reach and curvature[last + 1] * _OVER_FLANK > top:
                last += 1
            start, rise, height = trace[first], trace[last] - trace[first], 0.0
            for i in range(first + 1, last):
                height = max(height, abs(trace[i] - start))
            if abs(rise) < _RETURNS * height:
                for i in range(first + 1, last):
                    trace[i] = start + rise * (i - first) / (last - first)
                    widths[row, i] = last - first - 1

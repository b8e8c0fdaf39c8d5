"""The share of a spectrum's power that lies at its peak, and at the peak's harmonics."""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import inner_kernel, lean_kernel
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Output

HALF_WIDTH = 0.375  # Hz: a window of 0.75 Hz in all
MAIN_LOBE = 2  # bins on each side of a line, under a Hann taper
SHARES = {
    "spectral_regularity": Output("1", "share of the band's power at the peak"),
    "spectral_organization": Output("1", "share of the band's power at the peak and its harmonics"),
}


def lacks_width(half_width: float) -> str | None:
    """Say so if `half_width` is not a width; for `requires`."""
    return None if 0 < half_width < np.inf else f"a positive half_width, in Hz; got {half_width:g}"


def usable_width(half_width: float, seconds: float) -> float:
    """Return `half_width`, widened to the main lobe so that a pure tone has a share of 1."""
    return max(half_width, MAIN_LOBE / seconds)


def peak_shares(
    power: np.ndarray, step: float, band: Band, peak: np.ndarray, half_width: float
) -> dict[str, np.ndarray]:
    """Return both indices for spectra on a grid of `step` Hz from 0. The rest is in Hz too."""
    regularity, organization = np.full((2, len(power)), np.nan)
    low, high = band[0] / step, min(band[1] / step, power.shape[1] - 0.5)
    power = np.require(power, float, ("C", "W"))
    _share_rows(power, low, high, peak / step, half_width / step, regularity, organization)
    return dict(zip(SHARES, (regularity, organization), strict=True))


@lean_kernel
def _share_rows(
    power: np.ndarray,
    low: float,
    high: float,
    peaks: np.ndarray,
    reach: float,
    regularity: np.ndarray,
    organization: np.ndarray,
) -> None:
    for row in range(len(power)):
        values, peak = power[row], peaks[row]
        total = _area(values, low, high)
        if not (peak > 0 and total > 0):
            continue
        counted_to = min(peak + reach, high)
        inside = _area(values, max(peak - reach, low), counted_to)
        regularity[row] = min(inside / total, 1.0)
        for harmonic in range(2, int(high / peak) + 1):
            left = max(harmonic * peak - reach, counted_to)  # no power counts twice
            counted_to = min(harmonic * peak + reach, high)
            inside += _area(values, left, counted_to)
        organization[row] = min(inside / total, 1.0)


@inner_kernel
def _area(values: np.ndarray, left: float, right: float) -> float:
    """Sum between two positions in bins, where each bin reaches half a step to either side."""
    first, last = int(left + 0.5), min(int(right + 0.5), len(values) - 1)
    if right <= left or first > last:
        return 0.0
    area = 0.0
    for i in range(first, last + 1):
        area += values[np.uint64(i)]
    return area - values[first] * (left + 0.5 - first) - values[last] * (last + 0.5 - right)

"""Which traces have no sharp deflections for `dfa` to rectify."""

import numpy as np

from fibfreq_xr._shared.numerics.deflections import is_slower_than
from fibfreq_xr._shared.numerics.rows import TINY, sum_of_squares

ADVICE = (
    "the signal is too smooth for 'dfa', which rectifies sharp deflections, so its frequency is "
    "likely to be wrong. For VF, f-waves and optical signals, use the method 'df'."
)

_LEAKED = 0.7  # of the band-pass's lower edge: an output that is slower only leaked through it
_LEAST_PASSED = 1e-6  # of the trace's energy; less is the filter's stop band
_SLOPE_SECONDS = 0.02  # about the upstroke of a QRS; over less, the slope is mostly noise
_SLOPES_PER_SPAN = 4  # more would only cost time
# The kurtosis of the slope is 1.5 for a tone, 3 for noise, about 3 in VF and 5 to 40 for a train of
# QRS complexes. These are pairs of limits: on the share of the energy that passes, and on that.
_CLEAN_AND_SMOOTH, _NOISY_AND_SMOOTH = (0.02, 4.0), (0.1, 3.0)


def smoothness(
    x: np.ndarray, sharp: np.ndarray, fs: float, edge: float
) -> tuple[np.ndarray, np.ndarray]:
    """Flag the rows of which the band-pass left only leakage, and those too smooth to trust.

    `sharp` is `x` after the band-pass from `edge` Hz. Rectified, leakage doubles a rate. The second
    set also holds the rows where what passed is noise, which gives any rate.
    """
    energy = sum_of_squares(sharp)
    passed = energy / (sum_of_squares(x) + TINY)
    is_leakage = is_slower_than(sharp, energy, fs, _LEAKED * edge) | (passed < _LEAST_PASSED)
    is_smooth = is_leakage.copy()
    # Little of a QRS passes either, so the share alone would flag every surface ECG.
    rows = np.flatnonzero(~is_leakage & (passed < _NOISY_AND_SMOOTH[0]))
    kurtosis = _slope_kurtosis(x, rows, fs)
    for most_passed, most_kurtosis in (_CLEAN_AND_SMOOTH, _NOISY_AND_SMOOTH):
        is_smooth[rows] |= (passed[rows] < most_passed) & (kurtosis < most_kurtosis)
    return is_leakage, is_smooth


def _slope_kurtosis(x: np.ndarray, rows: np.ndarray, fs: float) -> np.ndarray:
    span = max(1, round(_SLOPE_SECONDS * fs))
    stride = max(1, span // _SLOPES_PER_SPAN)
    squares = (x[rows, span::stride] - x[rows, :-span:stride]) ** 2
    squares /= squares.sum(axis=1, keepdims=True) + TINY
    return squares.shape[1] * sum_of_squares(squares)

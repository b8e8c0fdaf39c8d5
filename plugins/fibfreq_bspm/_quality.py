"""Which leads to leave out, and why. Each test returns one flag per lead."""

import numpy as np

from ._beats import Beats
from ._stretches import band_pass, batches, block_maxima, quantile, runs

_DEAD_SECONDS = 2.0  # no living signal holds one value this long
_CLIPPED_SHARE = 0.05
_OUTLIER = 5.0  # times the median lead
_RHYTHM = 8.0  # a spectral peak over the median of the atrial band
_FEWEST_TO_COMPARE, _FEWEST_TO_PREDICT, _N_PREDICTORS = 3, 24, 8


def screen_raw(x: np.ndarray, fs: float) -> np.ndarray:
    """Return "missing", "flat", "clipped" or "" for each lead. Dead stretches become gaps."""
    reasons = np.full(len(x), "", dtype=object)
    for row, lead in enumerate(x):
        lead[np.isinf(lead)] = np.nan
        values = lead[~np.isnan(lead)]
        if len(values) == 0:
            reasons[row] = "missing"
            continue
        low, high = values.min(), values.max()
        same = runs(lead[1:] == lead[:-1])
        for start, stop in same[same[:, 1] - same[:, 0] >= _DEAD_SECONDS * fs]:
            lead[start : stop + 1] = np.nan
        living = np.count_nonzero(~np.isnan(lead))
        if high - low <= 64 * np.spacing(max(-low, high)) or living < len(values) / 2:
            reasons[row] = "flat"
        elif np.count_nonzero((lead == low) | (lead == high)) > _CLIPPED_SHARE * living:
            reasons[row] = "clipped"
    return reasons


def mostly_missing(x: np.ndarray, fs: float) -> np.ndarray:
    """Flag leads with under half of the samples that the fullest has, or under two seconds."""
    counts = np.count_nonzero(~np.isnan(x), axis=1)
    return counts < max(counts.max() / 2, _DEAD_SECONDS * fs)


def noisy(x: np.ndarray, fs: float) -> np.ndarray:
    """Flag leads with far more noise above 30 Hz than the others, also beside their own QRS.

    The second condition spares a lead that merely has another gain or unit.
    """
    if len(x) < _FEWEST_TO_COMPARE:
        return np.zeros(len(x), dtype=bool)
    noise, size = np.zeros((2, len(x)))
    for rows in batches(x):
        fast = band_pass(x[rows], fs, 30.0, None)
        noise[rows] = quantile(np.abs(fast))
        size[rows] = quantile(block_maxima(np.abs(x[rows] - fast), fs))
    share = noise / size
    return (noise > _OUTLIER * np.median(noise)) & (share > max(2 * np.median(share), 0.02))


def unlike_the_others(x: np.ndarray, fs: float) -> np.ndarray:
    """Flag leads that those most like them can't predict, as after motion or poor contact.

    The heart's field is smooth, so on a dense array a good lead is nearly a sum of a few others.
    """
    if len(x) < _FEWEST_TO_PREDICT:
        return np.zeros(len(x), dtype=bool)
    step = max(1, int(fs / 100))
    slow = np.vstack([band_pass(x[rows], fs, 2.0, 30.0)[:, ::step].copy() for rows in batches(x)])
    present = np.isfinite(slow)
    slow = np.nan_to_num(slow, copy=False)
    products = slow @ slow.T
    size = np.sqrt(products.diagonal())
    likeness = products / np.outer(size, size)
    np.fill_diagonal(likeness, 0)
    unexplained = np.zeros(len(x))
    for row, nearest in enumerate(np.argsort(-np.abs(likeness), axis=1)[:, :_N_PREDICTORS]):
        others, own = slow[nearest][:, present[row]], slow[row, present[row]]
        weights = np.linalg.lstsq(others @ others.T, others @ own)[0]
        unexplained[row] = np.sqrt(np.mean((own - weights @ others) ** 2))
    rms = size / np.sqrt(present.sum(axis=1))
    share = unexplained / rms
    is_large = unexplained > _OUTLIER * np.median(unexplained)
    return is_large & (share > max(2 * np.median(share), 0.2))


def without_heartbeat(x: np.ndarray, fs: float, beats: Beats) -> np.ndarray:
    """Flag leads with a mean QRS no larger than chance would make it, and no atrial rhythm."""
    from fibfreq_xr.dsp import welch

    commonest = np.bincount(beats.shapes[beats.shapes >= 0]).argmax()
    peaks = np.rint(beats.positions[beats.shapes == commonest]).astype(int)
    index = peaks[:200, None] + np.arange(-round(0.08 * fs), round(0.08 * fs) + 1)
    flags = np.zeros(len(x), dtype=bool)
    for rows in batches(x):
        waves = np.nan_to_num(band_pass(x[rows], fs, 10.0, 40.0).take(index, axis=1, mode="clip"))
        waves /= np.linalg.norm(waves, axis=2, keepdims=True) + np.finfo(float).tiny
        count = waves.any(axis=2).sum(axis=1)
        # Beats that are all alike give their count, and unrelated ones 1.
        common = (waves.sum(axis=1) ** 2).sum(axis=1)
        flags[rows] = common < np.minimum(3.0, count / 2) * count
    if flags.any():
        frequencies, power = welch(np.nan_to_num(x[flags]), fs, 2.0, highest=12.0)
        power = power[:, frequencies >= 3]
        is_slope = power.argmax(axis=1) == 0
        flags[flags] = is_slope | (power.max(axis=1) < _RHYTHM * np.median(power, axis=1))
    return flags

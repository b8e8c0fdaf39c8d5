"""Which leads to leave out, and why. Each test returns one flag per lead."""

import numpy as np

from fibfreq_xr._shared.numerics.gaps import DEAD_SECONDS, FLAT_ROUNDINGS, dead_stretches
from fibfreq_xr._shared.numerics.rows import TINY
from fibfreq_xr._shared.presets import PRESET_BANDS

from ._beats import Beats
from ._stretches import band_pass, batches, block_maxima, quantile

_CLIPPED_SHARE = 0.05  # of the samples: no free signal spends more at its two extremes
_OUTLIER = 5.0  # times the median lead, in the signal's units
_OUTLIER_IN_SHARE = 2  # times the median lead, as a share of the lead's own size

_NOISE_ABOVE = 30.0  # Hz: between beats, the heart has next to nothing up there
_HARMLESS_NOISE = 0.02  # of the QRS
_FEWEST_TO_COMPARE = 3  # leads: of two, either might be the odd one

_FEWEST_TO_PREDICT, _N_PREDICTORS = 24, 8  # leads: a dense array, and one electrode's neighbours
_PREDICTED_BAND, _PREDICTED_RATE = (2.0, 30.0), 100  # Hz: the heart's field, and a rate to hold it
_HARMLESS_RESIDUAL = 0.2  # of the lead's RMS

_QRS_BAND, _HALF_QRS = (10.0, 40.0), 0.08  # Hz and s
_MOST_BEATS = 200  # enough to tell; more would only cost time
_ABOVE_CHANCE = 3.0  # times the energy that the sum of unrelated beats has
_RHYTHM = 8.0  # a spectral peak over the median of the atrial band
_SEGMENT = 2.0  # s: short, so that even 10 s give a smooth spectrum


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
        for _, start, stop in dead_stretches(lead[None], DEAD_SECONDS * fs + 1):
            lead[start:stop] = np.nan
        living = np.count_nonzero(~np.isnan(lead))
        if high - low <= FLAT_ROUNDINGS * np.spacing(max(-low, high)) or living < len(values) / 2:
            reasons[row] = "flat"
        elif np.count_nonzero((lead == low) | (lead == high)) > _CLIPPED_SHARE * living:
            reasons[row] = "clipped"
    return reasons


def mostly_missing(x: np.ndarray, fs: float) -> np.ndarray:
    """Flag leads with under half of the samples that the fullest has, or under two seconds."""
    counts = np.count_nonzero(~np.isnan(x), axis=1)
    return counts < max(counts.max() / 2, DEAD_SECONDS * fs)


def noisy(x: np.ndarray, fs: float) -> np.ndarray:
    """Flag leads with far more noise above 30 Hz than the others, also beside their own QRS.

    The second condition spares a lead that merely has another gain or unit.
    """
    if len(x) < _FEWEST_TO_COMPARE:
        return np.zeros(len(x), dtype=bool)
    noise, size = np.zeros((2, len(x)))
    for rows in batches(x):
        fast = band_pass(x[rows], fs, _NOISE_ABOVE, None)
        noise[rows] = quantile(np.abs(fast))
        size[rows] = quantile(block_maxima(np.abs(x[rows] - fast), fs))
    return _stands_out(noise, noise / size, _HARMLESS_NOISE)


def unlike_the_others(x: np.ndarray, fs: float) -> np.ndarray:
    """Flag leads that those most like them can't predict, as after motion or poor contact.

    The heart's field is smooth, so on a dense array a good lead is nearly a sum of a few others.
    """
    if len(x) < _FEWEST_TO_PREDICT:
        return np.zeros(len(x), dtype=bool)
    step = max(1, int(fs / _PREDICTED_RATE))
    slow = np.vstack(
        [band_pass(x[rows], fs, *_PREDICTED_BAND)[:, ::step].copy() for rows in batches(x)]
    )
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
    return _stands_out(unexplained, unexplained / rms, _HARMLESS_RESIDUAL)


def _stands_out(fault: np.ndarray, share: np.ndarray, harmless: float) -> np.ndarray:
    """Flag leads whose fault is far above the others', both in itself and as a `share`."""
    is_large = fault > _OUTLIER * np.median(fault)
    return is_large & (share > max(_OUTLIER_IN_SHARE * np.median(share), harmless))


def without_heartbeat(x: np.ndarray, fs: float, beats: Beats) -> np.ndarray:
    """Flag leads with a mean QRS no larger than chance would make it, and no atrial rhythm."""
    from fibfreq_xr._shared.numerics.spectra import welch

    commonest = np.bincount(beats.shapes[beats.shapes >= 0]).argmax()
    peaks = np.rint(beats.positions[beats.shapes == commonest]).astype(int)
    half = round(_HALF_QRS * fs)
    index = peaks[:_MOST_BEATS, None] + np.arange(-half, half + 1)
    flags = np.zeros(len(x), dtype=bool)
    for rows in batches(x):
        waves = np.nan_to_num(band_pass(x[rows], fs, *_QRS_BAND).take(index, axis=1, mode="clip"))
        waves /= np.linalg.norm(waves, axis=2, keepdims=True) + TINY
        count = waves.any(axis=2).sum(axis=1)
        # Beats that are all alike give their count, and unrelated ones 1.
        common = (waves.sum(axis=1) ** 2).sum(axis=1)
        flags[rows] = common < np.minimum(_ABOVE_CHANCE, count / 2) * count
    if flags.any():
        low, high = PRESET_BANDS["af"]
        frequencies, power = welch(np.nan_to_num(x[flags]), fs, _SEGMENT, highest=high)
        power = power[:, frequencies >= low]
        is_slope = power.argmax(axis=1) == 0
        flags[flags] = is_slope | (power.max(axis=1) < _RHYTHM * np.median(power, axis=1))
    return flags

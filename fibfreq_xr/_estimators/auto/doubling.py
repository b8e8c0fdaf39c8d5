"""A candidate at twice a periodic rate: in strong alternans, every second beat goes uncounted.

The cycles are averaged, and the average is searched for a second upstroke in mid-cycle.
"""

import numpy as np
import scipy.fft

from ..._shared.compiling.kernels import lean_kernel
from .candidates import TINY, Candidates

FEATURES = {
    "repeats": "share of the variance that repeats in every cycle",
    "broadness": "share of the average cycle's power in its first four harmonics",
    "rise_time": "duration of the main upstroke, as a share of the cycle",
    "steepest_fall": "the steepest fall over the main upstroke's slope",
    "late_fall": "the same, just before the main upstroke",
    "second_slope": "slope of the second upstroke over that of the first",
    "second_bump": "the same, above the slope around it",
    "second_significance": "that excess in units of the noise",
    "spiky_half_lines": "lines at half the rate where the deflections are brief: double potentials",
    "second_rise": "how far the level rises again in mid-cycle, over the first upstroke's height",
    "second_beat": "that rise in units of the noise, where the waveform is that of a transient",
    "second_phase": "time from the first upstroke to the second, as a share of the cycle",
    "second_level": "level at the second upstroke, from 0 at the first one's foot to 1 at its peak",
    "second_likeness": "likeness of the two upstrokes' surroundings",
    "second_sharpness": "briskness of the second upstroke over that of the first",
}
_BINS = 64  # of a cycle
_FINE, _MEDIUM, _COARSE = 0.8, 1.8, 5.0  # bins over which the slope is smoothed
_MID_CYCLE = np.arange(round(0.38 * _BINS), round(0.68 * _BINS))
_LATE = round(0.84 * _BINS)
_RISEN = round(0.75 * _BINS)
# Each pair is where a sign of a second beat holds fully and where it has faded, or the reverse.
_BRISK, _AT_REST, _SMALL_BEAT = (0.13, 0.25), (0.35, 0.7), (0.0, 0.06)
_PLAIN = 30.0  # times the noise: no rise is plainer than this
_NOISELESS = 1e-3  # of the main upstroke's slope: the least noise that is reckoned with
_AROUND = np.arange(-6, 14)  # bins around an upstroke that give its shape
_FEWEST_CYCLES = 3


def average_cycles(x: np.ndarray, fs: float, periodic: Candidates) -> Candidates:
    """Describe the average cycle of each candidate, and return candidates at twice their rates.

    `periodic` gains the features too, and its activations move onto the main upstroke.
    """
    n_cycles = periodic.rate * x.shape[1] / fs
    sums = np.zeros((2, len(n_cycles), _BINS))
    _fold_rows(x, periodic.trace, fs / periodic.rate, np.empty(x.shape[1] + 1), sums)
    mean, difference = (sums[0] + sums[1]) / 2, (sums[0] - sums[1]) / 2
    features, first, second = _describe(mean, difference)
    features["spiky_half_lines"] = periodic.features["half_lines"] * (1 - features["broadness"])
    periodic.features |= features
    duration, rate = x.shape[1] / fs, periodic.rate
    periodic.locate = lambda i: np.arange(first[i] / rate[i], duration, 1 / rate[i])
    kept = np.flatnonzero(n_cycles >= _FEWEST_CYCLES)

    def locate(index: int) -> np.ndarray:
        i = kept[index]
        later = np.arange(second[i] / rate[i], duration, 1 / rate[i])
        return np.sort(np.append(periodic.locate(i), later))

    return Candidates(
        "doubled",
        periodic.trace[kept],
        2 * rate[kept],
        periodic.error[kept],
        periodic.cv[kept],
        np.rint(2 * n_cycles[kept]),
        {name: values[kept] for name, values in periodic.features.items()},
        locate,
    )


def _slopes(spectrum: np.ndarray, *widths: float) -> np.ndarray:
    angle = 2 * np.pi * np.arange(spectrum.shape[1]) / _BINS
    gain = 1j * angle * np.exp(-0.5 * (np.array(widths)[:, None] * angle) ** 2)
    return scipy.fft.irfft(spectrum * gain[:, None], _BINS)


def _describe(
    mean: np.ndarray, difference: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
    """Return the features, and the phases of both upstrokes. `difference` holds only noise."""
    rows = np.arange(len(mean))
    spectrum = scipy.fft.rfft(mean)
    slopes = _slopes(spectrum, _FINE, _MEDIUM, _COARSE)
    # Upstrokes are steeper than what follows them, which tells the polarity.
    slopes *= np.where(np.einsum("ij,ij,ij->i", *slopes[[1, 1, 1]]) < 0, -1, 1)[:, None]
    first = slopes[1].argmax(axis=1)
    fine, medium, coarse = slopes[:, rows[:, None], (first[:, None] + np.arange(_BINS)) % _BINS]
    steepest = medium[:, 0] + TINY
    bump = medium - coarse
    second = _MID_CYCLE[(bump + medium)[:, _MID_CYCLE].argmax(axis=1)]
    noise = np.subtract(*_slopes(scipy.fft.rfft(difference), _MEDIUM, _COARSE)).std(axis=1)
    level = medium.cumsum(axis=1) + medium[:, _LATE:].clip(0).sum(axis=1, keepdims=True)
    height = np.abs(level[:, : _MID_CYCLE[0]].max(axis=1)) + TINY
    one, other = medium[:, _AROUND], medium[rows[:, None], second[:, None] + _AROUND]
    one, other = (part - part.mean(axis=1, keepdims=True) for part in (one, other))
    detail = fine - medium
    power = np.abs(spectrum[:, 1:]) ** 2
    # An action potential or a calcium transient rises quickly, and then only ever falls.
    middle = level[:, _MID_CYCLE[0] : _RISEN]
    rise = (middle - np.minimum.accumulate(middle, axis=1)).max(axis=1) / height
    rise_time, late_fall = height / steepest / _BINS, -medium[:, _LATE:].min(axis=1) / steepest
    is_transient = np.interp(rise_time, _BRISK, (1, 0)) * np.interp(late_fall, _AT_REST, (1, 0))
    significance = np.minimum(rise * height / (noise + _NOISELESS * steepest), _PLAIN)
    features = {
        "second_rise": rise,
        "second_beat": significance * is_transient * np.interp(rise, _SMALL_BEAT, (0, 1)),
        "repeats": mean.var(axis=1) - difference.var(axis=1),
        "broadness": power[:, :4].sum(axis=1) / (power.sum(axis=1) + TINY),
        "rise_time": rise_time,
        "steepest_fall": -medium.min(axis=1) / steepest,
        "late_fall": late_fall,
        "second_slope": medium[rows, second] / steepest,
        "second_bump": bump[rows, second] / (np.abs(bump[:, 0]) + TINY),
        "second_significance": bump[rows, second] / (noise + _NOISELESS * steepest),
        "second_phase": second / _BINS,
        "second_level": level[rows, second] / height,
        "second_likeness": (one * other).mean(axis=1)
        / (one.std(axis=1) * other.std(axis=1) + TINY),
        "second_sharpness": (detail[rows, second] / (np.abs(bump[rows, second]) + TINY))
        - detail[:, 0] / (np.abs(bump[:, 0]) + TINY),
    }
    return features, (first + 0.5) / _BINS, (first + second + 0.5) % _BINS / _BINS


@lean_kernel
def _fold_rows(
    x: np.ndarray, rows: np.ndarray, periods: np.ndarray, integral: np.ndarray, means: np.ndarray
) -> None:
    """Average the even cycles and the odd ones apart, each without the drift across it."""
    n = x.shape[1]
    for index in range(len(rows)):
        trace, width, total = x[rows[index]], periods[index] / _BINS, 0.0
        for i in range(n):
            integral[i], total = total, total + trace[i]
        n_cycles = int((n - 1) / periods[index])
        for cycle in range(n_cycles):
            target = means[cycle % 2, index]
            weight = 1 / (width * ((n_cycles + 1 - cycle % 2) // 2))
            at = cycle * periods[index]
            previous = integral[int(at)] + (at - int(at)) * trace[int(at)]
            for k in range(_BINS):
                at += width
                whole = np.uint64(at)
                here = integral[whole] + (at - whole) * trace[whole]
                target[k], previous = target[k] + (here - previous) * weight, here
        # The drift is the change in level from the first cycle to the last.
        length = int(periods[index])
        shift = int((n_cycles - 1) * periods[index])
        change = (integral[shift + length] - integral[shift] - integral[length]) / length
        for k in range(_BINS):
            ramp = change / max(n_cycles - 1, 1) * k / _BINS
            means[0, index, k] -= ramp
            means[1, index, k] -= ramp

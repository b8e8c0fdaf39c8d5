"""Candidates from a smooth oscillation, as in VF: the centre of a broad peak in the spectrum."""

import numpy as np
import scipy.fft

from ..._shared.compiling.kernels import lean_kernel
from ..._shared.numerics.events import interval_statistics
from ..._shared.numerics.spectra import band_bins, power_of
from ..._shared.types import Band
from ..lorentz import fit_lorentzian
from ..uzc import crossings
from .candidates import TINY, Candidates, record_type

FEATURES = {
    "n_cycles": "number of cycles",
    "prominence": "power at the peak over that in the valley below it",
    "peak_evidence": "log-likelihood ratio of the peak against that valley",
    "peak_share": "share of the power, drift aside, within a third of the rate",
    "line_share": "the same, within a tenth of the rate",
    "whole_share": "share of all the power within a third of the rate",
    "slope_share": "the same, for the power of the slope",
    "fall": "power around twice the rate over that around the rate",
    "far_fall": "the same, at three to five times the rate",
    "below": "the highest power below two thirds of the rate, drift aside, over the peak's",
    "relative_width": "half-width of the peak over the rate",
    "off_centre": "distance from the fitted centre to the highest bin, over the rate",
    "is_second": "the peak is not the most prominent one",
}
_FIT = record_type({}, "centre", "width")
_TAPERED = 0.06  # of the trace, at each end: more would waste its samples
_FEWEST_CYCLES = 2.5
_GRID_RATIO, _HALF_SPAN = 1.09, 1.18  # between the centres tried, and from each to its edge
_VALLEY_STEPS = range(3, 13)  # of that grid below a centre: from 0.77 down to 0.36 of it
_FIT_FROM, _FIT_TO = 0.45, 1.6  # times the peak's frequency: short of its harmonics
_SAME_PEAK = 0.15  # two peaks nearer than this, as a share, are one
_WANDER = 0.72  # a phase that wanders widens the peak, and the mean rate's error grows with it
_STEADY_CV = 0.025  # cycles this steady can be timed better than one narrow peak can be fitted
_TIMING_ERROR, _LEAST_TIMING_ERROR = 2.5, 0.003  # of one timed cycle: in cvs, and as a share
# Peaks are ranked by their power above this many times their valley's, times the frequency to
# this power, which keeps drift from winning.
_OVER_VALLEY, _TILT = 3, 1.25
# The spans whose power the features compare, as multiples of the rate.
_AROUND, _LINE, _SECOND_HARMONIC, _FAR = (0.67, 1.33), (0.9, 1.1), (1.67, 2.33), (2.67, 5.33)
_ABOVE_DRIFT, _ALL_SLOPES, _BELOW = (0.4, np.inf), (0, 8), (1 / 4.5, 1 / 1.5)
_LEAST_WIDTH = 0.01  # bins, which keep a pure tone's interval open
# The pass band in which cycles are timed, as multiples of the rate: from, full, full, to.
_PASS_BAND = (0.35, 0.6, 1.55, 1.85)


def _tapered_spectrum(x: np.ndarray) -> np.ndarray:
    n = x.shape[1]
    from_end = np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(from_end / (_TAPERED * n), 1)) ** 2
    return scipy.fft.rfft(x * taper.astype(np.float32))


def find_oscillations(x: np.ndarray, fs: float, band: Band) -> Candidates:
    """Propose the peak that rises most above its valley, and the one with the steepest slopes."""
    n = x.shape[1]
    power = power_of(_tapered_spectrum(x)).astype(float) + TINY
    first, last = band_bins(band, fs, n)
    first = min(max(first, 2), last)
    totals = _running_totals(power)
    grid = _GRID_RATIO ** np.arange(np.log(last) / np.log(_GRID_RATIO) + 1)
    starts = np.rint(grid / _HALF_SPAN).astype(int)
    stops = np.minimum(np.rint(grid * _HALF_SPAN).astype(int) + 1, power.shape[1])
    starts = np.minimum(starts, stops - 1)
    density = (totals[:, stops] - totals[:, starts]) / (stops - starts) + TINY
    valley = np.repeat(density[:, :1], len(grid), axis=1)
    for steps in _VALLEY_STEPS:
        lower = density[:, np.maximum(np.arange(len(grid)) - steps, 0)]
        valley = lower if steps == _VALLEY_STEPS[0] else np.minimum(valley, lower)
    in_band = (grid > first / _GRID_RATIO) & (grid < last * _GRID_RATIO)
    excess = np.where(in_band, (density - _OVER_VALLEY * valley) * grid**_TILT, -np.inf).argmax(
        axis=1
    )
    steepest = np.where(in_band, density * grid**2, -np.inf).argmax(axis=1)
    is_new = np.abs(grid[steepest] / grid[excess] - 1) > _SAME_PEAK
    trace = np.append(np.arange(len(x)), np.flatnonzero(is_new))
    at = np.append(excess, steepest[is_new])

    peak, fit = np.empty(len(at), dtype=np.intp), np.empty(len(at), dtype=_FIT)
    spans = np.clip(starts[at], first, last), np.clip(stops[at], first + 1, last + 1)
    _fit_rows(power, trace, *spans, first, last, np.empty(last + 1), peak, fit)
    centre = np.maximum(fit["centre"], 1.0)

    def between(low: float, high: float, sums: np.ndarray = totals) -> np.ndarray:
        start = np.clip(np.minimum(np.rint(low * centre), peak - 1 if low < 1 else np.inf), 1, None)
        stop = np.maximum(np.rint(high * centre), peak + 1 if high > 1 else 0) + 1
        start, stop = (np.minimum(e, power.shape[1]).astype(int) for e in (start, stop))
        return sums[trace, stop] - sums[trace, start] + TINY

    around, above_drift = between(*_AROUND), between(*_ABOVE_DRIFT)
    prominence = density[trace, at] / valley[trace, at]
    slope_totals = _running_totals(power * np.arange(power.shape[1]) ** 2)
    relative = grid / centre[:, None]
    is_below = (relative > _BELOW[0]) & (relative < _BELOW[1]) & (grid >= first)
    features = {
        "n_cycles": centre,
        "prominence": prominence,
        "peak_evidence": (stops - starts)[at]
        * np.sign(prominence - 1)
        * np.log((1 + prominence) ** 2 / (4 * prominence)),
        "peak_share": around / above_drift,
        "line_share": between(*_LINE) / above_drift,
        "whole_share": around / totals[trace, -1],
        "slope_share": between(*_AROUND, slope_totals) / between(*_ALL_SLOPES, slope_totals),
        "fall": between(*_SECOND_HARMONIC) / around,
        "far_fall": between(*_FAR) / around,
        "below": (density[trace] * is_below).max(axis=1) / density[trace, at],
        "relative_width": fit["width"] / centre,
        "off_centre": np.abs(peak / centre - 1),
        "is_second": 1.0 * (np.arange(len(trace)) >= len(x)),
    }
    kept = centre >= _FEWEST_CYCLES
    trace, centre, width = trace[kept], centre[kept], fit["width"][kept]

    def locate(i: int) -> np.ndarray:
        events, (count,) = _cycles(x[trace[i], None], centre[i, None])
        return events[0, :count] / fs

    return Candidates(
        "oscillation",
        trace,
        centre * fs / n,
        _WANDER * np.sqrt(width + _LEAST_WIDTH) / centre,
        np.full(len(trace), np.nan),
        np.rint(centre),
        {name: values[kept] for name, values in features.items()},
        locate,
    )


def time_cycles(
    x: np.ndarray, fs: float, rate: np.ndarray, error: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the rate and its error, both sharper if the cycles are steady; their cv and number."""
    events, counts = _cycles(x, rate * x.shape[1] / fs)
    # The filter wraps round, so the first and last crossings are not to be trusted.
    inner = interval_statistics(events[:, 1:], np.maximum(counts - 2, 0), fs)
    timed, cv = inner["frequency"], inner["cv"]
    is_steady = (cv < _STEADY_CV) & (abs(timed / rate - 1) < _SAME_PEAK)
    timing = np.maximum(_TIMING_ERROR * cv, _LEAST_TIMING_ERROR) / np.sqrt(np.maximum(counts, 1))
    return np.where(is_steady, timed, rate), np.where(is_steady, timing, error), cv, counts


def _cycles(x: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the upward crossings of each trace, once filtered around its `centre` in bins."""
    spectrum = _tapered_spectrum(x)[:, : int(_PASS_BAND[-1] * centre.max()) + 2]
    gain = np.interp(np.arange(spectrum.shape[1]) / centre[:, None], _PASS_BAND, (0, 1, 1, 0))
    filtered = scipy.fft.irfft(spectrum * gain.astype(np.float32), x.shape[1])
    return crossings(filtered.astype(float), subsample=True)


def _running_totals(power: np.ndarray) -> np.ndarray:
    totals = np.zeros((len(power), power.shape[1] + 1))
    np.cumsum(power[:, 1:], axis=1, out=totals[:, 2:])
    return totals


@lean_kernel
def _fit_rows(
    power: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    first: int,
    last: int,
    amplitude: np.ndarray,
    peaks: np.ndarray,
    fits: np.ndarray,
) -> None:
    """Fit a Lorentz curve around the highest bin of each span."""
    for i in range(len(rows)):
        bins, peak = power[rows[i]], starts[i]
        for k in range(starts[i], stops[i]):
            peak = k if bins[k] > bins[peak] else peak
        low = max(int(_FIT_FROM * peak), min(first, peak - 2), 1)
        high = min(int(_FIT_TO * peak) + 2, last)
        for k in range(low, high + 1):
            amplitude[k - low] = np.sqrt(bins[k] / bins[peak])
        centre, variance, _, converged = fit_lorentzian(
            amplitude[: high - low + 1], 0.0, high - low + 0.0, peak > 0
        )
        is_sound = converged and starts[i] / _HALF_SPAN <= low + centre <= stops[i] * _HALF_SPAN
        peaks[i], fits[i].centre = peak, low + centre if is_sound else peak
        fits[i].width = np.sqrt(variance) if is_sound else peak / 2

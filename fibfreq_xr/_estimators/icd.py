"""ICD: peaks sensed by an adaptive threshold, as in an implanted defibrillator."""

import math

import numpy as np
import scipy.fft

from .._shared.compiling.kernels import lean_kernel
from .._shared.numerics.events import TIE, interval_statistics
from .._shared.numerics.quantiles import row_quantiles
from .._shared.numerics.spectra import band_bins, power_of
from .._shared.references import BRUEGGEMANN, DIAZ_MAUE
from .._shared.types import Band
from ..plugin import Curve, Explanation, Output, estimator
from .common import EVENT_OUTPUTS, event_buffers
from .m2m import lacks_span, local_maxima

# Neither hold is in the paper's text.
_MOUSE_HOLD = 0.026  # s: the default of `freq_ICD` in its authors' R package, FibFreq
_HUMAN_HOLD = 0.156  # s: the threshold's step in Biotronik's defibrillators (Lumax manual)
_HOLD_CYCLES = 0.6  # both holds are about this much of a cycle of fibrillation
_HALF_UP = 0.5 + 1e-9  # a hold of a whole number of samples and a half rounds up
# The paper's sensing:
_FLOOR_QUANTILE = 0.6  # of the trace: the threshold falls no lower
_REARM = 0.5  # of a peak: sensing resumes once the signal is below this
_FIRST_THRESHOLD = 0.25  # of that peak
_DECAY = 0.875  # of the threshold, after each hold


def _requires(
    fs: float, n_samples: int, hold: float | None, span: int, blanking: float
) -> str | None:
    if not 0 <= blanking * fs < n_samples:
        return f"blanking, in seconds, to be 0 or more and less than the record; got {blanking:g}"
    if hold is not None and not 1 <= hold * fs < n_samples:
        return f"hold, in seconds, to be at least one sample and less than the record; got {hold:g}"
    return lacks_span(fs, n_samples, span)


def _floors(x: np.ndarray, floor: float | None) -> np.ndarray:
    if floor is not None:
        return np.full(len(x), floor)
    return row_quantiles(x, _FLOOR_QUANTILE)


def _holds(x: np.ndarray, fs: float, band: Band, hold: float | None) -> np.ndarray:
    if hold is not None:
        return np.full(len(x), hold)
    n = x.shape[1]
    first, last = band_bins(band, fs, n)
    first = max(min(first, last), 1)
    peak = first + power_of(scipy.fft.rfft(x)[:, first : max(first, last) + 1]).argmax(axis=1)
    return np.maximum(np.minimum(_HOLD_CYCLES * n / (peak * fs), _HUMAN_HOLD), 1 / fs)


def _sense(
    x: np.ndarray,
    fs: float,
    floors: np.ndarray,
    holds: np.ndarray,
    span: int,
    blanking: float,
    threshold: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    events, counts = event_buffers(x)
    samples = np.floor(holds * fs + _HALF_UP).astype(np.int64)
    blanked, maxima = int(blanking * fs + _HALF_UP), np.empty(events.shape[1])
    _sense_rows(x, floors, samples, blanked, span // 2, maxima, threshold, events, counts)
    return events, counts


def _explain(
    x: np.ndarray,
    fs: float,
    band: Band,
    hold: float | None,
    floor: float | None,
    span: int,
    blanking: float,
) -> Explanation:
    row, threshold = x[None], np.full(len(x), math.nan)
    events, counts = _sense(
        row, fs, _floors(row, floor), _holds(row, fs, band, hold), span, blanking, threshold
    )
    curve = Curve(np.arange(len(x)) / fs, threshold, "signal", "sensing threshold", over="time")
    return Explanation({"sensing_threshold": curve}, events=events[0, : counts[0]] / fs)


@estimator(
    "icd",
    purpose="ICD sensing",
    outputs={
        **EVENT_OUTPUTS,
        "hold": Output("s", "time between steps of the threshold"),
        "floor": Output("signal", "lowest threshold, above the trace's mean"),
    },
    presets={"mouse": {"hold": _MOUSE_HOLD}, "human": {"hold": _HUMAN_HOLD}},
    requires=_requires,
    explain=_explain,
    references=[DIAZ_MAUE, BRUEGGEMANN],
)
def icd(
    x: np.ndarray,
    fs: float,
    band: Band,
    *,
    hold: float | None = None,
    floor: float | None = None,
    span: int = 11,
    blanking: float = 0.0,
) -> dict[str, np.ndarray]:
    """One over the mean interval between peaks sensed as a defibrillator senses them.

    After a peak, sensing waits until the signal falls to max(floor, 50% of the peak). From then the
    threshold is max(floor, 25% of the peak), times 0.875 after each `hold`. At the next upward
    crossing, the new peak is the highest local maximum within `hold`, or else the first after it
    (Diaz-Maue et al. 2026, after Brüggemann et al. 2016). As in the authors' R package, there is
    no true refractory period unless `blanking` sets one.

    Parameters
    ----------
    hold
        Seconds. Default: 0.6 cycles of the periodogram's peak in the band, at most 0.156 s.
    floor
        In the signal's units, above its mean. Default: the trace's 60th percentile.
    span
        Defines a local maximum, as in `m2m`.
    blanking
        Seconds after each sensed peak in which no maximum is detected: the paper's refractory
        period. A deflection that peaks sooner is ignored, so no rate above 1 / `blanking` is found.
    """
    floors, holds = _floors(x, floor), _holds(x, fs, band, hold)
    events, counts = _sense(x, fs, floors, holds, span, blanking, np.empty(0))
    return {**interval_statistics(events, counts, fs), "hold": holds, "floor": floors}


@lean_kernel
def _sense_rows(
    x: np.ndarray,
    floors: np.ndarray,
    holds: np.ndarray,
    blanking: int,
    half: int,
    maxima: np.ndarray,
    record: np.ndarray,
    events: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Sense each row. If `record` has room, the threshold at each armed sample goes there."""
    n = x.shape[1]
    for row in range(len(x)):
        trace, hold, energy = x[row], holds[row], 0.0
        for i in range(n):
            energy += trace[i] * trace[i]
        tie = TIE * np.sqrt(energy / n)
        floor = floors[row] + tie
        n_maxima = local_maxima(trace, half, maxima)
        count, k, i, rearm, threshold = 0, 0, 0, floor, floor
        blanked_until = 0.0
        while True:
            while i < n and trace[np.uint64(i)] > rearm:
                i += 1
            next_step, was_below = i + hold, False
            while i < n:
                if i == next_step:
                    threshold, next_step = max(floor, _DECAY * (threshold - tie) + tie), i + hold
                if len(record):
                    record[i] = threshold
                if trace[np.uint64(i)] <= threshold:
                    was_below = True
                elif was_below:
                    while k < n_maxima and maxima[k] < i:
                        k += 1
                    if k == n_maxima or maxima[k] >= blanked_until:
                        break
                    was_below = False
                i += 1
            if i == n or k == n_maxima:
                break
            peak = k
            while k < n_maxima and maxima[k] <= i + hold:
                if trace[int(maxima[k])] > trace[int(maxima[peak])]:
                    peak = k
                k += 1
            events[row, count], blanked_until = maxima[peak], maxima[peak] + blanking
            count, k, i = count + 1, peak + 1, int(maxima[peak])
            rearm = max(floor, _REARM * trace[i] + tie)
            threshold = max(floor, _FIRST_THRESHOLD * trace[i] + tie)
        counts[row] = count

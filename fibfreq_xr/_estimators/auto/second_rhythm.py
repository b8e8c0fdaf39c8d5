"""Look inside the band for a rhythm of its own, beneath one that lies outside.

F-waves beneath the QRS complexes are one. The harmonics of the outer rhythm are not, and nor are
its P and T waves, so all that is locked to its activations is subtracted first.
"""

import numpy as np

from ..._shared.numerics.curves import Table
from ..._shared.types import Band
from .analysis import NO_ANSWER, Analysis, Second, analyse, results
from .candidates import TINY
from .chooser import SLOW_WAVE

_BEFORE = 0.35  # of each interval belongs to the activation that ends it, as a P wave does
_COMPLEX, _COMPLEX_SHARE = 0.05, 0.1  # blanked on each side: seconds, or less in a short cycle
# A doubtful rhythm outside the band gives way to a surer one inside. Any gives way to a rhythm that
# is plainly there, and is either surely counted or one clear oscillation.
_DOUBTFUL, _SURE, _CERTAIN = 0.7, 0.9, 0.97  # probabilities
_FASTEST_WAVE = 1.5  # Hz; a doubtful, smooth wave that is slower is seldom a heartbeat at all
_UNLIKELY = 0.3  # a rate outside the band with less probability than this is not given at all
_CLEAR_PEAK = 0.5  # share of the remainder's power that lies around its rate
_NEARLY_ALL = 0.8  # of the variance: an outer rhythm that leaves this much is faint
_SLOPE_SPAN = 0.03  # seconds: about the upstroke of a QRS; over less, the slope is mostly noise
_HARMONIC = 0.03  # a rate this near a multiple of a regular outer one, as a share, is a harmonic
_STEADY_CV = 0.1
_SPELL = 0.2  # seconds: about a cycle of fibrillation
_SUSTAINED = 0.3  # the least slope of a rhythm's quiet spells, as a share of its busy ones'
_PACED = 0.012  # the intervals' usual deviation, as a share: a sinus node is seldom this steady
_LEAST_REMAINDER = 0.03  # of the variance; less is the subtraction's error, or interference


def find_second_rhythm(
    outer: Analysis,
    found: dict[str, np.ndarray],
    band: Band,
    hum: bool,
    ventricular: bool,
    table: Table,
) -> Second | None:
    """Return the traces that have one, or whose rhythm outside the band is no answer."""
    fs, rate = outer.versions.fs, found["frequency"]
    rows = np.flatnonzero((rate < band[0]) | (rate > band[1]))
    if not len(rows):
        return None
    remainder = outer.versions.x[rows].astype(float)
    blanked = np.zeros(remainder.shape, dtype=bool)
    for index, row in enumerate(rows.tolist()):
        if len(events := outer.marks(row).times * fs) < 2:
            continue
        distance = _subtract_locked(remainder[index], events)
        if found["basis"][row] == "activations":
            # No two complexes are quite alike, so the subtraction leaves a little of each.
            blanked[index] = distance < fs * min(_COMPLEX, _COMPLEX_SHARE / rate[row])
    inner = analyse(remainder, fs, band, hum, table, blanked)
    second = results(inner)
    multiple = second["frequency"] / rate[rows]
    multiple = np.maximum(multiple, 1 / multiple)
    left, confidence = remainder.var(axis=1), found["confidence"][rows]
    # High multiples of a doubtful rate are so uncertain that any rhythm would pass for one.
    slack = _HARMONIC * np.where(confidence < _DOUBTFUL, np.minimum(multiple, 2), multiple)
    is_harmonic = (abs(multiple - np.rint(multiple)) < slack) & ~(found["cv"][rows] > _STEADY_CV)
    is_clear = inner.chosen("peak_share") >= _CLEAR_PEAK
    is_plain = (inner.choice.rhythm >= _SURE) & (is_clear | (second["confidence"] >= _SURE))
    is_inside = (second["frequency"] > band[0]) & (second["frequency"] < band[1])
    is_separate = is_inside & ~is_harmonic & (left > _LEAST_REMAINDER)
    is_slow_wave = outer.chosen("tallest_view")[rows] < SLOW_WAVE
    is_surer = (second["confidence"] > confidence) | (is_slow_wave & (rate[rows] < _FASTEST_WAVE))
    is_separate &= is_plain | ((confidence < _DOUBTFUL) & is_surer)
    is_separate &= _is_sustained(inner.versions.x[: len(rows)], fs) | (
        second["confidence"] >= _SURE
    )
    if ventricular:  # beneath QRS complexes there is no VF
        is_separate &= is_slow_wave | _is_paced(outer)[rows]
    # A faint and unsure rhythm outside the band, such as what cancellation leaves of the QRS, is
    # no answer to a question about the band.
    # Its share of the slope counts too, as baseline wander can dwarf a sound ECG's variance.
    slope_left = _slopes(remainder, fs).var(axis=1) / (
        _slopes(outer.versions.x[rows], fs).var(axis=1) + TINY
    )
    is_remnant = (np.minimum(left, slope_left) > _NEARLY_ALL) & (confidence < _CERTAIN)
    is_remnant |= confidence < _UNLIKELY
    for name, values in second.items():
        values[is_remnant & ~is_separate] = NO_ANSWER.get(name, np.nan)
    inner.choice.chosen[~is_separate] = -1
    second["alternative_frequency"] = rate[rows]
    second["artefact_share"] = np.maximum(second["artefact_share"], found["artefact_share"][rows])
    return Second(rows, is_separate | is_remnant, inner, second)


def _is_paced(outer: Analysis) -> np.ndarray:
    return (outer.chosen("usual_deviation") < _PACED) | (outer.chosen("on_spikes") > 0.5)


def _slopes(x: np.ndarray, fs: float) -> np.ndarray:
    span = max(1, min(round(_SLOPE_SPAN * fs), x.shape[1] // 2))
    return x[:, span:] - x[:, :-span]


def _is_sustained(x: np.ndarray, fs: float) -> np.ndarray:
    """Say which traces are active throughout. What ectopic beats leave behind comes in bursts."""
    slopes = _slopes(x, fs)
    starts = np.arange(0, slopes.shape[1], max(1, round(_SPELL * fs)))
    quiet, busy = np.quantile(np.add.reduceat(slopes**2, starts, axis=1), (0.25, 0.9), axis=1)
    return quiet > _SUSTAINED**2 * busy


def _subtract_locked(trace: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Subtract the average beat, in place. Return each sample's distance from its activation."""
    samples, cycle = np.arange(len(trace)), np.median(np.diff(events))
    events = np.concatenate(
        [[min(events[0] - cycle, 0)], events, [max(events[-1] + cycle, len(trace))]]
    )
    borders = events[1:] - _BEFORE * np.diff(events)
    lag = samples - events[np.searchsorted(borders, samples)]
    whole = np.rint(lag - lag.min()).astype(int)
    counts = np.bincount(whole)
    # Where few beats reach, their average would be mostly the other rhythm.
    average = np.bincount(whole, trace) / np.maximum(counts, 3)
    trace -= np.interp(lag - lag.min(), np.arange(len(counts)), average)
    return np.abs(lag)

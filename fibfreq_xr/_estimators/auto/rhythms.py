"""Turn one kind of evidence into a rhythm: its rate, a 95% interval, and whether it is regular.

The intervals' constants were set so that they cover the truth on the development signals.
"""

from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np
from scipy.special import stdtrit

from ...dsp import interval_statistics
from .alternans import upstrokes
from .counting import Strokes
from .harmonics import Series
from .oscillation import Hump, cycles

T = TypeVar("T")
_REGULAR_CV, _STEADY_CV = 0.1, 0.025
_REGULAR_ERROR = 0.04  # the widest half-interval, as a share of the rate, that is still regular
_FEWEST_REGULAR = 4  # activations


@dataclass
class Rhythm:
    """Some traces' rhythms. `events` are in samples; row i holds counts[i] of them."""

    frequency: np.ndarray
    low: np.ndarray
    high: np.ndarray
    is_regular: np.ndarray
    cv: np.ndarray
    is_doubled: np.ndarray
    events: np.ndarray
    counts: np.ndarray


def take(found: T, rows: np.ndarray | slice) -> T:
    """Return a dataclass of arrays with only some of its rows."""
    return type(found)(*(getattr(found, field.name)[rows] for field in fields(found)))  # type: ignore[arg-type]


def _rhythm(
    frequency: np.ndarray,
    error: np.ndarray,
    is_regular: np.ndarray,
    cv: np.ndarray,
    events: np.ndarray,
    counts: np.ndarray,
) -> Rhythm:
    low, high = frequency / (1 + error), frequency * (1 + error)
    return Rhythm(
        frequency, low, high, is_regular, cv, np.zeros(len(cv), dtype=bool), events, counts
    )


def from_strokes(strokes: Strokes, x: np.ndarray, fs: float) -> Rhythm:
    counted = interval_statistics(strokes.events, strokes.counts, fs)
    n_intervals, cv = strokes.counts - 1, counted["cv"]
    is_regular = (cv < _REGULAR_CV) & (strokes.counts >= _FEWEST_REGULAR)
    # The mean interval hangs on the first and last activation, so its error falls as 1/n.
    error = np.maximum(stdtrit(n_intervals - 1, 0.975) * cv / n_intervals, 1e-4)
    # In an irregular rhythm nothing betrays a miscount, so each close call widens the interval.
    false, missed = (calls * ~is_regular for calls in (strokes.maybe_false, strokes.maybe_missed))
    error *= 1 + 0.4 * np.minimum(false + missed, 3)
    rhythm = _rhythm(counted["frequency"], error, is_regular, cv, strokes.events, strokes.counts)
    rhythm.low *= np.maximum(1 - false / n_intervals, 0.25)
    rhythm.high *= 1 + missed / n_intervals
    _add_small_beats(rhythm, is_regular, x, align=False)
    return rhythm


def from_series(series: Series, x: np.ndarray, fs: float) -> Rhythm:
    n, period = x.shape[1], fs / series.fundamental
    counts = ((n - 1) // period + 1).astype(np.int64)
    error = 0.25 * period / n / np.sqrt(series.evidence) / np.clip(series.share, 0.1, 1) ** 2
    is_regular = (series.share > 0.5) | (series.evidence > 48)
    events = np.arange(counts.max()) * period[:, None]
    rhythm = _rhythm(series.fundamental, error, is_regular, np.full(len(x), np.nan), events, counts)
    _add_small_beats(rhythm, counts >= 3, x, align=True)
    return rhythm


def from_hump(hump: Hump, n: int, fs: float) -> Rhythm:
    duration = n / fs
    events, counts = cycles(hump.spectrum, n, hump.centre * duration)
    # The filter wraps round, so the first and last crossings are not to be trusted.
    inner = interval_statistics(events[:, 1:], np.maximum(counts - 2, 0), fs)
    cv = inner["cv"]
    # Cycles this steady can be timed better than a curve can be fitted to one narrow peak.
    is_steady = cv < _STEADY_CV
    frequency = np.where(is_steady, inner["frequency"], hump.centre)
    timing = np.maximum(2.5 * cv, 0.003) / np.sqrt(np.maximum(counts, 1))
    # A wandering phase widens the hump, and the mean rate's variance grows with that width.
    wander = 0.72 * np.sqrt(hump.width * duration + 0.01) / (hump.centre * duration)
    error = np.where(is_steady, timing, wander)
    is_regular = (cv < _REGULAR_CV / 2) | ((cv < _REGULAR_CV) & (error < _REGULAR_ERROR))
    return _rhythm(frequency, error, is_regular, cv, events, counts)


def _add_small_beats(rhythm: Rhythm, rows: np.ndarray, x: np.ndarray, align: bool) -> None:
    """Double the rate where every second beat was too small to count.

    With `align`, the events are a bare grid, and are moved onto the steepest stroke.
    """
    if not rows.any():
        return
    most = rhythm.counts.max()
    events, counts = np.ascontiguousarray(rhythm.events[rows, :most]), rhythm.counts[rows]
    first, second = upstrokes(x[rows], events, counts)
    rhythm.is_doubled[rows] = np.isfinite(second)
    period = ((events[np.arange(len(counts)), counts - 1] - events[:, 0]) / (counts - 1))[:, None]
    events[np.arange(most) >= counts[:, None]] = np.nan
    both = np.hstack(
        [events + align * first[:, None] * period, events + second[:, None] % 1 * period]
    )
    both[both > x.shape[1] - 1] = np.nan
    rhythm.events = np.pad(rhythm.events[:, :most], ((0, 0), (0, most)))
    rhythm.events[rows], rhythm.counts[rows] = np.sort(both), np.isfinite(both).sum(axis=1)
    factor = 1 + rhythm.is_doubled
    rhythm.frequency, rhythm.low, rhythm.high = (
        rhythm.frequency * factor,
        rhythm.low * factor,
        rhythm.high * factor,
    )

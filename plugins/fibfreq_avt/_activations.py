"""From traces to activations: which filter, merge window and polarity to use, and in what order."""

from dataclasses import dataclass

import numpy as np

from ._attempt import HUMAN_MERGE, MOUSE_MERGE, NOTHING, attempt
from ._doubles import N_FEATURES
from ._transitions import band_pass, is_leakage, pass_band, transition_buffers

POLARITIES = ("positive", "negative")
_LADDER = 1.2 ** -np.arange(1, 44)  # the thresholds tried, as shares of the largest transition
_RINGING = 2.5  # periods of the filter's upper edge; faster oscillations may be filtered noise
_FASTEST_HEART = 46.0  # Hz; above it lies the mains

# A `FINDING` for each trace, and a row that starts with the positions of its events, in samples.
Activations = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Options:
    threshold: float | None
    merge: float | None
    polarity: str
    deflections: str
    pair: bool

    @property
    def sides(self) -> tuple[int, int]:
        """The first and last of `POLARITIES` to try."""
        return int(self.polarity == "negative"), int(self.polarity != "positive")

    @property
    def adapts_merge(self) -> bool:
        return self.merge is None and self.threshold is None


def find_activations(x: np.ndarray, fs: float, options: Options) -> Activations:
    """Analyse each row with the paper's filter, then with the smooth one where that failed."""
    first = "sharp" if options.deflections == "auto" else options.deflections
    detector = _Detector(fs, x.shape[1], options)
    y = band_pass(x, fs, first)
    if options.deflections != "auto" or options.threshold is not None:
        return detector.detect(y, np.arange(len(x)), first)
    found, events = detector.blank(len(x))
    rows = np.flatnonzero(~is_leakage(y, fs))
    found[rows], events[rows] = detector.detect(y, rows, first)
    if len(again := np.flatnonzero(np.isnan(found["cycle"]))):
        y = band_pass(x if len(again) == len(x) else x[again], fs, "smooth")
        found[again], events[again] = detector.detect(y, np.arange(len(y)), "smooth")
    return found, events


class _Detector:
    """Finds the activations of filtered traces, in buffers that it reuses."""

    def __init__(self, fs: float, n_samples: int, options: Options) -> None:
        self.fs, self.options = float(fs), options
        self.most_events = min(
            int(n_samples / ((options.merge or MOUSE_MERGE) * fs)) + 2, n_samples
        )
        self.ladder = _LADDER if options.threshold is None else _LADDER[:1]
        work = np.empty((N_FEATURES, self.most_events))
        thresholds, shortlist = np.empty_like(self.ladder), np.empty((2, n_samples // 2 + 1))
        self.buffers = (*transition_buffers(n_samples), thresholds, shortlist, work)

    def blank(self, n_traces: int) -> Activations:
        return NOTHING.repeat(n_traces), np.empty((n_traces, self.most_events))

    def detect(self, y: np.ndarray, rows: np.ndarray, deflections: str) -> Activations:
        adapt = self.options.adapts_merge
        found, events = self._attempt(
            y, rows, deflections, self.options.merge or HUMAN_MERGE, adapt
        )
        # The long window joins the beats of a fast rhythm in twos or threes. And where a second
        # deflection falls at its very end, it joins some pairs and splits others.
        straddles = found["too_short"] > 0.05
        if not adapt or not len(again := np.flatnonzero(straddles | found["crowded"])):
            return found, events
        slow = found[again]
        fast, fast_events = self._attempt(y, rows[again], deflections, MOUSE_MERGE, False)
        mends = straddles[again] & (fast["paired"] == 1) & (fast["scatter"] < slow["scatter"] / 2)
        better = np.where(
            np.isnan(slow["cycle"]), fast["clear"], slow["cycle"] > 1.2 * fast["cycle"]
        )
        better &= fast["fills_record"] & (fast["scatter"] < 0.13)
        wins = (mends | better) & (self.fs / fast["cycle"] < _FASTEST_HEART)
        found[again[wins]], events[again[wins]] = fast[wins], fast_events[wins]
        return found, events

    def _attempt(
        self, y: np.ndarray, rows: np.ndarray, deflections: str, merge: float, may_shorten: bool
    ) -> Activations:
        options, smooth = self.options, deflections == "smooth"
        ringing = _RINGING * self.fs / pass_band(self.fs, deflections)[1]
        # In a mouse, smooth waves are an oscillation, whose every peak is a beat.
        oscillating = bool(smooth and (options.merge or 1) < 2 * MOUSE_MERGE)
        settings = self.fs, float(merge), ringing, oscillating, options.pair and not oscillating
        manual = np.nan if options.threshold is None else float(options.threshold)
        choices = manual, *options.sides, may_shorten
        found, events = self.blank(len(rows))
        attempt(y, rows, self.ladder, choices, settings, self.buffers, found, events)
        found["smooth"] = smooth
        return found, events

"""From traces to activations: which filter, merge window and polarity to use, and in what order."""

from dataclasses import dataclass

import numpy as np

from ._attempt import attempt
from ._doubles import N_FEATURES
from ._records import (
    LONG_MERGE,
    PEAKS,
    SHORT_MERGE,
    TROUGHS,
    Buffers,
    DetectorSettings,
    no_findings,
)
from ._transitions import band_pass, is_leakage, pass_band, transition_buffers

_RUNG, _N_RUNGS = 1.2, 43  # each threshold is this much below the last, down to 0.04%
_LADDER = _RUNG ** -np.arange(1, _N_RUNGS + 1)  # as shares of the largest transition
_RINGING = 2.5  # periods of the filter's upper edge; faster oscillations may be filtered noise
_NARROWEST_SMOOTH_WAVE = 0.03  # s: a shorter merge window can't join the peaks of one smooth wave

# When the short merge window replaces the long one:
_STRADDLING = 0.05  # of the cycles: if more are as short as the window, it splits deflections
_STEADIER = 2  # times less scatter, by which pairing must then mend it
_FASTER = 1.2  # times the long window's rate; less is the same rhythm
_MOST_SCATTER = 0.13  # of the cycle: a fast rhythm that is less regular may be noise
_FASTEST_HEART = 46.0  # Hz; above it lies the mains

# A `FINDING` for each trace, and a row that starts with the positions of its events, in samples.
Activations = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `avt`, and what follows from them."""

    threshold: float | None
    merge: float | None
    polarity: str
    deflections: str
    pair: bool
    oscillating: bool | None

    @property
    def first_side(self) -> int:
        return TROUGHS if self.polarity == "negative" else PEAKS

    @property
    def last_side(self) -> int:
        return PEAKS if self.polarity == "positive" else TROUGHS

    @property
    def adapts_merge(self) -> bool:
        return self.merge is None and self.threshold is None

    @property
    def smooth_waves_oscillate(self) -> bool:
        if self.oscillating is not None:
            return self.oscillating
        return self.merge is not None and self.merge < _NARROWEST_SMOOTH_WAVE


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
            int(n_samples / ((options.merge or SHORT_MERGE) * fs)) + 2, n_samples
        )
        self.ladder = _LADDER if options.threshold is None else _LADDER[:1]
        turns, positions, sizes = transition_buffers(n_samples)
        self.buffers = Buffers(
            turns=turns,
            positions=positions,
            sizes=sizes,
            thresholds=np.empty_like(self.ladder),
            listed_positions=np.empty_like(positions[PEAKS]),
            listed_sizes=np.empty_like(sizes[PEAKS]),
            trial_events=np.empty(self.most_events),
            spare_events=np.empty(self.most_events),
            log_cycles=np.empty(self.most_events),
            features=np.empty((N_FEATURES, self.most_events)),
        )

    def blank(self, n_traces: int) -> Activations:
        return no_findings(n_traces), np.empty((n_traces, self.most_events))

    def detect(self, y: np.ndarray, rows: np.ndarray, deflections: str) -> Activations:
        adapt = self.options.adapts_merge
        merge = self.options.merge or LONG_MERGE
        found, events = self._attempt(y, rows, deflections, merge, may_shorten=adapt)
        # The long window joins the beats of a fast rhythm in twos or threes. And where a second
        # deflection falls at its very end, it joins some pairs and splits others.
        straddles = found["too_short"] > _STRADDLING
        if not adapt or not len(again := np.flatnonzero(straddles | found["crowded"])):
            return found, events
        slow = found[again]
        fast, fast_events = self._attempt(y, rows[again], deflections, SHORT_MERGE)
        is_steadier = fast["scatter"] < slow["scatter"] / _STEADIER
        mends = straddles[again] & (fast["paired"] == 1) & is_steadier
        better = np.where(
            np.isnan(slow["cycle"]), fast["clear"], slow["cycle"] > _FASTER * fast["cycle"]
        )
        better &= fast["fills_record"] & (fast["scatter"] < _MOST_SCATTER)
        wins = (mends | better) & (self.fs / fast["cycle"] < _FASTEST_HEART)
        found[again[wins]], events[again[wins]] = fast[wins], fast_events[wins]
        return found, events

    def _attempt(
        self,
        y: np.ndarray,
        rows: np.ndarray,
        deflections: str,
        merge: float,
        may_shorten: bool = False,
    ) -> Activations:
        options, smooth = self.options, deflections == "smooth"
        oscillating = smooth and options.smooth_waves_oscillate
        _, upper_edge = pass_band(self.fs, deflections)
        settings = DetectorSettings(
            fs=self.fs,
            n_samples=y.shape[1],
            merge_seconds=float(merge),
            merge=float(merge) * self.fs,
            ringing=_RINGING * self.fs / upper_edge,
            oscillating=bool(oscillating),
            pair=bool(options.pair and not oscillating),
            manual_threshold=np.nan if options.threshold is None else float(options.threshold),
            first_side=options.first_side,
            last_side=options.last_side,
            may_shorten=may_shorten,
        )
        found, events = self.blank(len(rows))
        attempt(y, rows, self.ladder, settings, self.buffers, found, events)
        found["smooth"] = smooth
        return found, events

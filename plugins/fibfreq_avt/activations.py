"""From traces to activations: which filter, merge window and polarity to use, and in what order."""

import math
from dataclasses import dataclass, field

import numpy as np

from .doubles import (
    CHANCE_OF_FEATURES,
    LEAST_CONTRAST,
    N_FEATURES,
    alternating_cycle,
    describe,
    drop_seconds,
)
from .mode import REACH, WIDEST, climb
from .search import FEWEST_EVENTS, search
from .steadiness import FASTEST
from .transitions import band_pass, find_transitions, is_leakage, merge_transitions, pass_band

HUMAN_MERGE, MOUSE_MERGE = 0.06, 0.015
POLARITIES = ("positive", "negative")
_LADDER = 1.2 ** -np.arange(1, 44)  # the thresholds tried, as shares of the largest transition
_RINGING = 2.5  # periods of the filter's upper edge; faster oscillations may be filtered noise
_REACH = 0.04  # seconds on each side of an event that belong to its shape
_FASTEST_HEART = 46.0  # Hz; above it lies the mains


@dataclass(frozen=True)
class Options:
    threshold: float | None
    merge: float | None
    polarity: str
    deflections: str
    pair: bool


@dataclass
class Activations:
    """What was found in one trace, and with which settings. Positions are in samples."""

    status: str
    threshold: float = math.nan
    merge: float = math.nan
    polarity: str = ""
    deflections: str = ""
    events: np.ndarray = field(default_factory=lambda: np.empty(0))
    cycle: float = math.nan
    width: float = math.nan  # of the density's kernel
    paired: float = math.nan
    clear: bool = False

    def share_below(self, length: float) -> float:
        """Return the share of cycles that are shorter than `length`."""
        cycles = self.events[1:] - self.events[:-1]
        return np.count_nonzero(cycles < length) / max(len(cycles), 1)

    def scatter(self) -> float:
        """Return the cycles' mean relative distance from the mode, each counted up to 0.35."""
        return np.minimum(np.abs(np.log(np.diff(self.events) / self.cycle)), REACH).mean()


def find_activations(x: np.ndarray, fs: float, options: Options) -> list[Activations]:
    """Analyse each row with the paper's filter, then with the smooth one where that failed."""
    first = "sharp" if options.deflections == "auto" else options.deflections
    adapt = options.deflections == "auto" and options.threshold is None
    detector = Detector(fs, x.shape[1], options)
    y = band_pass(x, fs, first)
    skip = is_leakage(y, fs) if adapt else np.zeros(len(x), dtype=bool)
    found = [
        Activations("no_rhythm") if skipped else detector.detect(trace, first)
        for trace, skipped in zip(y, skip, strict=True)
    ]
    if adapt and (again := [row for row, one in enumerate(found) if math.isnan(one.cycle)]):
        for row, trace in zip(again, band_pass(x[again], fs, "smooth"), strict=True):
            found[row] = detector.detect(trace, "smooth")
    return found


class Detector:
    """Finds the activations of one filtered trace at a time, in buffers that it reuses."""

    def __init__(self, fs: float, n_samples: int, options: Options) -> None:
        self.fs, self.n_samples, self.options = float(fs), n_samples, options
        self.sides = [i for i, name in enumerate(POLARITIES) if options.polarity in (name, "auto")]
        self._turns = np.empty(n_samples, dtype=np.int64)
        self._positions, self._sizes = np.empty((2, 2, n_samples // 2 + 1))
        most_events = min(int(n_samples / ((options.merge or MOUSE_MERGE) * fs)) + 2, n_samples)
        self._work, self._events = np.empty((N_FEATURES, most_events)), np.empty(most_events)

    def load(self, y: np.ndarray) -> None:
        """Set `transitions`: the positions and sizes for each of `POLARITIES`."""
        *counts, self._largest = find_transitions(y, self._turns, self._positions, self._sizes)
        self.transitions = [
            (self._positions[side, :count], self._sizes[side, :count])
            for side, count in enumerate(counts)
        ]

    def detect(self, y: np.ndarray, deflections: str) -> Activations:
        self.load(y)
        found = self._attempt(y, deflections, self.options.merge or HUMAN_MERGE)
        if self.options.merge or self.options.threshold is not None:
            return found
        # The long window joins the beats of a fast rhythm in twos or threes. And where a second
        # deflection falls at its very end, it joins some pairs and splits others.
        straddles = found.share_below(FASTEST * HUMAN_MERGE * self.fs) > 0.05
        if not (straddles or self._crowded(found)):
            return found
        fast = self._attempt(y, deflections, MOUSE_MERGE)
        if not self.fs / fast.cycle < _FASTEST_HEART:
            return found
        if straddles and fast.paired and fast.scatter() < found.scatter() / 2:
            return fast
        better = fast.clear if math.isnan(found.cycle) else found.cycle > 1.2 * fast.cycle
        return fast if better and self._fills_record(fast) and fast.scatter() < 0.13 else found

    def _crowded(self, found: Activations) -> bool:
        """Say whether sizeable deflections may come faster than the long window can count."""
        if math.isnan(found.cycle):
            return True
        transitions = self.transitions[POLARITIES.index(found.polarity)]

        def count(threshold: float) -> int:
            return merge_transitions(*transitions, threshold, MOUSE_MERGE * self.fs, self._events)[
                0
            ]

        if count(0.6 * found.threshold) * FASTEST * HUMAN_MERGE * self.fs < self.n_samples:
            return False
        return not self._fills_record(found) or count(found.threshold) > 1.2 * len(found.events)

    def _fills_record(self, found: Activations) -> bool:
        return abs(len(found.events) * found.cycle / self.n_samples - 1) < 0.15

    def _attempt(self, y: np.ndarray, deflections: str, merge: float) -> Activations:
        manual = self.options.threshold
        thresholds = self._largest * _LADDER if manual is None else np.array([manual])
        ringing = _RINGING * self.fs / pass_band(self.fs, deflections)[1]
        # In a mouse, smooth waves are an oscillation, whose every peak is a beat.
        oscillating = deflections == "smooth" and (self.options.merge or 1) < 2 * MOUSE_MERGE
        pair = self.options.pair and not oscillating
        common = (self.fs, self.n_samples, merge * self.fs, ringing, oscillating, pair)
        best, chosen = math.inf, None
        for strict in (True,) if manual is None else (True, False):
            for side in self.sides:
                best, rung, *rest = search(
                    *self.transitions[side],
                    thresholds,
                    self._largest,
                    (*common, strict),
                    best,
                    self._work,
                    self._events,
                )
                if rung >= 0:
                    chosen = (thresholds[rung], side, *rest)
            if chosen:
                break
        if chosen is None:
            return self._failure(deflections, merge)
        threshold, side, count, paired, clear = chosen
        if pair:
            before, count = count, self._pair_by_shape(y, self._events[:count], merge)
            paired |= count < before
        events = self._events[:count].copy()
        narrowest = 0.02 + 2 * count / self.n_samples  # 2%, and two samples of the mean cycle
        mode, width = climb(np.log(events[1:] - events[:-1]), min(narrowest, WIDEST), WIDEST, 1e-10)
        cycle = math.exp(mode)
        status = "band_edge" if cycle < FASTEST * merge * self.fs else "ok"
        polarity = POLARITIES[side]
        return Activations(
            status,
            threshold,
            merge,
            polarity,
            deflections,
            events,
            cycle,
            width,
            paired,
            bool(clear),
        )

    def _pair_by_shape(self, y: np.ndarray, events: np.ndarray, merge: float) -> int:
        """If the events alternate in size or shape, drop every second. Return how many remain."""
        reach = max(
            0.7 * merge * self.fs, min(_REACH * self.fs, self.n_samples / len(events) / 2), 2.0
        )
        roughness = describe(y, 1 / self._largest, events, reach, self._work)
        # Sampling hardly changes an event's energy until it aliases, but soon changes its shape.
        artefacts = [12 * roughness**4] + [3 * roughness**2] * (N_FEATURES - 1)
        for values, artefact in zip(self._work, artefacts, strict=True):
            if cycle := alternating_cycle(
                events, values, LEAST_CONTRAST, artefact, CHANCE_OF_FEATURES
            ):
                return drop_seconds(events, cycle)
        return len(events)

    def _failure(self, deflections: str, merge: float) -> Activations:
        """Tell a few lone deflections from no rhythm at all."""
        manual, side = self.options.threshold, self.sides[0]
        threshold = self._largest / 4 if manual is None else manual
        count, _ = merge_transitions(
            *self.transitions[side], threshold, merge * self.fs, self._events
        )
        if count >= FEWEST_EVENTS:
            return Activations("no_rhythm")
        events = self._events[:count].copy()
        return Activations(
            "too_few_cycles", threshold, merge, POLARITIES[side], deflections, events
        )

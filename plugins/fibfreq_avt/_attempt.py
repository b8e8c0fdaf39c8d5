"""One filter and one merge window, tried on a whole batch without the GIL."""

import numpy as np

from fibfreq_xr.dsp import lean_kernel

from ._doubles import (
    CHANCE_OF_FEATURES,
    LEAST_CONTRAST,
    N_FEATURES,
    alternating_cycle,
    describe,
    drop_seconds,
)
from ._mode import REACH, WIDEST, climb, log_cycles
from ._search import FEWEST_EVENTS, search
from ._steadiness import FASTEST
from ._transitions import find_transitions, merge_transitions

HUMAN_MERGE, MOUSE_MERGE = 0.06, 0.015
_REACH = 0.04  # seconds on each side of an event that belong to its shape

# What was found in one trace. Without a rhythm, `cycle` is NaN; so is `threshold`, unless there
# are a few lone deflections.
FINDING = np.dtype(
    [
        ("threshold", float),
        ("merge", float),  # seconds
        ("cycle", float),  # samples
        ("width", float),  # of the density's kernel
        ("paired", float),
        ("scatter", float),  # the cycles' mean relative distance from the mode, each up to 0.35
        ("too_short", float),  # the share of cycles that `merge` can hardly tell apart
        ("count", np.int64),
        ("side", np.int64),  # 0 for peaks, 1 for troughs
        ("smooth", bool),
        ("clear", bool),
        ("fills_record", bool),
        ("crowded", bool),  # sizeable deflections may come faster than `merge` can count
    ],
    align=True,
)
NOTHING = np.array((*[np.nan] * 7, 0, 0, False, False, False, True), dtype=FINDING)


@lean_kernel
def attempt(
    y: np.ndarray,
    rows: np.ndarray,
    ladder: np.ndarray,
    choices: tuple[float, int, int, bool],
    settings: tuple[float, float, float, bool, bool],
    buffers: tuple[np.ndarray, ...],
    findings: np.ndarray,
    all_events: np.ndarray,
) -> None:
    """Search the given `rows` of the filtered traces, and fill in their findings and events.

    `ladder` holds the thresholds as shares of the largest transition; a `manual` threshold, if it
    isn't NaN, replaces them. Only `may_shorten` makes it worth asking if a trace is crowded.
    """
    manual, first_side, last_side, may_shorten = choices
    fs, seconds, ringing, oscillating, pair = settings
    turns, positions, sizes, thresholds, shortlist, work = buffers
    n_samples, merge, automatic = y.shape[1], seconds * fs, np.isnan(manual)
    for k in range(len(rows)):
        trace, found, events = y[rows[k]], findings[k], all_events[k]
        n_peaks, n_troughs, largest = find_transitions(trace, turns, positions, sizes)
        for rung in range(len(ladder)):
            thresholds[rung] = largest * ladder[rung] if automatic else manual
        best, chosen = np.inf, False
        for fallback in range(1 if automatic else 2):
            common = (fs, n_samples, merge, ringing, oscillating, pair, fallback == 0)
            for side in range(first_side, last_side + 1):
                n = n_troughs if side else n_peaks
                at, size = positions[side, :n], sizes[side, :n]
                best, rung, count, paired, clear = search(
                    at, size, thresholds, largest, common, best, shortlist, work, events
                )
                if rung >= 0:
                    chosen, found.threshold, found.side = True, thresholds[rung], side
                    found.count, found.paired, found.clear = count, paired, clear
            if chosen:
                break

        side = found.side if chosen else first_side
        n = n_troughs if side else n_peaks
        at, size = positions[side, :n], sizes[side, :n]
        if not chosen:  # tell a few lone deflections from no rhythm at all
            threshold = largest / 4 if automatic else manual
            count = merge_transitions(at, size, threshold, merge, events)[0]
            if count < FEWEST_EVENTS:
                found.threshold, found.merge = threshold, seconds
                found.side, found.count = side, count
            continue

        count = found.count
        if pair:  # if the events alternate in size or shape, drop every second
            reach = max(0.7 * seconds * fs, max(min(_REACH * fs, n_samples / count / 2), 2.0))
            rough = describe(trace, 1 / largest, events[:count], reach, work) ** 2
            for feature in range(N_FEATURES):
                # Sampling hardly changes an event's energy until it aliases, but soon its shape.
                artefact = 3 * rough if feature else 12 * rough * rough
                cycle = alternating_cycle(
                    events[:count], work[feature], LEAST_CONTRAST, artefact, CHANCE_OF_FEATURES
                )
                if cycle:
                    count = drop_seconds(events[:count], cycle)
                    break
            if count < found.count:
                found.count, found.paired = count, 1.0

        logs = work[0, : count - 1]
        log_cycles(events, count, logs)
        narrowest = 0.02 + 2 * count / n_samples  # 2%, and two samples of the mean cycle
        mode, found.width = climb(logs, min(narrowest, WIDEST), WIDEST, 1e-10)
        found.cycle, found.merge = np.exp(mode), seconds
        found.fills_record = abs(count * found.cycle / n_samples - 1) < 0.15
        scatter, too_short, shortest = 0.0, 0, FASTEST * seconds * fs
        for i in range(count - 1):
            scatter += min(abs(logs[i] - mode), REACH)
            too_short += events[i + 1] - events[i] < shortest
        found.scatter, found.too_short = scatter / (count - 1), too_short / (count - 1)
        if may_shorten:
            short, spare = MOUSE_MERGE * fs, work[0]
            lesser = merge_transitions(at, size, 0.6 * found.threshold, short, spare)[0]
            found.crowded = lesser * FASTEST * seconds * fs >= n_samples and (
                not found.fills_record
                or merge_transitions(at, size, found.threshold, short, spare)[0] > 1.2 * count
            )

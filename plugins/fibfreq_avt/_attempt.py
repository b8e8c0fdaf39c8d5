"""One filter and one merge window, tried on a whole batch without the GIL."""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import lean_kernel
from fibfreq_xr._shared.numerics.events import FEWEST_EVENTS

from ._doubles import (
    CHANCE_OF_FEATURES,
    LEAST_CONTRAST,
    N_FEATURES,
    SIZE,
    alternating_cycle,
    describe,
    drop_seconds,
)
from ._mode import EXACTLY, REACH, WIDEST, climb, log_cycles
from ._records import SHORT_MERGE, TROUGHS, Buffers, DetectorSettings
from ._search import HARDLY_MORE, NO_RUNG, search
from ._steadiness import FASTEST
from ._transitions import find_transitions, merge_transitions

_LONE_DEFLECTION = 0.25  # of the largest transition: the threshold where there is no rhythm
# An event's shape is read this far on each side of it, but no farther than half an interval:
_SHAPE_SECONDS = 0.04
_LEAST_SHAPE_MERGES, _LEAST_SHAPE_SAMPLES = 0.7, 2.0  # its merged transitions must all be in reach
# The contrast that sampling alone can give a feature. It soon changes an event's shape, as the
# square of its roughness, but hardly its size until it aliases, as the fourth power.
_SHAPE_ARTEFACT, _SIZE_ARTEFACT = 3, 12
# The density's kernel is no narrower than this share of the cycle, plus its timing error.
_NARROWEST, _TIMING_SAMPLES = 0.02, 2
_FILLED = 0.15  # of the record: by at most this, events times their cycle may miss its length
_SIZEABLE = 0.6  # of the threshold: deflections this large may be beats that `merge` hid


@lean_kernel
def attempt(
    y: np.ndarray,
    rows: np.ndarray,
    ladder: np.ndarray,
    settings: DetectorSettings,
    buffers: Buffers,
    findings: np.ndarray,
    all_events: np.ndarray,
) -> None:
    """Search the given `rows` of the filtered traces, and fill in their findings and events.

    `ladder` holds the thresholds as shares of the largest transition; a manual threshold replaces
    them.
    """
    fs, n_samples, merge = settings.fs, settings.n_samples, settings.merge
    manual, positions, sizes = settings.manual_threshold, buffers.positions, buffers.sizes
    automatic, shortest_cycle = np.isnan(manual), FASTEST * settings.merge_seconds * fs
    for k in range(len(rows)):
        trace, found, events = y[rows[k]], findings[k], all_events[k]
        n_peaks, n_troughs, largest = find_transitions(trace, buffers.turns, positions, sizes)
        for rung in range(len(ladder)):
            buffers.thresholds[rung] = largest * ladder[rung] if automatic else manual
        best, chosen = np.inf, False
        for fallback in range(1 if automatic else 2):  # a manual threshold's events need no proof
            for side in range(settings.first_side, settings.last_side + 1):
                n = n_troughs if side == TROUGHS else n_peaks
                at, size = positions[side, :n], sizes[side, :n]
                best, rung, count, paired, clear = search(
                    at, size, largest, fallback == 0, best, settings, buffers, events
                )
                if rung != NO_RUNG:
                    chosen, found.threshold, found.side = True, buffers.thresholds[rung], side
                    found.count, found.paired, found.clear = count, paired, clear
            if chosen:
                break

        side = found.side if chosen else settings.first_side
        n = n_troughs if side == TROUGHS else n_peaks
        at, size = positions[side, :n], sizes[side, :n]
        if not chosen:  # tell a few lone deflections from no rhythm at all
            threshold = _LONE_DEFLECTION * largest if automatic else manual
            count, _ = merge_transitions(at, size, threshold, merge, events)
            if count < FEWEST_EVENTS:
                found.threshold, found.merge = threshold, settings.merge_seconds
                found.side, found.count = side, count
            continue

        count = found.count
        if settings.pair:  # if the events alternate in size or shape, drop every second
            reach = min(_SHAPE_SECONDS * fs, n_samples / count / 2)
            reach = max(_LEAST_SHAPE_MERGES * merge, max(reach, _LEAST_SHAPE_SAMPLES))
            rough = describe(trace, 1 / largest, events[:count], reach, buffers.features) ** 2
            for feature in range(N_FEATURES):
                artefact = rough * (_SIZE_ARTEFACT * rough if feature == SIZE else _SHAPE_ARTEFACT)
                values = buffers.features[feature]
                cycle = alternating_cycle(
                    events[:count], values, LEAST_CONTRAST, artefact, CHANCE_OF_FEATURES
                )
                if cycle:
                    count = drop_seconds(events[:count], cycle)
                    break
            if count < found.count:
                found.count, found.paired = count, 1.0

        logs = buffers.log_cycles[: count - 1]
        log_cycles(events, count, logs)
        narrowest = _NARROWEST + _TIMING_SAMPLES * count / n_samples
        mode, found.width = climb(logs, min(narrowest, WIDEST), WIDEST, EXACTLY)
        found.cycle, found.merge = np.exp(mode), settings.merge_seconds
        found.fills_record = abs(count * found.cycle / n_samples - 1) < _FILLED
        scatter, n_too_short = 0.0, 0
        for i in range(count - 1):
            scatter += min(abs(logs[i] - mode), REACH)
            n_too_short += events[i + 1] - events[i] < shortest_cycle
        found.scatter, found.too_short = scatter / (count - 1), n_too_short / (count - 1)
        if settings.may_shorten:
            short, spare = SHORT_MERGE * fs, buffers.spare_events
            n_sizeable, _ = merge_transitions(at, size, _SIZEABLE * found.threshold, short, spare)
            found.crowded = n_sizeable * shortest_cycle >= n_samples
            if found.crowded and found.fills_record:
                n_unmerged, _ = merge_transitions(at, size, found.threshold, short, spare)
                found.crowded = n_unmerged > HARDLY_MORE * count

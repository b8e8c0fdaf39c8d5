"""Describe one count of deflections: its timing, its sizes, its shapes, and what it left out."""

import numpy as np

from ...._shared.compiling.kernels import inner_kernel
from ..candidates import TINY
from . import pairs
from .shapes import SHAPE_POINTS, fill_shape, likeness
from .views import nth_smallest

MEASURED = {
    "n_events": "number of deflections",
    "cv": "variation of the intervals",
    "usual_deviation": "median deviation of an interval from the median one",
    "usual_share": "share of the intervals that are near the median one",
    "shortest_interval": "shortest interval over the median one",
    "longest_interval": "longest interval over the median one",
    "interval_alternation": "alternation of long and short intervals",
    "end_gap": "time without a deflection at an end, in intervals",
    "contrast": "median deflection over the background",
    "weakest_contrast": "smallest deflection over the background",
    "smallest": "smallest deflection over the median one",
    "largest": "largest deflection over the median one",
    "size_alternation": "alternation of large and small deflections",
    "largest_uncounted": "largest deflection not counted, over the median one",
    "margin": "smallest deflection counted over the largest not counted",
    "uncounted_energy": "energy of the deflections not counted, over that of the counted",
    "in_pause": "largest deflection in the longest interval, over the usual one not counted",
    "uncounted_likeness": "likeness of the largest deflection not counted to the counted",
    "likeness": "each deflection's likeness to the most similar one nearby",
    "least_likeness": "the same, for the least typical deflection",
    "shape_alternation": "how much more a deflection resembles the next but one than the next",
    "cycle_likeness": "likeness of whole cycles",
    "least_cycle_likeness": "the same, for the least typical cycle",
    "intruder": "how much more the oddest deflection looks like an intruder than like a beat",
    "stepness": "how far the deflections end from the level at which they began, from 0 to 1",
    "up_and_down": "the same, for those that rise and fall in turn, as the flanks of one wave do",
    "step_spread": "how much the deflections differ in that, as a stimulus does from its response",
    "on_spikes": "share of the deflections that are spikes",
    "spike_width": "width of those spikes in samples",
    "on_artefacts": "share of the intervals that were counted across an artefact",
    **pairs.MEASURED,
}
# An error in one of so many events is within the tolerance. So "smallest", "longest" and the
# like pass over one in so many, and mean the same in a long record as in a short one.
_TOLERATED = 20
_NEARBY = 3  # deflections on each side that one is compared with
_OWN_COMPLEX = 0.2  # of the median interval: a peak this near a counted one is a part of it
_MOST_CONTRAST = 100.0
_USUAL = 0.15  # of the median interval: sinus rhythm varies less, and a miscounted interval more
# Two intervals that add up to this many cycles are one that was split, or may be two real ones.
_SPLIT, _UNSPLIT = 1.2, 1.7


@inner_kernel
def _copy(source: np.ndarray, count: int, target: np.ndarray) -> None:
    for i in range(count):
        target[i] = source[i]


@inner_kernel
def describe_timing(
    events: np.ndarray,
    artefacts_before: np.ndarray,
    skips_artefacts: bool,
    n_samples: int,
    scratch: np.ndarray,
    found: np.record,
) -> float:
    """Return the median of the intervals that count, in samples, or 0 if fewer than two do.

    `artefacts_before` counts the samples left out before each one, and is empty if none were.
    """
    count, n_touching, total, squares, alternation = 0, 0, 0.0, 0.0, 0.0
    for i in range(len(events) - 1):
        start, stop = int(events[i]), int(events[i + 1])
        touches = len(artefacts_before) and artefacts_before[stop + 1] > artefacts_before[start]
        n_touching += 1 if touches else 0
        if not (touches and skips_artefacts):
            interval = scratch[count] = events[i + 1] - events[i]
            if count >= 2:
                alternation += abs(interval - scratch[count - 1]) - abs(
                    interval - scratch[count - 2]
                )
            count, total, squares = count + 1, total + interval, squares + interval * interval
    if count < 2:
        return 0.0
    mean, tolerated = total / count, count // _TOLERATED
    median = nth_smallest(scratch, count, count // 2)
    found.mean_interval, found.n_intervals, found.n_events = mean, count, len(events)
    found.cv = np.sqrt(max(squares - total * mean, 0.0) / (count - 1)) / mean
    found.on_artefacts = n_touching / (len(events) - 1)
    found.interval_alternation = alternation / total
    found.shortest_interval = nth_smallest(scratch, count, tolerated) / median
    found.longest_interval = nth_smallest(scratch, count, count - 1 - tolerated) / median
    first, last = int(events[0]), int(events[-1])
    before, after = first, n_samples - last
    if skips_artefacts and len(artefacts_before):
        before -= artefacts_before[first]
        after -= artefacts_before[n_samples] - artefacts_before[last]
    found.end_gap = max(before, after) / median
    n_usual, usual_total = 0, 0.0
    for i in range(count):
        if abs(scratch[i] - median) < _USUAL * median:
            n_usual, usual_total = n_usual + 1, usual_total + scratch[i]
        scratch[i] = abs(scratch[i] - median)
    found.usual_interval, found.usual_share = usual_total / n_usual, n_usual / count
    found.usual_deviation = nth_smallest(scratch, count, count // 2) / median
    return median


@inner_kernel
def describe_sizes(
    sizes: np.ndarray, background: float, scratch: np.ndarray, found: np.record
) -> float:
    """Return the median size."""
    count, alternation = len(sizes), 0.0
    for i in range(2, count):
        alternation += abs(sizes[i] - sizes[i - 1]) / (sizes[i] + sizes[i - 1])
        alternation -= abs(sizes[i] - sizes[i - 2]) / (sizes[i] + sizes[i - 2])
    _copy(sizes, count, scratch)
    median, tolerated = nth_smallest(scratch, count, count // 2), count // _TOLERATED
    smallest = nth_smallest(scratch, count, tolerated)
    found.size_alternation = alternation / (count - 2)
    found.smallest = smallest / median
    found.largest = nth_smallest(scratch, count, count - 1 - tolerated) / median
    found.contrast = min(median / background, _MOST_CONTRAST)
    found.weakest_contrast = min(smallest / background, _MOST_CONTRAST)
    return median


@inner_kernel
def describe_uncounted(
    position: np.ndarray,
    height: np.ndarray,
    events: np.ndarray,
    cycle: float,
    size: float,
    scratch: np.ndarray,
    found: np.record,
) -> tuple[float, int]:
    """Return where the largest peak that was not counted lies, and the event nearest to it."""
    count, nearest, largest, largest_at, beside, energy = len(events), 0, 0.0, -1.0, 0, 0.0
    pause, in_pause = 1, 0.0  # the event that ends the longest interval
    for i in range(count):
        scratch[i] = 0.0  # the largest that is nearest to each event
        if i and events[i] - events[i - 1] > events[pause] - events[pause - 1]:
            pause = i
    for i in range(len(position)):
        while nearest < count - 1 and 2 * position[i] > events[nearest] + events[nearest + 1]:
            nearest += 1
        if abs(position[i] - events[nearest]) > _OWN_COMPLEX * cycle:
            energy += height[i] * height[i]
            scratch[nearest] = max(scratch[nearest], height[i])
            if events[pause - 1] < position[i] < events[pause]:
                in_pause = max(in_pause, height[i])
            if height[i] > largest:
                largest, largest_at, beside = height[i], position[i], nearest
    largest = nth_smallest(scratch, count, count - 1 - count // _TOLERATED) / size
    found.largest_uncounted = largest
    usual = max(nth_smallest(scratch, count, 3 * count // 4), size / found.contrast)
    found.in_pause = in_pause / usual
    found.margin = found.smallest / max(largest, 1 / found.contrast)
    found.uncounted_energy = energy / (count * size * size)
    return largest_at, beside


@inner_kernel
def fill_best_likeness(shapes: np.ndarray, count: int, best: np.ndarray) -> tuple[float, float]:
    """Store each shape's best likeness nearby; return the mean to the next and next but one."""
    to_next = to_next_but_one = 0.0
    for i in range(count):
        best[i] = -1.0
    for i in range(count - 1):
        for other in range(i + 1, min(i + 1 + _NEARBY, count)):
            alike = likeness(shapes, i, other)
            best[i], best[other] = max(best[i], alike), max(best[other], alike)
            to_next += alike if other == i + 1 else 0.0
            to_next_but_one += alike if other == i + 2 else 0.0
    return to_next / (count - 1), to_next_but_one / (count - 2)


@inner_kernel
def describe_steps(shapes: np.ndarray, count: int, found: np.record) -> None:
    net, gross, reversed_, previous, shares, squares = 0.0, TINY, 0.0, 0.0, 0.0, 0.0
    for i in range(count):
        change, travel = 0.0, TINY
        for k in range(SHAPE_POINTS):
            change, travel = change + shapes[i, k], travel + abs(shapes[i, k])
        share, gross = abs(change) / travel, gross + travel
        shares, squares = shares + share, squares + share * share
        reversed_ += np.sqrt(max(-change * previous, 0.0))
        net, previous = net + abs(change), change
    found.stepness, found.up_and_down = net / gross, reversed_ / gross
    found.step_spread = np.sqrt(max(squares / count - (shares / count) ** 2, 0.0))


@inner_kernel
def describe_shapes(
    integral: np.ndarray,
    events: np.ndarray,
    spacing: float,
    cycle: float,
    uncounted_at: float,
    beside: int,
    shapes: np.ndarray,
    best: np.ndarray,
    found: np.record,
) -> None:
    count = len(events)
    tolerated = count // _TOLERATED
    for is_whole_cycle in (False, True):
        step = max(cycle / SHAPE_POINTS, 1.0) if is_whole_cycle else spacing
        for i in range(count):
            fill_shape(integral, events[i], step, shapes[i])
        to_next, to_next_but_one = fill_best_likeness(shapes, count, best)
        total = 0.0
        for i in range(count):
            total += best[i]
        if is_whole_cycle:
            found.cycle_likeness = total / count
            found.least_cycle_likeness = nth_smallest(best, count, tolerated)
            continue
        found.likeness, found.uncounted_likeness = total / count, 0.0
        found.next_likeness, found.shape_alternation = to_next, to_next_but_one - to_next
        describe_steps(shapes, count, found)
        if uncounted_at >= 0:
            fill_shape(integral, uncounted_at, step, shapes[count])
            for i in range(max(beside - _NEARBY, 0), min(beside + _NEARBY + 1, count)):
                found.uncounted_likeness = max(found.uncounted_likeness, likeness(shapes, i, count))
        # An ectopic beat disturbs the rhythm. An artefact splits one cycle and leaves the rest.
        intrusions = 0.0
        for i in range(1, count - 1):
            split = (events[i + 1] - events[i - 1]) / cycle
            is_split = max(min((_UNSPLIT - split) / (_UNSPLIT - _SPLIT), 1.0), 0.0)
            intrusions += max(found.likeness - best[i], 0.0) * is_split
        found.intruder = intrusions * min(_TOLERATED / count, 1.0)
        found.least_likeness = nth_smallest(best, count, tolerated)

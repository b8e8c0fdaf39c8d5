"""Two sharp deflections in each cycle: two beats, or one double potential?

One trace cannot always tell, so there is a convention, which docs/background/auto.md sets out. This
module measures the pairs of a count, and says how well each part of the convention fits them.
"""

import numpy as np

from ...._shared.compiling.kernels import inner_kernel
from ..candidates import TINY

MEASURED = {
    "pair_size": "size of the smaller of each two deflections",
    "pair_place": "place of the smaller deflection in the cycle",
    "pair_scatter": "unevenness of every second interval",
    "next_likeness": "likeness of each deflection to the next",
    "repolarisation": "size of the wave between deflections",
}
CONVENTION = {
    "sharp_beats": "the deflections are sharp, and by the convention each is a beat",
    "double_potentials": "they are sharp, and by the convention each two are one beat",
    "open_pairs": "they are sharp pairs that the convention leaves open",
    "unlike_pairs": "they are evenly spaced but of two shapes, as a stimulus and its response are",
}
_PARTS, _OWN_PARTS = 12, 2  # of an interval; those at each end belong to the deflections
# Each pair is where a property has faded, and where it holds fully.
_BRISK = (10.0, 20.0)  # Hz, of the band in which the deflections are tallest
_BARE = (0.045, 0.02)  # the wave between them, over their height in that band
_STEADY = (0.14, 0.08)  # `pair_scatter`
_ALIKE, _OPPOSITE = (0.6, 0.8), (-0.3, -0.6)  # `next_likeness`
_TWO_SHAPES = (0.2, 0.7)  # `shape_alternation`
_ROUGHLY_EVEN = (0.12, 0.05)  # of the cycle, from its middle
# The convention's limits, with a little room for the error of measuring them.
_EVEN, _EARLY = (0.04, 0.032), (0.44, 0.425)  # of the cycle: from its middle, and from its start
_BEAT_SIZED, _LESSER, _SMALL = (0.665, 0.69), (0.89, 0.86), (0.49, 0.46)  # `pair_size`


def _holds(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    faded, full = limits
    return np.clip((values - faded) / (full - faded), 0, 1)


def convention(found: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return how surely each count is of sharp beats, of double potentials, or of either."""
    size, place, likeness = found["pair_size"], found["pair_place"], found["next_likeness"]
    is_sharp = _holds(found["tallest_view"], _BRISK) * _holds(found["repolarisation"], _BARE)
    is_steady = _holds(found["pair_scatter"], _STEADY)
    beats = _holds(abs(place - 0.5), _EVEN) * _holds(size, _BEAT_SIZED) * _holds(likeness, _ALIKE)
    early = _holds(place, _EARLY) * _holds(size, _LESSER)
    doubles = np.maximum.reduce([early, _holds(size, _SMALL), _holds(likeness, _OPPOSITE)])
    # Noise makes any two deflections unlike, and then there are no pairs to speak of.
    applies = is_sharp * is_steady * _holds(found["likeness"], _ALIKE)
    is_unlike = _holds(found["shape_alternation"], _TWO_SHAPES)
    return {
        "unlike_pairs": is_steady * is_unlike * _holds(abs(place - 0.5), _ROUGHLY_EVEN),
        "sharp_beats": applies * beats,
        "double_potentials": applies * doubles,
        "open_pairs": applies * (1 - np.maximum(beats, doubles)),
    }


def unpaired(size: np.ndarray, place: np.ndarray, alternation: np.ndarray) -> np.ndarray:
    """Return how surely nothing alternates: neither the size, the spacing nor the shape.

    A deflection with two equal lobes is timed now by one and now by the other. That makes it unlike
    the next, but no more than the next but one.
    """
    is_even = _holds(abs(place - 0.5), _EVEN) * _holds(size, _BEAT_SIZED)
    return np.asarray(is_even * (1 - _holds(alternation, _TWO_SHAPES)))


@inner_kernel
def describe_pairs(events: np.ndarray, sizes: np.ndarray, found: np.record) -> None:
    n_pairs = (len(events) - 1) // 2
    first_size = second_size = first_interval = scatter = 0.0
    for i in range(0, 2 * n_pairs, 2):
        first_size, second_size = first_size + sizes[i], second_size + sizes[i + 1]
        first_interval += events[i + 1] - events[i]
    for i in range(3, len(events)):
        scatter += abs(events[i] - events[i - 1] - events[i - 2] + events[i - 3])
    place = first_interval / (events[2 * n_pairs] - events[0])
    found.pair_place = place if first_size >= second_size else 1 - place
    found.pair_size = min(first_size, second_size) / max(first_size, second_size)
    # With too few intervals to compare, nothing shows that the pairs repeat.
    found.pair_scatter = scatter / (events[-1] - events[2] + TINY) if n_pairs > 1 else 1.0


@inner_kernel
def wave_between(integral: np.ndarray, events: np.ndarray) -> float:
    """Return the RMS, about its mean, of the average course through every second interval.

    They are the longer ones: in the shorter, a T wave is cut off and a deflection's tail intrudes.
    """
    n_pairs, lead = (len(events) - 1) // 2, 0.0
    for i in range(0, 2 * n_pairs, 2):
        lead += 2 * events[i + 1] - events[i] - events[i + 2]
    total = squares = 0.0
    for part in range(_OWN_PARTS, _PARTS - _OWN_PARTS):
        level = 0.0
        for i in range(0 if lead > 0 else 1, 2 * n_pairs, 2):
            width = (events[i + 1] - events[i]) / _PARTS
            start = int(events[i] + part * width)
            stop = max(int(events[i] + (part + 1) * width), start + 1)
            level += (integral[stop] - integral[start]) / (stop - start)
        total, squares = total + level, squares + level * level
    n_parts = _PARTS - 2 * _OWN_PARTS
    return np.sqrt(max(squares / n_parts - (total / n_parts) ** 2, 0.0)) / n_pairs

"""Candidates from a count's usual intervals: a few false or missed beats spoil only its mean."""

from typing import NamedTuple

import numpy as np

from ..candidates import Candidates

_LEAST_SHARE = 0.45  # of the intervals are usual; with fewer, there is no steady rhythm to go by
_LEAST_CHANGE = 0.04  # of the rate; a count that is nearer than this is right as it stands
_LEAST_ERROR = 0.02  # of the rate, for the sinus rhythm's own drift across the intervals left out
# Mending a count costs 1 for each beat that is discarded or inferred. An interval that is off the
# usual by this share costs 1 too, and no interval costs more than this.
_OFF_BEAT, _MOST_COST = 0.12, 3.0
_AT_AN_END = 2.0  # the cost of a beat discarded there, which leaves no cycle to account for
_MOST_IN_A_ROW = 5  # discarded


class Marks(NamedTuple):
    """The activations that give a rate, and the deflections that were set aside, in seconds."""

    times: np.ndarray
    is_inferred: np.ndarray
    discarded: np.ndarray


def from_usual_intervals(counted: Candidates) -> Candidates:
    """Return, for each steady count with some odd intervals, its rate without them."""
    change, share = counted.features["usual_over_mean"], counted.features["usual_share"]
    is_steady = (share >= _LEAST_SHARE) & (np.abs(change - 1) > _LEAST_CHANGE)
    # A count across an artefact is mended by leaving the artefact out.
    kept = np.flatnonzero(is_steady & (counted.features["on_artefacts"] == 0))
    return Candidates(
        "usual_intervals",
        counted.trace[kept],
        counted.rate[kept] / change[kept],
        np.maximum(counted.error[kept], _LEAST_ERROR),
        counted.cv[kept],
        counted.n_events[kept],
        {name: values[kept] for name, values in counted.features.items()},
        lambda i: counted.locate(kept[i]),
    )


def mend(counted: np.ndarray, cycle: float) -> Marks:
    """Discard and infer as few beats as will make the count keep to its usual `cycle`."""
    times = (counted / cycle).tolist()
    # The least cost of a train that ends on each beat, and the beat before it in that train.
    costs, before = [_AT_AN_END * beat for beat in range(len(times))], [-1] * len(times)
    for beat, time in enumerate(times):
        for earlier in range(max(beat - 1 - _MOST_IN_A_ROW, 0), beat):
            interval = time - times[earlier]
            n_cycles = max(round(interval), 1)
            cost = min((interval - n_cycles) ** 2 / (n_cycles * _OFF_BEAT**2), _MOST_COST)
            cost += costs[earlier] + (n_cycles - 1) + (beat - earlier - 1)
            if cost < costs[beat]:
                costs[beat], before[beat] = cost, earlier
    kept = [int(np.argmin(costs - _AT_AN_END * np.arange(len(times))))]
    while before[kept[-1]] >= 0:
        kept.append(before[kept[-1]])
    timed = counted[kept[::-1]] if len(kept) > 1 else counted
    numbers = np.cumsum([0, *np.maximum(np.rint(np.diff(timed) / cycle), 1)])
    every = np.arange(numbers[-1] + 1)
    return Marks(
        np.interp(every, numbers, timed), ~np.isin(every, numbers), np.setdiff1d(counted, timed)
    )

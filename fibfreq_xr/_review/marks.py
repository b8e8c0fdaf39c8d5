"""One lead's activations, with a review's additions and removals."""

from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np

from .record import ADD_MARK, Change

_NEAREST, _CYCLE_SHARE = 0.05, 0.25  # seconds, and of the cycle: the lesser is "the same mark"
_LONGEST_CYCLE = 3.0  # seconds; an added mark further from its neighbour ends no cycle


@dataclass
class Marks:
    """Times in seconds. A mark `follows` the last if the time between them is a cycle."""

    times: list[float]
    follows: list[bool]
    inferred: list[bool]
    gaps: np.ndarray  # the times at which the signal resumes after a gap
    added: set[float] = field(default_factory=set)
    removed: list[float] = field(default_factory=list)

    def apply(self, change: Change) -> str:
        """Add or remove a mark. Return why that can't be done, or "" if it was."""
        at, times = change.start, self.times
        after = bisect_left(times, at)
        beside = [i for i in (after - 1, after) if 0 <= i < len(times)]
        nearest = min(beside, key=lambda i: abs(times[i] - at), default=None)
        cycles = np.diff(times[max(after - 3, 0) : after + 3])
        reach = min(_NEAREST, _CYCLE_SHARE * np.median(cycles)) if len(cycles) else _NEAREST
        same = nearest if nearest is not None and abs(times[nearest] - at) <= reach else None
        if same is not None:
            concerned = [same]
        else:
            concerned = beside if change.kind == ADD_MARK else []
        if concerned and all(self.inferred[i] for i in concerned):
            return "the marks there were inferred and not timed, so set the rate instead"
        if change.kind == ADD_MARK:
            return self._add(at, after) if same is None else "there is a mark there already"
        return "there is no mark there" if same is None else self._remove(same)

    def _add(self, at: float, index: int) -> str:
        has_next = index < len(self.times)
        is_in_cycle = has_next and self.follows[index]
        if has_next:
            self.follows[index] = is_in_cycle or self._is_cycle(at, self.times[index])
        self.follows.insert(
            index, is_in_cycle or (index > 0 and self._is_cycle(self.times[index - 1], at))
        )
        self.times.insert(index, at)
        self.inferred.insert(index, False)
        self.added.add(at)
        return ""

    def _is_cycle(self, start: float, end: float) -> bool:
        return end - start < _LONGEST_CYCLE and not ((start < self.gaps) & (self.gaps <= end)).any()

    def _remove(self, index: int) -> str:
        if index + 1 < len(self.times):
            self.follows[index + 1] &= self.follows[index]
        self.removed.append(self.times.pop(index))
        del self.follows[index], self.inferred[index]
        return ""

    def cycles(self, start: float, end: float) -> tuple[np.ndarray, int]:
        """Return the cycles that lie wholly in a span, in seconds, and the number of its marks."""
        first, stop = bisect_left(self.times, start), bisect_left(self.times, end)
        is_cycle = np.array(self.follows[first + 1 : stop], bool)
        return np.diff(self.times[first:stop])[is_cycle], stop - first

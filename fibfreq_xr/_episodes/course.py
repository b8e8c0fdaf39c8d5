"""An episode's course from its onset: the part that is measured, its windows, and their slope."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._engine.time.axis import to_seconds
from .._shared.numerics.events import SUSPECT
from .._shared.steps import Step
from .._summaries.summary import NOT_COUNTED, row_medians

SLOPE, SINCE_ONSET = "slope_hz_per_s", "since_onset_s"
ON_GRID = "fibfreq_on_grid"  # not so for the one window of a brief episode
_FEWEST_WINDOWS = 3  # with an answer, for a slope
_MOST_WINDOWS = 120  # spread evenly over an episode; the work grows with their square
_NEAR_GRID = 2  # samples, by which rounding may move a window's centre


class Course:
    """The windows behind a table of `measure`, whose rows run through the episodes in each trace.

    `members` are each episode's windows, and `since` their centres in seconds after its onset.
    `arrays` are those of `tabulate`. `grid` has the centre of a first window, and the step.
    """

    def __init__(
        self,
        members: Sequence[np.ndarray],
        since: Sequence[np.ndarray],
        arrays: Mapping[Hashable, np.ndarray],
        medians: Sequence[str],
        grid: tuple[float, float],
        fs: float,
    ) -> None:
        self._members, self._since, self._grid, self._fs = members, since, grid, fs
        self._rates, self._status = row_medians(arrays["frequency"]), arrays["status"]
        self._others = {n: arrays[n] for n in (*medians, "confidence", "agreement") if n in arrays}

    def slopes(self) -> np.ndarray:
        episodes = list(zip(self._since, self._members, strict=True))
        return np.array(
            [theil_sen(t, row[own]) for row in self._rates for t, own in episodes], float
        )

    def windows(self) -> pd.DataFrame:
        """Return a row for each window of each trace. Its index is the row of the table."""
        n_traces, n_episodes = len(self._rates), len(self._members)
        episode = np.repeat(np.arange(n_episodes), [len(own) for own in self._members])
        since = np.concatenate([[], *self._since])
        # Recordings at different sampling rates must get the very same times.
        first, step = self._grid
        nearest = first + step * np.round((since - first) / step)
        is_on_grid = np.abs(since - nearest) * self._fs <= _NEAR_GRID
        is_counted = ~np.isin(self._status, NOT_COUNTED)
        columns = {
            "frequency_hz": self._rates,
            "n": is_counted.sum(axis=2),
            "at_band_edge": np.isin(self._status, SUSPECT).mean(axis=2),
            **{name: row_medians(values) for name, values in self._others.items()},
        }
        rows = np.arange(n_traces)[:, None] * n_episodes + episode
        table = pd.DataFrame({name: v.ravel() for name, v in columns.items()}, rows.ravel())
        table[SINCE_ONSET] = np.tile(np.where(is_on_grid, nearest, since).round(6), n_traces)
        return table.assign(**{ON_GRID: np.tile(is_on_grid, n_traces)})


def checked_part(since_onset: Any) -> tuple[float, float]:
    """Return the seconds after the onset between which an episode is measured."""
    if since_onset is None:
        return 0.0, np.inf
    if isinstance(since_onset, str) or np.shape(since_onset) != (2,):
        raise ValueError(f"since_onset must be (from, to), such as (0, 10); got {since_onset!r}.")
    first, last = since_onset
    first = 0.0 if first in (None, 0) else to_seconds(first, "since_onset")
    last = np.inf if last in (None, np.inf) else to_seconds(last, "since_onset")
    if first >= last:
        raise ValueError(f"since_onset must end after it starts; got {since_onset!r}.")
    return first, last


def part_steps(first: float, last: float) -> list[Step]:
    if (first, last) == (0, np.inf):
        return []
    end = "its end" if last == np.inf else f"{last:g} s"
    text = f"Each episode was measured only from {first:g} s after its onset to {end}."
    return [Step("selection", "since_onset", {"from": first, "to": end}, text)]


def theil_sen(times: np.ndarray, rates: np.ndarray) -> float:
    """Return the median of the slopes between all pairs of answered windows."""
    known = np.flatnonzero(np.isfinite(rates))
    if len(known) < _FEWEST_WINDOWS:
        return np.nan
    if len(known) > _MOST_WINDOWS:
        known = known[np.linspace(0, len(known) - 1, _MOST_WINDOWS).round().astype(int)]
    times, rates = times[known], rates[known]
    later = times[:, None] - times
    is_pair = later > 0
    return float(np.median((rates[:, None] - rates)[is_pair] / later[is_pair]))

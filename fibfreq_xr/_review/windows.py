"""The windows that the review explorer shows: those of `measure`, and those between episodes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.run.estimate_spans import RANGE, estimate_spans
from .._episodes.tiling import Span, sample_bounds, tiled
from .._shared.numerics.events import SUSPECT
from .record import Change
from .recording import ReviewedRecording

_SURE = 0.5  # a window of less confidence is worth a look
_APART = 1.2  # and so is one whose fastest lead is this many times its slowest


class ShownWindows:
    """Each window's automatic result, which is estimated only once. Times are in seconds."""

    def __init__(
        self,
        recording: ReviewedRecording,
        leads: Sequence[str],
        method: str,
        window: float,
        arguments: Mapping[str, Any],
    ) -> None:
        self._recording, self._method, self._window = recording, method, window
        self._leads = list(map(recording.leads.index, leads))  # those whose doubts count
        self._options = dict(arguments)
        self._step = self._options.pop("step", None)
        self._engine = {
            name: self._options.pop(name, None)
            for name in ("band", "preset", "workers", "progress")
        }
        self._known: dict[
            tuple[int, int], int
        ] = {}  # by first sample and length: the place in `_all`
        self._all: xr.Dataset | None = None

    def lay_out(self, episodes: pd.DataFrame, rated: Sequence[Span]) -> None:
        axis, (first, last) = self._recording.axis, self._recording.span
        # What lies between the episodes is tiled too, as it may hold one that was missed.
        edges = np.column_stack(
            [np.r_[first, episodes["end"].cummax()], np.r_[episodes["start"], last]]
        )
        spans = np.vstack([episodes[["start", "end"]], edges[edges[:, 1] - edges[:, 0] > 0.5]])
        windows, lengths, members = tiled(
            sample_bounds(spans, axis), axis, self._window, self._step, rated
        )
        keys = list(zip(windows.starts.tolist(), lengths.tolist(), strict=True))
        if new := [i for i, key in enumerate(keys) if key not in self._known]:
            some = replace(windows, starts=windows.starts[new], centres=windows.centres[new])
            found = estimate_spans(
                self._recording.array,
                axis,
                some,
                lengths[new],
                self._method,
                self._options,
                **self._engine,
            )
            found = found.drop_vars([RANGE, axis.dim])
            count = 0 if self._all is None else self._all.sizes[axis.dim]
            self._known |= {keys[index]: count + k for k, index in enumerate(new)}
            self._all = found if self._all is None else xr.concat([self._all, found], axis.dim)
        assert self._all is not None
        order = np.argsort(windows.starts, kind="stable")
        self.automatic = self._all.isel({axis.dim: [self._known[keys[i]] for i in order]})
        self.starts = first + windows.starts[order] / axis.fs
        self.ends = self.starts + lengths[order] / axis.fs
        n_in_episodes = sum(map(len, members[: len(episodes)])) or len(keys)
        shown = self.automatic.isel({self._recording.lead_dim: self._leads}, missing_dims="ignore")
        self._is_doubtful = _doubtful(shown, axis.dim) & (order < n_in_episodes)

    def unchanged_doubts(self, changes: Sequence[Change]) -> np.ndarray:
        """Return the doubtful windows in which nothing has been changed."""
        is_open = self._is_doubtful.copy()
        own = [(c.start, c.end or c.start + 1e-3) for c in changes if "episode" not in c.kind]
        starts, ends = np.reshape(own, (-1, 2)).T
        firsts = np.searchsorted(np.maximum.accumulate(self.ends), starts + 1e-4)
        for first, stop in zip(firsts, np.searchsorted(self.starts, ends - 1e-4), strict=True):
            is_open[first:stop] = False
        return np.flatnonzero(is_open)

    @property
    def n_doubtful(self) -> int:
        return int(self._is_doubtful.sum())

    def best_lead(self) -> int:
        """Return the first shown lead that has a rate at least half as often as any other."""
        rates = by_lead(self.automatic["frequency"], self._recording.axis.dim)[self._leads]
        counts = np.isfinite(rates).sum(axis=1)
        return self._leads[int(np.argmax(2 * counts >= counts.max()))]

    def holds(self, time: float) -> bool:
        index = self.nearest(time)
        return bool(self.starts[index] <= time < self.ends[index])

    def nearest(self, time: float) -> int:
        return int(np.maximum(self.starts - time, time - self.ends + 1e-9).argmin())


def by_lead(variable: xr.DataArray, dim: Any) -> np.ndarray:
    """Return a result's variable as (lead, window)."""
    return variable.transpose(..., dim).values.reshape(-1, variable.sizes[dim])


def _doubtful(result: xr.Dataset, dim: Any) -> np.ndarray:
    rate, status = by_lead(result["frequency"], dim), by_lead(result["status"], dim)
    is_unsure = np.isin(status, (*SUSPECT, "no_rhythm"))
    if "confidence" in result:
        is_unsure |= by_lead(result["confidence"], dim) < _SURE
    return np.asarray(
        is_unsure.any(axis=0) | (np.fmax.reduce(rate) > _APART * np.fmin.reduce(rate))
    )

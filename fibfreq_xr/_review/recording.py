"""The recording under review: its leads by name, and its automatic marks where they are needed."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from .._engine.run.events import (
    Found,
    Piece,
    as_piece,
    explained,
    join_pieces,
    piece_length,
    pieces,
)
from .._engine.run.plan import Plan, make_plan
from .._engine.run.traces import BATCH_SAMPLES, centre, one_array
from .._engine.time.annotations import with_annotations_placed
from .._engine.time.axis import time_axis
from .._estimators.auto import marks_of
from .._shared.errors import suggest
from .._shared.numerics.gaps import runs

_MARGIN = 1.2  # seconds; as far as a piece's marks depend on those of the piece before it


class ReviewedRecording:
    """`samples` is (lead, time), whatever the array's own dimensions."""

    def __init__(self, data: xr.DataArray | xr.Dataset, fs: float | None, dim: Hashable) -> None:
        array = one_array(data, dim)
        self.axis = time_axis(array, fs=fs, dim=dim)
        if array.ndim > 2:
            raise ValueError(f"A review is of leads over time; got the dimensions {array.dims}.")
        self.array = with_annotations_placed(array, self.axis)
        self.lead_dim = next((name for name in array.dims if name != dim), None)
        self.leads = self.names_in(array)
        if len(set(self.leads)) < len(self.leads):
            raise ValueError(f"A review needs leads with distinct names; got {self.leads}.")
        self.samples = array.variable.set_dims([self.lead_dim or "lead", dim])
        self.span = self.axis._start, self.axis._start + self.axis.size / self.axis.fs
        self._stretches: dict[int, np.ndarray] = {}
        self._pieces: dict[tuple[int, int], Piece] = {}

    def names_in(self, labelled: xr.DataArray | xr.Dataset) -> list[str]:
        """Return the leads' names in the recording, a part of it, or a result."""
        name = self.lead_dim or "lead"
        is_named = name in labelled.coords or name in labelled.dims
        return list(map(str, np.atleast_1d(labelled[name].values))) if is_named else [""]

    def lead_named(self, lead: Any) -> str:
        if str(lead) not in self.leads:
            hint = suggest(lead, self.leads)
            raise ValueError(f"There is no lead {lead!r}.{hint} The leads are {self.leads}.")
        return str(lead)

    def seconds(self, labels: np.ndarray) -> np.ndarray:
        """Turn labels of the time coordinate into seconds."""
        first, second = self.axis.labels([0, self.axis.fs]).values
        return np.asarray(self.axis._start + (labels - first) / (second - first), float)

    def stretches(self, lead: int) -> np.ndarray:
        """Return the first sample and the end of each stretch between gaps."""
        if lead not in self._stretches:
            self._stretches[lead] = runs(np.asarray(np.isfinite(self.samples[lead].data)))
        return self._stretches[lead]

    @cached_property
    def _plan(self) -> Plan:
        length = min(piece_length(self.axis, None), self.axis.size)
        return make_plan(replace(self.axis, size=length), "auto", None, None, None, {})

    def _prefetch(self, lead: int, starts: np.ndarray) -> None:
        """Find the marks of whole pieces in batches. Any that is left is done on its own."""
        plan, new = self._plan, [start for start in starts if (lead, start) not in self._pieces]
        for first in range(0, len(new), size := max(BATCH_SAMPLES // plan.n_samples, 1)):
            batch = np.array(new[first : first + size])
            rows = np.stack([self.samples.data[lead, at : at + plan.n_samples] for at in batch])
            x, _, is_flat = centre(np.asarray(rows, float))
            found = marks_of(x[~is_flat], plan.fs, plan.band) if not is_flat.all() else []
            for start, explanation in zip(batch[~is_flat], found, strict=True):
                self._pieces[lead, start] = as_piece(explanation, plan.n_samples, plan.fs)

    def marks(self, lead: int, spans: Iterable[tuple[float, float]]) -> Found:
        """Return the marks that ``events()`` gives in these spans of seconds, and some beside."""
        found, axis = Found(), self.axis
        starts, begins, ends, lengths = pieces(self.stretches(lead), self._plan.n_samples)
        is_wanted = np.zeros(len(starts), bool)
        for start, end in spans:
            first, stop = ((at - axis._start) * axis.fs for at in (start - _MARGIN, end + _MARGIN))
            is_wanted[np.searchsorted(ends, first) : np.searchsorted(begins, stop)] = True

        self._prefetch(lead, starts[is_wanted & (lengths == self._plan.n_samples)])

        def piece(start: int, length: int) -> Piece:
            if (lead, start) not in self._pieces:
                x = np.asarray(self.samples.data[lead, start : start + length], float)
                self._pieces[lead, start] = explained(x, self._plan, found)
            return self._pieces[lead, start]

        join_pieces((each[is_wanted] for each in (starts, begins, ends, lengths)), piece, found)
        return found

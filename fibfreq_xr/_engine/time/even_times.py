"""A time coordinate that takes no memory until all of it is needed: a week at 500 Hz is 2.4 GB.

It is a pandas index, because xarray aligns, joins and concatenates only indexes of one type, and
its own RangeIndex refuses slices. Whatever is not overridden here works on the values, which are
then computed, and kept while they are in use. A short piece of it is a plain index.

pandas has no public way to subclass an index, so this fills in some of its private parts. It is
tried on a few times first: if a release has changed those parts, the times are simply stored.
"""

import weakref
from collections.abc import Hashable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

LONGEST_IN_MEMORY = 1 << 23  # samples: 67 MB, or 4.7 hours at 500 Hz


def even_times(positions: range, fs: float, start: float, name: Hashable = None) -> pd.Index:
    """Return the times ``position / fs + start`` as an index, which is lazy if it is long."""
    if len(positions) > LONGEST_IN_MEMORY and positions.step > 0 and _suits_this_pandas():
        return EvenTimes(positions, fs, start, name)
    return pd.Index(_times(positions, fs, start), name=name, copy=False)


@cache
def _suits_this_pandas() -> bool:
    def answers(index: pd.Index) -> list[Any]:
        times = xr.DataArray(np.arange(len(index)), {"time": index}, "time")
        picked = times.sel(time=slice(1, 3)), times.sel(time=[2.1], method="nearest")
        derived = times + times[1:], xr.concat([times, times], "time"), times.copy()
        return [(a.values.tolist(), a["time"].values.tolist()) for a in (*picked, *derived)]

    try:
        return answers(EvenTimes(range(20), 4.0, 0.5)) == answers(pd.Index(np.arange(20) / 4 + 0.5))
    except Exception:  # of any kind: there is no knowing how a private part will change
        return False


def _times(positions: range | np.ndarray, fs: float, start: float) -> np.ndarray:
    if isinstance(positions, range):
        times = np.arange(positions.start, positions.stop, positions.step, dtype=float)
    else:
        times = positions.astype(float)
    times /= fs
    times += start
    return times


class EvenTimes(pd.Index):
    """Rising times in seconds, computed from their positions."""

    positions: range
    fs: float
    origin: float
    _computed: weakref.ref[np.ndarray] | None = None
    dtype = np.dtype(float)
    inferred_type = "floating"
    is_unique = is_monotonic_increasing = True
    is_monotonic_decreasing = hasnans = False

    def __new__(cls, positions: range, fs: float, origin: float, name: Hashable = None) -> Any:
        self = object.__new__(cls)
        self.positions, self.fs, self.origin = positions, fs, origin
        self._name, self._cache, self._references = name, {}, None
        self._reset_identity()
        return self

    # What pandas derives from this index is a plain one.
    _constructor = pd.Index

    @classmethod
    def _simple_new(cls, *args: Any, **kwargs: Any) -> pd.Index:
        return pd.Index._simple_new(*args, **kwargs)

    @property
    def _data(self) -> np.ndarray:
        times = self._computed() if self._computed else None
        if times is None:
            times = _times(self.positions, self.fs, self.origin)
            self._computed = weakref.ref(times)
        return times

    def __reduce__(self) -> tuple[Any, ...]:
        return EvenTimes, (self.positions, self.fs, self.origin, self.name)

    def __dask_tokenize__(self) -> tuple[Any, ...]:
        return "even times", repr(self.positions), self.fs, self.origin, self.name

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def size(self) -> int:
        return len(self)

    def __repr__(self) -> str:
        return (
            f"Index([{self[0]}, {self[1]}, ..., {self[-1]}], dtype='float64', length={len(self)})"
        )

    def _view(self) -> "EvenTimes":
        return EvenTimes(self.positions, self.fs, self.origin, self.name)

    def copy(self, name: Hashable = None, deep: bool = False) -> "EvenTimes":
        return EvenTimes(self.positions, self.fs, self.origin, self.name if name is None else name)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return even_times(self.positions[key], self.fs, self.origin, self.name)
        if isinstance(key, int | np.integer):
            return np.float64(self.positions[key]) / self.fs + self.origin
        key = np.asarray(key) if isinstance(key, list) else key
        if isinstance(key, np.ndarray) and key.ndim == 1 and key.dtype.kind == "i":
            if key.size and not -len(self) <= key.min() <= key.max() < len(self):
                raise IndexError(f"An index is out of bounds for {len(self)} times.")
            positions = (
                self.positions.start + key.astype(np.int64) % len(self) * self.positions.step
            )
            return pd.Index(_times(positions, self.fs, self.origin), name=self.name)
        return super().__getitem__(key)

    def equals(self, other: Any) -> bool:
        if isinstance(other, EvenTimes) and self.__reduce__()[1][:3] == other.__reduce__()[1][:3]:
            return True
        return isinstance(other, pd.Index) and len(other) == len(self) and super().equals(other)

    def _around(self, labels: Any) -> tuple[np.ndarray, pd.Index] | None:
        """Return the places near some times and at both ends, and a plain index of just those.

        pandas then answers for that index as it would for the whole.
        """
        times = np.ravel(labels)
        if times.dtype.kind not in "iuf" or 4 * times.size > len(self):
            return None
        places = ((times - self.origin) * self.fs - self.positions.start) / self.positions.step
        places = np.clip(np.nan_to_num(places), 0, len(self)).astype(np.int64)
        near = np.append(places[:, None] + np.arange(-1, 3), [0, len(self) - 1])
        near = np.unique(np.clip(near, 0, len(self) - 1))
        return near, self[near]

    def get_loc(self, key: Any) -> Any:
        found = self._around(key)
        if found is None:
            raise KeyError(key)
        return int(found[0][found[1].get_loc(key)])

    def __contains__(self, key: Any) -> bool:
        found = self._around(key)
        return found is not None and key in found[1]

    def get_indexer(
        self, target: Any, method: Any = None, limit: Any = None, tolerance: Any = None
    ) -> np.ndarray:
        if limit is not None or (found := self._around(target)) is None:
            return pd.Index(self._data, copy=False).get_indexer(target, method, limit, tolerance)
        places = found[1].get_indexer(target, method, tolerance=tolerance)
        return np.where(places < 0, -1, found[0][places])

    def get_slice_bound(self, label: Any, side: str) -> int:
        near, times = self._around(label) or (np.array([0]), self[:1])
        return int(np.append(near, len(self))[times.get_slice_bound(label, side)])

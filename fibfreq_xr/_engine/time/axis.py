"""From a time coordinate to a sampling rate, and from sample positions back to labels."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..._shared.errors import warn
from ..._shared.reading.quantities import SECONDS_PER_UNIT
from ..._shared.spelling import argument
from ..._shared.types import Duration
from ..wrappers import is_quantity
from .even_times import EvenTimes
from .stamps import (
    Stamps,
    UnclearUnitError,
    missing_stamps,
    read_stamps,
    sampling_rate,
    stated_units,
)

_SAME_CLOCK = 0.01  # rates this close, as a share, are one clock: its origin and units still hold
_SAME_RATE = 1e-3  # and a difference this small, as a share, is not worth a warning
_NANOSECOND_REACH = 9e9  # seconds from 1970 that 64 bits of nanoseconds hold


@dataclass(frozen=True)
class TimeAxis:
    """An evenly sampled time axis. Get one from :func:`time_axis`.

    Attributes
    ----------
    dim
        The dimension's name.
    fs
        The sampling rate in Hz.
    size
        The number of samples.
    """

    dim: Hashable
    fs: float
    size: int
    _origin: Any = 0.0
    _units: str = "s"

    @property
    def _start(self) -> float:
        """The first sample's time in seconds; 0 where times are dates."""
        if isinstance(self._origin, np.timedelta64):
            return float(self._origin / np.timedelta64(1, "s"))
        return (
            0.0
            if isinstance(self._origin, np.datetime64)
            else self._origin * SECONDS_PER_UNIT[self._units]
        )

    def labels(self, positions: ArrayLike) -> xr.Variable:
        """Return the time coordinate at sample positions, in the input's own units and origin."""
        seconds = np.asarray(positions, dtype=float) / self.fs
        if isinstance(self._origin, np.datetime64 | np.timedelta64):
            # NumPy wraps round in silence: in nanoseconds, the year 2896 is 1727.
            origin = self._origin.astype(f"{self._origin.dtype.kind}8[s]").astype(float)
            fits = abs(origin) + self.size / self.fs < _NANOSECOND_REACH
            unit, per_second = ("ns", 1e9) if fits else ("us", 1e6)
            stamps = self._origin + np.rint(seconds * per_second).astype(f"m8[{unit}]")
            return xr.Variable((self.dim,), stamps)
        values = self._origin + seconds / SECONDS_PER_UNIT[self._units]
        return xr.Variable((self.dim,), values, {"units": self._units})


def to_seconds(value: Duration, name: str) -> float:
    """Read a positive duration given as seconds, as text like "500ms", or as a timedelta.

    `name` is the argument's name, for the error message.

    See Also
    --------
    sliding_windows

    Examples
    --------
    >>> from fibfreq_xr.plugin import to_seconds
    >>> to_seconds("500ms", "window")
    0.5
    """
    seconds = math.nan
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
    elif isinstance(value, np.timedelta64):
        seconds = float(value / np.timedelta64(1, "s"))
    elif isinstance(value, str):
        match = re.fullmatch(
            r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([^\W\d]*)\s*", value.lower()
        )
        if match:
            seconds = float(match[1]) * SECONDS_PER_UNIT.get(match[2] or "s", math.nan)
    elif isinstance(value, Real) and not isinstance(value, bool):
        seconds = float(value)
    if not 0 < seconds < math.inf:
        raise ValueError(
            f'{name} must be a positive duration: seconds, text such as "500ms", or a timedelta; '
            f"got {value!r}."
        )
    return seconds


def check_rate(value: Any, name: str = "fs") -> float:
    """Return a sampling rate as a float, or refuse it."""
    in_hertz = is_quantity(value) and value.is_compatible_with("Hz")
    number = np.asarray(value.m_as("Hz") if in_hertz else None if is_quantity(value) else value)
    if number.size != 1 or number.dtype.kind not in "iuf" or not 0 < number.item() < math.inf:
        raise ValueError(f"{name} must be a positive sampling rate in Hz; got {value!r}.")
    return float(number.item())


def time_axis(
    data: xr.DataArray | xr.Dataset, *, fs: float | None = None, dim: Hashable = "time"
) -> TimeAxis:
    """Find the sampling rate as ``estimate`` does: `fs`, else the coordinate, else attrs["fs"].

    Raises ValueError for a jump or reversal in time, and where the rate would be a guess. Warns
    if `fs` contradicts a coordinate that has units.

    See Also
    --------
    sliding_windows

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.plugin.time_axis(ff.simulate.sinusoid(fs=500)[::2]).fs
    250.0
    """
    if dim not in data.dims:
        raise ValueError(
            f"There is no dimension {dim!r}; the dimensions are {tuple(data.dims)}. "
            "Name the one that is time with dim=."
        )
    size = data.sizes[dim]
    if size < 2:
        raise ValueError(f"The data are empty or too short: {dim!r} has {size} sample(s).")
    if (even := _from_lazy_times(data, dim)) is not None:
        if fs is None:
            return even
        return _override(TimeAxis(dim, check_rate(fs), size), even, dim, has_units=True)
    if fs is not None:
        return _with_given_rate(data, dim, check_rate(fs))
    if dim in data.coords:
        return _from_stamps(read_stamps(data.coords[dim].variable, dim), dim)
    if (rate := _from_other_coordinates(data, dim)) is not None:
        return TimeAxis(dim, rate, size)
    if "fs" in data.attrs:
        return TimeAxis(dim, check_rate(data.attrs["fs"], 'attrs["fs"]'), size)
    raise ValueError(
        f"The sampling rate is unknown: {dim!r} has no coordinate. Pass {argument('fs')} in Hz, "
        "or give it a coordinate in seconds."
    )


def _from_stamps(stamps: Stamps, dim: Hashable) -> TimeAxis:
    rate, times = sampling_rate(stamps), stamps.times
    if times.dtype.kind in "mM":
        return TimeAxis(dim, rate, times.size, times[0])
    return TimeAxis(dim, rate, times.size, float(times[0]), stamps.units or "s")


def _from_lazy_times(data: xr.DataArray | xr.Dataset, dim: Hashable) -> TimeAxis | None:
    """Return the axis of a long recording from ``read``, without computing its times."""
    index = getattr(data.xindexes.get(dim), "index", None)
    if not isinstance(index, EvenTimes) or data.coords[dim].attrs.get("units") != "s":
        return None
    return TimeAxis(dim, index.fs / index.positions.step, len(index), float(index[0]))


def _with_given_rate(data: xr.DataArray | xr.Dataset, dim: Hashable, fs: float) -> TimeAxis:
    axis = TimeAxis(dim, fs, data.sizes[dim])
    found = [read_stamps(data.coords[dim].variable, dim)] if dim in data.coords else []
    for stamps in found or _other_stamps(data, dim)[:1]:
        try:
            own = _from_stamps(stamps, dim) if found else TimeAxis(dim, _row_rate(stamps), 0)
        except ValueError:
            if stamps.has_units:
                warn(
                    f"{_overrides(fs, stamps.name)}, which is uneven. If samples are missing, the "
                    "result is wrong."
                )
            break
        return _override(axis, own, stamps.name, stamps.has_units)
    return axis


def _override(given: TimeAxis, own: TimeAxis, name: Hashable, has_units: bool) -> TimeAxis:
    """Return the caller's axis, with the origin of the coordinate's `own` if that is its clock."""
    # Rounded stamps leave the span uncertain by up to a sample.
    if has_units and not math.isclose(own.fs, given.fs, rel_tol=max(_SAME_RATE, 1 / given.size)):
        warn(
            f"{_overrides(given.fs, name)}, which gives {own.fs:g} Hz. Leave it out to use that "
            "rate."
        )
    if math.isclose(own.fs, given.fs, rel_tol=_SAME_CLOCK):
        return replace(given, _origin=own._origin, _units=own._units)
    return given


def _overrides(fs: float, name: Hashable) -> str:
    return f"{argument('fs', f'{fs:g}')} overrides the coordinate {name!r}"


def _other_stamps(data: xr.DataArray | xr.Dataset, dim: Hashable) -> list[Stamps]:
    """Return the times along a dimension that has no coordinate of its own, a row per trace.

    ``coarsen().construct()`` and ``swap_dims`` leave time as such a coordinate.
    """
    found = []
    for name, coordinate in data.coords.variables.items():
        is_time = str(name).lower() in ("t", "time") or coordinate.dtype.kind == "M"
        may_be = coordinate.dtype.kind == "m" or stated_units(coordinate) in SECONDS_PER_UNIT
        if dim not in coordinate.dims or not (is_time or may_be):
            continue
        stamps = read_stamps(coordinate.transpose(..., dim), name)
        stamps = replace(stamps, times=stamps.times.reshape(-1, data.sizes[dim]))
        if not is_time:  # a quantity in seconds, such as a pacing interval, need not be a clock
            try:
                _row_rate(stamps)
            except ValueError:
                continue
        found.append(stamps)
    return found


def _row_rate(stamps: Stamps) -> float:
    """Return the rate that the rows of stamps share."""
    rows = stamps.times
    if rows.dtype.kind in "fmM" and (whole := ~missing_stamps(rows).any(axis=1)).any():
        rows = rows[whole]  # the last may be padded
    rates = [sampling_rate(replace(stamps, times=row)) for row in rows]
    return _one_rate(rates, f"The rows of the coordinate {stamps.name!r}")


def _one_rate(rates: list[float], whose: str) -> float:
    if not math.isclose(min(rates), max(rates), rel_tol=_SAME_CLOCK):
        raise ValueError(
            f"{whose} give different sampling rates, from {min(rates):g} to {max(rates):g} Hz. "
            f"Analyse each on its own, or pass {argument('fs')}."
        )
    return float(np.median(rates))


def _from_other_coordinates(data: xr.DataArray | xr.Dataset, dim: Hashable) -> float | None:
    rates = {}
    for stamps in _other_stamps(data, dim):
        try:
            rates[stamps.name] = _row_rate(stamps)
        except UnclearUnitError:
            if not _allows(stamps, data.attrs.get("fs")):
                raise
    return _one_rate(list(rates.values()), f"The coordinates {list(rates)}") if rates else None


def _allows(stamps: Stamps, fs: Any) -> bool:
    """Say whether stamps without a unit could be samples, seconds or milliseconds at this rate."""
    if fs is None or stamps.times.dtype.kind not in "iuf":
        return fs is not None
    row, period = stamps.times[0].astype(float), 1 / check_rate(fs, 'attrs["fs"]')
    step = (row[-1] - row[0]) / (len(row) - 1)
    return any(math.isclose(step, fit, rel_tol=_SAME_CLOCK) for fit in (1, period, 1e3 * period))

"""From a time coordinate to a sampling rate, and from sample positions back to labels."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._shared.types import Duration

SECONDS_PER_UNIT = {
    spelling: seconds
    for seconds, spellings in {
        1e-9: "ns nanosecond nanoseconds",
        1e-6: "us µs μs usec microsecond microseconds",
        1e-3: "ms msec millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hour hours",
    }.items()
    for spelling in spellings.split()
}
_LONGEST_UNITLESS_STEP = 0.1  # no heart is recorded at under 10 Hz
_BLOCK = 1 << 15  # time stamps are checked in pieces that fit the cache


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
            stamps = self._origin + np.rint(seconds * 1e9).astype("m8[ns]")
            return xr.Variable((self.dim,), stamps)
        values = self._origin + seconds / SECONDS_PER_UNIT[self._units]
        return xr.Variable((self.dim,), values, {"units": self._units})


def to_seconds(value: Duration, name: str) -> float:
    """Read a positive duration given as seconds, as text like "500ms", or as a timedelta.

    `name` is the argument's name, for the error message.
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
    number = np.asarray(value)
    if number.size != 1 or number.dtype.kind not in "iuf" or not 0 < number.item() < math.inf:
        raise ValueError(f"{name} must be a positive sampling rate in Hz; got {value!r}.")
    return float(number.item())


def time_axis(
    data: xr.DataArray | xr.Dataset, *, fs: float | None = None, dim: Hashable = "time"
) -> TimeAxis:
    """Find the sampling rate as ``estimate`` does: `fs`, else the coordinate, else attrs["fs"].

    Raises ValueError for a jump or reversal in time, and where the rate would be a guess.
    """
    if dim not in data.dims:
        raise ValueError(
            f"There is no dimension {dim!r}; the dimensions are {tuple(data.dims)}. "
            "Name the one that is time with dim=."
        )
    size = data.sizes[dim]
    if size < 2:
        raise ValueError(f"The data are empty or too short: {dim!r} has {size} sample(s).")
    has_coordinate = dim in data.coords
    if fs is not None:
        fs = check_rate(fs)
        try:
            own = _from_coordinate(data.coords[dim].variable, dim) if has_coordinate else None
        except ValueError:
            own = None
        if own is not None and math.isclose(own.fs, fs, rel_tol=0.01):
            return TimeAxis(dim, fs, size, own._origin, own._units)
        return TimeAxis(dim, fs, size)
    if has_coordinate:
        return _from_coordinate(data.coords[dim].variable, dim)
    if "fs" in data.attrs:
        return TimeAxis(dim, check_rate(data.attrs["fs"], 'attrs["fs"]'), size)
    raise ValueError(
        f"The sampling rate is unknown: {dim!r} has no coordinate. Pass fs= in Hz, or give it a "
        "coordinate in seconds."
    )


def _from_coordinate(coordinate: xr.Variable, dim: Hashable) -> TimeAxis:
    if coordinate.dtype.kind in "MO" and getattr(coordinate.to_index(), "tz", None) is not None:
        times = coordinate.to_index().tz_convert(None).to_numpy()  # labels come out in UTC
    else:
        times = coordinate.values
    if times.dtype.kind in "mM":
        unit, count = np.datetime_data(times.dtype)
        tick = float(np.timedelta64(count, unit) / np.timedelta64(1, "s"))  # type: ignore[call-overload]
        _refuse_missing(np.isnat(times), dim)
        rate = _even_rate(times.view(np.int64), tick, times, dim)
        return TimeAxis(dim, rate, times.size, times[0])
    if times.dtype.kind not in "iuf":
        raise ValueError(
            f"The coordinate {dim!r} holds {times.dtype} values, not times. Convert it to seconds "
            "or datetime64, or pass fs= in Hz."
        )
    _refuse_missing(~np.isfinite(times), dim)
    units = str(coordinate.attrs.get("units", "")).strip().lower()
    if not units and (times[:_BLOCK] == np.rint(times[:_BLOCK])).all():
        shown = ", ".join(f"{t:g}" for t in times[:3])
        raise ValueError(
            f"The coordinate {dim!r} ({shown}, ...) is whole numbers with no units, so it may "
            f"count samples. Pass fs= in Hz, or set data[{dim!r}].attrs['units'] to 's' or 'ms'."
        )
    if not units and abs(float(times[-1]) - float(times[0])) > _LONGEST_UNITLESS_STEP * times.size:
        raise ValueError(
            f"The coordinate {dim!r} has no units, and steps of {abs(times[1] - times[0]):g} "
            f"may be milliseconds. Set data[{dim!r}].attrs['units'] to 'ms' or 's', or pass fs=."
        )
    units = units or "s"
    if units not in SECONDS_PER_UNIT:
        raise ValueError(
            f"The coordinate {dim!r} has units {units!r}. Use s, ms, us or min, or pass fs= in Hz."
        )
    rate = _even_rate(times, SECONDS_PER_UNIT[units], times, dim)
    return TimeAxis(dim, rate, times.size, float(times[0]), units)


def _refuse_missing(missing: np.ndarray, dim: Hashable) -> None:
    if missing.any():
        raise ValueError(
            f"The coordinate {dim!r} has no value at sample {missing.argmax()}. Fill it in, or "
            "pass fs= if the samples are evenly spaced."
        )


def _even_rate(ticks: np.ndarray, tick: float, shown: np.ndarray, dim: Hashable) -> float:
    """Return the rate over the whole span, after checking that only rounding disturbs it."""
    is_float = ticks.dtype.kind == "f"
    wide = np.float64 if is_float else np.int64
    first = wide(ticks[0])
    span = float(wide(ticks[-1]) - first)
    period = span / (ticks.size - 1)
    rounding = float(np.spacing(max(abs(ticks[0]), abs(ticks[-1])))) if is_float else 0.0
    worst_step, step_at, lowest, highest, stray_at = 0.0, 0, 0.0, 0.0, 0
    for start in range(0, ticks.size - 1, _BLOCK):
        elapsed = (ticks[start : start + _BLOCK + 1].astype(wide) - first).astype(float)
        steps = np.diff(elapsed)
        if (backward := steps < 0).any():
            at = start + int(backward.argmax())
            raise ValueError(
                f"Time runs backward {_where(shown, at)}. Sort it with .sortby({dim!r}), or "
                "analyse each stretch on its own."
            )
        errors = np.abs(steps - period)
        if errors.max() > worst_step:
            worst_step, step_at = errors.max(), start + int(errors.argmax())
        stray = elapsed - period * np.arange(start, start + elapsed.size)
        if np.abs(stray).max() > max(highest, -lowest):
            stray_at = min(start + int(np.abs(stray).argmax()), ticks.size - 2)
        lowest, highest = min(lowest, stray.min()), max(highest, stray.max())
    advice = (
        "Analyse each even stretch on its own, or reindex onto an even grid so that missing "
        "samples are NaN. If the samples are even and only the stamps are off, pass fs=."
    )
    # A dropped sample is off by a whole period; rounded stamps (360 Hz in whole ms) by less.
    if span <= 0 or worst_step > 0.75 * period + rounding:
        verb = "repeats" if ticks[step_at] == ticks[step_at + 1] else "jumps"
        raise ValueError(f"Time {verb} {_where(shown, step_at)}. {advice}")
    if highest - lowest > period + 2 * rounding:
        raise ValueError(f"The sampling rate changes {_where(shown, stray_at)}. {advice}")
    rate = 1 / (period * tick)
    # Rounded stamps fix the rate only so well; a whole number within that margin is the rate.
    margin = rate * ((highest - lowest + 2 * rounding) / span + 1e-14)
    return float(round(rate)) if rate >= 1 and abs(rate - round(rate)) <= margin else rate


def _where(times: np.ndarray, at: int) -> str:
    return f"between samples {at} and {at + 1} (from {times[at]} to {times[at + 1]})"

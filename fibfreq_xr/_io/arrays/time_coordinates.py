"""What the time coordinate in a netCDF file or Zarr store states."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..._engine.contracts.recording import Timing
from ..._engine.time.even_times import LONGEST_IN_MEMORY
from ..._shared.reading.quantities import seconds_per
from ..names import time_name_units

_PIECE = 1 << 21  # times that are checked at once
_OFF_GRID = 0.01  # of a period: a long coordinate this close to a grid is replaced by the grid


@dataclass(frozen=True)
class Time:
    """`kept` is the coordinate, in seconds if it has units; a long even one is only its `start`."""

    timing: Sequence[Timing] = ()
    has_units: bool = False
    kept: xr.Variable | None = None
    start: float = 0.0
    start_time: str = ""


def read_coordinate(times: xr.Variable, dim: Hashable, time_units: str | None) -> Time:
    place, stated = f"the coordinate {dim!r}", str(times.attrs.get("units", ""))
    if times.dtype.kind not in "iuf" or times.size < 2:
        return Time(kept=xr.Variable(("time",), times.values, times.attrs))
    units = time_units or stated or time_name_units(str(dim)) or ""
    origin, start_time = np.zeros((), times.dtype), ""
    if since := re.fullmatch(r"(\w+) since .*", stated):
        units, origin, start_time = since[1], times[0].values, _first_date(times)
    scale = seconds_per(units)
    if scale is None:
        kept = xr.Variable(("time",), times.values, times.attrs)
        return Time([Timing.times(kept.values, place, units=units)], kept=kept)
    if times.size > LONGEST_IN_MEMORY and (period := _even_period(times)):
        rate = Timing.rate(float(f"{1 / period / scale:.12g}"), place)
        return Time([rate], True, None, float(times[0].values - origin) * scale, start_time)
    values = times.values - origin
    if since and scale < 1:  # a division is exact where a product with 0.001 is not
        values = values / round(1 / scale)
    elif scale != 1:
        values = values * scale
    kept = xr.Variable(("time",), values, {"units": "s"})
    return Time([Timing.times(values, place, units="s")], True, kept, start_time=start_time)


def _even_period(times: xr.Variable) -> float | None:
    """Return the step of a coordinate that is even, looking at a piece of it at a time."""
    first = times[0].values
    period = float(times[-1].values - first) / (times.size - 1)
    for start in range(0, times.size, _PIECE):
        elapsed = times[start : start + _PIECE].values - first
        stray = np.abs(elapsed - period * np.arange(start, start + len(elapsed))).max()
        if not stray < _OFF_GRID * period:
            return None
    return period


def _first_date(times: xr.Variable) -> str:
    first = xr.Variable(("time",), times[:1].values, times.attrs)
    for unit in ("ns", "us"):  # a date after 2262, as anonymised records have, needs the second
        try:
            coder = xr.coders.CFDatetimeCoder(use_cftime=False, time_unit=unit)
            return str(coder.decode(first).values[0])
        except (ValueError, OverflowError):
            continue
    return f"{first.values[0]} {times.attrs['units']}"

"""From time stamps to a sampling rate, refusing those that are uneven or have no clear unit."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._shared.reading.quantities import SECONDS_PER_UNIT
from ..._shared.spelling import argument
from ..wrappers import unwrapped

_LONGEST_UNITLESS_STEP = 0.1  # no heart is recorded at under 10 Hz
_BLOCK = 1 << 15  # time stamps are checked in pieces that fit the cache


class UnclearUnitError(ValueError):
    """The stamps may be seconds, milliseconds or a count of samples."""


@dataclass(frozen=True)
class Stamps:
    """A coordinate's values as NumPy numbers, dates or durations, and the unit that it states."""

    name: Hashable
    times: np.ndarray
    units: str

    @property
    def has_units(self) -> bool:
        return self.times.dtype.kind in "mM" or self.units in SECONDS_PER_UNIT


def stated_units(coordinate: xr.Variable) -> str:
    in_attrs = (v for k, v in coordinate.attrs.items() if str(k).lower() in ("units", "unit"))
    return str(unwrapped(coordinate)[1] or next(in_attrs, "")).strip().lower()


def read_stamps(coordinate: xr.Variable, name: Hashable) -> Stamps:
    times: Any = unwrapped(coordinate)[0]
    if times is None:
        may_be_zoned = coordinate.dtype.kind in "MO" and coordinate.ndim == 1
        if may_be_zoned and getattr(coordinate.to_index(), "tz", None) is not None:
            times = coordinate.to_index().tz_convert(None)  # labels come out in UTC
        else:
            times = coordinate.values
    times = np.asarray(times)
    if times.dtype.kind == "O" and hasattr(first := times.flat[0], "microsecond"):
        # Dates beyond 2262, as anonymised records have, come out of a netCDF file as objects.
        with suppress(TypeError, ValueError):
            times = np.datetime64(first.isoformat(), "us") + (times - first).astype("m8[us]")
    return Stamps(name, times, stated_units(coordinate))


def missing_stamps(times: np.ndarray) -> np.ndarray:
    return np.isnat(times) if times.dtype.kind in "mM" else ~np.isfinite(times)


def sampling_rate(stamps: Stamps) -> float:
    """Return the rate of a row of stamps, in Hz."""
    name, times, units = stamps.name, stamps.times, stamps.units
    fs = argument("fs")
    if times.dtype.kind not in "iufmM":
        raise UnclearUnitError(
            f"The coordinate {name!r} holds {times.dtype} values, not times. Convert it to seconds "
            f"or datetime64, or pass {fs} in Hz."
        )
    if (missing := missing_stamps(times)).any():
        raise ValueError(
            f"The coordinate {name!r} has no value at sample {missing.argmax()}. Fill it in, or "
            f"pass {fs} if the samples are evenly spaced."
        )
    if times.dtype.kind in "mM":
        unit, count = np.datetime_data(times.dtype)
        tick = float(np.timedelta64(count, unit) / np.timedelta64(1, "s"))  # type: ignore[call-overload]
        return _even_rate(times.view(np.int64), tick, times, name)
    if not units and (times[:_BLOCK] == np.rint(times[:_BLOCK])).all():
        shown = ", ".join(f"{t:g}" for t in times[:3])
        raise UnclearUnitError(
            f"The coordinate {name!r} ({shown}, ...) is whole numbers with no units, so it may "
            f"count samples. Pass {fs} in Hz, or set data[{name!r}].attrs['units'] to 's' or 'ms'."
        )
    if not units and abs(float(times[-1]) - float(times[0])) > _LONGEST_UNITLESS_STEP * times.size:
        raise UnclearUnitError(
            f"The coordinate {name!r} has no units, and steps of {abs(times[1] - times[0]):g} "
            f"may be milliseconds. Set data[{name!r}].attrs['units'] to 'ms' or 's', or pass {fs}."
        )
    if units and units not in SECONDS_PER_UNIT:
        raise UnclearUnitError(
            f"The coordinate {name!r} has units {units!r}. Use s, ms, us or min, or pass {fs} "
            "in Hz."
        )
    return _even_rate(times, SECONDS_PER_UNIT[units or "s"], times, name)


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
        "samples are NaN. If the samples are even and only the stamps are off, pass "
        f"{argument('fs')}."
    )
    # A dropped sample is off by a whole period; rounded stamps (360 Hz in whole ms) by less.
    if span <= 0 or worst_step > 0.75 * period + rounding:
        verb = "repeats" if ticks[step_at] == ticks[step_at + 1] else "jumps"
        if verb == "jumps":
            advice += " A file with pauses can be read with pauses_as_gaps=True."
        raise ValueError(f"Time {verb} {_where(shown, step_at)}. {advice}")
    if highest - lowest > period + 2 * rounding:
        raise ValueError(f"The sampling rate changes {_where(shown, stray_at)}. {advice}")
    rate = 1 / (period * tick)
    # Rounded stamps fix the rate only so well; a whole number within that margin is the rate.
    margin = rate * ((highest - lowest + 2 * rounding) / span + 1e-14)
    return float(round(rate)) if rate >= 1 and abs(rate - round(rate)) <= margin else rate


def _where(times: np.ndarray, at: int) -> str:
    return f"between samples {at} and {at + 1} (from {times[at]} to {times[at + 1]})"

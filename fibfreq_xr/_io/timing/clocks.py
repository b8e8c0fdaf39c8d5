"""What a file's list of sample times says: its unit, its rate, and whether samples are lost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..._engine.contracts.recording import Timing
from ..._engine.time.axis import time_axis
from ..._shared.reading.errors import ReadError
from ..._shared.reading.quantities import parse_quantity, seconds_per
from ..._shared.reading.rising_columns import unix_units
from .statements import AGREEMENT, FASTEST_RATE, SLOWEST_UNITLESS

_MINUTES_FROM = 5900  # samples a tick; from 100 Hz up, a tick may be a minute
_POSSIBLE_UNITS = (1.0, 1e-3, 1e-6, 1e-9, 60.0, 3600.0, 86400.0)  # in seconds
_OFF_GRID = 0.3  # of a period: as far as rounding may move a stamp that shows a lost sample
_TIMER_SIZES = (2.0**16, 2.0**24, 2.0**32)
_BLOCK = 1 << 15  # stamps are checked in pieces that fit the cache
_ODD_END = 5.0  # times the stray of all the others; a first or last stamp so far off is no guide
_STRETCHES = 8  # in which a ragged clock's lag is compared


@dataclass(frozen=True)
class Clock:
    """Sample times. Without a known unit `seconds` is None, and `doubt` says why.

    An even clock is off its grid only by rounding. A steady one may be ragged, as when samples are
    stamped in packets, but never falls behind for good as it does where samples are lost.
    """

    place: str
    seconds: np.ndarray | None
    rate: float
    margin: float  # the share by which rounding and jitter leave the rate open
    is_even: bool
    is_steady: bool
    unevenness: str = ""
    doubt: str = ""
    is_fitted: bool = False  # its unit is the one that makes it fit a known rate
    step: float = 0.0  # between its stamps, where their unit is unknown

    @property
    def start(self) -> float:
        return 0.0 if self.seconds is None else float(self.seconds[0])

    @property
    def is_rising(self) -> bool:
        return self.seconds is not None and bool((np.diff(self.seconds) >= 0).all())

    @property
    def quote(self) -> str:
        return f"the times in {self.place} give {self.rate:.6g} Hz"

    def fits(self, fs: float, tolerance: float = 0.0) -> bool:
        return math.isclose(fs, self.rate, rel_tol=max(AGREEMENT, tolerance, self.margin))

    def positions(self, fs: float) -> np.ndarray | None:
        """Return each sample's place on the grid at `fs`, if they all lie on it."""
        assert self.seconds is not None
        strides = np.diff(self.seconds) * fs
        whole = np.rint(strides)
        if whole.min() < 1 or np.abs(strides - whole).max() > _OFF_GRID or whole.max() == 1:
            return None
        return np.concatenate([[0], np.cumsum(whole)])


def read_clock(
    timing: Timing, time_units: str | None, rates: Sequence[float], positions: np.ndarray | None
) -> Clock:
    """Describe a statement of times. A missing unit is the one that fits one of `rates`.

    `positions` are the samples' places on the grid, if a counter shows that some are lost.
    """
    place, values = timing._place, timing._value
    if values.dtype.kind in "mM":
        origin = values[0] if values.dtype.kind == "M" else np.timedelta64(0, "s")
        values, time_units = (values - origin) / np.timedelta64(1, "s"), "s"
    if not np.isfinite(values).all():
        raise ReadError(f"Sample {np.isfinite(values).argmin() + 1} has no time in {place}.")
    # Single precision stays, so that its rounding is not taken for uneven sampling.
    values = values if values.dtype.kind == "f" else values.astype(float)
    values = _unwrapped(values)
    is_backward = values[1:] < values[:-1]
    if is_backward.any() and (values[-1] <= values[0] or not _describe(values)[3]):
        raise ReadError(
            f"Its time starts over after sample {is_backward.argmax() + 1}, in {place}. If it "
            "lists one lead or run after another, give each its own column or file."
        )
    if values[-1] == values[0]:
        doubt = f"The time in {place} stands still"
        return Clock(place, None, math.nan, 0, False, True, doubt=doubt)
    grid = values
    if positions is not None:
        grid = np.interp(np.arange(positions[-1] + 1), positions, values)
    per_tick, margin, is_even, is_steady, unevenness = _describe(grid)
    units = time_units or timing._units
    scale = _scale(units)
    is_fitted = False
    if not units:
        usual = _evident_scale(values, per_tick)
        fitting = (
            unit
            for rate in rates
            for unit in (*_POSSIBLE_UNITS, 1 / rate)  # the last one counts samples
            if math.isclose(per_tick / unit, rate, rel_tol=max(AGREEMENT, margin))
        )
        scale = next(fitting, usual)
        if is_fitted := scale != usual:
            values = values.astype(float) - values[0]
    if scale is None:
        problem = f"has the unknown unit {units!r}" if units else "has no unit"
        doubt = (
            f"The time in {place} {problem}, and a step of {1 / per_tick:g} could be seconds, "
            "milliseconds or samples"
        )
        if per_tick >= _MINUTES_FROM:
            doubt += ", or minutes"
        return Clock(
            place, None, math.nan, margin, is_even, is_steady, unevenness, doubt, step=1 / per_tick
        )
    seconds = values.astype(float, copy=False) * scale if scale != 1 else values
    rate = per_tick / scale
    if is_even and rate >= 1 and abs(rate - round(rate)) <= rate * margin:
        rate = float(round(rate))  # rounded stamps fix the rate only so well
    return Clock(place, seconds, rate, margin, is_even, is_steady, unevenness, "", is_fitted)


def _unwrapped(ticks: np.ndarray) -> np.ndarray:
    """Undo the overflow of a microcontroller's timer."""
    falls = np.flatnonzero(ticks[1:] < ticks[:-1])
    for modulus in _TIMER_SIZES if len(falls) else ():
        drops = ticks[falls] - ticks[falls + 1]
        if ((drops > 0.99 * modulus) & (drops < modulus)).all():
            return ticks + modulus * np.searchsorted(falls, np.arange(len(ticks)))
    return ticks


def _scale(units: str) -> float | None:
    """Return the seconds in a unit such as "ms", or "0.002 sec" as PhysioNet's exports have it."""
    if (tick := parse_quantity(units)) and len(tick.values) == 1 and tick.values[0] > 0:
        return tick.values[0] * (seconds_per(tick.units) or 0) or None
    return seconds_per(units)


def _evident_scale(values: np.ndarray, per_tick: float) -> float | None:
    """Return the seconds in the unit of bare times, where only one is plausible."""
    if units := unix_units(values):
        return seconds_per(units)
    is_fractional = (values[:_BLOCK] != np.rint(values[:_BLOCK])).any()
    # At 500 Hz, minutes look like seconds at 30 kHz.
    in_minutes = per_tick / 60
    may_be_minutes = per_tick >= _MINUTES_FROM and math.isclose(
        in_minutes, round(in_minutes), rel_tol=1e-3
    )
    is_plausible = 1 / SLOWEST_UNITLESS <= per_tick <= FASTEST_RATE and not may_be_minutes
    return 1.0 if is_fractional and is_plausible else None


def _describe(ticks: np.ndarray) -> tuple[float, float, bool, bool, str]:
    """Return samples per tick, its margin, whether they are even and steady, and if not, why."""
    span, period, stray = _line(ticks)
    rounding = float(np.spacing(max(abs(ticks[0]), abs(ticks[-1]))))
    if stray < _OFF_GRID * period or _is_even(ticks):
        # A camera is late with its first frame, which in a short recording would skew the rate.
        if 6 <= len(ticks) <= _BLOCK and stray > _ODD_END * (_line(ticks[1:-1])[2] + rounding):
            span, period, stray = _line(ticks[1:-1])
        return 1 / period, (stray + 2 * rounding) / span + 1e-14, True, True, ""
    lag = _lag(ticks, period, 0, len(ticks))
    steps = np.diff(ticks)
    at = int(steps.argmax())
    unevenness = f"They jump from {ticks[at]:.10g} to {ticks[at + 1]:.10g} after sample {at + 1}."
    # A line through all the stamps, since the first and the last are as ragged as any.
    places = np.arange(len(ticks)) - (len(ticks) - 1) / 2
    slope = float(places @ (lag - lag[0]) / (places @ places))
    lag -= slope * places
    if period + slope > 0 and _is_steady(lag, steps, period):
        return 1 / (period + slope), float(np.ptp(lag)) / span / 2, False, True, unevenness
    # The rate between the jumps. Rounded stamps step by turns a little less and a little more.
    usual = float(np.median(steps))
    regular = steps[steps < 1.75 * usual] if usual > 0 else steps
    margin = min(1 / len(regular) + math.sqrt(len(steps) - len(regular)) / len(regular), 0.015)
    return 1 / float(regular.mean(dtype=float)), margin, False, False, unevenness


def _line(ticks: np.ndarray) -> tuple[float, float, float]:
    """Return the span from the first stamp to the last, its mean step, and how far they stray."""
    span = float(ticks[-1]) - float(ticks[0])
    period = span / (len(ticks) - 1)
    lags = (_lag(ticks, period, at, at + _BLOCK) for at in range(0, len(ticks), _BLOCK))
    return span, period, float(np.ptp([(lag.min(), lag.max()) for lag in lags]))


def _lag(ticks: np.ndarray, period: float, start: int, stop: int) -> np.ndarray:
    """Return how far some stamps are behind an even grid through the first."""
    elapsed = ticks[start:stop] - np.float64(ticks[0])
    return elapsed - period * np.arange(start, start + len(elapsed), dtype=float)


def _is_even(ticks: np.ndarray) -> bool:
    """Say whether ``estimate`` would take these for even."""
    try:
        time_axis(xr.Dataset(coords={"time": ("time", ticks, {"units": "s"})}))
    except ValueError:
        return False
    return True


def _is_steady(lag: np.ndarray, steps: np.ndarray, period: float) -> bool:
    """Say whether stamps scatter about an even grid alike all through, and do not step off it."""
    if len(lag) < 4 * _STRETCHES:
        return False
    # Stamps that are exact but for a few long steps show lost samples, however evenly spread.
    usual = float(np.median(steps))
    if usual > 0 and steps.min() > 0.5 * usual:
        return bool(steps.max() < 1.75 * usual and np.ptp(lag) < 2 * period)
    scatter = np.median([np.ptp(stretch) for stretch in np.array_split(lag, _STRETCHES)])
    floors = [np.quantile(stretch, 0.05) for stretch in np.array_split(lag, _STRETCHES)]
    return bool(np.ptp(floors) <= 0.5 * scatter + period and np.ptp(lag) <= 3 * scatter)

"""The one place that weighs all that a file states about time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._engine.recording import Timing
from .._shared.errors import warn
from .._shared.read_errors import ReadError
from .._shared.spelling import argument
from .clocks import Clock, read_clock
from .statements import StatedRate, ask_for_rate, counted_positions, parse_rate

_SAME_RATE = 1e-3  # fs= within this share of the file's rate overrides nothing
_MOST_GROWTH = 10  # gaps may make a recording this many times longer


@dataclass(frozen=True)
class Sampling:
    """When each sample was taken: on a grid at `fs` from `start`, or else at the uneven `times`.

    `positions` gives each sample's place on the grid where some are lost. `own_fs` is the file's
    own rate, which differs from `fs` where the caller overrode it.
    """

    fs: float | None
    start: float = 0.0
    positions: np.ndarray | None = None
    times: np.ndarray | None = None
    own_fs: float | None = None


class _Doubt(ReadError):
    """The file leaves its rate in doubt, which the caller's ``fs`` settles."""


def settle(
    timing: Sequence[Timing], size: int, fs: float | None, time_units: str | None
) -> Sampling:
    """Weigh the statements about `size` samples. `fs` and `time_units` are the caller's."""
    by_kind: dict[str, list[Timing]] = {"times": [], "counter": [], "assumed": []}
    for item in timing:
        by_kind.setdefault(item._kind, []).append(item)
        if item._kind in ("times", "counter") and item._value.shape != (size,):
            raise ReadError(f"It has {size} samples, but {item._value.size} in {item._place}.")
    rates = [parse_rate(item, time_units) for item in timing if item._kind in ("rate", "interval")]
    positions = None
    for counter in by_kind["counter"]:
        if positions is None and (positions := counted_positions(counter)) is not None:
            positions = _with_gaps(positions, counter._place)
    known = [fs] if fs else []
    known += [reading for rate in rates for reading in rate.readings]
    clocks = [read_clock(item, time_units, known, positions) for item in by_kind["times"]]
    try:
        own = _weigh(rates, clocks, is_counted=bool(by_kind["counter"]), fs=fs)
    except _Doubt:
        if fs is None:
            raise
        own = None
    if own is None and fs is None:
        if not by_kind["assumed"]:
            raise ReadError(f"It states no sampling rate, and no times. {ask_for_rate()}")
        own = Sampling(parse_rate(by_kind["assumed"][0], None).readings[0])
    if fs is not None:
        own = _overridden(own, fs, rates, clocks)
    assert own is not None
    return own if positions is None or own.fs is None else replace(own, positions=positions)


def _weigh(
    rates: list[StatedRate], clocks: list[Clock], is_counted: bool, fs: float | None
) -> Sampling | None:
    """Return what the statements agree on, or None if there are none."""
    stated = _agreed_rate(rates)
    timed = [clock for clock in clocks if clock.seconds is not None]
    if unclear := [c for c in clocks if c.seconds is None and (c.contradicts or not timed)]:
        quotes = "".join(f", though {rate.quote}" for rate in rates[:1])
        raise _Doubt(
            f"{unclear[0].doubt}{quotes}. Pass {argument('time_units')} ('s', 'ms', 'min', ...) or "
            f"{argument('fs')} in Hz."
        )
    if not timed:
        if len(stated) > 1:
            readings = " or ".join(f"{reading:g}" for reading in stated)
            raise _Doubt(f"Its rate may be {readings} Hz: {rates[0].quote}. {ask_for_rate()}")
        return Sampling(stated[0], own_fs=stated[0]) if stated else None
    # An even clock is believed before a ragged one, such as that of the computer which logged it.
    clock = next((clock for clock in timed if clock.is_even), timed[0])
    others = [other for other in timed if other is not clock]
    if not all(other.fits(clock.rate, clock.margin) for other in others) or not all(
        any(clock.fits(reading, rate.tolerance) for reading in rate.readings) for rate in rates
    ):
        raise _conflict([*(rate.quote for rate in rates), *(each.quote for each in timed)])
    nominal = next((r for r in stated if clock.fits(r, rates[0].tolerance)), None)
    if clock.is_even and all(other.is_steady for other in others):
        is_nominal = nominal and math.isclose(nominal, clock.rate, rel_tol=clock.margin + 1e-9)
        rate = nominal if is_nominal else clock.rate
        return Sampling(rate, clock.start, own_fs=rate)
    clock = next((each for each in timed if not each.is_steady), clock)
    if nominal and clock.is_steady:
        return Sampling(nominal, clock.start, own_fs=nominal)
    if is_counted and clock.is_steady:
        return Sampling(clock.rate, clock.start, own_fs=clock.rate)
    if nominal and not fs and (positions := clock.positions(nominal)) is not None:
        return Sampling(nominal, clock.start, _with_gaps(positions, clock.place), own_fs=nominal)
    return Sampling(None, times=clock.seconds)  # kept, for the user to slice or reindex


def _agreed_rate(rates: list[StatedRate]) -> list[float]:
    """Return the readings that every stated rate allows, in the digits of the first."""
    if unreadable := [rate for rate in rates if not rate.readings]:
        raise _Doubt(
            f"Its rate is unclear: {unreadable[0].quote}, which is no positive rate or interval "
            f"with a known unit. {ask_for_rate()}"
        )
    if not rates:
        return []
    finest = min(rates, key=lambda rate: rate.tolerance)
    agreed = [r for r in finest.readings if all(rate.reading_near(r) for rate in rates)]
    if not agreed:
        raise _conflict([rate.quote for rate in rates])
    return agreed


def _conflict(quotes: list[str]) -> _Doubt:
    return _Doubt(
        f"Its statements of time conflict: {'; '.join(dict.fromkeys(quotes))}. Pass "
        f"{argument('fs')} in Hz to say which is right."
    )


def _overridden(
    own: Sampling | None, fs: float, rates: list[StatedRate], clocks: list[Clock]
) -> Sampling:
    """Apply the caller's rate, with a warning where it goes against all that the file states."""
    given = argument("fs", f"{fs:g}")
    ragged = next((clock for clock in clocks if not clock.is_steady), None)
    if ragged and (own is None or own.fs is None):
        warn(
            f"{given} overrides the file's own times, and takes the samples to be evenly spaced. "
            f"{ragged.unevenness}"
        )
    elif own and own.fs and not math.isclose(fs, own.fs, rel_tol=_SAME_RATE):
        warn(f"{given} overrides the file's own sampling rate, {own.fs:g} Hz.")
    elif own is None:
        stated = [rate for rate in rates if rate.readings]
        timed = [clock for clock in clocks if clock.seconds is not None]
        quotes = [rate.quote for rate in stated] + [clock.quote for clock in timed]
        is_among = any(r.reading_near(fs) for r in stated) or any(c.fits(fs) for c in timed)
        if quotes and not is_among:
            warn(f"{given} overrides what the file states: {'; '.join(quotes)}.")
    return Sampling(fs, own.start, own_fs=own.fs) if own else Sampling(fs)


def _with_gaps(positions: np.ndarray, place: str) -> np.ndarray:
    """Warn of the samples that are lost, or refuse if hardly any are left."""
    lost = positions[-1] + 1 - len(positions)
    first = int((np.diff(positions) > 1).argmax()) + 1
    found = f"{lost:.0f} samples are missing, as {place} shows; the first skip is after row {first}"
    if positions[-1] > _MOST_GROWTH * len(positions):
        raise ReadError(f"{found}. Give each stretch of the recording its own file.")
    warn(f"{found}. They were read as gaps (NaN).")
    return positions.astype(np.int64)

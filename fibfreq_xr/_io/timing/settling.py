"""The one place that weighs all that a file states about time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._engine.contracts.recording import Timing
from ..._shared.errors import warn
from ..._shared.reading.errors import ReadError
from ..._shared.spelling import argument
from .clocks import Clock, read_clock
from .counters import counted_positions
from .pauses import across_pauses
from .statements import AGREEMENT, StatedRate, ask_for_rate, parse_rate

_SAME_RATE = 1e-3  # fs= within this share of the file's rate overrides nothing
_UNSET_RATE = 1.0  # Hz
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
    timing: Sequence[Timing],
    size: int,
    fs: float | None,
    time_units: str | None,
    pauses_as_gaps: bool = False,
) -> Sampling:
    """Weigh the statements about `size` samples. The other arguments are the caller's."""
    by_kind: dict[str, list[Timing]] = {"times": [], "counter": [], "assumed": []}
    for item in timing:
        by_kind.setdefault(item._kind, []).append(item)
        if item._kind in ("times", "counter") and item._value.shape != (size,):
            raise ReadError(f"It has {size} samples, but {item._value.size} in {item._place}.")
    rates = [parse_rate(item, time_units) for item in timing if item._kind in ("rate", "interval")]
    known = [fs] if fs else []
    known += [reading for rate in rates for reading in rate.readings]
    clocks = _read_clocks(by_kind["times"], time_units, known, None)
    is_timed = any(clock.is_even and clock.seconds is not None for clock in clocks)
    positions, skipping = _first_loss(by_kind["counter"], is_timed)
    try:
        if positions is not None:
            _check_growth(positions, skipping)
            if is_timed and fs is None:
                raise _conflict([f"{skipping} skips samples", f"{clocks[0].place} does not"])
            if not is_timed:
                clocks = _read_clocks(by_kind["times"], time_units, known, positions)
        own = _weigh(rates, clocks, is_counted=bool(by_kind["counter"]), fs=fs)
    except _Doubt:
        if fs is None:
            raise
        own = None
    if pauses_as_gaps and own is not None and own.times is not None and positions is None:
        own = _with_pauses(own.times, known) or own
    if own is None and fs is None:
        if not by_kind["assumed"]:
            raise ReadError(f"It states no sampling rate, and no times. {ask_for_rate()}")
        own = Sampling(parse_rate(by_kind["assumed"][0], None).readings[0])
    if fs is None and own is not None and own.fs == _UNSET_RATE:
        warn(
            "The file gives exactly one sample a second, which is what programs write where they "
            f"have lost the rate. Pass {argument('fs')} in Hz, even if that is 1."
        )
    if fs is not None:
        own = _overridden(own, fs, rates, clocks)
    assert own is not None
    if positions is None or own.fs is None or own.positions is not None:
        return own
    return replace(own, positions=_with_gaps(positions, skipping))


def _with_pauses(times: np.ndarray, rates: list[float]) -> Sampling | None:
    if (grid := across_pauses(times, rates)) is None:
        return None
    fs, positions = grid
    return Sampling(fs, float(times[0]), _with_gaps(positions, "its time"), own_fs=fs)


def _read_clocks(
    timing: list[Timing], time_units: str | None, rates: list[float], positions: np.ndarray | None
) -> list[Clock]:
    """The caller's `time_units` are those of the first, which also lends its rate to the rest."""
    clocks: list[Clock] = []
    for item in timing:
        is_open = not clocks or not item._units
        known = rates + [clock.rate for clock in clocks if clock.seconds is not None]
        clocks.append(read_clock(item, time_units if is_open else None, known, positions))
    return clocks


def _first_loss(counters: list[Timing], is_timed: bool) -> tuple[np.ndarray | None, str]:
    """Return the samples' places on the grid, and the counter that shows some to be lost."""
    for counter in counters:
        try:
            if (positions := counted_positions(counter)) is not None:
                return positions, counter._place
        except ReadError:
            if not is_timed:  # beside an even clock, an index may start over as it likes
                raise
    return None, ""


def _weigh(
    rates: list[StatedRate], clocks: list[Clock], is_counted: bool, fs: float | None
) -> Sampling | None:
    """Return what the statements agree on, or None if there are none."""
    stated = _agreed_rate(rates)
    timed = [clock for clock in clocks if clock.seconds is not None]
    if unclear := [c for c in clocks if c.seconds is None and not (timed and c.is_steady)]:
        quotes = "".join(f", though {rate.quote}" for rate in rates[:1])
        raise _Doubt(
            f"{unclear[0].doubt}{quotes}. Pass {argument('time_units')} ('s', 'ms', 'min', ...) or "
            f"{argument('fs')} in Hz."
        )
    if not timed:
        if len(stated) > 1:
            raise _Doubt(f"Its rate is unclear: {rates[0].quote}. {ask_for_rate()}")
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
    witness = next((each for each in timed if not each.is_steady), None)
    if witness is None and nominal:
        return Sampling(nominal, clock.start, own_fs=nominal)
    if witness is None and is_counted and clock.margin <= AGREEMENT:
        return Sampling(clock.rate, clock.start, own_fs=clock.rate)
    # Bare times state no rate for the caller's to override, but still show what is lost.
    grid = (fs if clock.is_fitted else None) if fs else nominal or (clock.is_even and clock.rate)
    positions = witness.positions(grid) if witness and grid else None
    if witness and positions is not None and positions[-1] <= _MOST_GROWTH * len(positions):
        return Sampling(grid, clock.start, _with_gaps(positions, witness.place), own_fs=grid)
    if witness and clock.is_even:
        raise _conflict([f"the times in {clock.place} are even", f"those in {witness.place} jump"])
    if not clock.is_rising:
        raise _Doubt(f"The times in {clock.place} go back and forth. {ask_for_rate()}")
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
    elif (
        own
        and own.fs
        and own.fs != _UNSET_RATE
        and not math.isclose(fs, own.fs, rel_tol=_SAME_RATE)
    ):
        warn(f"{given} overrides the file's own sampling rate, {own.fs:g} Hz.")
    elif own is None or own.fs is None:
        stated = [rate for rate in rates if rate.readings]
        timed = [clock for clock in clocks if clock.seconds is not None]
        quotes = [rate.quote for rate in stated] + [clock.quote for clock in timed]
        is_among = any(r.reading_near(fs) for r in stated) or any(c.fits(fs) for c in timed)
        if quotes and not is_among:
            warn(f"{given} overrides what the file states: {'; '.join(quotes)}.")
        elif unfit := [c for c in clocks if c.seconds is None and c.step and not is_among]:
            warn(
                f"{given} overrides the times in {unfit[0].place}, whose step of "
                f"{unfit[0].step:g} fits that rate in no usual unit. Check the rate, and that each "
                "row is one sample and not a packet of them."
            )
    return Sampling(fs, own.start, own.positions, own_fs=own.fs) if own else Sampling(fs)


def _loss(positions: np.ndarray, place: str) -> str:
    lost = positions[-1] + 1 - len(positions)
    first = int((np.diff(positions) > 1).argmax()) + 1
    return f"{lost:.0f} samples are missing: {place} first skips after sample {first}."


def _check_growth(positions: np.ndarray, place: str) -> None:
    if positions[-1] > _MOST_GROWTH * len(positions):
        raise ReadError(f"{_loss(positions, place)} Give each stretch its own file.")


def _with_gaps(positions: np.ndarray, place: str) -> np.ndarray:
    warn(f"{_loss(positions, place)} They were read as gaps (NaN).")
    return positions.astype(np.int64)

"""A reading, and what the readings before it add to one window's estimate."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, fields
from math import floor, isnan, nan
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

STEADY_SECONDS, _STEADY_SPREAD, _STEADY_CONFIDENCE = 0.5, 0.05, 0.8
_MEDIAN_SECONDS = 3.0  # some fifteen cycles of fibrillation
_DOUBTFUL_SECONDS = 0.04  # a mark this near the window's end may be of half a deflection
_MOST_CYCLES_AHEAD = 3  # from the last mark; a rhythm that has missed more may have stopped
_ROUNDING = 1e-9  # seconds


@dataclass(frozen=True, slots=True)
class Reading:
    """What a :class:`Monitor` says of one window. Times are in seconds since the first sample.

    Attributes
    ----------
    time
        The end of the window.
    frequency, cycle_length, confidence, status
        As in a result: in Hz, in ms, from 0 to 1, and "ok" or the reason for having no rate.
    steady
        The readings of the last half second agree within 5%, and each has a confidence over 0.8.
    median_frequency
        That of the last three seconds' readings. Read this in fibrillation.
    last_activation
        The last mark, if the method gives marks.
    next_activation
        When the next is expected after `time`. It is NaN unless the reading is `steady`.

    See Also
    --------
    Monitor

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.Monitor(fs=100).push([0.0] * 200).status
    'flat'
    """

    time: float
    frequency: float = nan
    cycle_length: float = nan
    confidence: float = nan
    status: str = "ok"
    steady: bool = False
    median_frequency: float = nan
    last_activation: float = nan
    next_activation: float = nan


class Estimate(NamedTuple):
    """One window's own answer."""

    time: float
    status: str
    frequency: float = nan
    confidence: float = nan
    marks: Sequence[float] = ()  # in seconds since the first sample


class Follower:
    """Turns each window's estimate into a reading, by the estimates just before it."""

    def __init__(self, step: float, sample: float) -> None:
        self._recent: deque[Estimate] = deque()
        self._slack = sample + _ROUNDING  # the windows' ends are rounded to samples
        self._memory = max(_MEDIAN_SECONDS, step) + self._slack

    def reading(self, now: Estimate) -> Reading:
        self._recent.append(now)
        while now.time - self._recent[0].time > self._memory:
            self._recent.popleft()
        if isnan(now.frequency):
            return Reading(now.time, confidence=now.confidence, status=now.status)
        recent = [
            one for one in self._recent if now.time - one.time <= _MEDIAN_SECONDS + self._slack
        ]
        usual = median(one.frequency for one in recent if not isnan(one.frequency))
        last = max((at for at in now.marks if at <= now.time - _DOUBTFUL_SECONDS), default=nan)
        is_steady, upcoming = self._is_steady(now), nan
        if is_steady and (cycles := (now.time - last) * now.frequency) < _MOST_CYCLES_AHEAD:
            upcoming = last + (floor(cycles) + 1) / now.frequency
        return Reading(
            time=now.time,
            frequency=now.frequency,
            cycle_length=1000 / now.frequency,
            confidence=now.confidence,
            status=now.status,
            steady=is_steady,
            median_frequency=usual,
            last_activation=last,
            next_activation=upcoming,
        )

    def _is_steady(self, now: Estimate) -> bool:
        rates = []
        for one in reversed(self._recent):
            if isnan(one.confidence):
                is_sure = one.status == "ok"
            else:
                is_sure = one.confidence > _STEADY_CONFIDENCE
            if isnan(one.frequency) or not is_sure:
                return False
            rates.append(one.frequency)
            if now.time - one.time >= STEADY_SECONDS - self._slack:
                return max(rates) <= (1 + _STEADY_SPREAD) * min(rates)
        return False


_LABELS = {
    "time": ("s", "window end"),
    "frequency": ("Hz", "frequency"),
    "cycle_length": ("ms", "cycle length"),
    "confidence": ("1", "probability that the frequency is within 5%"),
    "status": ("", "status"),
    "steady": ("", "the last half second's readings agree"),
    "median_frequency": ("Hz", "median frequency of the last three seconds"),
    "last_activation": ("s", "last activation"),
    "next_activation": ("s", "expected next activation"),
}


def as_dataset(readings: Sequence[Reading], attrs: dict[str, Any]) -> xr.Dataset:
    variables = {}
    for field in fields(Reading):
        kind: Any = object if field.type is str else field.type
        values = np.array([getattr(one, field.name) for one in readings], kind)
        units, long_name = _LABELS[field.name]
        labels = {"units": units, "long_name": long_name}
        variables[field.name] = xr.Variable(("time",), values, labels, fastpath=True)
    return xr.Dataset(variables, attrs=attrs)

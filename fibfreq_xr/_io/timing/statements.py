"""Parse each statement of a rate or interval on its own. `settling` weighs them together."""

import math
from dataclasses import dataclass

from ..._engine.contracts.recording import Timing
from ..._shared.reading.quantities import hertz_per, parse_quantity, seconds_per
from ..._shared.spelling import argument

AGREEMENT = 0.005  # two clocks may differ by this share; the nearest usual rates differ by 2%
_MOST_ROUNDING = 0.02  # a number written with fewer digits than this allows is taken as exact
_SLOWEST_RATE = 10.0  # Hz; no heart is recorded slower, so "1.000 Hz" is a thousand
FASTEST_RATE = 2e5  # Hz; nor faster, so "500.000 Hz" is five hundred
SLOWEST_UNITLESS = 0.0401  # s; a longer step in "seconds" is more likely milliseconds or samples
_QUOTED = 60  # characters of a statement that a message repeats


@dataclass(frozen=True)
class StatedRate:
    """A rate in Hz. `readings` has two where the text is ambiguous, and none if it is no rate."""

    readings: tuple[float, ...]
    tolerance: float
    quote: str

    def reading_near(self, fs: float, margin: float = 0.0) -> float | None:
        tolerance = max(self.tolerance, margin)
        return next((r for r in self.readings if math.isclose(r, fs, rel_tol=tolerance)), None)


def parse_rate(timing: Timing, time_units: str | None) -> StatedRate:
    """Read a statement of the rate or of the interval. Its unit, if it has one, says which."""
    value, units, rounding = timing._value, timing._units, 0.0
    if isinstance(value, str):
        shown = repr(value.strip()[:_QUOTED])
        quantity = parse_quantity(value)
        numbers = quantity.values if quantity else ()
        units, rounding = (quantity.units or units, quantity.rounding) if quantity else (units, 0)
    else:
        numbers = (float(value),)
        shown = f"{numbers[0]:g}"
    shown += f" {timing._units}" if timing._units else ""
    numbers = tuple(number for number in numbers if 0 < number < math.inf)
    if not units and timing._kind == "interval":
        is_seconds = all(number <= SLOWEST_UNITLESS for number in numbers)
        units = time_units or ("s" if is_seconds else "")
    elif not units and not (isinstance(value, str) and max(numbers, default=0) < _SLOWEST_RATE):
        units = "Hz"  # but a bare "Sample rate: 2" is in kHz, or in ms
    readings: tuple[float, ...] = ()
    if hertz := hertz_per(units):
        readings = tuple(number * hertz for number in numbers)
    elif seconds := seconds_per(units):
        readings = tuple(_tidy(1 / seconds / number) for number in numbers)
    elif not units:  # another statement may tell which is meant
        readings = tuple(_tidy(per / number) for number in numbers for per in (1, 1e3, 1e6))
        readings += tuple(n * per for n in numbers for per in (1, 1e3) if timing._kind == "rate")
        shown += " with no unit"
    if len(readings) > 1 and units:
        readings = tuple(r for r in readings if _SLOWEST_RATE <= r <= FASTEST_RATE) or readings
    if len(readings) == 1 and not shown.strip("'").startswith(f"{readings[0]:g}"):
        shown += f", which is {readings[0]:g} Hz"
    tolerance = max(AGREEMENT, rounding if rounding <= _MOST_ROUNDING else 0)
    readings = tuple(reading for reading in readings if 0 < reading < math.inf)
    return StatedRate(readings, tolerance, f"{timing._place} gives {shown}")


def _tidy(rate: float) -> float:
    """Undo the last-digit error of a division, as in 1 / 0.001 / 0.2."""
    return float(f"{rate:.14g}")


def ask_for_rate() -> str:
    return f"Pass {argument('fs')} in Hz."

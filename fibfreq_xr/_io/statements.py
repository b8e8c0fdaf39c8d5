"""Parse each of a file's statements of time on its own. `settling` weighs them together."""

import math
from dataclasses import dataclass

import numpy as np

from .._engine.recording import Timing
from .._shared.quantities import hertz_per, parse_quantity, seconds_per
from .._shared.read_errors import ReadError
from .._shared.spelling import argument

AGREEMENT = 0.005  # two clocks may differ by this share; the nearest usual rates differ by 2%
_MOST_ROUNDING = 0.02  # a number written with fewer digits than this allows is taken as exact
_SLOWEST_RATE = 10.0  # Hz; no heart is recorded slower, so "1.000 Hz" is a thousand
_FASTEST_RATE = 2e5  # Hz; nor faster, so "500.000 Hz" is five hundred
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
    units = units or ((time_units or "") if timing._kind == "interval" else "Hz")
    numbers = tuple(number for number in numbers if 0 < number < math.inf)
    readings: tuple[float, ...] = ()
    if hertz := hertz_per(units):
        readings = tuple(number * hertz for number in numbers)
    elif seconds := seconds_per(units):
        readings = tuple(_tidy(1 / seconds / number) for number in numbers)
    if len(readings) > 1:
        readings = tuple(r for r in readings if _SLOWEST_RATE <= r <= _FASTEST_RATE) or readings
    if len(readings) == 1 and not shown.strip("'").startswith(f"{readings[0]:g}"):
        shown += f", which is {readings[0]:g} Hz"
    tolerance = max(AGREEMENT, rounding if rounding <= _MOST_ROUNDING else 0)
    readings = tuple(reading for reading in readings if 0 < reading < math.inf)
    return StatedRate(readings, tolerance, f"{timing._place} gives {shown}")


def _tidy(rate: float) -> float:
    """Undo the last-digit error of a division, as in 1 / 0.001 / 0.2."""
    return float(f"{rate:.14g}")


def counted_positions(timing: Timing) -> np.ndarray | None:
    """Return each row's place on the sampling grid, or None if the counter shows no loss."""
    counts = timing._value.astype(float)
    steps = np.diff(counts)
    if not np.isfinite(counts).all() or not (steps > 0).any():
        raise ReadError(f"The counts in {timing._place} have gaps or do not rise. Remove them.")
    usual = float(np.quantile(steps[steps > 0], 0.25, method="lower"))
    if (steps < 0).any():
        steps = np.where(steps < 0, steps + _modulus(counts, steps, usual, timing._place), steps)
    # An index thinned by an uneven factor, as in 0, 2, 5, 7, ..., alternates between two steps.
    if usual > 1 and 0 < steps.min() >= steps.max() - 1:
        return None
    strides = steps / usual
    if (odd := (strides == 0) | (strides != np.rint(strides))).any():
        at = int(odd.argmax())
        raise ReadError(
            f"The count in {timing._place} goes from {counts[at]:.0f} to {counts[at + 1]:.0f} "
            f"after sample {at + 1}, where its step is {usual:g}: rows are repeated or out of "
            "place. Correct them, or remove the counter if the samples are evenly spaced."
        )
    return None if (strides == 1).all() else np.concatenate([[0], np.cumsum(strides)])


def _modulus(counts: np.ndarray, steps: np.ndarray, usual: float, place: str) -> float:
    """Return the count at which a counter wraps, or refuse one that starts over anywhere else."""
    span = counts.max() - counts.min() + usual
    is_register = span >= 8 and math.log2(span).is_integer()
    # Otherwise it must wrap at one place again and again: once may be a second run or lead.
    if is_register or np.count_nonzero(steps == usual - span) >= 3:
        return float(span)
    register = 2.0 ** math.ceil(math.log2(max(counts.max(), 1) + 1))
    if register in (2**8, 2**16, 2**32) and counts.max() > 0.98 * register:
        return register
    raise ReadError(
        f"The count in {place} starts over after sample {(steps < 0).argmax() + 1}. If it lists "
        "one lead or run after another, give each its own column or file."
    )


def ask_for_rate() -> str:
    return f"Pass {argument('fs')} in Hz."

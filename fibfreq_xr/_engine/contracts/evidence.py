"""What an estimator's `explain` function returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Curve:
    """A named curve in an :class:`Explanation`.

    Parameters
    ----------
    x
        Frequencies in Hz, or seconds from the trace's first sample.
    y
        One value for each `x`.
    units, long_name
        As in :class:`Output`. Curves with the same `over` and `units` are drawn to one scale.
    over
        Whether `x` is "frequency" or "time".
    style
        Draw it as a "line" or as "points".
    """

    x: ArrayLike
    y: ArrayLike
    units: str = "1"
    long_name: str = ""
    over: Literal["frequency", "time"] = "frequency"
    style: Literal["line", "points"] = "line"


@dataclass(frozen=True)
class Explanation:
    """The evidence behind one estimate. Give whichever parts the method has.

    Parameters
    ----------
    curves
        By name. The first over frequency is the one that the method maximises or minimises.
    events
        Times of the events counted, in seconds from the trace's first sample.
    fitted
        The fitted waveform, one value per sample, with the mean removed like the trace.
    candidates
        Frequencies in Hz that were weighed and rejected.
    values
        Single numbers, as ``{name: (value, units)}``.
    weighed
        A table with a row for each rate that was weighed, the chosen one first, as
        ``{name: (column, units)}``. Plots show the columns "frequency", "probability", and the
        texts "for" and "against".
    inferred
        For each of the `events`, whether it was inferred from the rhythm and not timed.
    discarded
        Times of deflections that were found, and then set aside as false.
    """

    curves: Mapping[str, Curve] = field(default_factory=dict)
    events: ArrayLike | None = None
    fitted: ArrayLike | None = None
    candidates: ArrayLike | None = None
    values: Mapping[str, tuple[float, str]] = field(default_factory=dict)
    weighed: Mapping[str, tuple[ArrayLike, str]] = field(default_factory=dict)
    inferred: ArrayLike | None = None
    discarded: ArrayLike | None = None

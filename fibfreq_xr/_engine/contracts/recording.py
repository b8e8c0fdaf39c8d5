"""What a reader returns: samples, and what the file states about them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike


@dataclass(frozen=True, eq=False)
class Timing:
    """One statement that a file makes about its time. Make one with the methods below.

    A reader reports every such statement and judges none. ``read`` uses those that agree. It
    refuses a conflict or an unknown unit, quoting each statement's `place`: a few words that tell
    the user where it stands, such as "the line 'Sample Rate'" or "the variable 'isi'".

    See Also
    --------
    Recording

    Examples
    --------
    >>> from fibfreq_xr.plugin import Timing
    >>> timing = [Timing.rate("1 000 Hz", "its header"), Timing.interval(1, "'isi'", units="ms")]
    """

    _kind: Literal["rate", "assumed", "interval", "times", "counter"]
    _value: Any
    _place: str
    _units: str = ""

    @classmethod
    def rate(cls, value: float | str, place: str, *, assumed: bool = False) -> "Timing":
        """State the sampling rate: in Hz, or as the file's own text, like "977 points/second".

        Text is parsed whole, with its unit. An `assumed` rate is the format's default and not the
        file's word: it counts only if nothing else gives one, and ``fs=`` replaces it quietly.
        """
        return cls("assumed" if assumed else "rate", value, place)

    @classmethod
    def interval(cls, value: float | str, place: str, *, units: str = "") -> "Timing":
        """State the time between samples: a number in `units`, or text like "2 msec/sample"."""
        return cls("interval", value, place, units)

    @classmethod
    def times(cls, values: ArrayLike, place: str, *, units: str = "") -> "Timing":
        """State each sample's time, in `units` as the file spells them; "" if it names none.

        The time coordinate starts at the first value, so subtract that from clock times. Of several
        such statements, put the most exact first.
        """
        return cls("times", np.asarray(values), place, units)

    @classmethod
    def counter(cls, values: ArrayLike, place: str) -> "Timing":
        """State each sample's number, which may wrap round. Samples that it skips become gaps."""
        return cls("counter", np.asarray(values), place)


@dataclass(frozen=True)
class LazySamples:
    """Samples that are left in their file until they are needed.

    Parameters
    ----------
    shape, dtype
        Of the whole array. ``read`` checks them against its limit before it loads anything.
    load
        ``load(key)`` returns the block for a tuple of one slice per axis, each with a start and a
        stop, no step, and at least one element. It opens the file itself, may run in several
        threads at once, and must pickle: use ``functools.partial`` of a module's function.

    Examples
    --------
    >>> from functools import partial
    >>> import numpy as np
    >>> from fibfreq_xr.plugin import LazySamples
    >>> def load(path, key):
    ...     return np.array(np.memmap(path, "<i2", "r").reshape(-1, 12).T[key])
    >>> samples = LazySamples((12, 5000), "int16", partial(load, "holter.bin"))
    """

    shape: tuple[int, ...]
    dtype: DTypeLike
    load: Callable[[tuple[slice, ...]], np.ndarray]


@dataclass(eq=False)
class Recording:
    """The samples in a file, with what the file states about them.

    Leave out a patient's name, ID and birth date, here and in every message.

    Parameters
    ----------
    samples
        An array of real numbers, with NaN for missing ones, or :class:`LazySamples`.
    timing
        Every :class:`Timing` in the file. With none, the caller must pass ``fs=``.
    dims
        The axes' names, one of them "time". Default: (time,) for one lead, (lead, time), or
        (time, y, x).
    names
        The name of each lead. Empty and repeated ones are made distinct.
    units
        The physical unit, after `gains`: one for all, or one for each lead.
    gains, offsets
        The physical value is ``sample * gain + offset``. Each is one number, or one for each lead.
        Without them the samples keep their dtype.
    annotations
        Each a time and a text, and a duration if it has one. Times are seconds on the time
        coordinate, which starts at 0 unless ``Timing.times`` says otherwise.
    coords
        Further coordinates as xarray takes them, such as
        ``{"x": ("point", [13.5, 14.1], {"units": "mm"})}``.
    attrs
        Further attributes that netCDF can store, such as ``start_time``.

    See Also
    --------
    reader

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr.plugin import Recording, Timing
    >>> counts = np.zeros((2, 5000), "int16")
    >>> rate = Timing.rate(500, "its header")
    >>> found = Recording(counts, timing=[rate], names=["I", "II"], units="mV", gains=0.005)
    """

    samples: np.ndarray | LazySamples
    _: KW_ONLY
    timing: Sequence[Timing] = ()
    dims: Sequence[str] | None = None
    names: Sequence[object] | None = None
    units: str | Sequence[str] | None = None
    gains: ArrayLike | None = None
    offsets: ArrayLike | None = None
    annotations: Sequence[tuple[float, str] | tuple[float, str, float]] = ()
    coords: Mapping[str, Any] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)

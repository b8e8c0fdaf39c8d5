"""Which variables of a MAT or npz file state the time of its signal."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from ..._engine.contracts.recording import Timing
from ..._shared.errors import listing
from ..._shared.reading import rising_columns as ramps
from ..._shared.reading.named_arrays import Array, about_signal, is_numeric, loaded, squeezed_shape
from ..names import clock_units, counts_samples, letters, time_name_units
from ..timing.statements import SLOWEST_UNITLESS

T = TypeVar("T")
_RATE = re.compile(
    r"(?:fs|sf|sr|srate|fsamp(?:le|ling)?|sfreq|fps|framerate"
    r"|samp(?:l|le|les|ling)?(?:rate|freq|frequency|persecond))(?:in)?(?P<units>k?hz)?"
)
_INTERVAL = re.compile(
    r"(?:dt|ts|deltat|timestep|(?:samp(?:le|ling)?|frame)(?:interval|period))(?:in)?"
    r"(?P<units>[mu]?s|m?sec)?"
)
_BARE = ("rate", "freq", "frequency", "hz")  # may as well be a pacing rate or a filter's
# Structs that describe the recording, and so speak for a signal that stands beside them.
_DESCRIPTION = re.compile(
    r"hdr|head(er)?|(file|data|rec|recording|acq|signal)?(info|params?|parameters|settings)"
    r"|meta(data)?|config|cfg|acq|acquisition|setup|props|properties"
)
_MOST_RATES = 4096  # values in a variable that has one for each lead


def leaf(name: str) -> str:
    return letters(name.rpartition(".")[2])


def _scopes(signal: str) -> Iterator[str]:
    """Yield the signal's struct, then each one around it, and last the file's top level."""
    while signal:
        yield (signal := signal.rpartition(".")[0])


def nearest(named: Mapping[str, T], signal: str) -> dict[str, T]:
    """Keep the entries in the signal's own struct, or else in the closest one around it."""
    for scope in _scopes(signal):
        if found := {name: v for name, v in named.items() if name.rpartition(".")[0] == scope}:
            return found
    return {}


def texts(value: Any) -> list[str]:
    """Return a variable's strings, if it holds nothing else."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "US":
        return [str(item).strip() for item in value.astype(str).ravel()]
    items = value if isinstance(value, list) else [value]
    return [item.strip() for item in items] if all(isinstance(i, str) for i in items) else []


def timing_role(name: str, array: Array) -> str | None:
    """Return "times" or "counter" if an array is one of those, and so no signal."""
    own = name.rpartition(".")[2]
    is_counter, units = counts_samples(own), clock_units(own)
    if (
        not is_numeric(array)
        or len(squeezed_shape(array)) != 1
        or (units is None and not is_counter)
    ):
        return None
    values = loaded(array)
    if is_counter:
        return "counter" if ramps.is_count(values, 0.5) else None
    is_short = time_name_units(own) is not None and bool((values[1:] >= values[:-1]).all())
    return "times" if is_short or ramps.rises(values) else None


def find_timing(named: Mapping[str, Any], signal: str, shape: tuple[int, ...]) -> list[Timing]:
    """Return every statement of time that is about the signal, which has this shape."""
    rates = _rates(named, signal)
    if not rates and is_spike2_channel(named, signal):
        return _spike2_timing(named, signal, max(shape))
    longest = max(shape, default=0)
    # MATLAB's 0:dt:T has one time too many.
    lengths = {(length,) for length in (*shape, longest + 1, longest - 1)}
    roles = {
        name: role
        for name, value in named.items()
        if name != signal and isinstance(value, Array) and squeezed_shape(value) in lengths
        if (role := "times" if value.dtype.kind in "mM" else timing_role(name, value))
    }
    timing = []
    for name, role in nearest(roles, signal).items():
        values, place = loaded(named[name]), f"the variable {name!r}"
        if len(values) not in shape:
            values = np.append(values, values[-1] + (values[-1] - values[-2]))[:longest]
        if role == "counter":
            timing.append(Timing.counter(values, place))
            continue
        units = clock_units(name.rpartition(".")[2]) or _units_beside(named, name)
        # Beside a rate, a time vector only bears witness, and time counts from the first sample.
        values = values - values[0] if rates and values.dtype != np.float32 else values
        timing.append(Timing.times(values, place, units=units))
    return rates + timing


def sibling(signal: str, field: str) -> str:
    """Return the name of a field in the signal's own struct."""
    return signal.removesuffix(signal.rpartition(".")[2]) + field


def is_spike2_channel(named: Mapping[str, Any], signal: str) -> bool:
    """Elsewhere, a bare "interval" may as well be the pacing's."""
    return leaf(signal) == "values" and _is_number(named.get(sibling(signal, "interval")))


def number_beside(named: Mapping[str, Any], signal: str, field: str, default: float) -> float:
    value: Any = named.get(sibling(signal, field))
    return float(loaded(value)) if _is_number(value) else default


def _is_number(value: Any) -> bool:
    return is_numeric(value) and squeezed_shape(value) == ()


def _spike2_timing(named: Mapping[str, Any], signal: str, size: int) -> list[Timing]:
    interval, start = (number_beside(named, signal, field, 0) for field in ("interval", "start"))
    place = f"the variable {sibling(signal, 'interval')!r}"
    timing = [Timing.interval(interval, place, units="s")]
    if start > interval > 0:  # part of a recording; less is only the channel's turn in the sweep
        timing.append(Timing.times(start + interval * np.arange(size), place, units="s"))
    return timing


def _rates(named: Mapping[str, Any], signal: str) -> list[Timing]:
    """Return the statements nearest to the signal. Those of an unrelated struct are none."""
    own = leaf(signal)
    for scope in _scopes(signal):
        inside = {
            n: n.removeprefix(f"{scope}.") for n in named if not scope or n.startswith(f"{scope}.")
        }
        beside = [name for name, rest in inside.items() if "." not in rest]
        describing = [
            name
            for name, rest in inside.items()
            if "." in rest and all(_describes(part, own) for part in rest.split(".")[:-1])
        ]
        stripped = {name: about_signal(leaf(name), own) for name in beside}
        for_signal = {name: key for name, key in stripped.items() if key != leaf(name)}  # ecg_fs
        for keys in (for_signal, *({n: leaf(n) for n in names} for names in (beside, describing))):
            if found := [t for name, key in keys.items() for t in _statements(named, name, key)]:
                return found
    return []


def _describes(struct: str, signal: str) -> bool:
    return bool(_DESCRIPTION.fullmatch(letters(struct).removeprefix(signal)))


def _statements(named: Mapping[str, Any], name: str, key: str) -> list[Timing]:
    rate, interval = _RATE.fullmatch(key), _INTERVAL.fullmatch(key)
    if not (match := rate or interval):
        return []
    value, place = named[name], f"the variable {name!r}"
    units = match["units"] or _units_beside(named, name)
    stated: list[Any] = [text for text in texts(value) if re.match(r"[.,]?\d", text)]
    for array in value if isinstance(value, list) else [value]:
        if is_numeric(array) and np.prod(array.shape) <= _MOST_RATES:
            numbers = np.unique(loaded(array))
            # An array of many different values is a signal that happens to have such a name.
            stated += [float(str(number)) for number in numbers] if len(numbers) < 8 else []
    if key == "ts":  # as a control engineer calls the interval, but others a pacing period
        stated = [
            item for item in stated if isinstance(item, float) and 0 < item < SLOWEST_UNITLESS
        ]
    if interval:
        return [Timing.interval(item, place, units=units) for item in dict.fromkeys(stated)]
    return [Timing("rate", item, place, units) for item in dict.fromkeys(stated)]


def _units_beside(named: Mapping[str, Any], name: str) -> str:
    """Return the text of a variable such as ``t_units``."""
    scope, own = name.rpartition(".")[0], leaf(name)
    stems = ("t", "time") if own == "t" else (own,)
    spellings = [stem + end for stem in stems for end in ("unit", "units")]
    beside = (v for n, v in named.items() if n.rpartition(".")[0] == scope and leaf(n) in spellings)
    return next((found[0] for value in beside if (found := texts(value))), "")


def why_no_rate(named: Mapping[str, Any]) -> str:
    near = [
        f"{name} = {loaded(value).item():g}"
        for name, value in named.items()
        if _is_number(value)
        if leaf(name) in _BARE or _RATE.fullmatch(leaf(name))
    ]
    if near:
        return f"It is unclear whether this is the signal's sampling rate: {listing(near)}."
    return f"None of its variables ({listing(named)}) is named like a sampling rate."

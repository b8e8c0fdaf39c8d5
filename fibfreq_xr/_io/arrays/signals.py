"""Find the signal and its labels among the named arrays of a MAT or npz file.

Names are dotted paths through structs. A value is an array, text, or a list of those.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._engine.contracts.recording import LazySamples, Recording, Timing
from ..._shared.errors import listing, warn
from ..._shared.reading.choosing import choose
from ..._shared.reading.errors import ReadError, check_size
from ..._shared.reading.named_arrays import (
    Array,
    PerElement,
    Stored,
    Unreadable,
    is_numeric,
    loaded,
    squeezed_shape,
)
from ..._shared.spelling import argument
from ..orientation import find_time_axis, orient, split_off_time
from .array_timing import (
    find_timing,
    is_spike2_channel,
    leaf,
    nearest,
    number_beside,
    sibling,
    texts,
    timing_role,
    why_no_rate,
)

_NAMES = re.compile(r"(lead|channel|chan|ch|sig|signal)?(label|name)s?|leads|channels")
_LEAD_LIKE = re.compile(r"[A-Z]{1,3}[\d -]{0,6}|aV[RLF]|(?i:.*(e[ck]g|egm|lead|chan).*)")
_UNITS = re.compile(r"(chan|channel|lead)?units?")
_CONVENTIONAL = ("trial", "potvals")  # where FieldTrip and PFEIFER keep their samples
_FEWEST_SAMPLES = 32
_LOST_MARKS = (-(2**15), -(2**31))  # WFDB's, for 16 and 32 bits


@dataclass(frozen=True)
class Wanted:
    """The caller's arguments; see `read`. `frames_last` is MATLAB's habit for movies."""

    variable: str | Sequence[str] | None
    block: int | None
    time_axis: int | None
    fs: float | None
    frames_last: bool = False


def from_named_arrays(named: Mapping[str, Any], wanted: Wanted) -> Recording:
    if not isinstance(wanted.variable, str | None):
        return _stacked(named, list(wanted.variable), wanted)
    signal = _choose_signal(named, wanted.variable)
    blocks = _blocks(named[signal])
    about = {i: f"{squeezed_shape(b)}" for i, b in enumerate(blocks) if 0 not in b.shape}
    block = choose(about, wanted.block, "block")
    named = {
        name: _in_block(name, value, signal, block, len(blocks)) for name, value in named.items()
    }
    values, shape = blocks[block], squeezed_shape(blocks[block])
    names, units = _labels(named, signal, _NAMES), _labels(named, signal, _UNITS)
    timing = find_timing(named, signal, shape)
    n_times = next((len(t._value) for t in timing if t._kind in ("times", "counter")), None)
    hints = n_times, None if names is None else len(names)
    if not isinstance(values, Stored) or values.read_block is None:
        values = _with_lost_samples(loaded(values), signal)
    peek = partial(_peek, values)
    axis = find_time_axis(shape, wanted.time_axis, wanted.frames_last, *hints, peek)
    samples = _samples(values, axis)
    count = samples.shape[0] if len(samples.shape) == 2 else 1
    if names and count == 1 and len(names) == len(blocks):
        names = [names[block]]
    if names is None or len(names) != count:
        names = [signal.rpartition(".")[2]] if count == 1 else None
    gain = offset = None
    if is_spike2_channel(named, signal) and count == 1:
        names = texts(named.get(sibling(signal, "title")))[:1] or names
        if values.dtype == np.int16:  # it was exported as counts
            gain = number_beside(named, signal, "scale", 1)
            offset = number_beside(named, signal, "offset", 0)
    units = units * count if units and len(units) == 1 else units
    size = shape[axis]
    timing = [t for t in timing if t._kind not in ("times", "counter") or len(t._value) == size]
    units = units if units and len(units) == count else None
    recording = Recording(
        samples, timing=timing, names=names, units=units, gains=gain, offsets=offset
    )
    recording = split_off_time(recording) if n_times is None else recording
    if wanted.fs is None and all(item._kind == "counter" for item in recording.timing):
        raise ReadError(f"{why_no_rate(named)} Pass {argument('fs')} in Hz.")
    return recording


def _with_lost_samples(values: np.ndarray, signal: str) -> np.ndarray:
    """PhysioNet's ``val`` marks a lost sample. Under another name, the mark must stand alone."""
    if values.dtype.kind == "u" or values.itemsize < 2:
        return values
    lowest = np.fmin.reduce(values, axis=None)
    if lowest not in _LOST_MARKS:
        return values
    is_lost = values == lowest
    # A signal that is clipped there also takes the values on its way.
    if leaf(signal) != "val" and ((values < lowest / 2) & ~is_lost).any():
        return values
    warn(f"{is_lost.sum()} samples are marked as lost, by {lowest:.0f}. They were read as gaps.")
    check_size(8 * values.size)
    return np.where(is_lost, np.nan, values)


def _blocks(value: Any) -> list[Array]:
    """Return an array, or the arrays in a cell array or array of structs."""
    items = value if isinstance(value, list) else [value]
    return items if all(map(is_numeric, items)) else []


def _shape(value: Any) -> tuple[int, ...]:
    """Return the shape of the longest block."""
    return max(map(squeezed_shape, _blocks(value)), key=lambda s: max(s, default=0), default=())


def _whole_name(named: Mapping[str, Any], variable: str) -> str:
    """Return the array whose path ends so, or the one signal in the struct whose path does."""
    if variable in named:
        return variable
    end = re.compile(rf"(^|[._]){re.escape(variable.strip('/').replace('/', '.'))}$")
    arrays = [name for name, value in named.items() if _blocks(value)]
    long = [name for name in arrays if max(_shape(named[name]), default=0) >= _FEWEST_SAMPLES]
    signals = [name for name in long if not timing_role(name, _blocks(named[name])[0])]
    matching = [name for name in arrays if name.endswith(f".{variable}")]
    matching = matching or [name for name in signals if "." in name and end.search(name)]
    matching = matching or [name for name in signals if end.search(name.rpartition(".")[0])]
    if len(matching) > 1:
        raise ReadError(
            f"{argument('variable', repr(variable))} fits {listing(map(repr, matching))}. Give "
            "more of its path."
        )
    return matching[0] if matching else variable


def _choose_signal(named: Mapping[str, Any], variable: str | None) -> str:
    about = {}
    if variable is not None:
        variable = _whole_name(named, variable)
    for name, value in named.items():
        shape = _shape(value)
        is_long = max(shape, default=0) >= _FEWEST_SAMPLES or name == variable
        if 1 <= len(shape) <= 3 and 0 not in shape and is_long:
            about[name] = " x ".join(map(str, shape))
    about = {
        name: shape
        for name, shape in about.items()
        if name == variable
        or not timing_role(name, next(b for b in _blocks(named[name]) if 0 not in b.shape))
    }
    closed = {n: v for n, v in named.items() if isinstance(v, Unreadable) and v.may_be_signal}
    asked = [name for name in closed if f"{variable}.".startswith(f"{name}.")]
    if closed and (asked or not about):
        name = next(iter(asked or closed))
        raise ReadError(f"Its variable {name!r} holds {closed[name].what}")
    conventional = [name for name in about if leaf(name) in _CONVENTIONAL]
    default = conventional[0] if len(conventional) == 1 else None
    signal = choose(about, variable or default, "variable")
    if variable is None and (tables := [n for n, v in closed.items() if "table" in v.what]):
        warn(f"{signal!r} was read, and not the MATLAB tables beside it: {listing(tables)}.")
    return signal


def _in_block(name: str, value: Any, signal: str, block: int, n_blocks: int) -> Any:
    """Return what a variable holds for the chosen block, if it holds something for each."""
    if isinstance(value, list) and len(value) == n_blocks:
        is_sibling = name.startswith(signal.rpartition(".")[0] + ".")
        if (isinstance(value, PerElement) and is_sibling) or _blocks(value):
            return value[block]
    if (
        n_blocks > 1
        and isinstance(value, np.ndarray)
        and value.size == n_blocks
        and is_numeric(value)
    ):
        return value.ravel()[block : block + 1]
    return value


def _labels(named: Mapping[str, Any], signal: str, pattern: re.Pattern[str]) -> list[str] | None:
    found = {}
    for name, value in named.items():
        # A bare "name" beside the signal is as likely to be the patient's.
        is_personal = leaf(name) == "name" and not all(map(_LEAD_LIKE.fullmatch, texts(value)))
        is_personal &= len(texts(value)) == 1
        if pattern.fullmatch(leaf(name)) and not is_personal and texts(value):
            found[name.replace("chanlocs.", "")] = value  # where EEGLAB keeps them
    return next(map(texts, nearest(found, signal).values()), None)


def _peek(values: Array, key: tuple[slice, ...]) -> np.ndarray:
    """Read a block in the order that it is stored in, without the axes of length 1."""
    if not isinstance(values, Stored):
        return values[key]
    assert values.read_block is not None
    return _load(values.read_block, values.shape, int(len(key) == 2), key)


def _samples(values: Array, axis: int) -> np.ndarray | LazySamples:
    if not isinstance(values, Stored) or values.read_block is None:
        return orient(loaded(values), axis)
    shape = orient(np.broadcast_to(np.int8(0), squeezed_shape(values)), axis).shape
    load = partial(_load, values.read_block, values.shape, axis)
    return LazySamples(shape, values.dtype.newbyteorder("="), load)


def _load(
    read_block: Callable[[tuple[slice, ...]], np.ndarray],
    shape: tuple[int, ...],
    time_axis: int,
    key: tuple[slice, ...],
) -> np.ndarray:
    """Read a block of the oriented array from one that is stored in another order."""
    n_axes = sum(length != 1 for length in shape)
    time, *others = key if n_axes == 3 else key[::-1]
    slices = iter([*others[:time_axis], time, *others[time_axis:]][:n_axes])
    block = read_block(tuple(slice(0, 1) if length == 1 else next(slices) for length in shape))
    kept = [size for size, length in zip(block.shape, shape, strict=True) if length != 1]
    return orient(block.reshape(kept), time_axis)


def _stacked(named: Mapping[str, Any], names: list[str], wanted: Wanted) -> Recording:
    parts = [from_named_arrays(named, replace(wanted, variable=name)) for name in names]
    shapes = {part.samples.shape for part in parts}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 2 or shape[0] != 1:
        raise ReadError(
            f"The arrays in {argument('variable')} must be single leads of one length and rate: "
            f"{listing(names)} are not."
        )
    whole = slice(0, 1), slice(0, shape[1])
    rows = [
        p.samples.load(whole) if isinstance(p.samples, LazySamples) else p.samples for p in parts
    ]
    rows = [
        row if part.gains is None else row * part.gains + part.offsets
        for row, part in zip(rows, parts, strict=True)
    ]
    timing: dict[str, Timing] = {item._place: item for part in parts for item in part.timing}
    return Recording(np.vstack(rows), timing=list(timing.values()), names=names)

"""Find the signal, its orientation and its rate among the named arrays of a MAT or npz file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._engine.recording import Recording, Timing
from .._shared.choosing import choose
from .._shared.read_errors import ReadError, listing
from .request import Request
from .stamps import time_name_units

_RATE = re.compile(
    r"(fs|sf|sr|srate|fsamp(le)?|sfreq|fps|hz|rate|freq|frequency|framerate"
    r"|samp(l|le|les|ling)?(rate|freq|frequency|persecond))(hz)?"
)
_NAMES = re.compile(
    r"(lead|channel|chan|ch|sig|signal)?(label|name)s?|leads|channels|chanlocslabels"
)
_UNITS = re.compile(r"(chan|channel|lead)?units?")
_CONVENTIONAL = ("trial", "potvals")  # where FieldTrip and PFEIFER keep their samples
_FEWEST_SAMPLES = 32


def _leaf(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.rpartition(".")[2].lower())


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iuf"


def _blocks(value: Any) -> list[np.ndarray]:
    """Return an array, or the arrays in a cell array of them, without their axes of length one."""
    items = value if isinstance(value, list) else [value]
    return [item.squeeze() for item in items] if all(map(_is_numeric, items)) else []


def _nearest(named: Mapping[str, Any], signal: str) -> dict[str, Any]:
    """Keep the entries in the signal's own struct, or else in the closest one around it."""
    scope = signal
    while scope:
        scope = scope.rpartition(".")[0]
        if found := {name: v for name, v in named.items() if name.rpartition(".")[0] == scope}:
            return found
    return {}


def from_named_arrays(named: Mapping[str, Any], request: Request, frames_last: bool) -> Recording:
    """Names are dotted paths through structs. `frames_last` is MATLAB's habit for movies."""
    if isinstance(request.variable, list | tuple):
        return _stacked(named, request)
    clocks = {
        n: v
        for n, v in named.items()
        if time_name_units(n.rpartition(".")[2]) is not None and _blocks(v)
    }
    clocks = {
        n: v
        for n, v in clocks.items()
        if _blocks(v)[0].ndim == 1 and (np.diff(_blocks(v)[0].astype(float)) >= 0).all()
    }
    about = {}
    for name, value in named.items():
        blocks = _blocks(value)
        shape = blocks[0].shape if blocks and name not in clocks else ()
        if 1 <= len(shape) <= 3 and (max(shape) >= _FEWEST_SAMPLES or name == request.variable):
            about[name] = " x ".join(map(str, shape))
    conventional = [name for name in about if _leaf(name) in _CONVENTIONAL]
    default = conventional[0] if len(conventional) == 1 else None
    signal = choose(about, request.variable or default, "variable")
    blocks = _blocks(named[signal])
    block = choose({i: f"{b.shape}" for i, b in enumerate(blocks)}, request.block, "block")
    values = blocks[block]

    def texts(pattern: re.Pattern[str]) -> list[str] | None:
        matching = {n: v for n, v in named.items() if pattern.fullmatch(_leaf(n))}
        for value in _nearest(matching, signal).values():
            items = np.ravel(value).tolist()
            if items and all(isinstance(item, str) for item in items):
                return [item.strip() for item in items]
        return None

    names, units = texts(_NAMES), texts(_UNITS)
    clock_name, clock = None, None
    for name, value in _nearest(clocks, signal).items():
        if len(_blocks(value)) == len(blocks) and len(_blocks(value)[block]) in values.shape:
            clock_name, clock = name, _blocks(value)[block]
    hints = None if clock is None else len(clock), None if names is None else len(names)
    samples = orient(values, find_time_axis(values.shape, request.time_axis, frames_last, *hints))
    count = len(samples) if samples.ndim == 2 else 1
    if names is None or len(names) != count:
        names = [signal.rpartition(".")[2]] if count == 1 else None
    units = units * count if units and len(units) == 1 else units
    recording = Recording(
        samples, names=names, units=units if units and len(units) == count else None
    )
    if (fs := _find_rate(named, signal, request)) is not None:
        recording.timing = [Timing.rate(fs, "its rate")]
    elif clock is not None and clock_name is not None:
        stated = time_name_units(clock_name.rpartition(".")[2]) or ""
        recording.timing = [Timing.times(clock, repr(clock_name), units=stated)]
    return recording


def _stacked(named: Mapping[str, Any], request: Request) -> Recording:
    parts = [
        from_named_arrays(named, replace(request, variable=name), False)
        for name in request.variable
    ]
    shapes = {part.samples.shape for part in parts}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 2 or shape[0] != 1:
        raise ReadError(f"{listing(request.variable)} must be single leads of one length and rate.")
    return replace(
        parts[0],
        samples=np.vstack([np.asarray(part.samples) for part in parts]),
        names=request.variable,
        units=None,
        timing=[timing for part in parts for timing in part.timing],
    )


def _find_rate(named: Mapping[str, Any], signal: str, request: Request) -> float | None:
    rates = {
        name: float(np.ravel(value)[0])
        for name, value in named.items()
        if _RATE.fullmatch(_leaf(name))
        and not isinstance(value, list)
        and _is_numeric(np.asarray(value))
        and np.size(value) == 1
    }
    rates = _nearest(rates, signal) or rates
    # "freq" or "rate" may as well be a pacing rate, so it is never trusted without the caller.
    sure = {
        name: rate for name, rate in rates.items() if _leaf(name) not in ("freq", "frequency", "hz")
    }
    clear = {name: rate for name, rate in sure.items() if _leaf(name) != "rate"} or sure
    if len(set(clear.values())) == 1:
        return next(iter(clear.values()))
    if rates and request.fs is None:
        found = listing(f"{name} = {rate:g}" for name, rate in rates.items())
        raise ReadError(f"It is unclear what its sampling rate is: {found}. Pass fs= in Hz.")
    return None


def find_time_axis(
    shape: tuple[int, ...],
    given: int | None,
    frames_last: bool = False,
    n_times: int | None = None,
    n_names: int | None = None,
) -> int:
    """Return the axis that is time, or refuse where only a guess could say."""
    if not 1 <= len(shape) <= 3:
        raise ReadError(f"Its array has shape {shape}; a recording has one to three dimensions.")
    if given is not None:
        if not -len(shape) <= given < len(shape):
            raise ReadError(f"time_axis={given} is not an axis of its array of shape {shape}.")
        return given % len(shape)
    if n_times is not None and shape.count(n_times) == 1:
        return shape.index(n_times)
    if len(shape) == 2 and n_names is not None and shape.count(n_names) == 1:
        return 1 - shape.index(n_names)
    longest = int(np.argmax(shape))
    stands_out = len(shape) == 1 or shape[longest] >= 2 * sorted(shape)[-2]
    if len(shape) == 3 and not frames_last:
        if not (longest == 2 and shape[2] > 4 * max(shape[:2])):
            return 0
    elif len(shape) == 3 and len(set(shape)) == 2 and shape[1] in (shape[0], shape[2]):
        return 2 if shape[0] == shape[1] else 0  # square frames
    elif stands_out:
        return longest
    raise ReadError(
        f"It is unclear which axis of its array of shape {shape} is time. Pass time_axis=."
    )


def orient(values: np.ndarray, time_axis: int) -> np.ndarray:
    """Return a view as (lead, time) or (time, y, x)."""
    return (
        np.moveaxis(values, time_axis, 0)
        if values.ndim == 3
        else np.atleast_2d(np.moveaxis(values, time_axis, -1))
    )

"""What the names in a plain HDF5 file state about time."""

import re
from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from fibfreq_xr._shared.reading.decoding import decode_field
from fibfreq_xr._shared.reading.named_arrays import about_signal
from fibfreq_xr.plugin import Timing, check_size

_UNIT = r"(?:in)?(?P<unit>k?hz|[mun]?s(?:ec)?|seconds|min)?"
# A bare "rate" or "freq" may as well be the pacing's.
_RATE = re.compile(
    r"(fs|srate|sfreq|fsamp(le)?|fps|framerate|(acquisition|samp(l|le|ling)?)(rate|freq|frequency))"
    + _UNIT
)
_INTERVAL = re.compile(r"(dt|timestep|(frame|sample|sampling)(interval|period))" + _UNIT)
_TIMES = re.compile(r"(t|times?|timestamps?|timevector|frametimes?)" + _UNIT)
_COUNTER = re.compile(r"nseq|counter|(sample|frame)?(index|number|counter)")
_SINCE_1970 = 5e8  # a first time beyond this is a date, in seconds or a finer unit


def text_of(value: Any) -> str:
    """Return an attribute that is one string, or else ""."""
    items = np.ravel(value)
    item = items[0] if items.size == 1 else None
    return (
        decode_field(item) if isinstance(item, bytes) else item if isinstance(item, str) else ""
    ).strip()


def units_of(dataset: Any) -> str:
    return next(
        (text_of(dataset.attrs[key]) for key in ("units", "unit") if key in dataset.attrs), ""
    )


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", PurePosixPath(name).name.lower().replace("µ", "u"))


def is_clock(name: str) -> bool:
    """Say whether a dataset's name is that of times or of a counter, and so of no signal."""
    return bool(_TIMES.fullmatch(_plain(name)) or _COUNTER.fullmatch(_plain(name)))


def clocks_beside(signal: Any, datasets: Mapping[str, Any]) -> list[Any]:
    """Return the vectors of times or counts in the signal's group and the groups above it."""
    groups = set(PurePosixPath(signal.name).parents)
    return [
        each
        for each in datasets.values()
        if PurePosixPath(each.name).parent in groups
        and is_clock(each.name)
        and each.dtype.kind in "iuf"
        and each.size > 1
        and each.size in each.shape
        and each.size in signal.shape
        and each != signal
    ]


def timing_of(signal: Any, length: int, datasets: Mapping[str, Any]) -> list[Timing]:
    """Return the statements of the signal and of the groups above it. Others are not about it."""
    timing = []
    for name, value, units, place in _scalars(signal, length, datasets):
        if match := _RATE.fullmatch(name) or _INTERVAL.fullmatch(name):
            units = units or match["unit"] or ""
            stated = text_of(value) or float(np.ravel(value)[0])
            if match.re is _INTERVAL:
                timing.append(Timing.interval(stated, place, units=units))
            else:
                timing.append(Timing.rate(f"{stated} {units}" if units else stated, place))
    for clock in clocks_beside(signal, datasets):
        if clock.size == length:
            check_size(8 * length)
            values, place = clock[()].ravel(), f"the dataset {clock.name!r}"
            if match := _TIMES.fullmatch(_plain(clock.name)):
                values = values - values[0] if values[0] > _SINCE_1970 else values
                timing.append(
                    Timing.times(values, place, units=units_of(clock) or match["unit"] or "")
                )
            else:
                timing.append(Timing.counter(values, place))
    return timing


def _key(name: str, signal: str) -> str:
    """Return a plain name, less the signal's own if that leaves a rate, as in "ecgSampleRate"."""
    rest = about_signal(_plain(name), signal)
    return rest if _RATE.fullmatch(rest) or _INTERVAL.fullmatch(rest) else _plain(name)


def _scalars(
    signal: Any, length: int, datasets: Mapping[str, Any]
) -> Iterator[tuple[str, Any, str, str]]:
    """Yield the plain name, value, unit and place of each single value that may state a rate."""
    groups = [str(group) for group in PurePosixPath(signal.name).parents]
    own = _plain(signal.name)
    for owner in (signal, *(signal.file[group] for group in groups)):
        # OpenSignals keeps thinned copies for its display under the same rate.
        recorded = np.asarray(owner.attrs.get("nsamples", length))
        if recorded.dtype.kind in "iuf" and (recorded > 2 * length).any():
            return
        for key in owner.attrs:
            name = _key(key, own)
            if (_RATE.fullmatch(name) or _INTERVAL.fullmatch(name)) and np.size(
                owner.attrs[key]
            ) == 1:
                units = text_of(owner.attrs.get(f"{key}_units", owner.attrs.get(f"{key}_unit")))
                yield name, owner.attrs[key], units, f"the attribute {key!r} of {owner.name!r}"
    for each in datasets.values():
        if each.size == 1 and str(PurePosixPath(each.name).parent) in groups:
            name, place = _key(each.name, own), f"the dataset {each.name!r}"
            if name == "startingtime" and "rate" in each.attrs:  # as NWB has it
                yield "fs", each.attrs["rate"], "", f"the 'rate' of {place}"
            elif _RATE.fullmatch(name) or _INTERVAL.fullmatch(name):
                yield name, each[()], units_of(each), place

"""Tie a recording's annotations to its samples and its time, and find them again later.

Annotations live in attrs, which xarray carries along unchanged when time is replaced or recordings
are joined. A coordinate would follow such changes, but would stop recordings from being merged. So
the tie is three traces of the original: its span, a mark on its time coordinate, and a few samples.
The last two are kept in `encoding`, which xarray drops from whatever it computes anew.
"""

import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from ..._shared.errors import warn
from .axis import TimeAxis, time_axis

_KEY = "fibfreq_annotated"
_EXCERPTS, _EXCERPT_SAMPLES = 5, 512  # spread from the first sample to the last
_MOST_TRACES = 256  # beyond this, excerpts would cost more than they are worth
_LEAST_CORRELATION = 0.5  # a filtered copy keeps more than this, and another recording less
_Likeness = Literal["same", "other", "unknown"]


def tie_annotations(data: xr.DataArray) -> None:
    """Record, in place, what a freshly read recording's annotations refer to."""
    try:
        axis = time_axis(data)
    except ValueError:  # uneven times, which the user has yet to mend
        return
    _tie_to_time(data, axis)
    if data.size // axis.size <= _MOST_TRACES:
        length = min(_EXCERPT_SAMPLES, axis.size)
        firsts = np.linspace(0, axis.size - length, _EXCERPTS).astype(int).tolist()
        data.encoding[_KEY] = axis.fs, {at: _excerpt(data, axis, at, length) for at in firsts}


def with_annotations_placed(data: xr.DataArray, axis: TimeAxis) -> xr.DataArray:
    """Return `data` with its annotations in seconds on `axis`; warn if their place is a guess."""
    if "annotation_time" not in data.attrs:
        return data
    placed = data.copy(deep=False)
    placed.attrs["annotation_time"] = _times(data.attrs) + _shift(data, axis)
    placed.encoding.pop(_KEY, None)
    _tie_to_time(placed, axis)
    return placed


def _tie_to_time(data: xr.DataArray, axis: TimeAxis) -> None:
    data.attrs["annotation_span"] = [axis._start, axis._start + axis.size / axis.fs]
    data.attrs["annotation_checksum"] = _checksum(data.attrs)
    if axis.dim in data.coords:
        data.coords.variables[axis.dim].encoding[_KEY] = axis._origin


def _shift(data: xr.DataArray, axis: TimeAxis) -> float:
    attrs = data.attrs
    if "annotation_span" not in attrs or attrs.get("annotation_checksum") != _checksum(attrs):
        return 0.0  # they were set by hand, for the axis as it is
    start, end = map(float, attrs["annotation_span"])
    shift, doubt = _shift_by_time(data, axis, start, end)
    likeness = _compare(data, axis, axis._start - shift - start)
    if doubt and likeness != "same":  # a stretch that runs to the recording's end can be found
        to_end = end - start - axis.size / axis.fs
        if _compare(data, axis, to_end) == "same":
            return axis._start - start - to_end
    if likeness == "other" and not doubt:
        doubt = "its samples are not those that were annotated, as after joining recordings"
    elif likeness == "unknown" and not doubt and data.ndim > 2:
        doubt = "it seems to join several recordings, and keeps only the first one's"
    if doubt and (likeness != "same" or axis.size / axis.fs > end - start + 1 / axis.fs):
        warn(
            f"The recording's annotations can't be trusted: {doubt}. Take ff.episodes of each "
            "recording as it was read, before you change its time or join it to others."
        )
    return shift


def _shift_by_time(
    data: xr.DataArray, axis: TimeAxis, start: float, end: float
) -> tuple[float, str]:
    """Return the likeliest shift, and any reason to doubt it."""
    first, duration, slack = axis._start, axis.size / axis.fs, 1.5 / axis.fs
    clock = data.coords.variables.get(axis.dim)
    if duration > end - start + slack:
        return 0.0, "it is longer than the recording that was annotated"
    has_dates = isinstance(axis._origin, np.datetime64)
    if clock is not None and _KEY in clock.encoding:  # it has only been sliced
        since = (axis._origin - clock.encoding[_KEY]) / np.timedelta64(1, "s") if has_dates else 0
        return -float(since), ""
    if duration > end - start - slack:  # whole, so its first sample is the recording's
        return first - start if abs(first - start) > slack else 0.0, ""
    if has_dates:
        with suppress(KeyError, ValueError, TypeError):
            began = pd.Timestamp(data.attrs["start_time"])
            elapsed = (pd.Timestamp(axis._origin) - began).total_seconds()
            if -slack <= elapsed <= end - start - duration + slack:
                return -start - elapsed, ""
    elif start + slack < first <= end - duration + slack:  # resampled or saved, but not restarted
        return 0.0, ""
    return 0.0, "it is part of a recording, and its time has been replaced"


def _compare(data: xr.DataArray, axis: TimeAxis, elapsed: float) -> _Likeness:
    """Compare `data` with the excerpts, if it starts `elapsed` seconds into the recording."""
    fs, excerpts = data.encoding.get(_KEY, (np.nan, {}))
    if not np.isclose(fs, axis.fs) or data.size // axis.size > _MOST_TRACES:
        return "unknown"
    pairs = list(_overlaps(data, axis, excerpts, round(elapsed * fs)))
    likeness = np.array([_best_correlations(now, then) for now, then in pairs])
    if not np.isfinite(likeness).any():
        return "unknown"
    if ((likeness < _LEAST_CORRELATION).mean(axis=0) > 1 / 3).any():
        return "other"
    return "same" if np.nanmin(likeness) > 1 - 1e-9 else "unknown"


def _overlaps(
    data: xr.DataArray, axis: TimeAxis, excerpts: Mapping[int, np.ndarray], skipped: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for first, then in excerpts.items():
        if 0 <= first - skipped <= axis.size - then.shape[1]:
            yield _excerpt(data, axis, first - skipped, then.shape[1]), then


def _excerpt(data: xr.DataArray, axis: TimeAxis, first: int, length: int) -> np.ndarray:
    part = data.variable.isel({axis.dim: slice(first, first + length)}).transpose(..., axis.dim)
    return np.array(part.values, float).reshape(-1, length)


def _best_correlations(now: np.ndarray, then: np.ndarray) -> np.ndarray:
    """Return each trace's correlation with the lead most like it; NaN where it is flat or lost."""
    with np.errstate(invalid="ignore", divide="ignore"):
        every = np.abs(np.corrcoef(now, then)[: len(now), len(now) :])
    best = np.fmax.reduce(every, axis=1)
    # A trace may come from a lead whose excerpt has a gap that has since been filled.
    return np.where(np.isnan(then).any() & (best < _LEAST_CORRELATION), np.nan, best)


def _times(attrs: Mapping[Any, Any]) -> np.ndarray:
    return np.atleast_1d(np.asarray(attrs["annotation_time"], "<f8"))


def _checksum(attrs: Mapping[Any, Any]) -> int:
    return zlib.crc32(_times(attrs).tobytes())

"""Which axis of a bare array is time, and whether its columns are all leads."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._engine.contracts.recording import LazySamples, Recording, Timing
from .._shared.errors import warn
from .._shared.reading.errors import ReadError, check_size
from .._shared.reading.rising_columns import is_ramp
from .._shared.reading.time_axes import Peek, smoothest_axis
from .._shared.spelling import argument
from .names import clock_units

_MOST_COLUMNS = 512  # of a matrix in which a column of times is sought
_TELLING_SAMPLES = 2000
_PACKET_SIZES, _FEWEST_PACKETS = range(3, 513), 16
_RUNS_ON = 0.7  # of the step down a column; rows with smaller steps along and between them run on


def find_time_axis(
    shape: tuple[int, ...],
    given: int | None,
    frames_last: bool = False,
    n_times: int | None = None,
    n_names: int | None = None,
    peek: Peek | None = None,
) -> int:
    """Return the axis that is time, or refuse where only a guess could say."""
    if not 1 <= len(shape) <= 3:
        raise ReadError(f"Its array has shape {shape}; a recording has one to three dimensions.")
    if given is not None:
        if not -len(shape) <= given < len(shape):
            raise ReadError(
                f"{argument('time_axis', given)} is not an axis of its array of shape {shape}."
            )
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
        if peek is None or len(shape) == 1 or longest == 2:
            return longest
        return smoothest_axis(shape, longest, (0, 1) if len(shape) == 2 else (longest, 2), peek)
    raise ReadError(
        f"It is unclear which axis of its array of shape {shape} is time. Pass "
        f"{argument('time_axis')}."
    )


def orient(values: np.ndarray, time_axis: int) -> np.ndarray:
    """Return a view as (lead, time) or (time, y, x)."""
    return (
        np.moveaxis(values, time_axis, 0)
        if values.ndim == 3
        else np.atleast_2d(np.moveaxis(values, time_axis, -1))
    )


def warn_of_packets(samples: np.ndarray) -> None:
    """Warn where "leads" are the consecutive samples of one, as a chest strap logs them."""
    count, size = samples.shape
    if count not in _PACKET_SIZES or size < _FEWEST_PACKETS:
        return
    rows = samples[:, :_TELLING_SAMPLES].T.astype(float)
    with np.errstate(all="ignore"):
        steps = np.diff(rows, axis=1), rows[1:, 0] - rows[:-1, -1], np.diff(rows, axis=0)
        along, onward, down = (np.sqrt(np.mean(each**2)) for each in steps)
        # Leads that are merely alike step from one row's end to the next's start as they do down.
        ends = min(np.sqrt(np.mean(np.diff(rows[:, i]) ** 2)) for i in (0, -1))
    if along < _RUNS_ON * down and onward < _RUNS_ON * min(down, ends):
        warn(
            f"Each row seems to hold a packet of {count} consecutive samples of one signal, and "
            f"not {count} leads. If so, every rate would be wrong. Save the samples as one column, "
            "or join them: xr.DataArray(data.values.T.ravel(), dims='time', attrs={'fs': ...})."
        )


def split_off_time(recording: Recording) -> Recording:
    """Take a matrix's first or last column for its times if that, and no other, is a ramp."""
    samples = recording.samples
    if len(samples.shape) != 2 or not 1 < samples.shape[0] <= _MOST_COLUMNS:
        return recording
    load = samples.load if isinstance(samples, LazySamples) else samples.__getitem__
    count, size = samples.shape
    start = load((slice(0, count), slice(0, min(size, _TELLING_SAMPLES))))
    found = [
        i for i, row in enumerate(start) if is_ramp(row) and (np.diff(row.astype(float)) >= 0).all()
    ]
    if found not in ([0], [count - 1]):
        return recording
    check_size(8 * size)
    times = load((slice(found[0], found[0] + 1), slice(0, size)))[0]
    if np.mean(times[1:] < times[:-1]) > 0.01:  # a slow signal, which only starts by rising
        return recording
    leads = slice(1, count) if found == [0] else slice(0, count - 1)
    units = clock_units(str(recording.names[found[0]])) if recording.names else ""
    place = f"its {'first' if found == [0] else 'last'} column"
    if isinstance(samples, LazySamples):
        samples = LazySamples((count - 1, size), samples.dtype, partial(_load, load, leads.start))
    return replace(
        recording,
        samples=samples if isinstance(samples, LazySamples) else samples[leads],
        timing=[*recording.timing, Timing.times(times, place, units=units or "")],
        names=recording.names and recording.names[leads],
        units=recording.units and recording.units[leads],
    )


def _load(
    load: Callable[[tuple[slice, ...]], np.ndarray], first: int, key: tuple[slice, ...]
) -> np.ndarray:
    return load((slice(key[0].start + first, key[0].stop + first), key[1]))

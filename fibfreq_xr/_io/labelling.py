"""From a reader's `Recording` to a DataArray."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from .._engine.contracts.recording import LazySamples, Recording
from .._engine.coordinates import seconds, unique_names
from .._engine.time.annotations import tie_annotations
from .._shared.reading.errors import ReadError, check_size
from .._shared.reading.row_notes import RowNote
from .orientation import warn_of_packets
from .timing.settling import Sampling, settle

_USUAL_DIMS = {1: ("time",), 2: ("lead", "time"), 3: ("time", "y", "x")}


@dataclass(eq=False)
class LabelledRecording(Recording):
    """A recording from a file of xarray's, which names the array and stays open until `close`.

    `time` is the file's own coordinate. It is kept unless the caller gives a rate, also where it
    gives none itself: the user may sort or slice it, and ``estimate`` refuses what is left unclear.
    `start` stands in for a coordinate too long to keep.
    """

    name: Hashable = "signal"
    time: xr.Variable | None = None
    start: float = 0.0
    encoding: dict[str, Any] = field(default_factory=dict)
    close: Callable[[], None] | None = None


class _DiskArray(BackendArray):
    """Lets xarray, and dask through it, read only what is indexed."""

    def __init__(self, samples: LazySamples) -> None:
        self.shape = tuple(map(int, samples.shape))
        self.dtype, self._load = np.dtype(samples.dtype), samples.load

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._read
        )

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        spans = [
            range(size)[k if isinstance(k, slice) else slice(k, k + 1 or None)]
            for k, size in zip(key, self.shape, strict=True)
        ]
        if all(spans):
            block = self._load(tuple(slice(span[0], span[-1] + 1) for span in spans))
            wanted = tuple(span[-1] + 1 - span[0] for span in spans)
            if np.shape(block) != wanted:
                raise ReadError(f"It gave samples of shape {np.shape(block)} for {wanted}.")
            block = np.asarray(block, self.dtype)
        else:
            block = np.empty([len(span) * span.step for span in spans], self.dtype)
        return block[tuple(slice(None, None, k.step) if isinstance(k, slice) else 0 for k in key)]


def label(
    recording: Recording, fs: float | None, time_units: str | None, pauses_as_gaps: bool = False
) -> xr.DataArray:
    """Settle a recording's time, and label it. The other arguments are the caller's."""
    samples = recording.samples
    dims = _dims(recording)
    axis = dims.index("time")
    if samples.shape[axis] < 2 or 0 in samples.shape:
        raise ReadError(f"It holds no signal: its samples have shape {samples.shape}.")
    if isinstance(samples, np.ndarray) and dims == _USUAL_DIMS[2]:
        warn_of_packets(samples)
    sampling, time = _time(recording, samples.shape[axis], fs, time_units, pauses_as_gaps)
    if recording.gains is not None or recording.offsets is not None:
        samples = _in_physical_units(recording, dims)
    if sampling.positions is not None:
        samples = _spread(samples, sampling.positions, axis)
    n_leads = samples.shape[dims.index("lead")] if "lead" in dims else 1
    attrs = dict(recording.attrs) | ({} if sampling.fs is None else {"fs": sampling.fs})
    coords = {"time": time} | dict(recording.coords)
    units = [recording.units] if isinstance(recording.units, str) else recording.units
    units = [str(unit or "").strip() for unit in (() if units is None else units)]
    if not isinstance(recording, LabelledRecording) and ("lead" in dims or len(dims) == 1):
        names = unique_names([""] * n_leads if recording.names is None else recording.names)
        coords["lead"] = names if "lead" in dims else xr.Variable((), names.reshape(()))
    if len(set(units)) > 1:
        coords["lead_units"] = "lead", np.array(units, dtype=object)
    elif units and units[0]:
        attrs["units"] = units[0]
    if annotations := _annotations(recording, sampling):
        attrs["annotation_time"] = [float(note[0]) for note in annotations]
        attrs["annotation_text"] = [str(note[1]) for note in annotations]
        if any(durations := [float(note[2]) if note[2:] else 0.0 for note in annotations]):
            attrs["annotation_duration"] = durations
    data: Any = samples
    if isinstance(samples, LazySamples):
        data = indexing.LazilyIndexedArray(_DiskArray(samples))
    variable, name = xr.Variable(dims, data, attrs), "signal"
    # Through a Dataset: DataArray's constructor would copy a long time coordinate.
    labelled = xr.Dataset({name: variable}, coords)[name]
    if isinstance(recording, LabelledRecording):
        labelled.name, labelled.encoding = recording.name, recording.encoding
    elif annotations:
        tie_annotations(labelled)
    return labelled


def _dims(recording: Recording) -> tuple[str, ...]:
    shape = recording.samples.shape
    dims = tuple(recording.dims or _USUAL_DIMS.get(len(shape), ()))
    if len(dims) != len(shape) or "time" not in dims:
        raise ReadError(f"Its reader named the axes {dims}, with samples of shape {shape}.")
    if np.dtype(recording.samples.dtype).kind not in "iuf":
        raise ReadError(f"It holds {recording.samples.dtype} values, not real numbers.")
    return dims


def _time(
    recording: Recording, size: int, fs: float | None, time_units: str | None, pauses_as_gaps: bool
) -> tuple[Sampling, xr.Variable]:
    labelled = recording if isinstance(recording, LabelledRecording) else None
    own = labelled.time if labelled and fs is None else None
    try:
        sampling = settle(recording.timing, size, fs, time_units, pauses_as_gaps)
    except ReadError:
        if own is None:
            raise
        return Sampling(None), own
    if own is not None and sampling.positions is None and own.attrs.get("units") == "s":
        return sampling, own
    if sampling.fs is None:
        return sampling, xr.Variable(("time",), sampling.times, {"units": "s", "long_name": "time"})
    if labelled and labelled.start:
        sampling = replace(sampling, start=labelled.start)
    assert sampling.fs is not None
    size = size if sampling.positions is None else int(sampling.positions[-1]) + 1
    return sampling, seconds(size, sampling.fs, sampling.start)


def _annotations(recording: Recording, sampling: Sampling) -> list[tuple[Any, ...]]:
    """Keep each annotation on its sample, also where the caller overrode the rate."""
    start, fs = sampling.start, sampling.fs
    stated: Sequence[object] = recording.annotations
    if notes := [note for note in stated if isinstance(note, RowNote)]:
        if fs is None:
            assert sampling.times is not None
            return [(sampling.times[row], text) for row, text in notes]
        places = sampling.positions
        return [
            (start + (row if places is None else places[row]) / fs, text) for row, text in notes
        ]
    if not fs or not sampling.own_fs or fs == sampling.own_fs:
        return list(recording.annotations)
    scale = sampling.own_fs / fs
    return [
        (start + (at - start) * scale, text, *(seconds * scale for seconds in lasts))
        for at, text, *lasts in recording.annotations
    ]


def _in_physical_units(recording: Recording, dims: tuple[str, ...]) -> np.ndarray | LazySamples:
    samples = recording.samples
    along_leads = [n if dim == "lead" else 1 for dim, n in zip(dims, samples.shape, strict=True)]
    gains, offsets = (
        np.broadcast_to(np.asarray(default if given is None else given, float), max(along_leads))
        .reshape(along_leads)
        .copy()
        for given, default in ((recording.gains, 1), (recording.offsets, 0))
    )
    if not (np.isfinite(gains).all() and np.isfinite(offsets).all()):
        raise ReadError("Its gains or offsets are not all finite numbers.")
    if isinstance(samples, LazySamples):
        return LazySamples(samples.shape, float, partial(_load_scaled, samples, gains, offsets))
    check_size(8 * samples.size)
    return _scaled(samples, gains, offsets)


def _scaled(counts: np.ndarray, gains: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    values = counts * gains
    if offsets.any():
        values += offsets
    return values


def _load_scaled(
    samples: LazySamples, gains: np.ndarray, offsets: np.ndarray, key: tuple[slice, ...]
) -> np.ndarray:
    leads = tuple(k if n > 1 else slice(None) for k, n in zip(key, gains.shape, strict=True))
    return _scaled(samples.load(key), gains[leads], offsets[leads])


def _spread(
    samples: np.ndarray | LazySamples, positions: np.ndarray, axis: int
) -> np.ndarray | LazySamples:
    """Put each sample at its place on the grid, with NaN between."""
    shape = (*samples.shape[:axis], int(positions[-1]) + 1, *samples.shape[axis + 1 :])
    load = samples.load if isinstance(samples, LazySamples) else samples.__getitem__
    return LazySamples(shape, float, partial(_load_spread, load, positions, axis))


def _load_spread(
    load: Callable[[tuple[slice, ...]], np.ndarray],
    positions: np.ndarray,
    axis: int,
    key: tuple[slice, ...],
) -> np.ndarray:
    block = np.full([k.stop - k.start for k in key], np.nan)
    first, last = map(int, np.searchsorted(positions, [key[axis].start, key[axis].stop]))
    if last > first:
        held = load((*key[:axis], slice(first, last), *key[axis + 1 :]))
        block[(*[slice(None)] * axis, positions[first:last] - key[axis].start)] = held
    return block

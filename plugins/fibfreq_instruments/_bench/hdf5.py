"""Plain HDF5: find the signal among a file's datasets."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

import numpy as np

from fibfreq_xr._shared.errors import import_extra, listing
from fibfreq_xr._shared.reading.choosing import choose
from fibfreq_xr._shared.reading.time_axes import smoothest_axis
from fibfreq_xr._shared.reading.timestamps import start_attrs
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr.plugin import LazySamples, ReadError, Recording, check_size, reader

from .hdf5_time import clocks_beside, is_clock, text_of, timing_of, units_of
from .multi_channel_systems import is_stream, with_channel_info

_MAGIC = b"\x89HDF\r\n\x1a\n"
_USER_BLOCKS = (0, 512, 1024, 2048, 4096)  # bytes that may come before it
_FEWEST_SAMPLES = 32  # a shorter array is a setting, unless it is asked for
_OPENSIGNALS = re.compile(r"[^/]+/raw/channel_\d+")
_NAMES = re.compile(r"((lead|channel|chan|ch|signal)_?)?(label|name)s|leads|channels", re.I)


def _import_h5py() -> ModuleType:
    return import_extra("h5py", "io", "Reading HDF5")


def _is_hdf5(head: bytes, path: Path) -> bool:
    return not head.startswith(b"MATLAB ") and any(
        head.startswith(_MAGIC, at) for at in _USER_BLOCKS
    )


@reader(
    "hdf5",
    extensions=[".h5", ".hdf5", ".hdf", ".he5"],
    recognise=_is_hdf5,
    general=True,
    lazy=True,
    needs="io",
)
def read_hdf5(
    path: Path, *, variable: str | Sequence[str] | None = None, time_axis: int | None = None
) -> Recording:
    """HDF5, as from OpenSignals or Multi Channel Systems: a dataset, or a group of leads."""
    with _import_h5py().File(path, "r") as file:
        datasets = _datasets(file)
        signals = _pick(datasets, variable)
        first = signals[0]
        for signal in signals:
            check_size(math.prod(signal.chunks or ()) * signal.dtype.itemsize)
        names = _lead_names(first, datasets) if len(signals) == 1 else []
        axes = _order_axes(first, time_axis, names, clocks_beside(first, datasets))
        shape = tuple(first.shape[axis] for axis in axes)
        timing = timing_of(first, shape[0] if len(shape) == 3 else shape[-1], datasets)
        if len(shape) == 1:
            shape = (len(signals), *shape)
            names = [text_of(each.attrs.get("label")) or _leaf(each.name) for each in signals]
            for other in signals[1:]:
                timing += timing_of(other, shape[1], {})
        scales, offsets, units = zip(*map(_scale, signals), strict=True)
        gains = np.multiply(scales, _channel_gains(first, datasets, shape[0]))
        is_scaled = any(gain != 1 for gain in gains) or any(offsets)
        has_fill = any("_FillValue" in signal.attrs for signal in signals)
        dtype = np.dtype(float) if has_fill else np.result_type(*(s.dtype for s in signals))
        attrs = _nwb_start(first, datasets)
        load = partial(_load, path, [signal.name for signal in signals], axes, dtype)
        recording = Recording(
            LazySamples(shape, dtype.newbyteorder("="), load),
            timing=timing,
            names=names if len(shape) == 2 and len(names) == shape[0] else None,
            units=units[0] if len(signals) == 1 else units,
            gains=gains if is_scaled else None,
            offsets=offsets if is_scaled else None,
            attrs=attrs,
        )
        return with_channel_info(recording, first) if is_stream(first) else recording


def _leaf(name: str) -> str:
    return PurePosixPath(name).name


def _datasets(file: Any) -> dict[str, Any]:
    """Return the datasets by path. Links, and datasets kept in other files, are not followed."""
    found, dataset_type = {}, _import_h5py().Dataset

    def visit(name: str, item: Any) -> None:
        if isinstance(item, dataset_type) and item.size and not (item.external or item.is_virtual):
            found[name] = item

    file.visititems(visit)
    return found


def _long_axes(dataset: Any) -> list[int]:
    return [axis for axis, length in enumerate(dataset.shape) if length > 1]


def _pick(datasets: Mapping[str, Any], variable: str | Sequence[str] | None) -> list[Any]:
    arrays = {
        n: d for n, d in datasets.items() if d.dtype.kind in "iuf" and 1 <= len(_long_axes(d)) <= 3
    }
    likely = [n for n, d in arrays.items() if max(d.shape) >= _FEWEST_SAMPLES and not is_clock(n)]
    likely = [name for name in likely if _leaf(name) != "channel_conversion"]
    likely = [name for name in likely if is_stream(arrays[name])] or likely
    about = {name: " x ".join(map(str, arrays[name].shape)) for name in likely}
    if variable is None:
        names = _in_number_order([name for name in likely if _OPENSIGNALS.fullmatch(name)])
        if len({name.partition("/")[0] for name in names}) != 1:  # devices have their own clocks
            names = [choose({n: about[n] for n in names} or about, None, "variable")]
    else:
        wanted = [variable] if isinstance(variable, str) else variable
        names = [name for each in wanted for name in _named(each, arrays, about)]
    signals = [arrays[name] for name in names]
    if len(signals) > 1 and (
        len(_long_axes(signals[0])) > 1 or len({s.shape for s in signals}) > 1
    ):
        raise ReadError(f"{listing(names)} are not single leads of one length. Pick among them.")
    return signals


def _named(wanted: str, arrays: Mapping[str, Any], about: Mapping[str, str]) -> list[str]:
    """Return the dataset with this path or end of a path, or else the signals in such a group."""
    end = "/" + wanted.strip("/")
    if end[1:] in arrays:
        return [end[1:]]
    if matching := {name: about.get(name, "short") for name in arrays if name.endswith(end)}:
        return [choose(matching, None, "variable")]
    groups = {name: f"/{name}".rpartition("/")[0] or "/" for name in about}
    members = [name for name, group in groups.items() if group.endswith(end)]
    if len({groups[name] for name in members}) == 1:
        return _in_number_order(members)
    return [choose(about, wanted, "variable")]


def _in_number_order(names: Sequence[str]) -> list[str]:
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))


def _lead_names(signal: Any, datasets: Mapping[str, Any]) -> list[str]:
    """Return the first list of labels, on the dataset or in its group, that fits an axis."""
    lists = [
        owner.attrs[key]
        for owner in (signal, signal.parent)
        for key in owner.attrs
        if _NAMES.fullmatch(key)
    ]
    for each in datasets.values():
        if (
            _NAMES.fullmatch(_leaf(each.name))
            and each.parent == signal.parent
            and each.size in signal.shape
        ):
            check_size(each.nbytes)
            lists.append(each[()])
    for labels in map(np.ravel, lists):
        if labels.dtype.kind in "OSU" and labels.size in signal.shape:
            return [text_of(label) for label in labels]
    return []


def _order_axes(
    signal: Any, given: int | None, names: Sequence[str], clocks: Sequence[Any]
) -> list[int]:
    """Return the dataset's axes as (time,), (lead, time) or (time, y, x)."""
    axes, shape = _long_axes(signal), signal.shape
    longest, *others = sorted(axes, key=lambda axis: -shape[axis])
    timed = [axis for axis in axes if any(clock.size == shape[axis] for clock in clocks)]
    unnamed = [axis for axis in axes if shape[axis] != len(names)]
    if given is not None:
        found = [axis for axis in axes if given in (axis, axis - len(shape))]
    elif is_stream(signal):
        found = axes[-1:]
    elif len(axes) == 1 or _is_nwb(signal):  # whose first axis is always time
        found = axes[:1]
    elif len(timed) == 1:
        found = timed
    elif len(axes) == 3:  # frames come first, unless the last axis is far the longest
        found = [] if shape[axes[2]] > 4 * max(shape[axis] for axis in axes[:2]) else axes[:1]
    elif len(unnamed) == 1:
        found = unnamed
    else:
        found = [longest] if all(shape[longest] >= 2 * shape[axis] for axis in others) else []
        found = [smoothest_axis(shape, axis, axes, signal.__getitem__) for axis in found]
    if not found:
        raise ReadError(
            f"It is unclear which axis of {signal.name!r}, of shape {shape}, is time. Pass "
            f"{argument('time_axis')} with one of {axes}."
        )
    rest = [axis for axis in axes if axis != found[0]]
    return found + rest if len(axes) == 3 else rest + found


def _is_nwb(signal: Any) -> bool:
    return _leaf(signal.name) == "data" and "neurodata_type" in signal.parent.attrs


def _nwb_start(signal: Any, datasets: Mapping[str, Any]) -> dict[str, str]:
    try:
        session = datetime.fromisoformat(text_of(datasets["session_start_time"][()]))
        return start_attrs(session, float(_beside(signal, "starting_time", datasets)[()]))
    except (KeyError, ValueError, TypeError, OverflowError):
        return {}


def _beside(signal: Any, name: str, datasets: Mapping[str, Any]) -> Any:
    return datasets.get(str(PurePosixPath(signal.name).with_name(name)).lstrip("/"))


def _channel_gains(signal: Any, datasets: Mapping[str, Any], count: int) -> np.ndarray:
    """Return NWB's gain for each channel, which comes on top of the dataset's own."""
    gains = _beside(signal, "channel_conversion", datasets)
    if _leaf(signal.name) != "data" or gains is None:
        return np.ones(1)
    if gains.size != count:
        raise ReadError(f"Its {gains.name!r} has {gains.size} gains, for {count} channels.")
    return np.ravel(gains[()])


def _scale(signal: Any) -> tuple[float, float, str]:
    """Apply the scales of netCDF and NWB. A "gain" may multiply or divide, so it is left."""
    for gain, offset in (("scale_factor", "add_offset"), ("conversion", "offset")):
        if gain in signal.attrs:
            numbers = (float(np.ravel(signal.attrs.get(key, 0))[0]) for key in (gain, offset))
            return next(numbers), next(numbers), units_of(signal)
    is_raw = signal.dtype.kind in "iu" and {"gain", "scale"} & set(signal.attrs)
    return 1.0, 0.0, "" if is_raw else units_of(signal)


def _load(
    path: Path, names: Sequence[str], axes: Sequence[int], dtype: np.dtype, key: tuple[slice, ...]
) -> np.ndarray:
    def read(dataset: Any, slices: Sequence[slice]) -> np.ndarray:
        wanted = dict(zip(axes, slices, strict=True))
        block = dataset[tuple(wanted.get(axis, 0) for axis in range(dataset.ndim))]
        if "_FillValue" in dataset.attrs:
            block = np.where(block == dataset.attrs["_FillValue"], np.nan, block)
        return block.transpose([sorted(axes).index(axis) for axis in axes])

    with _import_h5py().File(path, "r") as file:
        if len(axes) > 1:
            return read(file[names[0]], key)
        block = np.empty([k.stop - k.start for k in key], dtype)
        for row, name in zip(block, names[key[0]], strict=True):
            row[:] = read(file[name], key[1:])
        return block

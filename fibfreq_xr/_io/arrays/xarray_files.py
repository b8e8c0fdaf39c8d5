"""netCDF files and Zarr stores, which carry their own labels."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._engine.contracts.readers import reader
from ..._engine.contracts.recording import LazySamples, Recording, Timing
from ..._shared.errors import import_extra
from ..._shared.reading.choosing import choose
from ..._shared.reading.errors import ReadError
from ..._shared.spelling import argument
from ..labelling import LabelledRecording
from ..names import time_name_units
from ..netcdf_paths import open_netcdf4
from .time_coordinates import Time, read_coordinate

_CLASSIC = (b"CDF\x01", b"CDF\x02")
_EXTENSIONS = (".nc", ".nc4", ".cdf")


def _is_netcdf(head: bytes, path: Path) -> bool:
    if head.startswith(b"\x89HDF"):
        marks = (b"_NCProperties", b"_Netcdf4Dimid", b"_Netcdf4Coordinates")
        return path.suffix.lower() in _EXTENSIONS or any(mark in head for mark in marks)
    return head.startswith(_CLASSIC)


def _is_zarr(head: bytes, path: Path) -> bool:
    return not head and any((path / name).is_file() for name in ("zarr.json", ".zgroup"))


@reader("netcdf", extensions=_EXTENSIONS, recognise=_is_netcdf, lazy=True, needs="io")
def read_netcdf(
    path: Path,
    *,
    variable: str | Sequence[str] | None = None,
    time_axis: int | None = None,
    time_units: str | None = None,
) -> Recording:
    """netCDF, as xarray writes it."""
    with path.open("rb") as stream:
        classic = stream.read(4) in _CLASSIC
    if not classic:
        import_extra("netCDF4", "io", "Reading netCDF files")
    # The netCDF library reads the missing end of a truncated classic file as zeros; SciPy refuses.
    opener: Callable[..., xr.Dataset] = open_netcdf4
    if classic:
        opener = partial(xr.open_dataset, engine="scipy")
    return _open(partial(opener, path), variable, time_axis, time_units)


@reader("zarr", extensions=[".zarr"], recognise=_is_zarr, folders=True, lazy=True, needs="io")
def read_zarr(
    path: Path,
    *,
    variable: str | Sequence[str] | None = None,
    time_axis: int | None = None,
    time_units: str | None = None,
) -> Recording:
    """Zarr stores, as xarray writes them."""
    import_extra("zarr", "io", "Reading Zarr stores")
    if not path.is_dir():
        raise ReadError("It is a file, and a Zarr store is a folder. Unpack it first.")
    for name in (".zmetadata", ".zarray", "zarr.json"):
        for metadata in (*path.glob(name), *path.glob(f"*/{name}")):
            if _names_pickle(json.loads(metadata.read_text("utf-8"))):
                raise ReadError("It holds pickled objects, which are never loaded.")
    opener = partial(xr.open_dataset, path, engine="zarr", consolidated=False)
    return _open(opener, variable, time_axis, time_units)


def _names_pickle(metadata: object) -> bool:
    if isinstance(metadata, dict):
        codec = metadata.get("id") or metadata.get("name")
        return codec in ("pickle", "numcodecs.pickle") or _names_pickle(list(metadata.values()))
    return isinstance(metadata, list) and any(map(_names_pickle, metadata))


def _open(
    opener: Callable[..., xr.Dataset], variable: Any, time_axis: int | None, time_units: str | None
) -> Recording:
    # Times stay numbers: decoded to nanoseconds, a date after 2262 would not fit.
    dataset = opener(
        decode_times=False, decode_timedelta=False, cache=False, create_default_indexes=False
    )
    try:
        return _recording(dataset, variable, time_axis, time_units)
    except BaseException:
        dataset.close()
        raise


def _recording(
    dataset: xr.Dataset, variable: Any, time_axis: int | None, time_units: str | None
) -> Recording:
    if "fibfreq_format" in dataset.attrs and "signal" not in dataset:
        raise ReadError("It is a saved result, not a recording. Open it with xarray.open_dataset.")
    if not isinstance(variable, str | None):
        raise ReadError(
            f"{argument('variable')} takes one name here. For several, use xarray.open_dataset."
        )
    about = {str(n): f"{v.dims}" for n, v in dataset.items() if v.ndim and v.dtype.kind in "iuf"}
    timed = {name: text for name, text in about.items() if "time" in dataset[name].dims}
    data = dataset[choose(about if variable else timed or about, variable, "variable")]
    named = [d for d in data.dims if time_name_units(str(d)) is not None or d == "frame"]
    if time_axis is None and len(named) != 1:
        raise ReadError(
            f"It is unclear which of the dimensions {data.dims} is time. Pass "
            f"{argument('time_axis')}."
        )
    dim = named[0] if time_axis is None else data.dims[time_axis]
    attrs = {key: dataset.attrs[key] for key in {"fs"} & dataset.attrs.keys()} | data.attrs
    stated = attrs.pop("fs", None)
    time = read_coordinate(data[dim].variable, dim, time_units) if dim in data.coords else Time()
    timing = list(time.timing)
    # Slicing leaves the attribute stale, so it yields to a coordinate with units.
    if stated is not None and not time.has_units:
        timing.append(Timing.rate(np.ravel(stated)[0], "the attribute 'fs'"))
    if time.start_time:
        attrs["start_time"] = time.start_time
    data = data.drop_vars([dim], errors="ignore")
    data = data.rename({dim: "time"}) if dim != "time" else data
    data = data.transpose(..., "time") if data.ndim < 3 else data
    others = xr.decode_cf(data.coords.to_dataset(), decode_timedelta=False).coords
    return LabelledRecording(
        LazySamples(data.shape, data.dtype, partial(_load, data.variable)),
        timing=timing,
        dims=[str(name) for name in data.dims],
        coords={
            str(name): coordinate.variable.to_base_variable() for name, coordinate in others.items()
        },
        attrs=attrs,
        name=data.name,
        time=time.kept,
        start=time.start,
        encoding=data.encoding,
        close=dataset.close,
    )


def _load(variable: xr.Variable, key: tuple[slice, ...]) -> np.ndarray:
    return variable[key].values

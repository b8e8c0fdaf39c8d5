"""netCDF files and Zarr stores, which carry their own labels."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from .._engine.timeaxis import SECONDS_PER_UNIT
from .._shared.errors import import_extra
from .recording import ReadError, Request, choose
from .stamps import time_name_units


def open_netcdf(path: Path, request: Request) -> xr.DataArray:
    with path.open("rb") as stream:
        classic = stream.read(4) in (b"CDF\x01", b"CDF\x02")
    if not classic:
        import_extra("netCDF4", "io", "Reading netCDF files")
    # The netCDF library reads the missing end of a truncated classic file as zeros; SciPy refuses.
    engine = "scipy" if classic else "netcdf4"
    return _signal(xr.open_dataset(path, engine=engine, decode_timedelta=False), request)


def open_zarr(path: Path, request: Request) -> xr.DataArray:
    import_extra("zarr", "io", "Reading Zarr stores")
    for name in (".zmetadata", ".zarray", "zarr.json"):
        for metadata in (*path.glob(name), *path.glob(f"*/{name}")):
            if _names_pickle(json.loads(metadata.read_text("utf-8"))):
                raise ReadError("It holds pickled objects, which are never loaded.")
    return _signal(
        xr.open_dataset(path, engine="zarr", consolidated=False, decode_timedelta=False), request
    )


def _names_pickle(metadata: object) -> bool:
    if isinstance(metadata, dict):
        codec = metadata.get("id") or metadata.get("name")
        return codec in ("pickle", "numcodecs.pickle") or _names_pickle(list(metadata.values()))
    return isinstance(metadata, list) and any(map(_names_pickle, metadata))


def _signal(dataset: xr.Dataset, request: Request) -> xr.DataArray:
    """Return the signal over a dimension "time", in seconds where the file states a unit."""
    try:
        if "fibfreq_format" in dataset.attrs and "signal" not in dataset:
            raise ReadError(
                "It is a saved result, not a recording. Open it with xarray.open_dataset."
            )
        if not isinstance(request.variable, str | None):
            raise ReadError("variable= takes one name here. For several, use xarray.open_dataset.")
        about = {
            str(n): f"{v.dims}" for n, v in dataset.items() if v.ndim and v.dtype.kind in "iuf"
        }
        timed = {n: text for n, text in about.items() if "time" in dataset[n].dims}
        data = dataset[
            choose(about if request.variable else timed or about, request.variable, "variable")
        ]
        named = [d for d in data.dims if time_name_units(str(d)) is not None or d == "frame"]
        if request.time_axis is None and len(named) != 1:
            raise ReadError(
                f"It is unclear which of the dimensions {data.dims} is time. Pass time_axis=."
            )
        dim = named[0] if request.time_axis is None else data.dims[request.time_axis]
    except Exception:
        dataset.close()
        raise
    data = data.rename({dim: "time"}) if dim != "time" else data
    data = data.assign_attrs(
        {key: dataset.attrs[key] for key in {"fs"} & dataset.attrs.keys()} | data.attrs
    )
    if "time" in data.coords:
        times = data["time"].values
        units = request.time_units or data["time"].attrs.get("units") or time_name_units(str(dim))
        if times.dtype.kind == "M":
            data.attrs["start_time"], times = str(times[0]), times - times[0]
        if times.dtype.kind == "m":
            data = data.assign_coords(time=("time", times / np.timedelta64(1, "s"), {"units": "s"}))
        elif units in SECONDS_PER_UNIT and SECONDS_PER_UNIT[units] != 1:
            data = data.assign_coords(
                time=("time", times * SECONDS_PER_UNIT[units], {"units": "s"})
            )
        elif units:
            data = data.assign_coords(time=("time", times, {"units": units}))
    if data.ndim < 3:
        data = data.transpose(..., "time")
    data.set_close(dataset.close)
    return data

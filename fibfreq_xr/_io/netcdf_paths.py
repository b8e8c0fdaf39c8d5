"""Open and write netCDF-4 under any name.

On Windows, the netCDF library fails on a path that is not ASCII. It is given the bytes of such a
file instead, on every system.
"""

import mmap
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore

from .._shared.errors import import_extra

_NAME = "in-memory.nc"


def open_netcdf4(path: Path, **how: Any) -> xr.Dataset:
    if _is_safe(path):
        return xr.open_dataset(path, engine="netcdf4", **how)
    manager = CachingFileManager(_open_mapped, path.absolute(), mode="r")
    return xr.open_dataset(NetCDF4DataStore(manager, mode="r"), **how)


def write_netcdf4(dataset: xr.Dataset, path: Path) -> None:
    if _is_safe(path):
        dataset.to_netcdf(path, engine="netcdf4")
        return
    file = import_extra("netCDF4", "io", "Writing netCDF").Dataset(_NAME, "w", memory=0)
    try:
        dataset.dump_to_store(NetCDF4DataStore(file))
    finally:
        contents = file.close()
    path.write_bytes(contents)


def _is_safe(path: Path) -> bool:
    return str(path.absolute()).isascii()


def _open_mapped(path: Path, mode: str) -> Any:
    """Through a memory map, only what is needed is read."""
    with path.open("rb") as stream:
        contents = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    library = import_extra("netCDF4", "io", "Reading netCDF files")
    return library.Dataset(_NAME, mode, memory=contents)

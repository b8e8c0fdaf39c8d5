"""`read`, the one way in for every format."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import xarray as xr

from .._engine.timeaxis import SECONDS_PER_UNIT, check_rate
from .._labels import seconds
from .._shared.errors import import_extra, suggest
from .formats import READERS, find_format
from .labelling import label
from .recording import ReadError, Recording, Request, check_size, find_leads

_CHUNK_SAMPLES = 1 << 20


def read(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    leads: str | Sequence[str] | None = None,
    chunks: Any = None,
    variable: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    block: int | None = None,
    rate: float | None = None,
    time_axis: int | None = None,
    time_units: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
) -> xr.DataArray:
    """Read a recording as (lead, time), or an image stack as (time, y, x), with time in seconds.

    Most files need only `path`. Where a file is ambiguous, the error says which argument settles
    it. A rate is never guessed, nothing is resampled, and nothing is unpickled.

    Parameters
    ----------
    path
        WFDB, EDF, BDF, MATLAB, AcqKnowledge, LabChart text, CSV, TSV, TXT, xlsx, npy, npz, netCDF
        or Zarr.
    fs
        The sampling rate in Hz, for a file that states none. It overrides one that does.
    leads
        The names of the leads to read. Default: all.
    chunks
        Return a dask array: "auto", or as in ``DataArray.chunk``. WFDB, EDF, npy, netCDF and Zarr
        are then read only as needed.
    variable, sheet, block, rate
        Pick among a file's arrays, its sheets, its blocks or trials (from 0), or its groups of
        channels with different sampling rates. In a MAT or npz file with one array per lead,
        `variable` may list them.
    time_axis
        Which axis of a bare array is time.
    time_units
        The unit of a time column or vector: "s", "ms", "us" or "min".
    delimiter, decimal, encoding
        Of a text file. Default: detected.
    format
        Such as "edf" or "csv". Default: from the extension.

    Returns
    -------
    xarray.DataArray
        Its attrs hold ``fs``, ``units``, ``source``, and ``annotation_time`` with
        ``annotation_text``. Where the leads' units differ, they are the coordinate ``lead_units``.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names the file and the fix.
    """
    request = Request(
        fs, leads, variable, sheet, block, rate, time_axis, time_units, delimiter, decimal, encoding
    )
    return open_recording(path, request, format, chunks, load=chunks is None)


def open_recording(
    path: str | os.PathLike[str], request: Request, format: str | None, chunks: Any, load: bool
) -> xr.DataArray:
    _check(request)
    if request.leads is not None:
        request = replace(request, leads=[str(name) for name in np.ravel(request.leads)])
    if chunks is not None:
        import_extra("dask.array", "dask", "chunks=")
    file = _locate(path)
    kind = None
    try:
        kind = find_format(file, format)
        found = READERS[kind](file, request)
        data = (
            label(found, request) if isinstance(found, Recording) else _with_rate(found, request.fs)
        )
        data = _select(data, request.leads)
        if load:
            check_size(data.nbytes)
            data = data.load()
            if isinstance(found, xr.DataArray):
                found.close()
    except ReadError as error:
        raise ValueError(f"Cannot read {os.fspath(path)}: {error}") from None
    except (ImportError, PermissionError):
        raise
    except Exception as error:  # each library fails in its own way on a damaged file
        cause = (
            "it needs more memory than there is"
            if isinstance(error, MemoryError)
            else f"{type(error).__name__}: {error}"
        )
        raise ValueError(
            f"Cannot read {os.fspath(path)} as {kind} ({cause[:300]}). It may be truncated, or of "
            "another format: name that with format=."
        ) from error
    if data.ndim == 1:
        data = data if chunks is None else data.chunk(_chunks(data, "auto"))
        data = (
            data.expand_dims("lead")
            if "lead" in data.coords
            else data.expand_dims(lead=[str(data.name)])
        )
    data.attrs.setdefault("source", file.name)
    return data if chunks is None else _chunked(data, chunks)


def _check(request: Request) -> None:
    if request.fs is not None:
        check_rate(request.fs)
    if request.time_units not in (None, *SECONDS_PER_UNIT):
        raise ValueError(
            f"time_units must be 's', 'ms', 'us' or 'min'; got {request.time_units!r}."
        )
    if request.decimal not in (None, ".", ",") or len(request.delimiter or ",") != 1:
        raise ValueError("decimal must be '.' or ',', and delimiter a single character.")


def _locate(path: str | os.PathLike[str]) -> Path:
    """Return the absolute path, so that dask workers find it. A WFDB record needs no extension."""
    file = Path(path).expanduser().absolute()
    for option in (file, Path(f"{file}.hea"), Path(f"{file}.HEA")):
        if option.exists():
            return option
    near = suggest(file.name, os.listdir(file.parent)) if file.parent.is_dir() else ""
    raise FileNotFoundError(f"There is no file {os.fspath(path)}.{near}")


def _with_rate(data: xr.DataArray, fs: float | None) -> xr.DataArray:
    if fs is None and "time" in data.coords:
        return data
    if fs is None and "fs" not in data.attrs:
        raise ReadError("It has no time coordinate and states no sampling rate. Pass fs= in Hz.")
    rate = check_rate(fs or data.attrs["fs"])
    return data.assign_coords(time=seconds(data.sizes["time"], rate)).assign_attrs(fs=rate)


def _select(data: xr.DataArray, leads: Sequence[str] | None) -> xr.DataArray:
    if leads is None:
        return data
    if "lead" not in data.dims:
        raise ReadError(f"It has no leads to pick from; its dimensions are {data.dims}.")
    data = data.isel(lead=find_leads([str(name) for name in data["lead"].values], leads))
    if "lead_units" in data.coords and len(units := np.unique(data["lead_units"].values)) == 1:
        data = data.drop_vars("lead_units").assign_attrs(units=str(units[0]))
    return data


def _chunks(data: xr.DataArray, chunks: Any) -> Any:
    """Make "auto" mean stretches of all leads, or rows of a movie over all its frames."""
    if chunks not in ("auto", True, {}):
        return chunks
    split = data.dims[1] if data.ndim == 3 and data.dims[0] == "time" else "time"
    length = max(1, _CHUNK_SAMPLES * data.sizes[split] // data.size)
    return {dim: length if dim == split else -1 for dim in data.dims}


def _chunked(data: xr.DataArray, chunks: Any) -> xr.DataArray:
    # A fresh token: hashing a long recording is slow, and a rewritten file must not look the same.
    return data.chunk(_chunks(data, chunks), token=uuid4().hex)

"""`read`, the one way in for every format."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

import numpy as np
import xarray as xr

from .._engine.contracts import registry
from .._engine.contracts.readers import SHARED_ARGUMENTS, Reader
from .._engine.contracts.recording import LazySamples, Recording
from .._engine.time.axis import check_rate
from .._shared.errors import import_extra, suggest, suggest_record, warn
from .._shared.reading.choosing import find_leads
from .._shared.reading.errors import ReadError, check_size
from .._shared.reading.quantities import seconds_per
from .._shared.spelling import argument
from .compressed import needs_unpacking, unpack
from .labelling import LabelledRecording, label
from .recognising import find_reader
from .truncation import looks_truncated

_CHUNK_SAMPLES = 1 << 20
MOST_PAUSED_SAMPLES = 1 << 24  # of NaN, that are held in memory: 19 hours of one lead at 250 Hz
# Another format may be a plugin's, which expects the file as it is.
_UNPACKED_FORMATS = (None, "text", "csv", "tsv", "txt")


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
    pauses_as_gaps: bool = False,
    **options: Any,
) -> xr.DataArray:
    """Read a recording as (lead, time), or an image stack as (time, y, x), with time in seconds.

    Most files need only `path`. Where a file is ambiguous, the error says which argument settles
    it. A rate is never guessed, nothing is resampled, and nothing is unpickled.

    Parameters
    ----------
    path
        A file or folder of any format that :func:`formats` lists. A file may be compressed with
        gzip, bzip2 or xz.
    fs
        The sampling rate in Hz, for a file that states none. It overrides one that does.
    leads
        The names of the leads to read. Default: all.
    chunks
        Return a dask array: "auto", or as in ``DataArray.chunk``. A format that is listed as
        lazy is then read only as needed.
    variable, sheet, block, rate
        Pick among a file's arrays, its sheets, its blocks or trials (from 0), or its groups of
        channels with different sampling rates. In a MAT or npz file with one array per lead,
        `variable` may list them. The end of a path through structs or groups is enough.
    time_axis
        Which axis of a bare array is time.
    time_units
        The unit of a time column or vector: "s", "ms", "us" or "min".
    delimiter, decimal, encoding
        Of a text file. Default: detected.
    format
        Such as "edf" or "csv". Default: from the content, or else the extension.
    pauses_as_gaps
        Where the file's times jump, as when a defibrillator's pads were off, fill the pause with
        NaN. Every sample keeps its time, to half a sample. With a pause of many hours the result
        is a dask array. By default the times stay uneven, and ``estimate`` refuses them.
    **options
        Those of the file's reader, as :func:`formats` lists them. ``allow_truncated=True`` reads a
        file that ends early as far as it goes; ``comments=True`` keeps a WFDB header's comments.

    Returns
    -------
    xarray.DataArray
        Its attrs hold ``fs``, ``units``, ``source``, and ``annotation_time`` with
        ``annotation_text``. Where the leads' units differ, they are the coordinate ``lead_units``.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names the file and the fix.

    See Also
    --------
    formats

    Examples
    --------
    >>> from pathlib import Path
    >>> import fibfreq_xr as ff
    >>> rows = [f"{4 * i},{i % 7}" for i in range(500)]
    >>> _ = Path("heart.csv").write_text("\\n".join(["Time (ms),II (mV)", *rows]))
    >>> ecg = ff.read("heart.csv")
    >>> ecg.dims, ecg.attrs["fs"], ecg.attrs["units"]
    (('lead', 'time'), 250.0, 'mV')
    """
    options |= {"fs": fs, "leads": leads, "variable": variable, "sheet": sheet, "block": block}
    options |= {"rate": rate, "time_axis": time_axis, "time_units": time_units}
    options |= {"delimiter": delimiter, "decimal": decimal, "encoding": encoding}
    options["pauses_as_gaps"] = pauses_as_gaps or None
    return open_recording(path, options, format, chunks, load=chunks is None)


def open_recording(
    path: str | os.PathLike[str],
    arguments: Mapping[str, Any],
    format: str | None,
    chunks: Any,
    load: bool,
) -> xr.DataArray:
    """Do as `read` does. Unless it is loaded, the array's ``close`` closes the file."""
    readers = registry.readers()
    given = _checked(arguments, readers)
    if chunks is not None:
        import_extra("dask.array", "dask", argument("chunks"))
    file = _locate(path)
    chosen, source = None, file.name
    with ExitStack() as open_files:
        try:
            is_copy = format in _UNPACKED_FORMATS and needs_unpacking(file, readers)
            if is_copy:
                folder = open_files.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
                file = unpack(file, folder, given.get("allow_truncated", False))
            # An instrument's signals are in "data"; any other variable is one that the user added.
            is_own = file.suffix.lower() == ".mat" and str(given.get("variable", "data")) != "data"
            chosen = find_reader(
                file,
                format,
                [r for r in readers if r.general] if is_own and not format else readers,
            )
            recording = _call(chosen, file, given)
            if isinstance(recording, LabelledRecording) and recording.close:
                open_files.callback(recording.close)
            pauses_as_gaps = given.get("pauses_as_gaps", False)
            data = label(recording, given.get("fs"), given.get("time_units"), pauses_as_gaps)
            n_paused = data.size - math.prod(recording.samples.shape) if pauses_as_gaps else 0
            data = _select(data, given.get("leads"))
            if is_copy and isinstance(recording.samples, LazySamples):
                load = True  # the copy is about to be deleted
            elif load and n_paused > MOST_PAUSED_SAMPLES:
                import_extra("dask.array", "dask", "A recording with so long a pause")
                load, chunks = False, "auto"
            if load:
                check_size(data.nbytes)
                data = data.load()
        except ReadError as error:
            raise ValueError(f"Cannot read {os.fspath(path)}: {error}") from None
        except (ImportError, PermissionError, Warning):
            raise
        except (Exception, SystemExit) as error:  # each library fails in its own way
            raise ValueError(_failure(path, file, chosen, error)) from error
        if data.ndim == 1:
            data = data if chunks is None else data.chunk(_chunks(data, "auto"))
            has_name = "lead" in data.coords
            data = data.expand_dims("lead") if has_name else data.expand_dims(lead=[str(data.name)])
        data.attrs.setdefault("source", source)
        data = data if chunks is None else _chunked(data, chunks)
        if not load and isinstance(recording, LabelledRecording):
            open_files.pop_all()
            data.set_close(recording.close)
    return data


def _checked(arguments: Mapping[str, Any], readers: Sequence[Reader]) -> dict[str, Any]:
    """Return the arguments that were given, or refuse one that no file could make right."""
    known = {*SHARED_ARGUMENTS, *(name for item in readers for name in item._options)}
    for name in arguments.keys() - known:
        raise TypeError(
            f"read() got an unexpected keyword argument {name!r}.{suggest(name, known)}"
        )
    given = {name: value for name, value in arguments.items() if value is not None}
    if "fs" in given:
        given["fs"] = check_rate(given["fs"])
    if "leads" in given:
        given["leads"] = [str(name) for name in np.ravel(given["leads"])]
    if not seconds_per(str(units := given.get("time_units", "s"))):
        raise ValueError(f"time_units must be 's', 'ms', 'us' or 'min'; got {units!r}.")
    if given.get("decimal", ".") not in (".", ",") or len(given.get("delimiter") or ",") != 1:
        raise ValueError("decimal must be '.' or ',', and delimiter a single character.")
    return given


def _call(chosen: Reader, file: Path, given: Mapping[str, Any]) -> Recording:
    keywords = {}
    for name, value in given.items():
        if option := chosen._options.get(name):
            try:
                is_shared = name in SHARED_ARGUMENTS
                keywords[name] = value if is_shared else option.check(value, chosen.name)
            except ValueError as error:
                raise ReadError(str(error)) from None
        elif name not in (*SHARED_ARGUMENTS, "allow_truncated") and value is not False:
            warn(f"{argument(name)} is no option of the format {chosen.name!r}, and was ignored.")
    recording = chosen(file, **keywords)
    if not isinstance(recording, Recording):
        raise ReadError(
            f"The reader {chosen.name!r} returned {type(recording).__name__}, not a Recording."
        )
    return recording


def _failure(
    path: str | os.PathLike[str], file: Path, chosen: Reader | None, error: BaseException
) -> str:
    start = f"Cannot read {os.fspath(path)}" + (f" as {chosen.name}" if chosen else "")
    if isinstance(error, MemoryError):
        return f"{start}: it needs more memory than there is."
    cause = f"{type(error).__name__}: {error}"[:300]
    if looks_truncated(file, error):
        return f"{start} ({cause}). It may be truncated."
    return (
        f"{start} ({cause}). It is damaged, or of another format: name that with "
        f"{argument('format')}."
    )


def _locate(path: str | os.PathLike[str]) -> Path:
    """Return the absolute path, so that dask workers find it. A WFDB record needs no extension."""
    file = Path(path).expanduser().absolute()
    for option in (file, Path(f"{file}.hea"), Path(f"{file}.HEA")):
        if option.exists():
            return option
    near = suggest_record(file.name, os.listdir(file.parent)) if file.parent.is_dir() else ""
    raise FileNotFoundError(f"There is no file {os.fspath(path)}.{near}")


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
    if data.ndim == 3 and data.dims[0] == "point":  # each point of a map is a file of its own
        split = "point"
    length = max(1, _CHUNK_SAMPLES * data.sizes[split] // data.size)
    return {dim: length if dim == split else -1 for dim in data.dims}


def _chunked(data: xr.DataArray, chunks: Any) -> xr.DataArray:
    # A fresh token: hashing a long recording is slow, and a rewritten file must not look the same.
    return data.chunk(_chunks(data, chunks), token=uuid4().hex)

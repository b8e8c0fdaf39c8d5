"""From a reader's `Recording` to a DataArray."""

import math
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from .._engine.timeaxis import check_rate, time_axis
from .._labels import seconds, unique_names
from .._shared.errors import warn
from .recording import OnDisk, ReadError, Recording, Request


class _DiskArray(BackendArray):
    """Lets xarray, and dask through it, read only what is indexed."""

    def __init__(self, samples: OnDisk) -> None:
        self.shape, self.dtype, self._load = samples.shape, samples.dtype, samples.load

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
        else:
            block = np.empty([len(span) * span.step for span in spans], self.dtype)
        return block[tuple(slice(None, None, k.step) if isinstance(k, slice) else 0 for k in key)]


def label(recording: Recording, request: Request) -> xr.DataArray:
    samples = recording.samples
    dims = ("lead", "time") if len(samples.shape) == 2 else ("time", "y", "x")
    size = samples.shape[dims.index("time")]
    if size < 2 or 0 in samples.shape:
        raise ReadError(f"It holds no signal: its samples have shape {samples.shape}.")
    time, fs = _time(recording, request, size)
    attrs = recording.attrs | ({} if fs is None else {"fs": fs})
    coords: dict[str, Any] = {"time": time}
    units = [str(unit or "").strip() for unit in recording.units or ()]
    if "lead" in dims:
        coords["lead"] = unique_names(recording.names or [""] * samples.shape[0])
        if len(set(units)) > 1:
            coords["lead_units"] = "lead", np.array(units, dtype=object)
    if len(set(units)) == 1 and units[0]:
        attrs["units"] = units[0]
    if recording.annotations:
        times, texts = zip(*recording.annotations, strict=True)
        scale = recording.fs / fs if recording.fs and fs else 1
        attrs["annotation_time"] = [float(at) * scale for at in times]
        attrs["annotation_text"] = [str(text) for text in texts]
    data = (
        indexing.LazilyIndexedArray(_DiskArray(samples)) if isinstance(samples, OnDisk) else samples
    )
    # Through a Dataset: DataArray's constructor would copy a long time coordinate.
    return xr.Dataset({"signal": xr.Variable(dims, data, attrs)}, coords)["signal"]


def _time(recording: Recording, request: Request, size: int) -> tuple[xr.Variable, float | None]:
    """Return the time coordinate, and the rate unless the file's times are uneven."""
    stated, start = recording.fs, 0.0
    if recording.times is not None:
        if (backward := np.diff(recording.times) < 0).any():
            raise ReadError(
                f"Its time starts over after sample {backward.argmax() + 1}. If it lists one lead "
                "or run after another, give each its own column or file."
            )
        own = xr.Variable(("time",), recording.times, {"units": "s", "long_name": "time"})
        try:
            stated, start = time_axis(xr.Dataset(coords={"time": own})).fs, recording.times[0]
        except ValueError:
            if request.fs is None:
                return own, None  # kept as they are, for the user to slice or reindex
    if request.fs is None and stated is None:
        raise ReadError(f"{recording.no_rate} Pass fs= in Hz.")
    fs = check_rate(request.fs or stated, "Its sampling rate")
    if stated is not None and not math.isclose(fs, stated, rel_tol=1e-3):
        warn(f"fs={fs:g} overrides the file's own sampling rate, {stated:g} Hz.")
    return seconds(size, fs, start), fs

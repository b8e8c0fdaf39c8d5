"""Cut any array into small float64 batches of traces, never copying the whole."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from ..._shared.numerics.gaps import FLAT_ROUNDINGS
from ..wrappers import unwrapped

BATCH_SAMPLES = 1 << 18  # large enough to hide Python's overhead, small enough for the cache
_SMALL_BYTES = 1 << 25


def signals(data: xr.DataArray | xr.Dataset, dim: Hashable) -> dict[Hashable, xr.DataArray]:
    """Return the arrays to work on: a DataArray itself, or a Dataset's numeric time series."""
    if isinstance(data, xr.DataArray):
        found = {data.name: data}
        if data.dtype.kind not in "iuf":
            raise ValueError(
                f"Samples must be real numbers; got dtype {data.dtype}. Convert them first, for "
                "example with .astype(float)."
            )
    else:
        if "fibfreq_format" in data.attrs:
            raise ValueError(
                "This Dataset is a result. Call .fibfreq on the signal that it came from; to draw "
                "the result, use result.frequency.plot()."
            )
        found = {
            name: array
            for name, array in data.data_vars.items()
            if dim in array.dims and array.dtype.kind in "iuf"
        }
        if dim not in data.dims and dim in data.variables and len(own := data[dim].dims) == 1:
            raise ValueError(
                f"{dim!r} is a variable here, not a dimension. Make it one: "
                f".swap_dims({{{own[0]!r}: {dim!r}}})."
            )
        if not found:
            raise ValueError(
                f"The Dataset has no numeric variable with the dimension {dim!r}; its dimensions "
                f"are {tuple(data.dims)}. Name the one that is time with dim=."
            )
    for array in found.values():
        if array.size == 0:
            raise ValueError(f"The data are empty: their sizes are {dict(array.sizes)}.")
    if isinstance(data, xr.Dataset) and "fs" in data.attrs:
        found = {
            name: a.assign_attrs({"fs": data.attrs["fs"]} | a.attrs) for name, a in found.items()
        }
    return {name: _plain(array) for name, array in found.items()}


def one_array(data: xr.DataArray | xr.Dataset, dim: Hashable) -> xr.DataArray:
    """Return the signals as one array: a Dataset's along the dimension "variable"."""
    arrays = signals(data, dim)
    if len(arrays) == 1:
        return next(iter(arrays.values()))
    return xr.Dataset(arrays, attrs=next(iter(arrays.values())).attrs).to_dataarray()


def _plain(array: xr.DataArray) -> xr.DataArray:
    """Unwrap a pandas or pint array, leaving NumPy's or dask's."""
    values, units = unwrapped(array.variable)
    if values is None:
        return array
    plain = array.copy(deep=False, data=values)
    return plain.assign_attrs(units=units) if units else plain


@dataclass(frozen=True)
class Batch:
    """Some windows of some traces. `rows` and `windows` say where their results belong."""

    plane: np.ndarray
    starts: np.ndarray
    n_samples: int
    rows: slice
    windows: slice

    def samples(self) -> np.ndarray:
        """Return (rows x windows, n_samples) C-ordered float64, perhaps a view of the input."""
        first = self.starts[0]
        block = self.plane[:, first : self.starts[-1] + self.n_samples]
        if len(self.starts) > 1:
            block = sliding_window_view(block, self.n_samples, axis=1)[:, self.starts - first]
        elif len(block) > 1 and abs(block.strides[0]) < abs(block.strides[1]):
            # Time is the slow axis, as in a movie: gather along memory, then transpose in cache.
            block = np.ascontiguousarray(block.T).T
        return np.ascontiguousarray(block, dtype=np.float64).reshape(-1, self.n_samples)


def batches(samples: np.ndarray, starts: np.ndarray, n_samples: int) -> list[Batch]:
    """Cover every window of every trace of `samples`, whose last axis is time."""
    most = max(1, BATCH_SAMPLES // n_samples)
    n_windows = min(most, len(starts))
    n_rows = most // n_windows
    found, offset = [], 0
    for plane in _planes(samples):
        for row in range(0, len(plane), n_rows):
            part = plane[row : row + n_rows]
            rows = slice(offset + row, offset + row + len(part))
            for window in range(0, len(starts), n_windows):
                windows = slice(window, window + n_windows)
                found.append(Batch(part, starts[windows], n_samples, rows, windows))
        offset += len(plane)
    return found


def _planes(samples: np.ndarray, whole: bool = True) -> Iterator[np.ndarray]:
    """Yield (traces, time) views in C order; a reshape would copy a cropped movie whole."""
    leading = [(n, s) for n, s in zip(samples.shape[:-1], samples.strides, strict=False) if n > 1]
    merges = all(a[1] == b[0] * b[1] for a, b in zip(leading, leading[1:], strict=False))  # noqa: RUF007
    if merges or (whole and samples.nbytes <= _SMALL_BYTES):
        yield samples.reshape(-1, samples.shape[-1])
    else:
        for part in samples:
            yield from _planes(part, whole=False)


def centre(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a copy of the traces with their means removed, and which are gapped and flat."""
    with np.errstate(invalid="ignore", over="ignore"):
        mean = x.mean(axis=1, keepdims=True)
        centred = x - mean
    gap = ~np.isfinite(mean[:, 0])
    # Variation within the rounding of the offset is no signal. One sample clears most traces.
    noise = FLAT_ROUNDINGS * np.finfo(float).eps * np.abs(mean[:, 0])
    flat = (np.abs(centred[:, 0]) <= noise) & ~gap
    if flat.any():
        flat[flat] = np.abs(centred[flat]).max(axis=1) <= noise[flat]
    return centred, gap, flat

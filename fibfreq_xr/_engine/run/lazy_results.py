"""Make lazy results fit to be saved, without computing any of them."""

import numpy as np
import xarray as xr

from ..._shared.types import LAZY_TEXT


def marked_as_text(variable: xr.Variable) -> xr.Variable:
    if variable.chunks is None:
        return variable
    marked = variable.data.map_blocks(np.asarray, meta=np.empty((0,) * variable.ndim, LAZY_TEXT))
    return variable.copy(deep=False, data=marked)


def evenly_chunked(result: xr.Dataset) -> xr.Dataset:
    """Give a result chunks of one size, as Zarr demands. Windows fall unevenly into chunks."""
    lazy = {name: v for name, v in result.variables.items() if v.chunks is not None}
    if not lazy:
        return result
    sizes = {dim: max(chunks) for v in lazy.values() for dim, chunks in v.chunksizes.items()}
    result = result.copy()
    for name, variable in lazy.items():
        even = result.variables[name]
        # Through dask itself: xarray's `chunk` computes a piece of text to see if it is a date.
        even.data = variable.data.rechunk(tuple(sizes[dim] for dim in variable.dims))
        even.encoding = {}  # the chunks of the store that a coordinate came from no longer hold
        if even.dtype.kind == "O" and name in result.data_vars:
            even.data = marked_as_text(even).data
    return result

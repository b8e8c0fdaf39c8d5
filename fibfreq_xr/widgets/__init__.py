"""Private: the Jupyter explorers."""

from collections.abc import Hashable, Sequence

import xarray as xr

from .._engine.registry import registry
from .._engine.traces import signals
from ._base import Explorer, Source
from ._maps import MapExplorer, map_dims
from ._movies import MovieExplorer, is_movie
from ._settings import Settings
from ._traces import TraceExplorer

__all__ = ["Explorer", "explore"]


def explore(
    data: xr.DataArray | xr.Dataset,
    method: str | Sequence[str],
    band: tuple[float, float] | None,
    preset: str | None,
    recipe: str | None,
    fs: float | None,
    dim: Hashable,
    name: str | None,
) -> Explorer:
    arrays = signals(data, dim)
    first, array = next(iter(arrays.items()))
    if len(arrays) > 1:
        raise ValueError(
            f"explore takes one variable. Pick it first: ds[{first!r}].fibfreq.explore()."
        )
    expression = f"{name or 'ds'}[{first!r}]" if isinstance(data, xr.Dataset) else name or "da"
    source = Source(array, expression, fs, dim)
    settings = Settings(source.axis.fs, method, band, preset, recipe)
    dims, tools = map_dims(array, dim), registry().movie_tools
    if tools is not None and is_movie(array, dims):
        return MovieExplorer(source, settings, tools)
    return (MapExplorer if dims else TraceExplorer)(source, settings)

"""Private: the Jupyter explorers."""

from collections.abc import Hashable, Sequence

import xarray as xr

from .._engine.registry import registry
from .._engine.timeaxis import to_seconds
from .._engine.traces import signals
from .._shared.types import Duration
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
    window: Duration | None = None,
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
    seconds = None if window is None else to_seconds(window, "window")
    if not dims:
        return TraceExplorer(source, settings, seconds)
    explorer: Explorer
    if tools is not None and is_movie(array, dims):
        explorer = MovieExplorer(source, settings, tools)
    else:
        explorer = MapExplorer(source, settings)
    if seconds is not None:  # a map shows one window at a time
        explorer._span.value = seconds
    return explorer

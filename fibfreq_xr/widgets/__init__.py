"""Private: the Jupyter explorers."""

from collections.abc import Hashable, Sequence
from typing import Any

import xarray as xr

from .._engine.contracts.registry import map_view
from .._engine.run.traces import signals
from .._engine.time.axis import to_seconds
from .._shared.maps import UNNAMED, MeshView, MovieView, PreparingView, SurfaceView
from .._shared.types import Duration
from ._base import Explorer, Source
from ._maps import MapExplorer, map_dims
from ._movies import MovieExplorer
from ._settings import MethodControls
from ._surfaces import SurfaceExplorer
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
    view_name: str | None = None,
    mesh: Any = None,
) -> Explorer:
    arrays = signals(data, dim)
    first, array = next(iter(arrays.items()))
    if len(arrays) > 1:
        raise ValueError(
            f"explore takes one variable. Pick it first: ds[{first!r}].fibfreq.explore()."
        )
    expression = f"{name or 'ds'}[{first!r}]" if isinstance(data, xr.Dataset) else name or "da"
    source = Source(array, expression, fs, dim)
    dims, view = map_dims(array, dim), map_view(array, dim, view_name)
    if mesh is not None:
        if not isinstance(meshed := map_view(array, dim, view_name or "chamber"), MeshView):
            raise ValueError(f"The view {view_name!r} takes no mesh. Leave out view=.")
        view = meshed.on(mesh)
    seconds = None if window is None else to_seconds(window, "window")
    is_open = method is UNNAMED and recipe is None
    if is_open and isinstance(view, SurfaceView) and isinstance(view, PreparingView):
        is_done = view.recipe in str(array.attrs.get("recipe", "")).split(", ")
        if preset in (None, view.preset):
            own = MethodControls(
                source.axis.fs, view.method, band, view.preset, None if is_done else view.recipe
            )
            # The recipe refuses leads with no heartbeat, which can still be mapped as they are.
            if (opened := SurfaceExplorer(source, own, view, seconds)).result is not None:
                return opened
    settings = MethodControls(
        source.axis.fs, str(method) if method is UNNAMED else method, band, preset, recipe
    )
    if isinstance(view, SurfaceView):
        return SurfaceExplorer(source, settings, view, seconds)
    if not dims:
        return TraceExplorer(source, settings, seconds)
    explorer: Explorer
    if len(dims) == 2 and isinstance(view, MovieView):
        explorer = MovieExplorer(source, settings, view)
    else:
        explorer = MapExplorer(source, settings)
    if seconds is not None:  # a map shows one window at a time
        explorer._span.value = seconds
    return explorer

"""Private: the Jupyter explorers."""

from collections.abc import Hashable, Sequence
from typing import Any

import ipywidgets as widgets
import xarray as xr

from .._engine.contracts.registry import map_view, registry
from .._engine.run.traces import signals
from .._engine.time.axis import to_seconds
from .._shared.maps import UNNAMED, MapView, warn_if_guess
from .._shared.types import Duration
from ._base import Explorer, Source, as_warning
from ._maps import MapExplorer
from ._settings import MethodControls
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
    view = _view(array, dim, view_name, mesh)
    seconds = None if window is None else to_seconds(window, "window")
    refusal: Exception | None = None
    is_unasked = method is UNNAMED and recipe is None
    if view and view.recipe and is_unasked and preset in (None, view.preset):
        is_done = view.recipe in str(array.attrs.get("recipe", "")).split(", ")
        own_recipe = None if is_done else view.recipe
        controls = MethodControls(source.axis.fs, view.method, band, view.preset, own_recipe)
        # The recipe refuses leads with no heartbeat, which can still be mapped as they are.
        if (opened := MapExplorer(source, controls, view, seconds)).result is not None:
            return opened
        refusal = opened._error
    method = str(method) if method is UNNAMED else method
    controls = MethodControls(source.axis.fs, method, band, preset, recipe)
    if view is None or not view.map_dims(array, dim):
        return TraceExplorer(source, controls, seconds)
    explorer = MapExplorer(source, controls, view, seconds)
    if refusal is not None:
        text = f"These leads are mapped as they are, so the rate may be the ventricles'. {refusal}"
        explorer.children = [widgets.HTML(as_warning([text])), *explorer.children]
    return explorer


def _view(array: xr.DataArray, dim: Hashable, name: str | None, mesh: Any) -> MapView | None:
    view = map_view(array, dim, name)
    if mesh is not None:
        for candidate in [view] if view and name else registry().map_views.values():
            if on_mesh := candidate.on(mesh):
                return on_mesh
        raise ValueError(f"The view {name!r} takes no mesh. Leave out view=.")
    if view and name is None and len(plane := view.map_dims(array, dim)) == 2:
        warn_if_guess(plane, "and are shown as a map")
    return view

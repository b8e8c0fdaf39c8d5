"""Frequency on a heart chamber: from a mesh and the rates at its points to a map and a figure."""

from fibfreq_xr import plugin as _plugin
from fibfreq_xr._shared.maps import MapView as _MapView
from fibfreq_xr._shared.steps import OldSteps as _OldSteps

from ._chamber_map import chamber_map
from ._chamber_map import old_steps as _old_steps
from ._meshes import read_mesh, save_mesh
from ._plot_chamber import plot_chamber
from ._view import ChamberView as _ChamberView

__all__ = ["chamber_map", "plot_chamber", "read_mesh", "save_mesh"]


@_plugin.hookimpl
def fibfreq_map_views() -> list[_MapView]:
    return [_ChamberView()]


@_plugin.hookimpl
def fibfreq_old_steps() -> list[_OldSteps]:
    return [_old_steps]

"""Optical mapping: from the camera's frames to masks, frequency maps, phase and rotors."""

from fibfreq_xr import plugin as _plugin
from fibfreq_xr._shared.maps import MapView as _MapView
from fibfreq_xr._shared.steps import OldSteps as _OldSteps

from ._frequency_map import frequency_map
from ._methods_text import old_steps as _old_steps
from ._phase_map import phase_map
from ._plot_map import plot_map
from ._preparation import prepare_movie, tissue_mask
from ._remove_light import remove_light
from ._rotors import find_rotors, rotor_density
from ._view import OpticalView as _OpticalView

__all__ = [
    "find_rotors",
    "frequency_map",
    "phase_map",
    "plot_map",
    "prepare_movie",
    "remove_light",
    "rotor_density",
    "tissue_mask",
]


@_plugin.hookimpl
def fibfreq_map_views() -> list[_MapView]:
    return [_OpticalView()]


@_plugin.hookimpl
def fibfreq_old_steps() -> list[_OldSteps]:
    return [_old_steps]

"""Optical mapping: from the camera's frames to masks, frequency maps, phase and rotors."""

from fibfreq_xr import plugin as _plugin
from fibfreq_xr._shared.maps import MovieView as _MovieView

from ._frequency_map import frequency_map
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
def fibfreq_map_views() -> list[_MovieView]:
    return [_OpticalView()]

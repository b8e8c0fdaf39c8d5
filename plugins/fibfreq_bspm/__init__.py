"""Surface ECGs in atrial fibrillation: from raw leads to the atrial rate, or a map of it.

The plugin also adds the recipes "atrial" and "far_field" to ``da.fibfreq.preprocess``.
"""

from fibfreq_xr import plugin as _plugin
from fibfreq_xr._shared.maps import MapView as _MapView
from fibfreq_xr._shared.steps import OldSteps as _OldSteps

from ._atrial_rate import atrial_rate
from ._atrial_rate import old_steps as _old_steps
from ._df_map import df_map
from ._layouts import get_layout
from ._placing import with_layout
from ._plot_atrial_rate import plot_atrial_rate
from ._plot_torso import plot_torso

__all__ = ["atrial_rate", "df_map", "get_layout", "plot_atrial_rate", "plot_torso", "with_layout"]


@_plugin.hookimpl
def fibfreq_recipes() -> list[_plugin.Recipe]:
    from ._atrial import atrial
    from ._far_field import far_field

    return [atrial, far_field]


@_plugin.hookimpl
def fibfreq_map_views() -> list[_MapView]:
    from ._view import TorsoView

    return [TorsoView()]


@_plugin.hookimpl
def fibfreq_old_steps() -> list[_OldSteps]:
    return [_old_steps]

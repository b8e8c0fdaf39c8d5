"""Body-surface maps in atrial fibrillation: from raw leads to a frequency on the torso.

The plugin also adds the recipe "atrial" to ``da.fibfreq.preprocess``.
"""

from fibfreq_xr import plugin as _plugin

from .atrial_recipe import atrial as _atrial
from .frequency_map import df_map
from .layouts import get_layout
from .placing import with_layout
from .torso_plot import plot_torso

__all__ = ["df_map", "get_layout", "plot_torso", "with_layout"]


@_plugin.hookimpl
def fibfreq_recipes() -> list[_plugin.Recipe]:
    return [_atrial]

"""Body-surface maps in atrial fibrillation: from raw leads to a frequency on the torso.

The plugin also adds the recipe "atrial" to ``da.fibfreq.preprocess``.
"""

from fibfreq_xr import plugin as _plugin

from ._df_map import df_map
from ._layouts import get_layout
from ._placing import with_layout
from ._plot_torso import plot_torso

__all__ = ["df_map", "get_layout", "plot_torso", "with_layout"]


@_plugin.hookimpl
def fibfreq_recipes() -> list[_plugin.Recipe]:
    from ._atrial import atrial

    return [atrial]

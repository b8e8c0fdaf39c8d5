"""The fundamental frequency and organization of a rhythm: `foa`, `dfa`, `df` and "botteron"."""

from fibfreq_xr import plugin as _plugin

from ._fit_harmonics import fit_harmonics
from ._plot_envelope import plot_envelope

__all__ = ["fit_harmonics", "plot_envelope"]


@_plugin.hookimpl
def fibfreq_estimators() -> list[_plugin.Estimator]:
    from ._df import df
    from ._dfa import dfa
    from ._foa import foa

    return [foa, dfa, df]


@_plugin.hookimpl
def fibfreq_recipes() -> list[_plugin.Recipe]:
    from ._botteron import botteron

    return [botteron]

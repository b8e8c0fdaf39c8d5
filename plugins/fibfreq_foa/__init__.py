"""The fundamental frequency and organization of electrograms: `foa`, `dfa` and "botteron"."""

from fibfreq_xr import plugin as _plugin

from ._plot_envelope import plot_envelope

__all__ = ["plot_envelope"]


@_plugin.hookimpl
def fibfreq_estimators() -> list[_plugin.Estimator]:
    from ._dfa import dfa
    from ._foa import foa

    return [foa, dfa]


@_plugin.hookimpl
def fibfreq_recipes() -> list[_plugin.Recipe]:
    from ._botteron import botteron

    return [botteron]

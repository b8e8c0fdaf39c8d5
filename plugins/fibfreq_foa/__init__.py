"""The fundamental frequency and organization of electrograms: `foa`, `dfa` and "botteron"."""

from fibfreq_xr import plugin as _plugin

from . import _botteron, _dfa, _foa
from ._plot import plot_envelope

__all__ = ["plot_envelope"]


@_plugin.hookimpl
def fibfreq_estimators() -> list[_plugin.Estimator]:
    return [_foa.foa, _dfa.dfa]


@_plugin.hookimpl
def fibfreq_recipes() -> list[_plugin.Recipe]:
    return [_botteron.botteron]

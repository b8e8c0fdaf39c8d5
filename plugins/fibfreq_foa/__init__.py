"""The fundamental frequency and organization of a rhythm: `foa`, `dfa`, `df` and "botteron"."""

from fibfreq_xr import plugin as _plugin
from fibfreq_xr._shared.steps import OldSteps as _OldSteps

from ._fit_harmonics import fit_harmonics
from ._fit_harmonics import old_steps as _old_steps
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


@_plugin.hookimpl
def fibfreq_old_steps() -> list[_OldSteps]:
    return [_old_steps]

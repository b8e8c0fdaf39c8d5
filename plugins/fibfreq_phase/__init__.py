"""Frequency estimators for rhythms whose phase breaks, and the "ssa" recipe.

They are used by name, as in ``da.fibfreq.estimate("median_ssa")``. "The paper" is a study of
phase breaks in body-surface maps of atrial fibrillation, whose corresponding author is Aline
Cabasson (Laboratoire I3S).
"""

from fibfreq_xr import plugin as _plugin

__all__: list[str] = []


@_plugin.hookimpl
def fibfreq_estimators() -> list[_plugin.Estimator]:
    from ._fft_ssa import fft_ssa
    from ._four import four
    from ._four_lms import four_lms, four_lms_mod
    from ._median_ssa import median_ssa
    from ._wa_cycle import wa_cycle

    return [fft_ssa, wa_cycle, median_ssa, four, four_lms, four_lms_mod]


@_plugin.hookimpl
def fibfreq_recipes() -> list[_plugin.Recipe]:
    from ._ssa import ssa

    return [ssa]

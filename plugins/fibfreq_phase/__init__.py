"""Frequency estimators for rhythms whose phase breaks, and the "ssa" recipe.

They are used by name, as in ``da.fibfreq.estimate("median_ssa")``. The methods are those of
Cabasson et al. (Laboratoire I3S), a study of phase breaks in body-surface maps of atrial
fibrillation.
"""

from fibfreq_xr.plugin import Estimator, Recipe, hookimpl

from . import _after_ssa, _four, _lms, _ssa

__all__: list[str] = []


@hookimpl
def fibfreq_estimators() -> list[Estimator]:
    return [
        _after_ssa.fft_ssa,
        _after_ssa.wa_cycle,
        _after_ssa.median_ssa,
        _four.four,
        _lms.four_lms,
        _lms.four_lms_mod,
    ]


@hookimpl
def fibfreq_recipes() -> list[Recipe]:
    return [_ssa.ssa]

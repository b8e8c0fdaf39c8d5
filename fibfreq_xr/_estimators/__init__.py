"""Private: the built-in methods, one module each. They register as any plugin does."""

from ..plugin import Estimator, hookimpl
from . import auto, avp, icd, lorentz, m2m, maxp, sinfit, uzc


@hookimpl
def fibfreq_estimators() -> list[Estimator]:
    return [
        auto.auto,
        maxp.maxp,
        avp.avp,
        lorentz.lorentz,
        sinfit.sinfit,
        uzc.uzc,
        m2m.m2m,
        icd.icd,
    ]

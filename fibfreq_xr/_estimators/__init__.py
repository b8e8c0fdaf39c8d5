"""Private: the built-in methods, one module each. They register as any plugin does."""

from .._shared.presets import PRESET_BANDS
from ..plugin import Estimator, Preset, hookimpl, preset
from . import auto, avp, centroid, icd, lorentz, m2m, maxp, sinfit, uzc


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
        centroid.centroid,
    ]


@hookimpl
def fibfreq_presets() -> list[Preset]:
    return [
        preset("mouse", band=PRESET_BANDS["mouse"]),
        preset("human", band=PRESET_BANDS["human"], purpose="any ventricular rhythm"),
        preset(
            "vf",
            band=PRESET_BANDS["vf"],
            like="human",
            purpose="human VF, and VT above 150 a minute",
        ),
        preset("af", band=PRESET_BANDS["af"], purpose="atrial fibrillation"),
    ]

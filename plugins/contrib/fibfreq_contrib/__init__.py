"""Three more estimators for fibfreq-xr: a wavelet ridge, EMD and Burg's spectrum."""

from fibfreq_xr.plugin import Estimator, hookimpl

from .autoregression import burg
from .modes import emd
from .ridge import wavelet

__all__ = ["burg", "emd", "wavelet"]


@hookimpl
def fibfreq_estimators() -> list[Estimator]:
    return [wavelet, emd, burg]

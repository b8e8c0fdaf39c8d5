"""The time-domain mode, ``estimate("avt")``: an activation rate that double potentials spare."""

from fibfreq_xr.plugin import Estimator, hookimpl

from ._estimator import avt

__all__ = ["avt"]


@hookimpl
def fibfreq_estimators() -> list[Estimator]:
    return [avt]

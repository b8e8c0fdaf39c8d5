"""The time-domain mode, ``estimate("avt")``: an activation rate that double potentials spare."""

from typing import TYPE_CHECKING

from fibfreq_xr import plugin as _plugin

if TYPE_CHECKING:
    from ._avt import avt

__all__ = ["avt"]


@_plugin.hookimpl
def fibfreq_estimators() -> list[_plugin.Estimator]:
    from ._avt import avt

    return [avt]


def __getattr__(name: str) -> _plugin.Estimator:
    """Load the estimator, and numba with it, only when it is asked for."""
    if name != "avt":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._avt import avt

    return avt

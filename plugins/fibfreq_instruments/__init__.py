"""Readers of instruments' own formats."""

from fibfreq_xr.plugin import hookimpl

__all__: list[str] = []


@hookimpl
def fibfreq_estimators() -> list[object]:
    return []

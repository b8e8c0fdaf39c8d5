"""Optical mapping: masks, frequency maps and rotors."""

from fibfreq_xr.plugin import hookimpl

__all__: list[str] = []


@hookimpl
def fibfreq_movie_tools() -> list[object]:
    return []

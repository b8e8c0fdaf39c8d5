"""Readers of the files that EP labs, ECG carts, bench amplifiers and cameras write.

``fibfreq_xr.read`` finds them through the hook below, and ``fibfreq_xr.formats`` lists them.
"""

from fibfreq_xr.plugin import Reader, hookimpl

from ._tiff import read_tiff

__all__: list[str] = []


@hookimpl
def fibfreq_readers() -> list[Reader]:
    return [read_tiff]

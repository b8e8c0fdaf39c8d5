"""MATLAB files, v5 to v7.3, through pymatreader."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._engine.reader_contract import reader
from .._engine.recording import Recording
from .._shared.errors import import_extra
from .._shared.read_errors import check_size
from .arrays import from_named_arrays
from .request import Request


@reader(
    "mat",
    extensions=[".mat"],
    general=True,
    needs="io",
    recognise=lambda head, path: head.startswith(b"MATLAB "),
)
def read_matlab(
    path: Path,
    *,
    fs: float | None = None,
    variable: str | Sequence[str] | None = None,
    block: int | None = None,
    time_axis: int | None = None,
    time_units: str | None = None,
) -> Recording:
    """MATLAB files."""
    request = Request(
        fs=fs, variable=variable, block=block, time_axis=time_axis, time_units=time_units
    )
    pymatreader = import_extra("pymatreader", "io", "Reading MATLAB files")
    h5py = import_extra("h5py", "io", "Reading MATLAB files")
    if h5py.is_hdf5(path):  # v7.3, where a small file can declare a vast array
        sizes: list[int] = []
        with h5py.File(path, "r") as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        check_size(sum(sizes))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of MATLAB objects, which are no signals
        contents = pymatreader.read_mat(path)
    return from_named_arrays(dict(_flatten(contents)), request, frames_last=True)


def _flatten(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, value

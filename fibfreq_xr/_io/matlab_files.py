"""MATLAB files, v5 to v7.3, through pymatreader."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._shared.errors import import_extra
from .arrays import from_named_arrays
from .recording import Recording, Request, check_size


def read_matlab(path: Path, request: Request) -> Recording:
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

"""Which reader a file needs."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr

from .acq_files import read_acq
from .edf_files import read_edf
from .excel_files import read_excel
from .matlab_files import read_matlab
from .numpy_files import read_npy, read_npz
from .recording import ReadError, Recording, Request
from .text_files import read_text
from .wfdb_files import read_wfdb, sibling
from .xarray_files import open_netcdf, open_zarr

READERS: dict[str, Callable[[Path, Request], Recording | xr.DataArray]] = {
    "wfdb": read_wfdb,
    "edf": read_edf,
    "mat": read_matlab,
    "acq": read_acq,
    "text": read_text,
    "xlsx": read_excel,
    "npy": read_npy,
    "npz": read_npz,
    "netcdf": open_netcdf,
    "zarr": open_zarr,
}
_SUFFIXES = {name: name for name in READERS} | {
    "hea": "wfdb",
    "bdf": "edf",
    "rec": "edf",
    "xlsm": "xlsx",
}
_SUFFIXES |= dict.fromkeys(("csv", "tsv", "txt", "asc", "dat"), "text") | dict.fromkeys(
    ("nc", "nc4", "cdf"), "netcdf"
)
_SIGNATURES = {
    b"0       ": ("edf",),
    b"\xffBIOSEMI": ("edf",),
    b"MATLAB ": ("mat",),
    b"\x93NUMPY": ("npy",),
    b"PK\x03\x04": ("xlsx", "npz"),
    b"CDF\x01": ("netcdf",),
    b"CDF\x02": ("netcdf",),
    b"\x89HDF": ("netcdf",),
}


def find_format(path: Path, given: str | None) -> str:
    """Go by `given`, else by the extension, and refuse contents that plainly contradict it."""
    suffix = (given or path.suffix).lower().lstrip(".")
    if path.is_dir():
        if not any((path / name).is_file() for name in ("zarr.json", ".zgroup")):
            raise ReadError("It is a folder, and no Zarr store. Name a file in it.")
        return "zarr"
    if path.stat().st_size == 0:
        raise ReadError("It is empty.")
    if not given and suffix in ("dat", "mat") and sibling(path, ".hea"):
        return "wfdb"
    with path.open("rb") as stream:
        head = stream.read(256)
    looks = next(
        (kinds for signature, kinds in _SIGNATURES.items() if head.startswith(signature)), ()
    )
    looks = () if looks == ("edf",) and b"\n" in head else looks  # text may start with a 0 too
    if suffix not in _SUFFIXES:
        if len(looks) == 1 and not given:
            return looks[0]
        raise ReadError(
            f"The format {suffix!r} is unknown. Pass format= with one of: {', '.join(READERS)}."
        )
    if looks and _SUFFIXES[suffix] not in looks and not given:
        raise ReadError(
            f"It is named .{suffix}, but holds {' or '.join(looks)} data. Rename it or pass"
            " format=."
        )
    return _SUFFIXES[suffix]

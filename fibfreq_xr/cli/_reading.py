"""The command's flags for reading files."""

import argparse
from typing import Any

_READ_ARGUMENTS: dict[str, tuple[Any, str]] = {
    "fs": (float, "sampling rate in Hz, for files that state none"),
    "leads": (lambda text: text.split(","), "names of the leads to read, separated by commas"),
    "variable": (str, "the array to read from a MAT, npz, netCDF or Zarr file"),
    "sheet": (str, "the sheet to read from a workbook"),
    "block": (int, "the block or trial to read, from 0"),
    "rate": (float, "read the channels with this sampling rate"),
    "time_axis": (int, "which axis of a bare array is time"),
    "time_units": (str, "unit of the time column: s, ms, us or min"),
    "delimiter": (str, "of a text file"),
    "decimal": (str, "decimal mark of a text file"),
    "encoding": (str, "of a text file"),
    "format": (str, "if the extension does not tell"),
}


def read_flags() -> dict[str, str]:
    """Return the flag for each of `read`'s arguments, as `spelled_as_flags` takes them."""
    return {name: f"--{name.replace('_', '-')} " for name in _READ_ARGUMENTS} | {"chunks": "--lazy"}


def add_read_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    for name, (kind, text) in _READ_ARGUMENTS.items():
        group.add_argument(read_flags()[name].strip(), type=kind, help=text)


def read_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords for `read`."""
    given = {name: getattr(arguments, name) for name in _READ_ARGUMENTS}
    return given | {"chunks": "auto" if arguments.lazy else None}

"""Where a result's points are: from its own coordinates, or from the user's table."""

import io
import os
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fibfreq_xr._shared.errors import import_extra, listing
from fibfreq_xr._shared.reading.decoding import read_text

from ._surface import MILLIMETRES

_AXES = ["x", "y", "z"]
_NAMES = ("point", "lead", "electrode", "name", "label", "channel")  # of a table's column
_NO_POINTS = ("time", "estimator")


def has_positions(data: xr.Dataset | xr.DataArray) -> bool:
    return (
        all(name in data.coords and data[name].ndim == 1 for name in _AXES)
        and len({data[name].dims for name in _AXES}) == 1
    )


def find_positions(result: xr.Dataset, positions: Any) -> tuple[Hashable, np.ndarray]:
    """Return the dimension of the points, and their (x, y, z) in mm: NaN where there is none."""
    if positions is None:
        if not has_positions(result):
            raise ValueError(
                "The result has neither the coordinates x, y and z nor a value for each of the "
                "mesh's nodes. Pass positions=, a table with the columns x, y and z in mm."
            )
        scales = [MILLIMETRES.get(result[name].attrs.get("units", "mm"), 1) for name in _AXES]
        return result["x"].dims[0], np.column_stack([result[name] for name in _AXES]) * scales
    table = _table(positions)
    dims = sorted((d for d in result.dims if d not in _NO_POINTS), key=lambda d: -result.sizes[d])
    if not dims:
        raise ValueError("The result has no dimension of points. Estimate all of them together.")
    dim = next((d for d in dims if result.sizes[d] == len(table)), dims[0])
    column = next((name for name in (str(dim).lower(), *_NAMES) if name in table), None)
    if column is None and isinstance(table.index, pd.RangeIndex):
        if len(table) != result.sizes[dim]:
            raise ValueError(
                f"There are {len(table)} positions for {result.sizes[dim]} points. Give one for "
                f"each, or name them in a column {dim!r}."
            )
        return dim, table[_AXES].to_numpy(float)
    table.index = _keys(table.index if column is None else table[column])
    wanted = _keys(result[dim].values)
    if table.index.has_duplicates or not wanted.isin(table.index).any():
        raise ValueError(
            f"The table must name each point once. It has {listing(table.index, 4)}, and the "
            f"result has {listing(wanted, 4)}."
        )
    return dim, table[_AXES].reindex(wanted).to_numpy(float)


def _keys(names: Any) -> pd.Index:
    return pd.Index([str(name).strip().casefold().removesuffix(".0") for name in names])


def _table(positions: Any) -> pd.DataFrame:
    if isinstance(positions, str | os.PathLike):
        positions = _read(Path(positions).expanduser())
    if not isinstance(positions, pd.DataFrame):
        if np.shape(positions)[1:] != (3,):
            raise ValueError("positions must be a table, its file, or an array of (x, y, z) rows.")
        positions = pd.DataFrame(np.asarray(positions, float), columns=_AXES)
    table = positions.rename(columns=lambda name: str(name).lower().replace("(mm)", "").strip())
    if not set(_AXES) <= set(table) or table.columns.has_duplicates:
        raise ValueError("The positions need one column each of x, y and z, in mm.")
    try:
        return table.assign(
            **{name: pd.to_numeric(table[name].replace(",", ".", regex=True)) for name in _AXES}
        )
    except ValueError as error:
        raise ValueError(f"A position is no number: {error}.") from None


def _read(path: Path) -> Any:
    if path.suffix.lower() == ".npy":
        return np.load(path)
    if path.suffix.lower() == ".npz":
        with np.load(path) as arrays:
            found = [array for array in arrays.values() if array.shape[1:] == (3,)]
        if len(found) != 1:
            raise ValueError(f"{path} has {len(found)} arrays of (x, y, z). Pass the array itself.")
        return found[0]
    if path.suffix.lower() == ".xlsx":
        import_extra("openpyxl", "io", "Reading xlsx")
        return pd.read_excel(path)
    lines = read_text(path).replace("\N{MINUS SIGN}", "-").split("\n")
    naming = [i for i, line in enumerate(lines) if {*_AXES} <= {*re.findall(r"\w+", line.lower())}]
    if not naming:
        raise ValueError(f"{path} needs the headings x, y and z, above positions in mm.")
    lines = lines[naming[-1] :]  # a title may name them too
    separator = next((mark for mark in "\t;," if mark in lines[0]), r"\s+")
    return (
        pd.read_csv(io.StringIO("\n".join(lines)), sep=separator, dtype=str)
        .dropna(how="all")
        .reset_index(drop=True)
    )

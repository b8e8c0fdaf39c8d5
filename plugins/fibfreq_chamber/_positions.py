"""Where a result's points are: from its own coordinates, or from the user's table."""

import os
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fibfreq_xr._shared.errors import listing
from fibfreq_xr._shared.reading.sheet_columns import (
    NAME_HEADINGS,
    as_numbers,
    column_of_names,
    name_key,
)
from fibfreq_xr._shared.reading.sheets import Headings, as_table

from ._surface import MILLIMETRES

_AXES = ["x", "y", "z"]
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
    dims = sorted((d for d in result.dims if d not in _NO_POINTS), key=lambda d: -result.sizes[d])
    if not dims:
        raise ValueError("The result has no dimension of points. Estimate all of them together.")
    table, is_named = _table(positions, [str(name).lower() for name in dims])
    dim = next((d for d in dims if result.sizes[d] == len(table)), dims[0])
    taken = table.columns if is_named else _AXES
    column = column_of_names(table, (str(dim).lower(), *NAME_HEADINGS), taken, result[dim].values)
    if column is None and not is_named:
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
    return pd.Index(list(map(name_key, names)))


def _table(positions: Any, dims: list[str]) -> tuple[pd.DataFrame, bool]:
    """Return the table, and whether its index names the rows."""
    is_file = isinstance(positions, str | os.PathLike)
    if is_file and Path(positions).suffix.lower() in (".npy", ".npz"):
        positions, is_file = _array(Path(positions).expanduser()), False
    if not is_file and not isinstance(positions, pd.DataFrame):
        if np.shape(positions)[1:] != (3,):
            raise ValueError("positions must be a table, its file, or an array of (x, y, z) rows.")
        return pd.DataFrame(np.asarray(positions, float), columns=_AXES), False
    headings = Headings(tuple(_AXES), (*dims, *NAME_HEADINGS), units="mm", has_names=True)
    table = as_table(positions, headings)
    if not headings.are_in(table.columns) or table.columns.has_duplicates:
        raise ValueError("The positions need one column each of x, y and z, in mm.")
    return as_numbers(table, _AXES), not is_file and not isinstance(positions.index, pd.RangeIndex)


def _array(path: Path) -> np.ndarray:
    if path.suffix.lower() == ".npy":
        return np.asarray(np.load(path))
    with np.load(path) as arrays:
        fitting = [array for array in arrays.values() if array.shape[1:] == (3,)]
    if len(fitting) != 1:
        raise ValueError(f"{path} has {len(fitting)} arrays of (x, y, z). Pass the array itself.")
    return np.asarray(fitting[0])

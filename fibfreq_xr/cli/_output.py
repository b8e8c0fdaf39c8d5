"""Write the results of several files as one CSV or netCDF file, atomically."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd
import xarray as xr

from .._shared.errors import import_extra

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _is_netcdf(output: str | None) -> bool:
    return output is not None and output.lower().endswith(".nc")


def check_output(output: str | None, inputs: Sequence[str]) -> None:
    """Refuse, before any work, an output that can't be written or would replace an input."""
    if output is None:
        return
    path = Path(output)
    if path.exists() and any(os.path.exists(file) and path.samefile(file) for file in inputs):
        raise ValueError(f"The output {output} is one of the inputs. Choose another name.")
    if path.suffix.lower() not in (".csv", ".nc") or path.is_dir():
        raise ValueError(f"The output must be a file that ends in .csv or .nc; got {output}.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"The output's folder, {path.parent}, does not exist or is not writable.")
    if _is_netcdf(output):
        import_extra("netCDF4", "io", "Writing netCDF")


def check_joinable(
    result: xr.Dataset, earlier: Mapping[str, xr.Dataset], output: str | None
) -> None:
    first = next(iter(earlier.values()), result)
    if _is_netcdf(output) and set(result.dims) != set(first.dims):
        raise ValueError(
            f"Its dimensions {tuple(result.dims)} differ from the earlier files' "
            f"{tuple(first.dims)}, so they can't share a netCDF file. Write CSV instead."
        )


def write(results: Mapping[str, xr.Dataset], output: str | None) -> None:
    if output is None:
        _table(results).to_csv(sys.stdout, index=False, lineterminator="\n")
        return
    path = Path(output).resolve()
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        if _is_netcdf(output):
            _joined(results).to_netcdf(partial, engine="netcdf4")
        else:
            _table(results).to_csv(partial, index=False, encoding="utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _table(results: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """Return one row per estimate, each with the settings that made it."""
    frames, labels = [], {"file": None}
    for file, result in results.items():
        order = [*(dim for dim in result.dims if dim != "estimator"), "estimator"]
        settings = {k: v for k, v in result.attrs.items() if k not in ("method", "source", "band")}
        settings = {
            k: str(v) if isinstance(v, list) else v for k, v in settings.items() if k not in result
        }
        low, high = result.attrs["band"]
        frames.append(
            result.to_dataframe(order)
            .reset_index()
            .assign(file=file, band_low=low, band_high=high, **settings)
        )
        labels |= dict.fromkeys(map(str, order))
    table = pd.concat(frames, ignore_index=True)
    table = table[[*labels, *(name for name in table if name not in labels)]]
    for name in table:
        if table[name].dtype.kind == "O":
            table[name] = table[name].map(_as_text)
    return table.rename(columns=_as_text)


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a name like =1+1 as a formula."""
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        else cell
    )


def _joined(results: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Stack along `file`. Leads or windows that a file lacks are NaN, with the status ""."""
    parts, per_file = [], set()
    for file, result in results.items():
        result = result.assign_coords(
            {d: np.arange(n) for d, n in result.sizes.items() if d not in result.coords}
        )
        low, high = result.attrs["band"]
        extra = {"fs": result.attrs["fs"], "band_low": low, "band_high": high}
        # Coordinates such as `rejected` differ between files, so they travel as variables.
        part = result.reset_coords().assign({k: ((), v, {"units": "Hz"}) for k, v in extra.items()})
        per_file |= set(part.data_vars) - set(result.data_vars)
        parts.append(part.expand_dims(file=np.array([file], dtype=object)))
    joined = xr.concat(parts, "file", data_vars="all", join="outer", combine_attrs="drop_conflicts")
    for name, variable in joined.data_vars.items():
        if variable.dtype.kind == "O":
            joined[name] = variable.fillna("")
    return joined.set_coords(list(per_file))

"""Join the results of several files, which may differ in their labels and units."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.coordinates import unique_names
from .._shared.reading.quantities import MILLIVOLTS_PER_UNIT, SECONDS_PER_UNIT
from .._shared.steps import RECORD, as_record, merged, steps_of, with_record
from .._study.batch import settings_of


def _differing_units(results: Mapping[str, xr.Dataset]) -> dict[Hashable, list[str]]:
    """Return the units of each variable that has more than one, in the order of the files."""
    units: dict[Hashable, dict[str, None]] = {}
    for result in results.values():
        for name, variable in result.variables.items():
            if "units" in variable.attrs:
                units.setdefault(name, {})[str(variable.attrs["units"])] = None
    return {name: list(found) for name, found in units.items() if len(found) > 1}


def _row_order(result: xr.Dataset) -> list[Hashable]:
    return [*(dim for dim in result.dims if dim != "estimator"), "estimator"]


def as_rows(file: str, result: xr.Dataset) -> pd.DataFrame:
    """Return one row per estimate, each with the settings that made it."""
    table = result.to_dataframe(_row_order(result)).reset_index()
    settings = {k: v for k, v in settings_of(result.attrs).items() if k not in result}
    added = pd.DataFrame({"file": file, **settings}, table.index)
    # The record is long, and a file may have a million rows, so only its first row has it.
    added[RECORD] = pd.Series(result.attrs[RECORD], table.index[:1], dtype=object)
    # One copy, with a block for each type, is far quicker to send and to join than loose columns.
    return pd.concat([table.drop(columns=added.columns, errors="ignore"), added], axis=1).copy()


def as_table(results: Mapping[str, xr.Dataset], rows: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join each result's rows, with the labels first."""
    table = pd.concat(rows, ignore_index=True)
    for name in _differing_units(results):
        units = [
            r[name].attrs.get("units", "") if name in r.variables else "" for r in results.values()
        ]
        table[f"{name}_units"] = np.repeat(units, [len(own) for own in rows])
    labels = dict.fromkeys(["file", *(str(d) for r in results.values() for d in _row_order(r))])
    return table[[*labels, *(name for name in table if name not in labels)]]


def check_stackable(result: xr.Dataset, first: xr.Dataset) -> None:
    """Refuse a result that can't share a netCDF file with the first."""
    advice = "so they can't share a netCDF file. Write CSV instead."
    if set(result.dims) != set(first.dims):
        raise ValueError(
            f"Its dimensions {tuple(result.dims)} differ from the earlier files' "
            f"{tuple(first.dims)}, {advice}"
        )
    for dim in result.dims:
        if (result[dim].dtype.kind == "M") != (first[dim].dtype.kind == "M"):
            raise ValueError(f"Only one of it and the first file has dates for {dim!r}, {advice}")


def stacked(results: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Stack along `file`. Leads or windows that a file lacks are NaN, with the status ""."""
    parts = {file: _own_part(result) for file, result in results.items()}
    if len(parts) > 1:
        parts = _in_one_type(_in_one_unit(_with_plain_durations(parts)))
    joined = xr.concat(
        [part.expand_dims(file=np.array([file], dtype=object)) for file, part in parts.items()],
        "file",
        data_vars="all",
        join="outer",
        combine_attrs="drop_conflicts",
    )
    for name, variable in joined.data_vars.items():
        if variable.dtype.kind == "O":
            joined[name] = variable.fillna("")
    joined = with_record(joined, as_record(merged(steps_of(r.attrs) for r in results.values())))
    estimated = {name for result in results.values() for name in result.data_vars}
    return joined.set_coords([name for name in joined.data_vars if name not in estimated])


def _own_part(result: xr.Dataset) -> xr.Dataset:
    result = result.assign_coords(
        {d: np.arange(n) for d, n in result.sizes.items() if d not in result.coords}
    )
    low, high = result.attrs["band"]
    extra = {"fs": result.attrs["fs"], "band_low": low, "band_high": high}
    # Coordinates such as `rejected` differ between files, so they travel as variables.
    part = result.reset_coords().assign({k: ((), v, {"units": "Hz"}) for k, v in extra.items()})
    return part.drop_encoding()


def _replaced(part: xr.Dataset, name: Hashable, values: Any, **attrs: str) -> xr.Dataset:
    return part.assign({name: (part[name].dims, values, part[name].attrs | attrs)})


def _with_plain_durations(parts: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Turn durations into seconds, if other files count their time in numbers."""
    kinds = {part["time"].dtype.kind for part in parts.values() if "time" in part.coords}
    if "m" not in kinds or len(kinds) == 1:
        return parts
    return {
        file: _replaced(part, "time", part["time"].values / np.timedelta64(1, "s"), units="s")
        if part["time"].dtype.kind == "m"
        else part
        for file, part in parts.items()
    }


def _in_one_unit(parts: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Convert to the first file's unit; where that can't be done, keep each file's beside it."""
    parts = dict(parts)
    for name, units in _differing_units(parts).items():
        tables, spelled = (MILLIVOLTS_PER_UNIT, SECONDS_PER_UNIT), {u.lower() for u in units}
        sizes = next((table for table in tables if table.keys() >= spelled), None)
        for file, part in parts.items():
            if name not in part.variables:
                continue
            own = str(part[name].attrs.get("units", ""))
            if sizes and own.lower() in sizes:
                values = part[name].values * (sizes[own.lower()] / sizes[units[0].lower()])
                parts[file] = _replaced(part, name, values, units=units[0])
            else:
                part = _replaced(part, name, part[name].values, units=f"{name}_units")
                parts[file] = part.assign({f"{name}_units": np.array(own, dtype=object)})
    return parts


def _in_one_type(parts: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Write labels as text where any file does, or where they repeat and so can't be matched."""
    texts = set()
    for part in parts.values():
        texts |= {name for name, v in part.variables.items() if v.dtype.kind in "OUS"}
        texts |= {name for name, index in part.indexes.items() if not index.is_unique}
    parts = dict(parts)
    for file, part in parts.items():
        for name in texts & part.variables.keys():
            if name in part.indexes:
                part = _replaced(part, name, unique_names(map(str, part[name].values), str(name)))
            elif part[name].dtype.kind != "O":
                part = _replaced(part, name, part[name].values.astype(str).astype(object))
        parts[file] = part
    return parts

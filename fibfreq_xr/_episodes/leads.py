"""Which of a recording's leads carry the heart's electrical signal, and in what unit."""

import re
from collections.abc import Hashable
from typing import TypeVar

import numpy as np
import xarray as xr

from .._shared.reading.quantities import MILLIVOLTS_PER_UNIT

_Labelled = TypeVar("_Labelled", xr.DataArray, xr.Dataset)

# What monitors call a pulse, a pressure or a breath. Each would pass for VT, or for its rate.
_OTHER_SIGNAL = re.compile(
    r"(pleth|ppg|pulse|spo2|abp|art|bp|nibp|cvp|pap|icp|lvp|pressure|resp|respiration|(et)?co2)"
    r"[\W_]*\d*",
    re.IGNORECASE,
)


def other_signals(array: xr.DataArray | xr.Dataset) -> list[str]:
    """Return the leads that their unit or name shows to be no ECG, unless all are such."""
    if "lead" not in array.dims:
        return []
    names = [str(name) for name in array["lead"].values]
    is_other = np.array([bool(_OTHER_SIGNAL.fullmatch(name.strip())) for name in names])
    if "lead_units" in array.coords and array["lead_units"].dims == ("lead",):
        is_voltage = np.isfinite(_sizes(array["lead_units"].values))
        if is_voltage.any():
            is_other |= ~is_voltage
    return [] if is_other.all() else [name for name, no in zip(names, is_other, strict=True) if no]


def electrical_leads(array: _Labelled) -> _Labelled:
    if others := other_signals(array):
        return array.isel(lead=~np.isin(array["lead"].values.astype(str), others))
    return array


def millivolts(array: xr.DataArray, dim: Hashable) -> np.ndarray:
    """Return the size of each trace's unit in mV, or NaN where it is no known voltage."""
    if "lead_units" in array.coords:
        units = array["lead_units"].variable
    else:
        units = xr.Variable((), str(array.attrs.get("units", "")))
    sizes = {name: size for name, size in array.sizes.items() if name != dim}
    return _sizes(units.set_dims(sizes).values.ravel())


def _sizes(units: np.ndarray) -> np.ndarray:
    return np.array([MILLIVOLTS_PER_UNIT.get(str(each).lower(), np.nan) for each in units])

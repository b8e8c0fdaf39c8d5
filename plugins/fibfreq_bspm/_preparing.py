"""What `atrial_rate` and its figure make of their arguments."""

import inspect
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.errors import suggest
from fibfreq_xr._shared.presets import PRESET_BANDS
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import check_band, time_axis, warn

from ._atrial import atrial
from ._f_waves import BACKGROUND

RECIPE_OPTIONS = inspect.getfullargspec(atrial.function).kwonlyargs
_SHORTEST_SECONDS = 2.0  # as for the recipe
_PASSED = 0.8  # of a low-pass's edge: up to there it leaves the spectrum's shape
_NARROWEST_BACKGROUND = 12.0  # Hz: in less, the f-waves would be their own background


def check_leads(data: object, caller: str) -> None:
    if isinstance(data, xr.Dataset) and "fibfreq_format" in data.attrs:
        raise ValueError(f"{caller} takes the ECG's leads, and this is a result. Pass the ECG.")
    if not isinstance(data, xr.DataArray):
        raise ValueError(
            f"{caller} takes a (lead, time) DataArray; got {type(data).__name__}. Pick a Dataset's "
            "variable, or stack one variable per lead with .to_dataarray('lead')."
        )


def recipes_of(leads: xr.DataArray) -> list[str]:
    return str(leads.attrs.get("recipe", "")).split(", ")


def has_beats(leads: xr.DataArray, signal: xr.DataArray) -> bool:
    """Say whether `signal` was made here from `leads`, by cancelling their QRST."""
    is_cancelled = str(signal.attrs.get("recipe_atrial_cancel")) == "True"
    return is_cancelled and atrial.name not in recipes_of(leads)


def atrial_signal(
    leads: xr.DataArray,
    fs: float | None,
    dim: Hashable,
    lead_dim: Hashable,
    options: Mapping[str, Any],
) -> xr.DataArray:
    """Return the leads after the "atrial" recipe, which is applied unless it has been."""
    for name in options.keys() - RECIPE_OPTIONS:
        raise ValueError(
            f"There is no option {name!r}.{suggest(name, RECIPE_OPTIONS)} The options are the "
            f"recipe's: {', '.join(RECIPE_OPTIONS)}. For other methods, use df_map."
        )
    recipes = recipes_of(leads)
    if atrial.name not in recipes:
        signal: xr.DataArray = leads.fibfreq.preprocess(
            atrial, fs=fs, dim=dim, lead_dim=lead_dim, **options
        )
        return signal
    if options:
        raise ValueError(
            f"The 'atrial' recipe has been applied to these leads, so {', '.join(options)} can no "
            "longer be set. Pass the raw leads."
        )
    if recipes[-1] != atrial.name:
        warn(
            f"The recipe {recipes[-1]!r} was applied after 'atrial'. One that narrows the spectrum "
            "makes noise pass for f-waves."
        )
    if lead_dim != "lead" and lead_dim not in (*leads.dims, *leads.coords):
        raise ValueError(f"lead_dim={lead_dim!r} is not among the dimensions {leads.dims}.")
    axis = time_axis(leads, fs=fs, dim=dim)
    if axis.size < _SHORTEST_SECONDS * axis.fs:
        raise ValueError(
            f"Finding f-waves takes at least {_SHORTEST_SECONDS:g} s; got {axis.size / axis.fs:g}."
        )
    if fs is None:
        return leads
    return leads.assign_coords({dim: axis.labels(np.arange(axis.size))}).assign_attrs(fs=axis.fs)


def ranges(signal: xr.DataArray, band: Any, dim: Hashable) -> tuple[float, Band, Band]:
    """Return the sampling rate, the band, and the range that serves as the background."""
    fs = time_axis(signal, dim=dim).fs
    low, high = check_band(PRESET_BANDS["af"] if band is None else band, fs)
    edges = [signal.attrs.get(f"recipe_{name}_lowpass") for name in recipes_of(signal)]
    top = _PASSED * min([fs / 2, *(edge for edge in edges if isinstance(edge, int | float))])
    bottom = float(signal.attrs.get("recipe_atrial_highpass", BACKGROUND[0]))
    top = min(top, BACKGROUND[1])
    if top - bottom < _NARROWEST_BACKGROUND:
        raise ValueError(
            f"The filters leave only {bottom:g} to {top:g} Hz, too little to tell f-waves from the "
            "background. Keep at least 3 to 20 Hz."
        )
    if high <= bottom or low >= top:
        raise ValueError(f"band must overlap {bottom:g} to {top:g} Hz; got ({low:g}, {high:g}).")
    return fs, (max(low, bottom), min(high, top)), (bottom, top)

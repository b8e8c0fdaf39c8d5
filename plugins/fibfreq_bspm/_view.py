"""The map view of torsos, which the explorer gets through the hook."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.maps import MapView, Plane

from ._df_map import Prepared, df_map, estimate_prepared, prepare
from ._plot_torso import plot_torso, split_leads

_ROW = "row of the lead"


class TorsoView(MapView):
    name = "torso"
    public_call = "fibfreq_bspm.df_map"
    method, recipe, preset = "four_lms", "atrial", "af"

    def suits(self, array: xr.DataArray, dim: Hashable) -> bool:
        is_placed = {"map_x", "map_y"} <= array.coords.keys() and array["map_x"].ndim == 1
        return is_placed and bool(np.isfinite(array["map_x"]).any())

    def map_dims(self, array: xr.DataArray, dim: Hashable) -> Plane:
        if self.suits(array, dim):
            return array["map_x"].dims
        if "lead" not in array.dims:
            raise ValueError(f"A torso needs a dimension 'lead'; got {array.dims}. Rename yours.")
        return ("lead",)

    def map(self, array: xr.DataArray, method: Any, **arguments: Any) -> xr.Dataset:
        return df_map(array, method, **self._with_leads(array, arguments))

    def prepare(self, array: xr.DataArray, **settings: Any) -> Prepared:
        return prepare(array, **self._with_leads(array, settings))

    def _with_leads(self, array: xr.DataArray, arguments: dict[str, Any]) -> dict[str, Any]:
        if "lead_dim" in arguments:
            return arguments
        return arguments | {"lead_dim": self.map_dims(array, arguments.get("dim", "time"))[0]}

    def estimate(self, prepared: Prepared, method: Any, **arguments: Any) -> xr.Dataset:
        return estimate_prepared(prepared, method, **arguments).compute()

    def paint(self, result: xr.Dataset, ax: Any, scale: Any, **angles: float) -> np.ndarray:
        from . import _flat_view as flat_view
        from . import _limb_view as limb_view

        values = result["frequency"].drop_attrs(deep=False)  # the explorer shows the caution
        (dim,) = values.dims
        values = values.assign_coords(
            {"status": result["status"].variable, _ROW: (dim, range(values.size))}
        )
        limits = {"cmap": scale.cmap, "vmin": scale.norm.vmin, "vmax": scale.norm.vmax}
        plot_torso(values, ax=ax, colorbar=False, lead_dim=dim, **limits)
        on_torso, limbs, _ = split_leads(values, None, None, dim)
        places = np.full((values.size, 2), np.nan)
        places[on_torso[_ROW]] = flat_view.places(on_torso)
        if limbs is not None:
            places[limbs[_ROW]] = limb_view.places(limbs)
        return places

"""The map view of chambers, which the explorer gets through the hook."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from fibfreq_xr._shared.maps import MapView, Plane

from ._chamber_map import REACH, place
from ._positions import has_positions
from ._surface import Surface


@dataclass(frozen=True)
class ChamberView(MapView):
    surface: Surface | None = None
    name = "chamber"
    angles: ClassVar[Mapping[str, tuple[int, int]]] = {"turn": (-180, 180), "tilt": (-90, 90)}

    def suits(self, array: xr.DataArray, dim: Hashable) -> bool:
        return False  # not without a mesh

    def on(self, mesh: Any) -> "ChamberView":
        return ChamberView(Surface.of(mesh))

    def map_dims(self, array: xr.DataArray, dim: Hashable) -> Plane:
        if self.surface is None:
            raise ValueError("A chamber needs its mesh: explore(mesh=read_mesh(...)).")
        if has_positions(array):
            return array["x"].dims
        for name, size in array.sizes.items():
            if name != dim and size == len(self.surface.vertices):
                return (name,)
        raise ValueError(
            "The recording has no positions. Give its points the coordinates x, y and z in mm, as "
            "with .assign_coords(x=('lead', table.x), ...)."
        )

    def paint(self, result: xr.Dataset, ax: Any, scale: Any, **angles: float) -> np.ndarray:
        from ._painting import legend_handles, paint

        assert self.surface is not None
        mapped, points = place(result, self.surface, REACH, None)
        handles = legend_handles(mapped, points, "frequency")
        ax.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=4,
            frameon=False,
            fontsize="small",
        )
        return paint(ax, self.surface, mapped, points, "frequency", scale, **angles)

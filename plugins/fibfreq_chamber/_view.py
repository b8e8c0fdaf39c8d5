"""The map view of chambers, which the explorer gets through the hook."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from ._chamber_map import place
from ._positions import has_positions
from ._surface import Surface

_REACH = 10.0  # mm, as in `chamber_map`


@dataclass(frozen=True)
class ChamberView:
    surface: Surface | None = None
    name = "chamber"
    recipe = preset = None
    angles: ClassVar[Mapping[str, tuple[int, int]]] = {"turn": (-180, 180), "tilt": (-90, 90)}

    def suits(self, array: xr.DataArray, dim: Hashable) -> bool:
        return False  # not without a mesh

    def on(self, mesh: Any) -> "ChamberView":
        return ChamberView(Surface.of(mesh))

    def lead_dim(self, array: xr.DataArray, dim: Hashable) -> Hashable:
        if self.surface is None:
            raise ValueError("A chamber needs its mesh: explore(mesh=read_mesh(...)).")
        if has_positions(array):
            return array["x"].dims[0]
        for name, size in array.sizes.items():
            if name != dim and size == len(self.surface.vertices):
                return name
        raise ValueError(
            "The recording has no positions. Give its points the coordinates x, y and z in mm, as "
            "with .assign_coords(x=('lead', table.x), ...)."
        )

    def paint(self, result: xr.Dataset, ax: Any, scale: Any, **angles: float) -> np.ndarray:
        from ._painting import legend_handles, paint

        assert self.surface is not None
        mapped, points = place(result, self.surface, _REACH, None)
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

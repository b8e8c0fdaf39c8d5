"""The map view of chambers, which the explorer gets through the hook."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

from fibfreq_xr._shared.maps import MapView, Plane

from ._chamber_map import REACH, place
from ._positions import find_positions, has_positions
from ._surface import Surface

_ROW = "row of the point"
# For each map in view: its faces, and the point that gives each vertex its colour.
_PAINTED: WeakKeyDictionary[Any, tuple[Any, np.ndarray]] = WeakKeyDictionary()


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
        (dim,) = result["frequency"].dims
        result = result.assign_coords({_ROW: (dim, np.arange(result.sizes[dim]))})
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
        places, faces = paint(ax, self.surface, mapped, points, "frequency", scale, **angles)
        _PAINTED[ax] = faces, mapped[_ROW].values
        return places

    def pick(self, ax: Any, places: np.ndarray, x: float, y: float) -> int | None:
        """Return the point whose colour is under the pointer."""
        faces, rows = _PAINTED[ax]
        vertex = faces.vertex_at(x, y)
        return None if vertex is None or np.isnan(rows[vertex]) else int(rows[vertex])

    def facing(self, array: xr.DataArray, place: Mapping[Hashable, int]) -> dict[str, float]:
        assert self.surface is not None
        (position,) = place.values()
        if has_positions(array):
            point = find_positions(array.to_dataset(name=_ROW), None)[1][position]
        else:
            point = self.surface.vertices[position]
        x, y, z = np.nan_to_num(point - self.surface.centre)
        return {
            "turn": np.degrees(np.arctan2(x, z)),
            "tilt": np.degrees(np.arctan2(y, np.hypot(x, z))),
        }

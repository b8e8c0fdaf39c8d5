"""The explorer for grids: a frequency map, and the trace at one place on it."""

from collections.abc import Hashable
from typing import Any

import matplotlib
import xarray as xr
from matplotlib.patheffects import withStroke

from .._plot.style import FAINT, plain
from .._shared.drawing.limits import colour_limits
from ._base import Explorer, Source, heard
from ._calls import Call, run
from ._picture import Picture
from ._settings import MethodControls

_SPAN = 20.0
_NO_GRID = ("lead", "record", "trace")


def map_dims(array: xr.DataArray, dim: Hashable) -> tuple[Hashable, ...]:
    """Return the two dimensions of a movie or a grid, or none."""
    others = tuple(d for d in array.dims if d != dim)
    if {"y", "x"} <= set(others):
        return "y", "x"
    # Any two numbered dimensions, a grid of electrodes too, can be laid out as a plain map.
    is_grid = all(array[d].dtype.kind in "iuf" and d not in _NO_GRID for d in others)
    return others if len(others) == 2 and is_grid else ()


def add_marker(ax: Any) -> Any:
    """Return the ring that shows the picked place, as yet nowhere."""
    outline = [withStroke(linewidth=4, foreground="white")]
    return ax.plot([], [], "o", ms=14, mfc="none", mec="black", mew=1.8, path_effects=outline)[0]


class MapExplorer(Explorer):
    def __init__(self, source: Source, settings: MethodControls) -> None:
        super().__init__(source, settings, _SPAN)
        self._dims = map_dims(source.array, source.dim)
        self._pickers = {dim: source.picker(dim) for dim in source.array.dims if dim != source.dim}
        for dim in self._dims:
            self._pickers[dim].value = source.array.sizes[dim] // 2
        self._preparing: list[Call] | None = None
        self._preparing_notes: list[str] = []
        self._moving = False
        self._arrange()

    def _arrange(self) -> None:
        self._map = Picture((7.8, 3.3), "map", self._clicked)
        self._lay_out(list(self._pickers.values()), [self._map.widget])

    def _refresh(self) -> None:
        if not self._moving:
            super()._refresh()
            self._map.widget.layout.visibility = self._evidence.widget.layout.visibility

    def _update(self) -> None:
        positions = {dim: picker.value for dim, picker in self._pickers.items()}
        place = {dim: positions.pop(dim) for dim in self._dims}
        preparation, estimation = self._preparation(positions), self._estimation()
        # Only a change of settings costs a new map; picking another place does not.
        if preparation != self._preparing:
            with heard() as self._preparing_notes:
                self._prepared = run(self._source.array, preparation)
            self._preparing, self.result = preparation, None
        if self.result is None or estimation != self._estimating:
            quiet = Call(estimation.name, estimation.args, estimation.kwargs | {"progress": False})
            with heard() as notes:
                self._publish(quiet(self._prepared).compute(), [*preparation, estimation])
            self._standing_notes = [*self._preparing_notes, *notes]
            self._estimating: Call = estimation
            self._draw_map()
        assert self.result is not None
        self._marker.set_data([place[self._dims[1]]], [place[self._dims[0]]])
        self._map.show()
        self._show_trace(self._prepared.isel(place).compute(), self.result.isel(place))

    def _draw_map(self) -> None:
        assert self.result is not None
        frequency = (
            self.result["frequency"].isel(estimator=0, missing_dims="ignore").transpose(*self._dims)
        )
        values, figure = frequency.values, self._map.figure
        figure.clear()
        self._ax = ax = figure.add_axes((0.08, 0.14, 0.76, 0.77))
        low, high = colour_limits(values)
        colours = matplotlib.colormaps["viridis"].with_extremes(bad=FAINT)
        drawn = ax.imshow(
            values, colours, vmin=low, vmax=high, origin="upper", interpolation="nearest"
        )
        ax.locator_params(integer=True)
        ax.set(xlabel=plain(f"{self._dims[1]} (pixel)"), ylabel=plain(f"{self._dims[0]} (pixel)"))
        figure.colorbar(
            drawn, ax.inset_axes((1.04, 0, 0.035, 1)), label="frequency (Hz)", extend="both"
        )
        method = self.result.attrs["method"].split(", ")[0]
        ax.set_title(
            f"{plain(method)}; grey: no frequency{'; click to pick' * self._map.is_live}",
            fontsize="medium",
        )
        self._marker = add_marker(self._ax)

    def _place_at(self, x: float, y: float) -> dict[Hashable, int]:
        return dict(zip(self._dims, (round(y), round(x)), strict=True))

    def _clicked(self, event: Any) -> None:
        if self.result is None or event.inaxes is not self._ax:
            return
        self._moving = True  # two controls move, for one update
        try:
            for dim, position in self._place_at(event.xdata, event.ydata).items():
                self._pickers[dim].value = position
        finally:
            self._moving = False
        self._refresh()

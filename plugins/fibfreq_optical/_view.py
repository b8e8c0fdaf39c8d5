"""The map view of movies, which the explorer and the command get through the hook."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from fibfreq_xr._shared.errors import warn_once
from fibfreq_xr._shared.maps import MapView, Places, pixel_places

from ._frequency_map import estimate_prepared, frequency_map
from ._layer import find_layer
from ._phase_map import choose_band, phase_of
from ._plot_map import ALPHA, MIN_CONFIDENCE
from ._preparation import Prepared, check_detrend, check_smooth, prepare

# The map, its colour bar and its histogram, as (left, bottom, width, height) of the explorer's.
_BOXES = ((0.15, 0.15, 0.47, 0.77), (0.76, 0.15, 0.025, 0.77), (0.795, 0.15, 0.19, 0.77))


class OpticalView(MapView):
    name, is_movie, public_call = "optical", True, "fibfreq_optical.frequency_map"

    def suits(self, array: xr.DataArray, dim: Hashable) -> bool:
        plane = self.map_dims(array, dim)  # with labels of text, it is a grid of electrodes
        return bool(plane) and all(array[name].dtype.kind in "iuf" for name in plane)

    def map(self, array: xr.DataArray, method: Any, **arguments: Any) -> xr.Dataset:
        return frequency_map(array, method, **arguments)

    def check(self, **settings: Any) -> None:
        check_smooth(settings.get("smooth", "auto"))
        check_detrend(settings.get("detrend"))

    def prepare(self, array: xr.DataArray, **settings: Any) -> Prepared:
        return prepare(array, **settings)

    def estimate(self, prepared: Prepared, method: Any, **arguments: Any) -> xr.Dataset:
        result = estimate_prepared(prepared, method, **arguments)
        if prepared.movie.is_lazy:
            result = result.compute(scheduler="threads")
            warn_once(prepared.pixels.notes.compute())
        return result

    def phase(self, prepared: Prepared) -> xr.DataArray:
        return phase_of(prepared, choose_band(prepared, None), overwrite=False)

    def draw_page(self, result: xr.Dataset, figure: Any) -> None:
        from ._figure import draw, lay_out
        from ._scale import choose_scale

        layer = find_layer(result, "frequency", MIN_CONFIDENCE)
        draw(lay_out(figure, layer), layer, choose_scale(layer), ALPHA, MIN_CONFIDENCE, None)

    def draw(self, result: xr.Dataset, figure: Any, rates: xr.DataArray, **looks: Any) -> Places:
        from ._figure import draw
        from ._scale import choose_scale

        # Without coordinates the axes count pixels, as the explorer's controls do.
        layer = find_layer(result.drop_vars(list(result.coords)), looks["variable"], MIN_CONFIDENCE)
        ax, bar, counts = map(figure.add_axes, _BOXES)
        layout = {0: ax}, bar, counts
        draw(layout, layer, choose_scale(layer), looks["alpha"], MIN_CONFIDENCE, None)
        for each in figure.axes:
            each.tick_params(labelsize="small")
        return {ax: pixel_places(layer.values.shape[1:])}

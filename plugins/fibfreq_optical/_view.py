"""The map view of movies, which the explorer and the command get through the hook."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from fibfreq_xr._shared.maps import image_plane

from ._frequency_map import estimate_prepared, frequency_map, report_losses
from ._layer import find_layer
from ._phase_map import choose_band, phase_of
from ._plot_map import ALPHA, MIN_CONFIDENCE
from ._preparation import Prepared, check_detrend, check_smooth, prepare


class OpticalView:
    name = "optical"
    public_call = "fibfreq_optical.frequency_map"
    method = "auto"

    def suits(self, array: xr.DataArray, dim: Hashable) -> bool:
        return bool(image_plane(array, (d for d in array.dims if d != dim)))

    def map(self, array: xr.DataArray, method: Any, **arguments: Any) -> xr.Dataset:
        return frequency_map(array, method, **arguments)

    def check(self, **settings: Any) -> None:
        check_smooth(settings.get("smooth", "auto"))
        check_detrend(settings.get("detrend"))

    def prepare(self, array: xr.DataArray, **settings: Any) -> Prepared:
        return prepare(array, **settings)

    def locate(self, result: xr.Dataset, x: float, y: float) -> dict[Hashable, int]:
        rows, columns = image_plane(result["frequency"], result["frequency"].dims)
        return {
            dim: int(abs(result[dim].values - at).argmin()) for dim, at in ((rows, y), (columns, x))
        }

    def estimate(self, prepared: Prepared, method: Any, **arguments: Any) -> xr.Dataset:
        result = estimate_prepared(prepared, method, **arguments)
        if prepared.movie.is_lazy:
            result = result.compute(scheduler="threads")
            report_losses(result, prepared, method, arguments)
        return result

    def phase(self, prepared: Prepared) -> xr.DataArray:
        return phase_of(prepared, choose_band(prepared, None), overwrite=False)

    def draw(
        self, result: xr.Dataset, variable: str, target: Any, alpha: float | None = None
    ) -> None:
        from ._figure import draw, lay_out
        from ._scale import choose_scale

        layer = find_layer(result, variable, MIN_CONFIDENCE)
        if isinstance(target, tuple):
            layout = {0: target[0]}, target[1], target[2]
        else:
            layout = lay_out(target, layer)
        scale = choose_scale(layer, None, None, None)
        draw(layout, layer, scale, ALPHA if alpha is None else alpha, MIN_CONFIDENCE, None)

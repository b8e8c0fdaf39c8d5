"""What the explorer and the command get through the hook: a `MovieTools`."""

from typing import Any

import xarray as xr

from ._frequency_map import estimate_prepared, report_losses
from ._layer import find_layer
from ._phase_map import choose_band, phase_of
from ._plot_map import ALPHA, MIN_CONFIDENCE
from ._preparation import Prepared, check_detrend, check_smooth, prepare


class Tools:
    module = "fibfreq_optical"
    function = "frequency_map"

    def check(self, smooth: Any = "auto", detrend: Any = None) -> None:
        check_smooth(smooth)
        check_detrend(detrend)

    def prepare(self, movie: xr.DataArray, **settings: Any) -> Prepared:
        return prepare(movie, **settings)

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

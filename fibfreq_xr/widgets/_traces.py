"""The explorer for traces, with an overview when the recording is long."""

from collections.abc import Hashable

import ipywidgets as widgets
import xarray as xr

from ._base import WIDTH, Explorer, Source
from ._calls import Call, run
from ._overview import Overview
from ._settings import MethodControls, control

_SPAN = 10.0  # seconds in view at first,
_WINDOWS_IN_VIEW = 12  # or enough for this many windows
_OVERVIEW_WINDOW = 5.0  # seconds, unless the user sets a window


class TraceExplorer(Explorer):
    _evidence_size = (WIDTH, 3.2)

    def __init__(self, source: Source, settings: MethodControls, window: float | None) -> None:
        super().__init__(source, settings, max(_SPAN, _WINDOWS_IN_VIEW * (window or 0)))
        self._pickers = {dim: source.picker(dim) for dim in source.array.dims if dim != source.dim}
        self._window = control(
            widgets.FloatText, "window (s)", value=window or 0, tooltip="0: the span as a whole"
        )
        self._overview = Overview(source, self._jump) if source.duration >= 1.5 * _SPAN else None
        above = [self._overview.picture.widget] if self._overview else []
        others = [self._overview.zoom_out] if self._overview else []
        self._lay_out([*self._pickers.values(), self._window], above, others)

    def _jump(self, centre: float) -> None:
        self._start.value = max(centre - self._span.value / 2, self._start.min)

    def _windows(self) -> dict[str, float]:
        return {"window": self._window.value} if self._window.value else {}

    def _update(self) -> None:
        positions = {dim: picker.value for dim, picker in self._pickers.items()}
        preparation, estimation = self._preparation(positions), self._estimation(**self._windows())
        trace = run(self._source.array, preparation).compute()
        result = estimation(trace)
        self._show_trace(trace, result, **self._windows())
        if self._overview:
            self._draw_overview(self._overview, positions)
        self._publish(result, [*preparation, estimation])

    def _draw_overview(self, overview: Overview, positions: dict[Hashable, int]) -> None:
        method, keywords, options = self._settings.estimate_arguments()
        if not isinstance(method, str):
            method, options = method[0], options.get(method[0], {})
        rate, calls = {"fs": self._source.axis.fs, "progress": False}, []
        # A recipe across leads would take minutes on so many windows.
        if (recipe := self._settings.chosen_recipe()) and not recipe.across_leads:
            arguments = rate | self._settings.recipe_arguments(recipe)
            calls.append(Call("fibfreq.preprocess", (recipe.name,), arguments))
        calls.append(Call("fibfreq.estimate", (method,), rate | keywords | options))
        window = self._window.value or min(_OVERVIEW_WINDOW, self._span.value)

        def estimate(windows: xr.DataArray) -> xr.Dataset:
            result: xr.Dataset = run(windows, calls)
            return result

        trace = self._source.array.isel(positions)
        overview.draw(
            trace, estimate, window, (positions, list(map(str, calls)), window), self._samples()
        )

"""The explorer for optical movies: the map over its tissue, playback, a region and a pixel."""

from collections.abc import Hashable
from typing import Any

import ipywidgets as widgets
import xarray as xr

from .._shared.maps import MovieView
from ._base import Source, heard, verbatim
from ._calls import Call, run
from ._maps import MapExplorer, add_marker
from ._picture import Picture
from ._player import Player
from ._region import Region
from ._settings import MethodControls, control

_WIDTHS = (0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0)  # pixels, of the smoothing on offer
_RAW: dict[str, Any] = {"mask": None, "smooth": None, "detrend": None}
# The map, its colour bar and its histogram, as (left, bottom, width, height) of the picture.
_PLACES = ((0.1, 0.15, 0.52, 0.77), (0.76, 0.15, 0.025, 0.77), (0.795, 0.15, 0.19, 0.77))


class MovieExplorer(MapExplorer):
    _evidence_size = (7.0, 3.2)  # inches: with the map, it fits a window 900 pixels high

    def __init__(self, source: Source, settings: MethodControls, view: MovieView) -> None:
        self._view = view
        super().__init__(source, settings)

    def _arrange(self) -> None:
        source = self._source
        self._map = Picture((4.9, 2.8), "map", self._clicked)
        self._player = Player(source.axis.fs, self._tell)
        self._region = Region({dim: source.array.sizes[dim] for dim in self._dims}, self._show_map)
        self._map.figure.canvas.mpl_connect("motion_notify_event", self._region.move)
        self._map.figure.canvas.mpl_connect("button_release_event", self._region.release)
        widths = [("auto", "auto"), ("none", 0), *((f"{w:g} pixels", w) for w in _WIDTHS)]
        self._mask = control(widgets.Dropdown, "mask", options=["auto", "none"])
        self._smooth = control(widgets.Dropdown, "smooth", options=widths)
        self._detrend = control(widgets.Checkbox, "detrend", value=True)
        self._variable = control(widgets.Dropdown, "variable", options=["frequency"])
        self._method = control(widgets.Dropdown, "map of")
        self._opacity = control(
            widgets.FloatSlider, "opacity", value=0.85, max=1, step=0.05, continuous_update=False
        )
        for ax in self._evidence.figure.axes:
            ax.tick_params(labelsize="small")
        self._cleaning: dict[str, Any] | None = None
        self._drawn: tuple[Any, ...] | None = None
        steps = [self._mask, self._smooth, self._detrend]
        looks = [self._variable, self._method, self._opacity]
        self._pictures = widgets.HBox([self._map.widget, self._player])
        self._lay_out(
            [*self._pickers.values(), *steps, *looks],
            [self._pictures, self._region.numbers],
            list(self._region.sliders.values()),
        )

    def _refresh(self) -> None:
        super()._refresh()
        for item in (self._pictures, self._region.numbers):
            item.layout.visibility = self._evidence.widget.layout.visibility

    def _chosen_steps(self) -> dict[str, Any]:
        """Return the steps that differ from the defaults."""
        steps = {} if self._mask.value == "auto" else {"mask": None}
        steps |= {} if self._smooth.value == "auto" else {"smooth": self._smooth.value or None}
        return steps | ({} if self._detrend.value else {"detrend": None})

    def _update(self) -> None:
        positions = {dim: picker.value for dim, picker in self._pickers.items()}
        place = {dim: positions.pop(dim) for dim in self._dims}
        preparation, estimation = self._preparation(positions), self._estimation()
        if self._source.array.chunks and Call("compute") not in preparation:
            preparation.append(Call("compute"))
        # Only a change of settings costs a new map; picking another place does not.
        if (preparation, self._chosen_steps()) != (self._preparing, self._cleaning):
            with heard() as self._preparing_notes:
                self._clean(preparation, self._chosen_steps())
        if self.result is None or estimation != self._estimating:
            with heard() as notes:
                self._estimate(preparation, estimation)
            self._standing_notes = [*self._preparing_notes, *notes]
        assert self.result is not None
        self._show_map()
        self._show_trace(self._signal.isel(place), self.result.isel(place))

    def _clean(self, preparation: list[Call], steps: dict[str, Any]) -> None:
        source = self._source
        self._preparing, self.result = None, None
        cut = run(source.array, preparation).transpose(source.dim, *self._dims)
        self._movie = cut
        self._cleaned = None if steps == _RAW else self._prepare(steps)
        self._signal = cut if self._cleaned is None else self._cleaned.signal
        self._player.load(
            self._signal.values,
            lambda: self._view.phase(self._cleaned or self._prepare(_RAW)).values,
            source.axis._start + self._samples().start / source.axis.fs,
        )
        self._preparing, self._cleaning = preparation, steps

    def _prepare(self, steps: dict[str, Any]) -> Any:
        return self._view.prepare(self._movie, **steps, **self._source.keywords)

    def _estimate(self, preparation: list[Call], estimation: Call) -> None:
        if self._cleaned is None:
            quiet = Call(estimation.name, estimation.args, estimation.kwargs | {"progress": False})
            self._publish(quiet(run(self._source.array, preparation)), [*preparation, estimation])
        else:
            method, keywords, options = self._settings.estimate_arguments()
            result = self._view.estimate(
                self._cleaned, method, progress=False, **keywords, **options
            )
            arguments = estimation.args, self._chosen_steps() | estimation.kwargs
            self._publish(result, [*preparation, Call("fibfreq.frequency_map", *arguments)])
            # Shown as the plugin's own call, which is the one that its docs describe.
            module, _, function = self._view.public_call.rpartition(".")
            movie = self._source.expression + "".join(map(str, preparation))
            call = Call(function, *arguments).written(movie)
            self._code.value = verbatim(f"import {module}\n{module}{call}")
        self._estimating, self._drawn = estimation, None
        self._offer_choices()

    def _offer_choices(self) -> None:
        assert self.result is not None
        methods = self.result.attrs["method"].split(", ")
        self._moving = True  # these changes are not the user's
        try:
            for item, names in ((self._variable, list(self.result)), (self._method, methods)):
                chosen, item.options = item.value, names
                item.value = chosen if chosen in names else names[0]
        finally:
            self._moving = False
        self._method.layout.display = None if len(methods) > 1 else "none"

    def _show_map(self) -> None:
        if self.result is None:
            return
        shown = self.result
        if "estimator" in shown.dims:
            shown = shown.sel(estimator=self._method.value)
        looks = self._variable.value, self._method.value, self._opacity.value
        if looks != self._drawn:
            self._draw_over_tissue(shown)
            self._drawn = looks
        row, column = (self._pickers[dim].value for dim in self._dims)
        self._marker.set_data([column], [row])
        self._region.show(shown, self._variable.value)
        self._map.show()

    def _draw_over_tissue(self, shown: xr.Dataset) -> None:
        if "background" not in shown:
            shown = shown.assign(background=self._movie.mean(self._source.dim).variable)
        figure = self._map.figure
        figure.clear()
        axes = tuple(figure.add_axes(place) for place in _PLACES)
        # Without coordinates the axes count pixels, as the controls do.
        self._in_pixels = shown.drop_vars(list(shown.coords)).transpose(*self._dims)
        self._view.draw(self._in_pixels, self._variable.value, axes, self._opacity.value)
        for ax in figure.axes:
            ax.tick_params(labelsize="small")
        self._ax = axes[0]
        self._marker = add_marker(self._ax)
        self._region.attach(self._ax)

    def _place_at(self, x: float, y: float) -> dict[Hashable, int]:
        return self._view.locate(self._in_pixels, x, y)

    def _clicked(self, event: Any) -> None:
        if self.result is not None and event.inaxes is self._ax:
            self._region.press(event)
        super()._clicked(event)

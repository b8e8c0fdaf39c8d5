"""The explorer for electrodes on a torso or a chamber, which a plugin's map view draws."""

from collections.abc import Hashable
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from .._plot.style import plain
from .._shared.drawing.limits import limits_of_all
from .._shared.drawing.palettes import INK, MAP_COLOURS, VERMILION
from .._shared.maps import PreparingView, SurfaceView
from ._base import Explorer, Source, heard
from ._calls import Call, run, selection
from ._maps import add_marker
from ._picture import Picture
from ._settings import MethodControls, control

_SPAN = 60.0  # s
_MOST_MAPS = 4
_STRIP = 5.0  # s of a lead that are drawn: in more, single waves can't be seen
_SEGMENT, _HIGHEST = 4.0, 25.0  # s and Hz, of its spectrum


class SurfaceExplorer(Explorer):
    _evidence_size = (7.8, 3.2)

    def __init__(
        self, source: Source, settings: MethodControls, view: SurfaceView, window: float | None
    ) -> None:
        super().__init__(source, settings, max(_SPAN, window or 0))
        self._view, self._dim = view, view.lead_dim(source.array, source.dim)
        self._pickers = {dim: source.picker(dim) for dim in source.array.dims if dim != source.dim}
        self._window = control(widgets.FloatText, "window (s)", value=window or 0)
        self._step = control(widgets.IntSlider, "step", max=0, continuous_update=False)
        self._angles = {
            name: control(
                widgets.IntSlider, name, min=low, max=high, step=15, continuous_update=False
            )
            for name, (low, high) in view.angles.items()
        }
        self._map = Picture((7.8, 3.6), "map", self._clicked)
        self._strip = Picture((7.8, 1.9), "strip")
        self._preparing: Any = None
        self._estimating: Any = None
        self._drawn: Any = None
        self._panels: dict[Any, tuple[np.ndarray, Any]] = {}  # by axes: the places, and the marker
        controls = [*self._pickers.values(), *self._angles.values(), self._window, self._step]
        self._lay_out(controls, [self._map.widget, self._strip.widget])

    def _refresh(self) -> None:
        super()._refresh()
        for picture in (self._map, self._strip):
            picture.widget.layout.visibility = self._evidence.widget.layout.visibility

    def _update(self) -> None:
        dim, positions = self._source.dim, {d: one.value for d, one in self._pickers.items()}
        place = {self._dim: positions.pop(self._dim)}
        self._map_all_windows(positions)
        count = self._maps.sizes.get(dim, 1)
        self._step.layout.display = None if count > 1 else "none"
        self._step.max = count - 1
        step = selection("isel", {dim: self._step.value} if dim in self._maps.dims else {})
        looks = step, {name: one.value for name, one in self._angles.items()}
        if looks != self._drawn or self.result is None:
            self._publish(run(self._maps, step), self._calls + step)
            with heard() as notes:
                self._draw_maps(looks[1])
            self._standing_notes = list(dict.fromkeys([*self._standing_notes, *notes]))
            self._drawn = looks
        assert self.result is not None
        for places, marker in self._panels.values():
            marker.set_data(*places[[place[self._dim]]].T)
        self._map.show()
        raw, trace = (
            self._in_window(one.isel(place)).compute() for one in (self._raw, self._signal)
        )
        self._draw_strip(raw, trace, self.result.isel(place))
        self._show_trace(trace, self.result.isel(place))

    def _map_all_windows(self, positions: dict[Hashable, int]) -> None:
        """Only a change of settings costs a new map; another place, step or angle does not."""
        view, calls = self._view, self._preparation(positions)
        estimation = self._estimation(
            **{"window": self._window.value} if self._window.value else {}
        )
        recipe = self._settings.chosen_recipe()
        is_own = recipe is not None and recipe.name == view.recipe
        own = view if is_own and isinstance(view, PreparingView) else None
        if calls != self._preparing:
            self._preparing = self._estimating = None
            with heard() as self._preparing_notes:
                self._raw = run(self._source.array, calls[:-1] if recipe else calls)
                if own:
                    self._prepared = own.prepare(self._raw, **calls[-1].kwargs)
                self._signal = (
                    self._prepared.signal if own else run(self._raw, calls[-1:] if recipe else [])
                )
            self._preparing = calls
        if estimation == self._estimating:
            return
        method, keywords, options = self._settings.estimate_arguments()
        self._estimating = self._drawn = None
        with heard() as notes:
            if own:
                keywords = {"preset": None, **keywords, **options}
                keywords |= {"window": self._window.value} if self._window.value else {}
                self._maps = own.estimate(self._prepared, method, progress=False, **keywords)
                asked = {} if view.suits(self._raw, self._source.dim) else {"view": view.name}
                call = Call("fibfreq.frequency_map", (method,), asked | calls[-1].kwargs | keywords)
                self._calls = [*calls[:-1], call]
            else:
                quiet = Call(
                    estimation.name, estimation.args, estimation.kwargs | {"progress": False}
                )
                self._maps, self._calls = quiet(self._signal).compute(), [*calls, estimation]
        self._standing_notes, self._estimating = [*self._preparing_notes, *notes], estimation

    def _samples_shown(self) -> slice:
        span = self._samples()
        if self._source.dim not in self._maps.dims:
            return span
        size = round(self._maps.attrs["window"] * self._source.axis.fs)
        first = span.start + self._step.value * size
        return slice(first, first + size)

    def _in_window(self, trace: xr.DataArray) -> xr.DataArray:
        first, shown = self._samples().start, self._samples_shown()
        return trace.isel({self._source.dim: slice(shown.start - first, shown.stop - first)})

    def _draw_maps(self, angles: dict[str, float]) -> None:
        assert self.result is not None
        figure, methods = self._map.figure, self.result.attrs["method"].split(", ")[:_MOST_MAPS]
        figure.clear()
        # One scale for all methods and windows, so that a colour keeps its meaning.
        limits = limits_of_all(self._maps["frequency"].values, "Hz")
        scale = ScalarMappable(Normalize(*limits), MAP_COLOURS)
        margins = {"left": 0, "right": 0.9, "top": 0.93, "bottom": 0.1, "wspace": 0, "hspace": 0.2}
        grid = figure.add_gridspec(-(-len(methods) // 2), min(len(methods), 2), **margins)
        self._panels = {}
        for index, method in enumerate(methods):
            ax = figure.add_subplot(grid[index])
            own = self.result.isel(estimator=index, missing_dims="ignore")
            self._panels[ax] = self._view.paint(own, ax, scale, **angles), add_marker(ax)
            ax.set_title(plain(method), fontsize="medium")
            if index < len(methods) - 1 and (legend := ax.get_legend()):
                legend.remove()
        figure.colorbar(scale, figure.add_axes((0.905, 0.2, 0.018, 0.65)), label="frequency (Hz)")

    def _draw_strip(self, raw: xr.DataArray, trace: xr.DataArray, result: xr.Dataset) -> None:
        """Draw the lead, what the recipe made of it beneath, and the spectrum of that."""
        from scipy.signal import welch

        axis, figure, recipe = self._source.axis, self._strip.figure, self._settings.recipe.value
        figure.clear()
        margins = {
            "left": 0.125,
            "right": 0.98,
            "top": 0.97,
            "bottom": 0.24,
            "hspace": 0.12,
            "wspace": 0.08,
        }
        grid = figure.add_gridspec(2 if recipe else 1, 2, width_ratios=(5, 2), **margins)
        count = min(raw.size, round(_STRIP * axis.fs))
        seconds = axis._start + (self._samples_shown().start + np.arange(count)) / axis.fs
        units = f"\n({raw.attrs['units']})" if raw.attrs.get("units") else ""
        rows = [
            (
                self._pickers[self._dim].label
                if isinstance(self._pickers[self._dim], widgets.Dropdown)
                else "lead",
                raw,
            )
        ]
        for row, (name, one) in enumerate(rows + [(recipe, trace)] * bool(recipe)):
            ax = figure.add_subplot(grid[row, 0])
            ax.plot(seconds, one.values[:count], color=INK, lw=0.7)
            ax.set(xlim=seconds[[0, -1]], xlabel="time (s)")
            ax.set_ylabel(plain(name + units), fontsize="small")
            ax.label_outer()
        ax = figure.add_subplot(grid[:, 1], xlabel="frequency (Hz)", yticks=[])
        size = min(trace.size, round(_SEGMENT * axis.fs))
        rates = np.ravel(result["frequency"])
        ax.plot(
            *welch(trace.values.astype(float), axis.fs, nperseg=size, nfft=4 * size),
            color=INK,
            lw=0.9,
        )
        ax.vlines(rates, 0, 1, transform=ax.get_xaxis_transform(), color=VERMILION, ls="--", lw=0.9)
        ax.set(xlim=(0, min(np.nanmax([_HIGHEST, *2 * rates]), axis.fs / 2)), ylim=0)
        for ax in figure.axes:
            ax.tick_params(labelsize="small")
            ax.spines[["top", "right"]].set_visible(False)
        self._strip.show()

    def _clicked(self, event: Any) -> None:
        if self.result is not None and event.inaxes in self._panels:
            distances = np.hypot(*(self._panels[event.inaxes][0] - (event.xdata, event.ydata)).T)
            if np.isfinite(distances).any():
                self._pickers[self._dim].value = int(np.nanargmin(distances))

"""The explorer for every kind of map: the map that a view draws, and the trace at one place on it.

A movie adds panels for its cleaning, its playback and a region. Electrodes add a strip of the
picked lead, and a step through windows.
"""

from collections.abc import Hashable
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from matplotlib.patheffects import withStroke

from .._shared.errors import caught_warnings
from .._shared.maps import MapView, Places
from ._base import WIDTH, Explorer, Source
from ._calls import Call, run, selection
from ._movie_panels import RAW, MoviePanels
from ._picture import LEAST_DRAG, Picture
from ._settings import MethodControls, control
from ._strip import Strip

_DEGREES_A_PIXEL = 0.5  # by which a drag turns a map
_IMAGE_SPAN, _ELECTRODE_SPAN = 20.0, 60.0  # seconds in view at first


class MapExplorer(Explorer):
    def __init__(
        self, source: Source, settings: MethodControls, view: MapView, window: float | None
    ) -> None:
        self._view, self._dims = view, view.map_dims(source.array, source.dim)
        is_image = len(self._dims) == 2
        self._evidence_size = (WIDTH, 3.2)
        span = _IMAGE_SPAN if is_image else max(_ELECTRODE_SPAN, window or 0)
        super().__init__(source, settings, span)
        self._pickers = {
            dim: source.picker(dim, is_image and dim in self._dims)
            for dim in source.array.dims
            if dim != source.dim
        }
        self._map = Picture((3.9, 2.8) if view.is_movie else (WIDTH, 3.2), "map", self._clicked)
        self._map.figure.canvas.mpl_connect("button_release_event", self._released)
        self._pressed: Any = None  # the event, and the place that was picked before it
        self._window = control(
            widgets.FloatText, "window (s)", value=0 if is_image else window or 0
        )
        self._step = control(widgets.IntSlider, "step", max=0, continuous_update=False)
        self._angles = {
            name: control(
                widgets.IntSlider, name, min=low, max=high, step=5, continuous_update=False
            )
            for name, (low, high) in view.angles.items()
        }
        self._movie: MoviePanels | None = None
        self._strip: Strip | None = None
        # What each stage was last done for. Only a change there costs that stage and those after.
        self._prepared_for: Any = None
        self._estimated_for: Any = None
        self._drawn_for: Any = None
        self._places: Places = {}
        self._is_moving = False
        controls, self._pictures = [*self._pickers.values()], [self._map.widget]
        if is_image:
            for dim in self._dims:
                self._pickers[dim].value = source.array.sizes[dim] // 2
            if window is not None:  # an image shows one window at a time
                self._span.value = window
        else:
            self._strip = Strip(source.axis.fs)
            controls += [*self._angles.values(), self._window, self._step]
            self._pictures.append(self._strip.widget)
        if view.is_movie:
            self._movie = MoviePanels(source, self._dims, self._map, self._tell, self._show_map)
            controls += self._movie.controls
            self._pictures = self._movie.pictures
        self._face_the_pick()
        self._lay_out(controls, self._pictures, self._movie.sliders if self._movie else ())

    @property
    def _ax(self) -> Any:
        return next(iter(self._places))

    def _refresh(self) -> None:
        if self._is_moving:
            return
        self._is_moving = True  # an update may itself move controls
        try:
            super()._refresh()
        finally:
            self._is_moving = False
        for picture in self._pictures:
            picture.layout.visibility = self._evidence.widget.layout.visibility

    def _place(self) -> dict[Hashable, int]:
        return {dim: self._pickers[dim].value for dim in self._dims}

    def _face_the_pick(self) -> None:
        for name, angle in self._view.facing(self._source.array, self._place()).items():
            self._angles[name].value = round(angle)

    def _update(self) -> None:
        self._prepare()
        self._estimate()
        dim, place = self._source.dim, self._place()
        self._step.max = self._maps.sizes.get(dim, 1) - 1
        self._step.layout.display = None if self._step.max else "none"
        step = selection("isel", {dim: self._step.value} if dim in self._maps.dims else {})
        self._publish(run(self._maps, step), self._calls + step)
        if (
            self._movie and self._prepared
        ):  # the plugin's own call is the one that its docs describe
            module, _, function = self._view.public_call.rpartition(".")
            *before, last = self._calls
            movie = self._source.expression + "".join(map(str, before))
            call = Call(function, last.args, last.kwargs).written(movie)
            self._code.value = self._source.shown(f"import {module}\n{module}{call}")
        self._show_map()
        assert self.result is not None
        trace = self._in_window(self._signal.isel(place))
        if self._strip:
            picker = self._pickers[self._dims[0]]
            name = str(getattr(picker, "label", picker.value))
            if not isinstance(picker, widgets.Dropdown):
                name = f"{self._dims[0]} {name}"
            rows = {name: self._in_window(self._raw.isel(place))}
            if self._settings.recipe.value:
                rows[self._settings.recipe.value] = trace
            start = self._source.axis._start + self._samples_shown().start / self._source.axis.fs
            self._strip.draw(rows, start, np.ravel(self.result["frequency"].isel(place)))
        self._show_trace(trace, self.result.isel(place))

    def _prepare(self) -> None:
        """Cut the recording and apply the recipe; let the view prepare it, if that is asked for."""
        source, view, recipe = self._source, self._view, self._settings.recipe.value
        others = {d: picker.value for d, picker in self._pickers.items() if d not in self._dims}
        calls = self._preparation(others)
        if self._movie and source.array.chunks and Call("compute") not in calls:
            calls.append(Call("compute"))
        own = None  # the settings for the view's own preparation
        if recipe and recipe == view.recipe:
            own = calls.pop().kwargs
        elif self._movie and self._movie.cleaning() != RAW:
            own = self._movie.cleaning() | source.keywords
        if (calls, own) == self._prepared_for:
            return
        self._prepared_for = self._estimated_for = None
        names = [call.name for call in calls]
        n_raw = names.index("fibfreq.preprocess") if "fibfreq.preprocess" in names else len(calls)
        with caught_warnings() as self._preparing_notes:
            self._raw = run(source.array, calls[:n_raw])
            self._cut = run(self._raw, calls[n_raw:])
            self._prepared = None if own is None else view.prepare(self._cut, **own)
        self._signal = self._prepared.signal if self._prepared else self._cut
        if self._movie:
            frames = self._signal.transpose(source.dim, *self._dims).values
            start = source.axis._start + self._samples().start / source.axis.fs
            self._movie.player.load(frames, self._phase, start)
        self._prepared_for = calls, own

    def _phase(self) -> np.ndarray:
        prepared = self._prepared or self._view.prepare(self._cut, **RAW, **self._source.keywords)
        return self._view.phase(prepared).values

    def _estimate(self) -> None:
        view, (calls, own) = self._view, self._prepared_for
        windows = {"window": self._window.value} if self._window.value else {}
        if (estimation := self._estimation(**windows)) == self._estimated_for:
            return
        self._estimated_for = self._drawn_for = None
        with caught_warnings() as notes:
            if own is None:
                quiet = estimation.kwargs | {"progress": False}
                self._maps = Call(estimation.name, estimation.args, quiet)(self._signal).compute()
                self._calls = [*calls, estimation]
            else:
                method, keywords, options = self._settings.estimate_arguments()
                no_preset = {"preset": None} if view.preset else {}  # or the view's would apply
                keywords = no_preset | keywords | options | windows
                self._maps = view.estimate(self._prepared, method, progress=False, **keywords)
                asked = {} if view.suits(self._cut, self._source.dim) else {"view": view.name}
                call = Call("fibfreq.frequency_map", (method,), asked | own | keywords)
                self._calls = [*calls, call]
        self._standing_notes, self._estimated_for = [*self._preparing_notes, *notes], estimation
        if self._movie:
            self._movie.offer(self._maps)

    def _show_map(self) -> None:
        if self.result is None:
            return
        shown = self.result.transpose(..., *self._dims)
        looks = {name: angle.value for name, angle in self._angles.items()}
        if self._movie:
            shown, looks = self._movie.chosen_map(shown), self._movie.looks()
        state = self._step.value, looks, shown.attrs["method"]
        if state != self._drawn_for:
            if self._movie and "background" not in shown:
                shown = shown.assign(background=self._cut.mean(self._source.dim).variable)
            self._map.figure.clear()
            with caught_warnings() as notes:
                rates = self._maps["frequency"]  # so that a colour means the same in each window
                self._places = self._view.draw(shown, self._map.figure, rates, **looks)
            self._standing_notes += notes
            self._markers = {ax: _add_marker(ax) for ax in self._places}
            self._drawn_for = state
        sizes = [shown.sizes[dim] for dim in self._dims]
        picked = np.ravel_multi_index(tuple(self._place().values()), sizes)
        for ax, marker in self._markers.items():
            marker.set_data(*self._places[ax][[picked]].T)
        if self._movie:
            self._movie.region.show(self._ax, shown, looks["variable"])
        self._map.show()

    def _samples_shown(self) -> slice:
        span = self._samples()
        if self._source.dim not in self._maps.dims:
            return span
        size = round(self._maps.attrs["window"] * self._source.axis.fs)
        first = span.start + self._step.value * size
        return slice(first, first + size)

    def _in_window(self, trace: xr.DataArray) -> xr.DataArray:
        first, shown = self._samples().start, self._samples_shown()
        samples = slice(shown.start - first, shown.stop - first)
        return trace.isel({self._source.dim: samples}).compute()

    def _clicked(self, event: Any) -> None:
        if self.result is None or event.inaxes not in self._places:
            return
        if self._movie:
            self._movie.region.press(event)
        self._pressed = event, self._place()
        picked = self._view.pick(event.inaxes, self._places[event.inaxes], event.xdata, event.ydata)
        if picked is not None:
            sizes = [self.result.sizes[dim] for dim in self._dims]
            positions = map(int, np.unravel_index(picked, sizes))
            self._move(dict(zip(self._dims, positions, strict=True)), {})

    def _released(self, event: Any) -> None:
        """A drag turns the map, and leaves the pick where it was."""
        pressed, self._pressed = self._pressed, None
        if pressed is None or not self._angles:
            return
        start, place = pressed
        right, up = event.x - start.x, event.y - start.y
        if np.hypot(right, up) >= LEAST_DRAG:
            turn = self._angles["turn"].value - _DEGREES_A_PIXEL * right
            tilt = self._angles["tilt"].value - _DEGREES_A_PIXEL * up
            self._move(place, {"turn": (turn + 180) % 360 - 180, "tilt": tilt})

    def _move(self, place: dict[Hashable, int], angles: dict[str, float]) -> None:
        self._is_moving = True  # several controls may move, for one update
        for dim, position in place.items():
            self._pickers[dim].value = position
        for name, angle in angles.items():
            self._angles[name].value = round(angle)
        self._is_moving = False
        self._refresh()


def _add_marker(ax: Any) -> Any:
    """Return the ring that shows the picked place, as yet nowhere."""
    outline = [withStroke(linewidth=4, foreground="white")]
    return ax.plot([], [], "o", ms=14, mfc="none", mec="black", mew=1.8, path_effects=outline)[0]

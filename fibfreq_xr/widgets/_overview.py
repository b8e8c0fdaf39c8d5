"""A long recording at a glance: its frequency over time, its episodes, and the stretch in view."""

import warnings
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr

from .._plot.episodes import shade_episodes
from .._plot.style import FAINT, colour, plain, thinned
from ._base import WIDTH, Source
from ._picture import LEAST_DRAG, Picture

_SIZE = (WIDTH, 1.25)  # inches
LEFT, RIGHT = 0.98, 0.28  # inches beside the axes
_MOST_WINDOWS = 250  # about one for three screen pixels
_SURE = 0.5  # an estimate of less confidence is drawn faintly


class Overview:
    """Click to jump, and drag to zoom. Scrubbing moves only the mark."""

    def __init__(
        self, source: Source, on_jump: Callable[[float], None], width: float = _SIZE[0]
    ) -> None:
        self._source, self._on_jump = source, on_jump
        first = source.axis._start
        self._whole = self._view = (first, first + source.duration)
        self._shown: Any = None
        self._pressed: Any = None
        self._shaded: Any = None
        self._shading: list[Any] = []
        self._redraw: Callable[[], None] = lambda: None
        self.picture = Picture((width, _SIZE[1]), "overview", self._press)
        self.picture.figure.canvas.mpl_connect("button_release_event", self._release)
        self._ax = self.picture.figure.add_axes(
            (LEFT / width, 0.19, 1 - (LEFT + RIGHT) / width, 0.64)
        )
        self.zoom_out = widgets.Button(description="whole recording", disabled=True)
        self.zoom_out.add_class("fibfreq-zoom-out")
        self.zoom_out.on_click(lambda button: self._zoom(self._whole))
        self.zoom_out.layout.display = None if self.picture.is_live else "none"

    def _press(self, event: Any) -> None:
        self._pressed = event if event.inaxes is self._ax else None

    def _release(self, event: Any) -> None:
        pressed, self._pressed = self._pressed, None
        if pressed is None:
            return
        if abs(event.x - pressed.x) < LEAST_DRAG:
            self._on_jump(pressed.xdata)
            return
        # The button may come up outside the axes.
        released = self._ax.transData.inverted().transform((event.x, 0))[0]
        start, stop = np.clip(sorted((pressed.xdata, released)), *self._whole)
        self._zoom((float(start), float(stop)))
        self._on_jump((start + stop) / 2)

    def _zoom(self, view: tuple[float, float]) -> None:
        self._view, self.zoom_out.disabled = view, view == self._whole
        self._redraw()

    def draw(
        self,
        trace: xr.DataArray,
        estimate: Callable[[xr.DataArray], xr.Dataset],
        window: float,
        settings: Any,
        samples: slice,
    ) -> None:
        """`estimate` takes (trace, time) windows. It runs if `settings` or the view changed."""
        self._redraw = lambda: self.draw(trace, estimate, window, settings, samples)
        axis = self._source.axis
        if (settings, self._view) != self._shown:
            self._shown = None
            self._draw_view(trace, estimate, window)
            self._shown = settings, self._view
        if trace.attrs.get("annotation_time") is not self._shaded:  # a review has changed them
            self._shade(trace)
        self._mark.set_x(axis._start + samples.start / axis.fs)
        self._mark.set_width((samples.stop - samples.start) / axis.fs)
        self.picture.show()

    def _shade(self, trace: xr.DataArray) -> None:
        for artist in self._shading:
            artist.remove()
        before = set(self._ax.get_children())
        shade_episodes(self._ax, trace, self._view)
        self._shading = list(set(self._ax.get_children()) - before)
        self._shaded = trace.attrs.get("annotation_time")

    def _draw_view(
        self, trace: xr.DataArray, estimate: Callable[[xr.DataArray], xr.Dataset], window: float
    ) -> None:
        axis, ax = self._source.axis, self._ax
        length = min(round(window * axis.fs), axis.size)
        first, stop = (round((at - axis._start) * axis.fs) for at in self._view)
        first = min(first, axis.size - length)
        values = trace[first : max(stop, first + length)].values
        count = min(_MOST_WINDOWS, 1 + 4 * (len(values) - length) // length)
        starts = np.linspace(0, len(values) - length, count).astype(int)
        windows = xr.DataArray(values[starts[:, None] + np.arange(length)], dims=("window", "time"))
        with warnings.catch_warnings(action="ignore"):  # a missing dot says it
            result = estimate(windows)
        ax.clear()
        index, extremes = thinned(np.arange(len(values), dtype=np.uint32), values.astype(float))
        # The signal is only a backdrop, so it fills the height on no scale.
        low, high = np.fmin.reduce(extremes), np.fmax.reduce(extremes)
        ax.plot(
            axis._start + (first + index) / axis.fs,
            (extremes - low) / ((high - low) or 1),
            color=FAINT,
            linewidth=0.5,
            alpha=0.6,
            transform=ax.get_xaxis_transform(),
            zorder=0,
        )
        self._shading = []
        self._shade(trace)
        rates = result["frequency"].values
        is_doubtful = np.asarray(result.get("confidence", np.ones(count)) < _SURE)
        centres = axis._start + (first + starts + length / 2) / axis.fs
        for rows, alpha in ((~is_doubtful, 1.0), (is_doubtful, 0.3)):
            ax.plot(centres[rows], rates[rows], ".", color=colour(0), markersize=4, alpha=alpha)
        top = np.nanquantile(rates, 0.98) if np.isfinite(rates).any() else 1.0
        ax.set(
            xlim=self._view, ylim=(0, 1.35 * top), ylabel=plain(f"{result.attrs['method']}\n(Hz)")
        )
        hint = "; click to jump, drag to zoom" if self.picture.is_live else ""
        ax.set_title(
            f"frequency in windows of {length / axis.fs:g} s{hint}",
            loc="left",
            fontsize="small",
            pad=3,
        )
        ax.xaxis.set_major_formatter("{x:g} s")
        ax.tick_params(labelsize="small")
        ax.spines[["top", "right"]].set_visible(False)
        self._mark = ax.axvspan(0, 1, facecolor="none", edgecolor="black", linewidth=1.2, zorder=5)

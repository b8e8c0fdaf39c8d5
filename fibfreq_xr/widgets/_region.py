"""A rectangle on a map, set by dragging or by sliders, and the statistics within it."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from ._base import verbatim
from ._picture import LEAST_DRAG
from ._settings import control


class Region:
    """Calls `on_change` once for each change by the user. It starts as the whole frame."""

    def __init__(self, sizes: Mapping[Hashable, int], on_change: Callable[[], None]) -> None:
        self.sliders = {
            dim: control(
                widgets.IntRangeSlider,
                f"region {dim}",
                max=size - 1,
                value=(0, size - 1),
                continuous_update=False,
            )
            for dim, size in sizes.items()
        }
        self.numbers = widgets.HTML().add_class("fibfreq-region")
        self._on_change, self._is_quiet = on_change, False
        self._pressed: Any = None
        self._ax: Any = None
        for slider in self.sliders.values():
            slider.observe(self._slid, "value")

    def _slid(self, change: Any) -> None:
        if not self._is_quiet:
            self._on_change()

    def show(self, ax: Axes, result: xr.Dataset, variable: str) -> None:
        if ax is not self._ax:  # the map has just been drawn
            outline = [withStroke(linewidth=3.5, foreground="black")]
            self._box = Rectangle((0, 0), 0, 0, fill=False, color="white", path_effects=outline)
            self._ax = ax
            ax.add_artist(self._box)
        ranges = {dim: slider.value for dim, slider in self.sliders.items()}
        self._outline(*ranges.values())
        inside = result.isel({dim: slice(first, last + 1) for dim, (first, last) in ranges.items()})
        self._box.set_visible(inside["status"].size < result["status"].size)
        place = ", ".join(f"{dim} {first}–{last}" for dim, (first, last) in ranges.items())
        self.numbers.value = verbatim(f"{place}: {_describe(inside, variable)}", "font-size:12px")

    def _outline(self, rows: tuple[int, int], columns: tuple[int, int]) -> None:
        height, width = rows[1] - rows[0] + 1, columns[1] - columns[0] + 1
        self._box.set_bounds(columns[0] - 0.5, rows[0] - 0.5, width, height)
        self._box.set_visible(True)

    def press(self, event: Any) -> None:
        self._pressed = self._last_move = event

    def move(self, event: Any) -> None:
        if ranges := self._dragged(event):
            self._last_move = event
            self._outline(*ranges)
            event.canvas.draw_idle()

    def leave(self, _: Any) -> None:
        """A button that comes up outside the picture is never heard of, so end the drag here."""
        if self._pressed is not None:
            self.release(self._last_move)

    def release(self, event: Any) -> None:
        ranges, self._pressed = self._dragged(event), None
        if not ranges:
            return
        self._is_quiet = True  # two sliders move, for one update
        try:
            for slider, chosen in zip(self.sliders.values(), ranges, strict=True):
                slider.value = chosen
        finally:
            self._is_quiet = False
        self._on_change()

    def _dragged(self, event: Any) -> list[tuple[int, int]]:
        """Return the rows and columns of a drag, which may end outside the map."""
        start = self._pressed
        if start is None or np.hypot(event.x - start.x, event.y - start.y) < LEAST_DRAG:
            return []
        corners = self._ax.transData.inverted().transform([(start.x, start.y), (event.x, event.y)])
        last = [slider.max for slider in self.sliders.values()]
        ends = np.sort(corners[:, ::-1].round().clip(0, last).astype(int), axis=0)
        return [(first, final) for first, final in ends.T.tolist()]


def _describe(result: xr.Dataset, variable: str) -> str:
    tissue = result["status"].values != "masked"
    if not tissue.any():
        return "no tissue."
    values, units = result[variable].values[tissue], result[variable].attrs.get("units", "")
    head = f"{tissue.sum()} pixels of tissue"
    if values.dtype.kind not in "iuf":
        counts = Counter(text or "(blank)" for text in values).most_common()
        return f"{head}; " + ", ".join(f"{n / len(values):.0%} {text}" for text, n in counts)
    known = values[np.isfinite(values)]
    if not len(known):
        return f"{head}, none with a value."
    low, median, high = np.quantile(known, [0.25, 0.5, 0.75])
    units = "" if units in ("", "1") else f" {units}"
    return (
        f"{head}, {len(known) / len(values):.0%} with a value; median {median:.4g}{units}, "
        f"quartiles {low:.4g}–{high:.4g}"
    )

"""What a movie adds to the map explorer: its cleaning, the map's looks, playback and a region."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import xarray as xr

from .._shared.maps import Plane
from ._base import Source
from ._picture import Picture
from ._player import Player
from ._region import Region
from ._settings import control

RAW: dict[str, Any] = {"mask": None, "smooth": None, "detrend": None}
_WIDTHS = (0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0)  # pixels, of the smoothing on offer


class MoviePanels:
    def __init__(
        self,
        source: Source,
        plane: Plane,
        picture: Picture,
        on_error: Callable[[Exception], None],
        on_region: Callable[[], None],
    ) -> None:
        self.player = Player(source.axis.fs, on_error)
        self.region = Region({dim: source.array.sizes[dim] for dim in plane}, on_region)
        picture.figure.canvas.mpl_connect("motion_notify_event", self.region.move)
        picture.figure.canvas.mpl_connect("button_release_event", self.region.release)
        picture.figure.canvas.mpl_connect("figure_leave_event", self.region.leave)
        widths = [("auto", "auto"), ("none", 0), *((f"{w:g} pixels", w) for w in _WIDTHS)]
        self._mask = control(widgets.Dropdown, "mask", options=["auto", "none"])
        self._smooth = control(widgets.Dropdown, "smooth", options=widths)
        self._detrend = control(widgets.Checkbox, "detrend", value=True)
        self._variable = control(widgets.Dropdown, "variable", options=["frequency"])
        self._method = control(widgets.Dropdown, "map of")
        self._opacity = control(
            widgets.FloatSlider, "opacity", value=0.85, max=1, step=0.05, continuous_update=False
        )
        self.controls = [self._mask, self._smooth, self._detrend]
        self.controls += [self._variable, self._method, self._opacity]
        self.sliders = list(self.region.sliders.values())
        self.pictures = [widgets.HBox([picture.widget, self.player]), self.region.numbers]

    def cleaning(self) -> dict[str, Any]:
        """Return the settings that differ from the defaults."""
        settings: dict[str, Any] = {}
        if self._mask.value != "auto":
            settings["mask"] = None
        if self._smooth.value != "auto":
            settings["smooth"] = self._smooth.value or None
        if not self._detrend.value:
            settings["detrend"] = None
        return settings

    def offer(self, result: xr.Dataset) -> None:
        """Let the user choose among a new result's variables and methods."""
        methods = result.attrs["method"].split(", ")
        for menu, names in ((self._variable, list(result)), (self._method, methods)):
            chosen, menu.options = menu.value, names
            menu.value = chosen if chosen in names else names[0]
        self._method.layout.display = None if len(methods) > 1 else "none"

    def chosen_map(self, result: xr.Dataset) -> xr.Dataset:
        one = result.isel(estimator=self._method.index, missing_dims="ignore")
        return one.assign_attrs(method=self._method.value)

    def looks(self) -> dict[str, Any]:
        return {"variable": self._variable.value, "alpha": self._opacity.value}

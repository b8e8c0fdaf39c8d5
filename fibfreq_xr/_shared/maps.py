"""What makes an array an image, and the view through which a plugin offers its own kind of map."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from .drawing.limits import colour_limits, limits_of_all
from .drawing.palettes import FAINT
from .drawing.text import plain
from .errors import warn

# An attribute of a boolean coordinate: the status of the samples that it marks, which are NaN.
LEFT_OUT = "left_out"

_NOT_SPATIAL = ("lead", "record", "trace", "channel", "electrode", "estimator", "variable", "file")
_PIXEL_NAMES = ("y", "x", "row", "rows", "col", "cols", "column", "columns", "height", "width")
_MOST_METHODS = 4  # whose maps are drawn side by side

Plane = tuple[Hashable, ...]
Places = dict[Any, np.ndarray]  # by Axes: each trace's (x, y) there, or NaN if it is out of sight


def image_plane(array: xr.DataArray, dims: Iterable[Hashable]) -> Plane:
    """Return the rows' and the columns' dimension among `dims`, or () if they can be no image."""
    dims = list(dims)
    if {"y", "x"} <= set(dims):
        return "y", "x"
    numbered = [d for d in dims if d not in _NOT_SPATIAL and array[d].dtype.kind in "iuf"]
    return tuple(numbered) if len(numbered) == 2 else ()


def is_guess(plane: Plane) -> bool:
    """Say whether the names leave it open that these are, say, subjects and doses."""
    return not all(str(dim).lower() in _PIXEL_NAMES for dim in plane)


def warn_if_guess(plane: Plane, consequence: str) -> None:
    if is_guess(plane):
        warn(
            f"The dimensions {plane[0]!r} and {plane[1]!r} were taken for an image's, "
            f"{consequence}. If they are an image's, name them 'y' and 'x'."
        )


class MapView:
    """How one kind of recording is mapped and drawn. As it stands, it draws any grid as an image.

    The private hook ``fibfreq_map_views`` gives subclasses to the explorer and the command.
    """

    name = "grid"
    is_movie = False  # it has `check`, `phase` and `draw_page`, and `prepare` cleans the frames
    public_call = ""  # the plugin's own call from the raw recording to the map, if it has one
    method = "auto"  # that call's default
    recipe: str | None = None  # which that call applies
    preset: str | None = None  # that goes with the recipe
    angles: ClassVar[Mapping[str, tuple[int, int]]] = {}  # to turn it by, with ranges in degrees

    def suits(self, array: xr.DataArray, dim: Hashable) -> bool:
        """Say whether this view maps such an array unasked. `dim` is time."""
        return bool(image_plane(array, (name for name in array.dims if name != dim)))

    def on(self, mesh: Any) -> "MapView | None":
        """Return the view of a user's mesh, if this kind of view draws on one."""
        return None

    def map_dims(self, array: xr.DataArray, dim: Hashable) -> Plane:
        """Return the rows and columns of the pixels, or the one dimension of the electrodes."""
        return image_plane(array, (name for name in array.dims if name != dim))

    def map(self, array: xr.DataArray, method: Any, **arguments: Any) -> xr.Dataset:
        """Make the public call, which is `prepare` and then `estimate`."""
        raise NotImplementedError

    def prepare(self, array: xr.DataArray, **settings: Any) -> Any:
        """Do all that comes before the method. What it returns has the method's `signal`."""
        raise NotImplementedError

    def estimate(self, prepared: Any, method: Any, **arguments: Any) -> xr.Dataset:
        """Return the map, in memory. `arguments` are those of ``estimate``, but `fs` and `dim`."""
        raise NotImplementedError

    def check(self, **settings: Any) -> None:
        """Raise ValueError for a setting of `prepare` that no array could take."""

    def phase(self, prepared: Any) -> xr.DataArray:
        """Return the phase of each pixel in each frame."""
        raise NotImplementedError

    def draw_page(self, result: xr.Dataset, figure: Any) -> None:
        """Draw every window and method of a result, and resize the empty figure to suit."""
        raise NotImplementedError

    def draw(self, result: xr.Dataset, figure: Any, rates: xr.DataArray, **looks: Any) -> Places:
        """Draw each method's map on an empty figure, on a scale that holds all of `rates`."""
        from .drawing.colour_key import colour_scale, draw_bar

        methods = result.attrs["method"].split(", ")
        if left_out := methods[_MOST_METHODS:]:
            warn(f"Only {_MOST_METHODS} maps are drawn, so there is none of {', '.join(left_out)}.")
        methods = methods[:_MOST_METHODS]
        maps = [result.isel(estimator=i, missing_dims="ignore") for i in range(len(methods))]
        is_image = maps[0]["frequency"].ndim == 2
        limits = colour_limits(rates.values) if is_image else limits_of_all(rates.values, "Hz")
        scale, places = colour_scale(limits), {}
        grid = figure.add_gridspec(
            (len(maps) + 1) // 2, min(len(maps), 2), left=0, right=0.9, top=0.93, bottom=0.1
        )
        grid.update(wspace=0, hspace=0.2)
        for index, (method, one) in enumerate(zip(methods, maps, strict=True)):
            ax = figure.add_subplot(grid[index])
            places[ax] = self.paint(one, ax, scale, **looks)
            ax.set_title(plain(method), fontsize="medium")
            if len(maps) > 2:  # the panels are too small for the names of the leads
                for text in [*ax.texts, *(t for inset in ax.child_axes for t in inset.texts)]:
                    text.remove()
            if (legend := ax.get_legend()) and index < len(maps) - 1:
                legend.remove()
            elif legend and len(maps) > 1:  # one for all, beneath their middle
                legend.set_bbox_to_anchor((0.45, 0.1), figure.transFigure)
        draw_bar(scale, "frequency (Hz)", figure.add_axes((0.905, 0.2, 0.018, 0.65)))
        return places

    def pick(self, ax: Any, places: np.ndarray, x: float, y: float) -> int | None:
        """Return the trace that a click means, if any. `places` are those that `paint` gave."""
        distances = np.hypot(*(places - (x, y)).T)
        return int(np.nanargmin(distances)) if np.isfinite(distances).any() else None

    def facing(self, array: xr.DataArray, place: Mapping[Hashable, int]) -> dict[str, float]:
        """Return the `angles` from which one trace's place is seen."""
        return {}

    def paint(self, result: xr.Dataset, ax: Any, scale: Any, **angles: float) -> np.ndarray:
        """Draw one map of the frequency, and return each trace's place."""
        frequency = result["frequency"]
        colours = scale.cmap.with_extremes(bad=FAINT)
        ax.imshow(frequency.values, colours, scale.norm, origin="upper", interpolation="nearest")
        ax.locator_params(integer=True)
        ax.set(ylabel=plain(frequency.dims[0]), xlabel=plain(frequency.dims[1]))
        return pixel_places(frequency.shape)


def pixel_places(shape: tuple[int, ...]) -> np.ndarray:
    rows, columns = np.indices(shape)
    return np.column_stack([columns.ravel(), rows.ravel()])


class _Default(str):
    """A default that can be told from the same name when the caller gives it."""


UNNAMED = _Default("auto")

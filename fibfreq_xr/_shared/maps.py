"""What makes an array a movie, and the view through which a plugin offers its own kind of map."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
import xarray as xr

_NOT_SPATIAL = ("lead", "record", "trace", "channel", "electrode", "estimator", "variable", "file")
_PIXEL_NAMES = ("y", "x", "row", "rows", "col", "cols", "column", "columns", "height", "width")
_FEWEST_PIXELS = 8  # along a dimension that has no such name; fewer may be subjects or doses


def image_plane(array: xr.DataArray, dims: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Return the rows' and the columns' dimension among `dims`, or () if they hold no image."""
    spatial = [d for d in dims if d not in _NOT_SPATIAL and array[d].dtype.kind in "iuf"]
    if {"y", "x"} <= set(spatial):
        return "y", "x"
    return tuple(spatial) if len(spatial) == 2 else ()


def is_plainly_pixels(array: xr.DataArray, plane: tuple[Hashable, ...]) -> bool:
    """Say whether a plane may be pooled as an image's pixels without the user saying so."""
    return all(str(d).lower() in _PIXEL_NAMES or array.sizes[d] >= _FEWEST_PIXELS for d in plane)


class Prepared(Protocol):
    @property
    def signal(self) -> xr.DataArray:
        """The recording as the method gets it, with a time coordinate."""


P = TypeVar("P", bound=Prepared)


class MapView(Protocol):
    """What the private hook ``fibfreq_map_views`` gives the explorer and the command."""

    name: str

    def suits(self, array: xr.DataArray, dim: Hashable) -> bool:
        """Say whether this view maps such an array unasked. `dim` is time."""


@runtime_checkable
class PreparingView(MapView, Protocol[P]):
    """A view whose plugin has its own call from the raw recording to the map."""

    public_call: str  # such as "fibfreq_optical.frequency_map"
    method: str  # that call's default

    def map(self, array: xr.DataArray, method: Any, **arguments: Any) -> xr.Dataset:
        """Make the public call, which is `prepare` and then `estimate`."""

    def prepare(self, array: xr.DataArray, **settings: Any) -> P:
        """Do all that comes before the method. It takes `fs` and `dim`, and its own settings."""

    def estimate(self, prepared: P, method: Any, **arguments: Any) -> xr.Dataset:
        """Return the map, in memory. `arguments` are those of ``estimate``, but `fs` and `dim`."""


@runtime_checkable
class MovieView(PreparingView[P], Protocol[P]):
    """A view whose recordings can be played, as frames or as phase."""

    def check(self, **settings: Any) -> None:
        """Raise ValueError for a setting of `prepare` that no array could take."""

    def draw(
        self, result: xr.Dataset, variable: str, target: Any, alpha: float | None = None
    ) -> None:
        """Draw one variable, without pyplot.

        `target` is an empty Figure, which is resized to suit; or, for a single map, a tuple of
        Axes for the map, its colour bar and its histogram.
        """

    def locate(self, result: xr.Dataset, x: float, y: float) -> dict[Hashable, int]:
        """Return the position of the trace that a click on the drawn map means."""

    def phase(self, prepared: P) -> xr.DataArray:
        """Return the phase of each pixel in each frame."""


@runtime_checkable
class SurfaceView(MapView, Protocol):
    """A view of electrodes that lie along one dimension, and on a body's surface."""

    recipe: str | None  # which `prepare` applies, if this is a `PreparingView` too
    preset: str | None  # that goes with the recipe
    angles: Mapping[str, tuple[int, int]]  # by which it can be turned: the range of each in degrees

    def lead_dim(self, array: xr.DataArray, dim: Hashable) -> Hashable:
        """Return the dimension of the electrodes."""

    def paint(self, result: xr.Dataset, ax: Any, scale: Any, **angles: float) -> np.ndarray:
        """Draw each electrode's frequency. Return their (x, y), NaN for those out of sight."""


@runtime_checkable
class MeshView(Protocol):
    """A view that draws on a mesh of the user's."""

    def on(self, mesh: Any) -> SurfaceView:
        """Return the view of that mesh."""


class _Default(str):
    """A default that can be told from the same name when the caller gives it."""


UNNAMED = _Default("auto")

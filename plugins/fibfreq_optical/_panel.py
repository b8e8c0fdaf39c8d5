"""One map over its tissue. Row 0 is always at the top, as the camera shows it."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from fibfreq_xr._shared.drawing.palettes import FAINT, INK, SKY_BLUE, VERMILION
from fibfreq_xr._shared.drawing.text import axis_label

from ._layer import Layer
from ._movie import positions

_GREYS = (0.005, 0.995)  # the quantiles of the tissue's image that are black and white
_DOUBT: dict[str, Any] = {
    "facecolor": (1, 1, 1, 0.55),
    "edgecolor": INK,
    "hatch": "/////",
    "linewidth": 0,
}
_TURNS = {1: ("anticlockwise", VERMILION, "o"), -1: ("clockwise", SKY_BLUE, "s")}


def draw_panel(ax: Axes, layer: Layer, index: int, scale: Any, alpha: float) -> None:
    (y, y_label), (x, x_label) = (_edges(layer.array, dim) for dim in layer.plane)
    placed: dict[str, Any] = {
        "extent": (x[0], x[-1], y[-1], y[0]),
        "origin": "upper",
        "interpolation": "nearest",
        "aspect": 1 if y_label[1] == x_label[1] else abs((x[1] - x[0]) / (y[1] - y[0])),
    }
    ax.set_facecolor(FAINT)
    if layer.background is None or not np.isfinite(layer.background[index]).any():
        alpha = 1
    else:
        black, white = np.nanquantile(layer.background[index], _GREYS)
        ax.imshow(layer.background[index], cmap="gray", vmin=black, vmax=white, **placed)
    ax.imshow(layer.values[index], cmap=scale.cmap, norm=scale.norm, alpha=alpha, **placed)
    if not np.isfinite(layer.values[index]).any():
        note: dict[str, Any] = {
            "ha": "center",
            "va": "center",
            "bbox": {"facecolor": "white", "linewidth": 0},
        }
        ax.text(0.5, 0.5, "no pixel has a value", transform=ax.transAxes, **note)
    if layer.doubtful[index].any():
        ax.add_artist(PathPatch(_cover(layer.doubtful[index], y, x), **_DOUBT))
    ax.set(xlabel=axis_label(*x_label), ylabel=axis_label(*y_label), autoscale_on=False)
    for axis, (_, units) in ((ax.xaxis, x_label), (ax.yaxis, y_label)):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=units == "pixel"))


def _is_even(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.01, atol=0)


def _edges(array: xr.DataArray, dim: Hashable) -> tuple[np.ndarray, tuple[Hashable, Any]]:
    """Return the pixels' edges along a dimension, and its name and units."""
    centres, units = positions(array, dim), array[dim].attrs.get("units")
    if not _is_even(centres):
        return np.arange(len(centres) + 1) - 0.5, (dim, "pixel")
    half = (centres[1] - centres[0]) / 2
    units = units or ("pixel" if array[dim].dtype.kind in "iu" else None)
    return np.linspace(centres[0] - half, centres[-1] + half, len(centres) + 1), (dim, units)


def _cover(pixels: np.ndarray, y: np.ndarray, x: np.ndarray) -> Path:
    """Return a path that covers the chosen pixels, as a rectangle for each run in a row."""
    rows, changes = np.nonzero(np.diff(np.pad(pixels, ((0, 0), (1, 1))), axis=1))
    top, bottom, left, right = y[rows[::2]], y[rows[::2] + 1], x[changes[::2]], x[changes[1::2]]
    corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))


def draw_tracks(ax: Axes, layer: Layer, index: int, rotors: pd.DataFrame) -> None:
    """Draw each rotor's path, with a marker where it was last seen."""
    rows, columns = layer.plane
    y = "y" if _is_even(positions(layer.array, rows)) else "row"
    x = "x" if _is_even(positions(layer.array, columns)) else "column"
    outline = [withStroke(linewidth=2.6, foreground="white")]
    for _, track in _during(rotors, layer, index).groupby("rotor"):
        _, colour, marker = _TURNS[track["chirality"].iloc[0]]
        ax.plot(track[x], track[y], color=colour, linewidth=1.2, path_effects=outline)
        ax.plot(track[x].iloc[-1], track[y].iloc[-1], marker, color=colour, mec="white", zorder=3)


def _during(rotors: pd.DataFrame, layer: Layer, index: int) -> pd.DataFrame:
    """Keep the sightings within a panel's window, or at its frame."""
    centre, n_frames = layer.panels[index].get("time"), np.ptp(rotors["frame"].to_numpy())
    if centre is None or not n_frames:
        return rotors
    per_frame = (rotors["time"].max() - rotors["time"].min()) / n_frames
    length = max(layer.settings.get("window", 0) * layer.settings.get("fs", 0), 1)
    return rotors[abs(rotors["time"] - centre.values) <= length / 2 * per_frame]


def legend_entries(
    layer: Layer, min_confidence: float | None, rotors: pd.DataFrame | None
) -> list[Artist]:
    entries: list[Artist] = []
    if layer.doubtful.any():
        entries.append(Patch(label=f"confidence below {min_confidence:g}", **_DOUBT))
    for chirality, (name, colour, marker) in _TURNS.items():
        if rotors is not None and (rotors["chirality"] == chirality).any():
            entries.append(Line2D([], [], color=colour, marker=marker, mec="white", label=name))
    return entries

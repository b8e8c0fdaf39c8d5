"""Lay out one map or small multiples, with their key."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from fibfreq_xr._shared.drawing.text import plain

from ._layer import Layer
from ._panel import draw_panel, draw_tracks, legend_entries
from ._scale import draw_layer_key

_MOST_PANELS = 24
_ONE_PANEL, _SMALL_PANEL = 3.6, 1.9  # inches along the longer side
_LABELS, _BAR, _COUNTS = 0.9, 0.16, 1.1  # inches wide
_TITLE = 0.2  # inches high
_MARGINS = (2.1, 0.7)  # inches for the labels, across and down


def lay_out(figure: Figure, layer: Layer) -> tuple[dict[int, Axes], Axes, Axes]:
    """Return the axes of each panel that is shown, of the colour bar and of the histogram."""
    total = len(layer.panels)
    shown = np.linspace(0, total - 1, min(total, _MOST_PANELS)).round().astype(int)
    n_columns = len(shown) if len(shown) <= 4 else math.ceil(math.sqrt(1.4 * len(shown)))
    n_rows = math.ceil(len(shown) / n_columns)
    shape = np.array(layer.values.shape[1:])
    side = _ONE_PANEL if total == 1 else _SMALL_PANEL
    height, width = side * np.maximum(shape / shape.max(), 0.5)
    figure.set_size_inches(
        n_columns * width + _BAR + _COUNTS + _MARGINS[0], n_rows * (height + _TITLE) + _MARGINS[1]
    )
    if total > len(shown):
        figure.suptitle(f"{len(shown)} of {total} maps; the histogram has all", fontsize="medium")
    grid = figure.add_gridspec(
        n_rows, n_columns + 2, width_ratios=[*[width] * n_columns, _BAR, _COUNTS]
    )
    axes = {int(i): figure.add_subplot(grid[divmod(k, n_columns)]) for k, i in enumerate(shown)}
    key_rows = slice(0, min(n_rows, 2))
    return axes, figure.add_subplot(grid[key_rows, -2]), figure.add_subplot(grid[key_rows, -1])


def beside(ax: Axes) -> tuple[dict[int, Axes], Axes, Axes]:
    """Return what `lay_out` does, with the key in the right part of the user's axes."""
    spec = ax.get_subplotspec()
    if spec is None:  # placed by hand, so the key goes outside it
        return {0: ax}, ax.inset_axes((1.25, 0, 0.04, 1)), ax.inset_axes((1.31, 0, 0.3, 1))
    # A layout engine makes room for the colour bar's labels; without one, an empty column must.
    gap = [] if ax.figure.figure.get_constrained_layout() else [_LABELS]
    widths = [_ONE_PANEL, *gap, _BAR, _COUNTS]
    grid = spec.subgridspec(1, len(widths), width_ratios=widths, wspace=0.03)
    ax.set_subplotspec(grid[0])
    return {0: ax}, ax.figure.add_subplot(grid[-2]), ax.figure.add_subplot(grid[-1])


def draw(
    layout: tuple[dict[int, Axes], Axes, Axes],
    layer: Layer,
    scale: ScalarMappable,
    alpha: float,
    min_confidence: float | None,
    rotors: pd.DataFrame | None,
) -> None:
    axes, bar, counts = layout
    for index, ax in axes.items():
        draw_panel(ax, layer, index, scale, alpha)
        if rotors is not None and len(rotors):
            draw_tracks(ax, layer, index, rotors)
        if len(layer.panels) > 1:
            ax.set_title(_title(layer.panels[index], layer), fontsize="small")
            ax.label_outer()
    draw_layer_key(bar, counts, layer, scale)
    if entries := legend_entries(layer, min_confidence, rotors):
        style: dict[str, Any] = {"frameon": False, "fontsize": "small", "columnspacing": 1.0}
        if len(axes) == 1:
            axes[0].legend(
                handles=entries,
                loc="lower left",
                bbox_to_anchor=(0, 1),
                ncols=2,
                borderpad=0,
                **style,
            )
        else:
            counts.figure.legend(handles=entries, loc="outside lower center", ncols=3, **style)


def _title(panel: dict[Hashable, xr.DataArray], layer: Layer) -> str:
    return plain(", ".join(_name(at) for dim, at in panel.items() if layer.array.sizes[dim] > 1))


def _name(at: xr.DataArray) -> str:
    if at.dtype.kind == "M":
        return str(at.values.astype("M8[ms]")).partition("T")[2]
    if at.dtype.kind == "m":
        return f"{at.values / np.timedelta64(1, 's'):.6g} s"
    if at.dtype.kind not in "iuf":
        return str(at.item())
    units = at.attrs.get("units")
    return f"{at.item():.6g} {units}" if units else f"{at.name} {at.item():.6g}"

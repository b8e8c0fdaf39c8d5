"""`plot_chamber`: opposite views of a map on one scale, with a histogram."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from fibfreq_xr._shared.drawing.limits import limits_of_all
from fibfreq_xr._shared.drawing.palettes import INK, MAP_COLOURS
from fibfreq_xr._shared.drawing.text import axis_label
from fibfreq_xr._shared.errors import listing

from ._chamber_map import DISTANCE, REACH, VERTEX, place
from ._surface import Surface

_MOST_MAPS = 4
_BAR = (1, 2, 5, 10, 20, 50, 100)  # mm: the lengths that a scale bar may have


def plot_chamber(
    result: xr.Dataset | xr.DataArray,
    mesh: Any,
    variable: Hashable = "frequency",
    *,
    turn: float = 0,
    tilt: float = 0,
    cmap: Any = MAP_COLOURS,
    vmin: float | None = None,
    vmax: float | None = None,
    max_distance: float = REACH,
    positions: Any = None,
) -> Any:
    """Draw a chamber from two opposite sides, with its points and a histogram of their values.

    Surface that is far from any point is light grey, and that of a point with no rate dark grey. A
    point with a `confidence` under 0.5, or at the band's edge, is a triangle on a pale patch.

    Parameters
    ----------
    result
        Over points or over vertices. One more dimension, such as ``estimator`` or a few windows,
        gives a row for each, all on one scale.
    mesh, max_distance, positions
        As in :func:`chamber_map`.
    variable
        Which of a Dataset's numbers to draw.
    turn, tilt
        Where the first view is from, in degrees: round the y axis, and up. At 0 it is from +z.
    cmap, vmin, vmax
        The colour scale. By default it spans the values, rounded out to whole Hz.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    chamber_map : The values that are drawn.

    Examples
    --------
    >>> import xarray as xr
    >>> from fibfreq_chamber import plot_chamber
    >>> patch = [(0, 0, 0), (9, 0, 0), (0, 9, 0)], [(0, 1, 2)]
    >>> figure = plot_chamber(xr.Dataset({"frequency": ("vertex", [5.0, 5.0, 7.0])}), patch)
    """
    import matplotlib.pyplot as plt

    from fibfreq_xr._shared.drawing.colour_key import colour_scale, draw_key

    from ._painting import kinds, legend_handles, paint

    surface = Surface.of(mesh)
    mapped, points = place(result, surface, max_distance, positions)
    if isinstance(result, xr.DataArray):
        (variable,) = mapped.data_vars
    numbers = [
        name
        for name, one in mapped.variables.items()
        if one.dtype.kind in "biuf" and VERTEX in one.dims
    ]
    if variable not in numbers or variable not in points.variables:
        raise ValueError(f"variable must be one of the result's numbers: {listing(numbers)}.")
    others = [dim for dim in mapped[variable].dims if dim != VERTEX]
    if len(others) > 1 or any(mapped.sizes[dim] > _MOST_MAPS for dim in others):
        raise ValueError(
            f"plot_chamber draws at most {_MOST_MAPS} maps along one dimension. Choose among the "
            f"{mapped.sizes[others[-1]]} along {others[-1]!r} with .sel or .isel."
        )
    points = points.isel({points[VERTEX].dims[0]: points[VERTEX].values >= 0})
    attrs, values = points[variable].attrs, points[variable].values.astype(float)
    scale = colour_scale(limits_of_all(values, attrs.get("units")), vmin, vmax, cmap)
    label = axis_label(attrs.get("long_name", variable), attrs.get("units"))
    picks = [{dim: index} for dim in others for index in range(mapped.sizes[dim])] or [{}]
    figure = plt.figure(figsize=(10, 3.7 * len(picks) + 0.4), layout="constrained")
    rows = figure.subplots(len(picks), 4, squeeze=False, width_ratios=(20, 20, 1, 6))
    for (*views, bar, histogram), pick in zip(rows, picks, strict=True):
        own, own_points = mapped.isel(pick), points.isel(pick)
        title = "".join(f"{dim} = {own[dim].values}, " for dim in pick)
        for ax, angles in zip(views, ((turn, tilt), (turn + 180, -tilt)), strict=True):
            paint(ax, surface, own, own_points, variable, scale, *angles)
            ax.set_title(title + _whence(*angles), size="medium", parse_math=False)
        _scale_bar(views[0])
        found = kinds(own_points, variable)
        if found["no rate"].all():
            bar.set_axis_off()
            histogram.set_axis_off()
            histogram.text(
                0.5, 0.5, f"No rate at any of\nthe {found['no rate'].size} points", ha="center"
            )
            continue
        drawn = own_points[variable].values.astype(float)
        draw_key(scale, label, (bar, histogram), drawn, found["doubtful"])
        noun = "points" if DISTANCE in mapped.coords else "nodes"
        histogram.set_xlabel(f"{(~found['no rate']).sum():,} of\n{drawn.size:,} {noun}")
    if handles := legend_handles(mapped, points, variable):
        figure.legend(
            handles=handles, loc="outside lower center", ncols=4, frameon=False, fontsize="small"
        )
    return figure


def _whence(turn: float, tilt: float) -> str:
    sides: dict[Any, str] = {(0, 0): "+z", (90, 0): "+x", (180, 0): "−z", (270, 0): "−x"}
    side = {90.0: "+y", -90.0: "−y"}.get(tilt) or sides.get((turn % 360, tilt))
    return f"from {side}" if side else f"turned {turn % 360:g}°, tilted {tilt + 0:g}°"


def _scale_bar(ax: Any) -> None:
    (left, right), bottom = ax.get_xlim(), ax.get_ylim()[0]
    length = max((mm for mm in _BAR if mm <= (right - left) / 4), default=_BAR[0])
    ax.plot([left, left + length], [bottom, bottom], color=INK, lw=2, clip_on=False, scalex=False)
    ax.annotate(
        f"{length} mm",
        (left + length / 2, bottom),
        (0, -4),
        textcoords="offset points",
        ha="center",
        va="top",
        size="small",
    )

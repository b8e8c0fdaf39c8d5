"""`plot_torso`: a value for each lead, drawn on the body."""

from collections.abc import Hashable
from textwrap import fill
from typing import Any, Literal

import numpy as np
import xarray as xr

from fibfreq_xr._shared.drawing.limits import limits_of_all
from fibfreq_xr._shared.drawing.palettes import MAP_COLOURS, VERMILION
from fibfreq_xr._shared.drawing.text import axis_label
from fibfreq_xr._shared.errors import listing

from ._layouts import Layout
from ._placing import MOST_NAMED, with_layout

_MOST_PANELS = 12
_REMARK_WIDTH = 60  # characters, which fit beneath one panel


def plot_torso(
    result: xr.Dataset | xr.DataArray,
    layout: Layout | None = None,
    *,
    variable: Hashable = "frequency",
    view: Literal["flat", "3d"] = "flat",
    ax: Any = None,
    cmap: Any = MAP_COLOURS,
    vmin: float | None = None,
    vmax: float | None = None,
    colorbar: bool = True,
    names: bool | None = None,
    orientation: str | None = None,
    lead_dim: Hashable = "lead",
) -> Any:
    """Draw each lead's value on the front and back of the torso.

    Each electrode colours the skin nearest to it. Nothing is interpolated, as a blend of two rates
    is a rate that was never measured. Leads without a value are grey and crossed. A standard ECG
    has its limb leads drawn on their axes in the frontal plane, in place of the empty back.

    Parameters
    ----------
    result
        From :func:`df_map`, or any array over the leads. One more dimension, such as ``estimator``
        or a few windows, gives a panel for each, all on one scale.
    layout, orientation, lead_dim
        As in :func:`with_layout`. Default: the positions that `result` carries.
    variable
        Which of a Dataset's variables to draw.
    view
        "flat", or "3d" for the layouts with a mesh, "vest" and "dalhousie". Turn that one with
        ``ax.view_init(azim=90)`` to see the back.
    ax
        The axes to draw on, one per panel. Default: a new figure.
    cmap, vmin, vmax, colorbar
        The colour scale. By default it spans the values, rounded out to whole Hz.
    names
        Write the leads' names in the flat view. Default: if there are 20 or fewer.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The axes, or an array of them with one per panel.

    See Also
    --------
    df_map : The frequency in each lead.
    plot_atrial_rate : The f-waves themselves, with their spectrum.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_bspm import df_map, plot_torso
    >>> ax = plot_torso(df_map(ff.simulate.torso(duration=10, n_bad=0), "df"))
    """
    from fibfreq_xr._shared.drawing.colour_key import colour_scale, draw_bar

    from . import _flat_view as flat_view
    from . import _limb_view as limb_view
    from . import _mesh_view as mesh_view

    if view not in ("flat", "3d"):
        raise ValueError(f"view must be 'flat' or '3d'; got {view!r}.")
    if getattr(result, "attrs", {}).get("method") == "atrial_rate":
        raise ValueError("atrial_rate gives one rate for all leads. For a map, draw df_map(leads).")
    values = _values(result, variable)
    values, limbs, unplaced = split_leads(values, layout, orientation, lead_dim)
    panels = _panels(values, lead_dim)
    mesh = mesh_view.find_mesh(values) if view == "3d" else None
    units = values.attrs.get("units")
    drawn = np.append(values.values, [] if limbs is None else limbs.values).astype(float)
    scale = colour_scale(limits_of_all(drawn, units), vmin, vmax, cmap)
    axes = _axes(ax, len(panels), view)
    marks: dict[str, bool] = {}
    for index, (own, (title, panel)) in enumerate(zip(axes, panels, strict=True)):
        if mesh is None:
            named = panel.size <= 20 if names is None else names
            marks |= flat_view.draw(own, panel, scale, named, with_back=limbs is None)
            if limbs is not None:
                marks |= limb_view.draw(own, _panels(limbs, lead_dim)[index][1], scale)
        else:
            marks |= mesh_view.draw(own, panel, scale, mesh)
        own.set_title(title, parse_math=False)
    remarks = [fill(str(values.attrs.get("caution", "")), _REMARK_WIDTH)]
    if len(unplaced):
        remarks.append(f"No position: {listing(unplaced, MOST_NAMED)}")
    note = axes[-1].legend(
        handles=flat_view.legend_handles(marks),
        title="\n".join(filter(None, remarks)) or None,
        loc="upper center",
        bbox_to_anchor=(0.5, 0.0),
        ncols=4,
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        handletextpad=0.1,
    )
    note.get_title().set(parse_math=False, multialignment="center")
    if remarks[0]:
        note.get_title().set(color=VERMILION, weight="bold")
    if colorbar:
        name = values.attrs.get("long_name", values.name or "")
        draw_bar(scale, axis_label(name, units), list(axes))
    return axes if values.ndim > 1 else axes[0]


def split_leads(
    values: xr.DataArray, layout: Layout | None, orientation: str | None, lead_dim: Hashable
) -> tuple[xr.DataArray, xr.DataArray | None, np.ndarray]:
    """Return the leads on the torso, any limb leads, and the names of those with no place."""
    from . import _limb_view as limb_view

    is_limb = limb_view.find_limb_leads(values, layout, lead_dim)
    limbs = values.isel({lead_dim: is_limb}) if is_limb.any() else None
    if limbs is not None:
        values = values.isel({lead_dim: ~is_limb})
    values = with_layout(values, layout, orientation=orientation, lead_dim=lead_dim)
    placed = np.isfinite(values["map_x"].values + values["map_y"].values)
    if not placed.any():
        raise ValueError("No lead has a position: map_x and map_y are all NaN. Pass layout=.")
    return values.isel({lead_dim: placed}), limbs, values[lead_dim].values[~placed]


def _values(result: xr.Dataset | xr.DataArray, variable: Hashable) -> xr.DataArray:
    """Return the numbers to draw, with their status as a coordinate if there is one."""
    if isinstance(result, xr.Dataset):
        if variable not in result.variables:
            raise ValueError(f"The result has no {variable!r}; it has {listing(result)}.")
        values = result[variable]
        if "status" in result and result["status"].dims == values.dims:
            values = values.assign_coords(status=result["status"].variable)
    else:
        values = result
    if not isinstance(values, xr.DataArray) or values.dtype.kind not in "biuf":
        raise ValueError("plot_torso draws numbers over the leads, such as a result of df_map.")
    return values.compute()


def _panels(values: xr.DataArray, lead_dim: Hashable) -> list[tuple[str, xr.DataArray]]:
    values = values.squeeze([d for d in values.dims if d != lead_dim and values.sizes[d] == 1])
    others = [dim for dim in values.dims if dim != lead_dim]
    if not others:
        return [(str(values["estimator"].item()) if "estimator" in values.coords else "", values)]
    dim = others[-1]
    if len(others) > 1 or values.sizes[dim] > _MOST_PANELS:
        raise ValueError(
            f"plot_torso draws at most {_MOST_PANELS} maps along one dimension; got the sizes "
            f"{dict(values.sizes)}. Choose with .isel({dim}=0), or take .median({dim!r}). "
            "For raw leads, call df_map first."
        )
    units = values[dim].attrs.get("units", "")
    titles = [
        f"{dim} = {label:g} {units}".strip() if values[dim].dtype.kind in "iuf" else str(label)
        for label in values[dim].values
    ]
    return [(title, values.isel({dim: i})) for i, title in enumerate(titles)]


def _axes(ax: Any, count: int, view: str) -> np.ndarray:
    if ax is None:
        import matplotlib.pyplot as plt

        columns = min(count, 3 if view == "3d" else 1 + (count > 2))
        rows = -(-count // columns)
        width, height = (4.4, 4.6) if view == "3d" else (7.4, 4.2) if count == 1 else (5.6, 3.2)
        figure = plt.figure(figsize=(columns * width + 1, rows * height + 0.3), layout="compressed")
        projection = "3d" if view == "3d" else None
        ax = [figure.add_subplot(rows, columns, i + 1, projection=projection) for i in range(count)]
    axes = np.array(ax, dtype=object).ravel()
    if len(axes) != count:
        raise ValueError(f"ax must hold {count} axes, one for each map; got {len(axes)}.")
    if any((own.name == "3d") != (view == "3d") for own in axes):
        raise ValueError("view='3d' goes with axes made with projection='3d', and only with those.")
    return axes

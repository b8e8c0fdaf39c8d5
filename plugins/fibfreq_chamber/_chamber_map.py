"""`chamber_map`: from the rates at points to a rate at each vertex."""

from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.steps import Attributes, Step, with_steps
from fibfreq_xr.plugin import warn

from ._positions import find_positions, has_positions
from ._surface import Surface

VERTEX, DISTANCE, UNMAPPED = "vertex", "distance_to_point", "unmapped"
REACH = 10  # mm along the surface, that a point's values reach by default
_FARTHEST = 10.0  # mm from the surface: a catheter further off touches no wall
_FEW_POINTS, _CRAMPED = 8, 0.5  # so many points within so many mm are in metres


def chamber_map(
    result: xr.Dataset | xr.DataArray,
    mesh: Any,
    *,
    max_distance: float = REACH,
    positions: Any = None,
) -> xr.Dataset:
    """Give each vertex the values and the status of the nearest point along the surface.

    Nothing is interpolated, as a blend of two rates is a rate that was never measured. A silent
    point stays silent, and nothing crosses a fold.

    Parameters
    ----------
    result
        From ``estimate``: over points with the coordinates ``x``, ``y`` and ``z``, or with a value
        for each of the mesh's nodes.
    mesh
        From :func:`read_mesh`, or a pair of vertices in mm and triangles.
    max_distance
        How far along the surface a point's values reach, in mm.
    positions
        For a result with no coordinates: a table with the columns x, y and z in mm, its file (CSV,
        xlsx, npy or npz), or an array. A column such as ``lead`` or ``point`` names the rows;
        without one they are taken in order.

    Returns
    -------
    xarray.Dataset
        Over ``vertex``, in memory, and without dimensions of length 1. The points' own coordinates
        say whose values a vertex has, and ``distance_to_point`` how far away it is. A vertex out of
        reach has NaN and the status "unmapped".

    Raises
    ------
    ValueError
        If most points are far from the mesh, as when the two are in different frames or units.

    Warns
    -----
    FibfreqWarning
        With the number of points that are left out: over 10 mm from the mesh, or with no position.

    See Also
    --------
    plot_chamber, save_mesh

    Examples
    --------
    >>> import xarray as xr
    >>> from fibfreq_chamber import chamber_map
    >>> patch = [(0, 0, 0), (9, 0, 0), (0, 20, 0)], [(0, 1, 2)]
    >>> rates = xr.Dataset({"frequency": ("point", [6.0])})
    >>> chamber_map(rates, patch, positions=[(0, 0, 1)]).frequency.values
    array([ 6.,  6., nan])
    """
    return place(result, Surface.of(mesh), max_distance, positions)[0]


def place(
    result: Any, surface: Surface, max_distance: float, positions: Any
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the result over the vertices, and over the points with their `VERTEX` or -1."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "frequency")
    if not isinstance(result, xr.Dataset) or (
        "fs" in next(iter(result.values()), result).attrs
        and "time" in result.dims
        and "method" not in result.attrs
    ):
        raise ValueError("A chamber's map is made from a result. Call .fibfreq.estimate() first.")
    if not isinstance(max_distance, Real) or not max_distance > 0:
        raise ValueError(f"max_distance must be a positive number of mm; got {max_distance!r}.")
    result, size = result.compute(), len(surface.vertices)
    of_nodes = [dim for dim, length in result.sizes.items() if length == size and dim != "time"]
    if of_nodes and positions is None and (VERTEX in of_nodes or not has_positions(result)):
        mapped = _squeezed(result, of_nodes[0]).rename({of_nodes[0]: VERTEX})
        own = (
            np.flatnonzero(mapped[DISTANCE] == 0) if DISTANCE in mapped.coords else np.arange(size)
        )
        return mapped, mapped.isel({VERTEX: own}).assign_coords({VERTEX: own})
    dim, points = find_positions(result, positions)
    result = _squeezed(result, dim).drop_vars([name for name in "xyz" if name in result.coords])
    if dim == VERTEX:  # some nodes of another mesh
        result, dim = result.rename({VERTEX: "node"}), "node"
    vertices, off = _snapped(points, surface)
    # Of the points at one vertex, the nearest to the surface has it.
    order = np.flatnonzero(vertices >= 0)[np.argsort(off[vertices >= 0], kind="stable")]
    sources, first = np.unique(vertices[order], return_index=True)
    distance, source = surface.nearest_along(sources, float(max_distance))
    is_mapped = source >= 0
    rows = order[first][np.searchsorted(sources, source)]
    mapped = result.drop_indexes(dim, errors="ignore").isel({dim: xr.Variable((VERTEX,), rows)})
    for name, variable in list(mapped.variables.items()):
        if VERTEX in variable.dims:
            blank = UNMAPPED if name == "status" else "" if variable.dtype.kind in "OUS" else np.nan
            mapped[name] = _blanked(variable, is_mapped, blank)
    reach = np.where(is_mapped, distance, np.nan)
    mapped.coords[DISTANCE] = VERTEX, reach, {"units": "mm", "long_name": "distance to the point"}
    mapped = with_steps(mapped, _step(max_distance)).assign_attrs(max_distance=max_distance)
    return mapped, result.assign_coords({VERTEX: (dim, vertices)})


def _step(max_distance: float) -> Step:
    text = (
        "Each vertex of the mesh took the values of the nearest point along the surface, within "
        f"{max_distance:g} mm."
    )
    return Step("map", "chamber_map", {"max_distance": max_distance}, text)


def old_steps(settings: Attributes) -> list[Step]:
    distance = settings.get("max_distance")
    return [_step(distance)] if isinstance(distance, int | float) else []


def _squeezed(result: xr.Dataset, kept: Hashable) -> xr.Dataset:
    return result.squeeze([dim for dim, size in result.sizes.items() if size == 1 and dim != kept])


def _blanked(variable: xr.Variable, is_mapped: np.ndarray, blank: Any) -> xr.Variable:
    values = variable.transpose(..., VERTEX).values
    if not isinstance(blank, str):
        return variable.where(xr.Variable((VERTEX,), is_mapped))
    text = np.where(is_mapped, values.astype(object), blank)
    return xr.Variable(
        variable.transpose(..., VERTEX).dims, text, variable.attrs, fastpath=True
    ).transpose(*variable.dims)


def _snapped(points: np.ndarray, surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's vertex, or -1, and its distance from it."""
    is_known = np.isfinite(points).all(axis=1)
    off, vertices = np.full(len(points), np.inf), np.full(len(points), -1)
    if not is_known.any():
        raise ValueError("No point has a position. Pass positions=.")
    off[is_known], vertices[is_known] = surface.nearest_vertices(points[is_known])
    is_far = is_known & (off > np.hypot(_FARTHEST, min(surface.spacing, 2 * _FARTHEST) / 2))
    spread, extent = np.ptp(points[is_known], axis=0).max(), np.ptp(surface.vertices, axis=0).max()
    is_cramped = is_known.sum() >= _FEW_POINTS and 0 < spread < min(_CRAMPED, extent / 20)
    if is_far.sum() > is_known.sum() / 2 or is_cramped or extent < spread / 5:
        raise ValueError(
            f"The points and the mesh are not in one frame and unit: the points span {spread:.3g} "
            f"mm and lie {np.median(off[is_known]):.3g} mm from the mesh, which spans "
            f"{extent:.3g}. Use the mapping system's own mesh of this chamber, or pass units= to "
            "read_mesh."
        )
    reasons = {
        f"over {_FARTHEST:g} mm from the mesh": is_far.sum(),
        "without a position": (~is_known).sum(),
    }
    if counts := [f"{count} {reason}" for reason, count in reasons.items() if count]:
        warn(f"Of {len(points)} points, these are left out: {' and '.join(counts)}.")
    return np.where(is_far, -1, vertices), off

"""Where the electrodes are: the known layouts, and tables of the user's own.

The known layouts share one frame, a torso of 96 cm girth cut under the right arm and unrolled:
``map_x`` is 24 at the sternum, 48 under the left arm and 72 at the spine, and ``map_y`` is the
height above V1.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

import fibfreq_xr as ff
from fibfreq_xr._shared.reading.sheet_columns import as_numbers, column_of_names
from fibfreq_xr._shared.reading.sheets import Headings, as_table

Layout: TypeAlias = (
    str | os.PathLike[str] | pd.DataFrame | xr.Dataset | Mapping[Any, Sequence[float]]
)
GIRTH = 96.0
_CHEST = {
    **{"V1": (21, 0), "V2": (27, 0), "V3": (31.5, -2.5), "V4": (36, -5), "V5": (42, -5)},
    **{"V6": (48, -5), "V7": (54, -5), "V8": (61, -5), "V9": (68, -5)},
    **{"V3R": (16.5, -2.5), "V4R": (12, -5), "V5R": (6, -5), "V6R": (0, -5)},
}
_DALHOUSIE_V1 = 168  # node
_DIRECTIONS = {"L": (0, 1), "R": (0, -1), "P": (1, 1), "A": (1, -1), "S": (2, 1), "I": (2, -1)}
_NAMES = ("lead", "name", "label", "electrode")  # headings
_HEADINGS = Headings(("x", "y"), ("z", "side", *_NAMES), ("map_x", "map_y"), has_names=True)
_WIDEST_GAP = np.radians(75)


def get_layout(layout: Layout, *, orientation: str | None = None) -> xr.Dataset:
    """Return a layout as the coordinates ``map_x``, ``map_y`` and, if known, ``side``.

    Parameters
    ----------
    layout
        "vest" (184 schematic leads), "dalhousie" (117 leads, named 1 to 117; downloaded on first
        use) or "chest" (V1 to V9 and V3R to V6R). The first two come with a mesh: ``points``,
        ``triangles`` and each lead's ``position``, with +x left, +y back and +z up.

        Or your own: a DataFrame, a CSV or xlsx file or a Dataset with the leads' names as its
        index or in a column ``lead``, or a dict from names to positions.

        Flat positions are ``x`` and ``y`` (or ``map_x`` and ``map_y``) as an onlooker sees them, y
        upward, with an optional ``side`` of "front" or "back". Positions in space are ``x``,
        ``y`` and ``z``, all round the torso.
    orientation
        For positions in space, where +x, +y and +z point: three of L or R (the patient's left or
        right), A or P (front or back) and S or I (head or feet), such as "LPS".

    Returns
    -------
    xarray.Dataset
        Along ``lead``.

    See Also
    --------
    with_layout : Attach a layout to a recording or a result.

    References
    ----------
    The "dalhousie" torso comes with map3d: MacLeod and Johnson (1993).

    Examples
    --------
    >>> from fibfreq_bspm import get_layout
    >>> get_layout("chest").side.sel(lead=["V1", "V9"]).values.tolist()
    ['front', 'back']
    """
    known = {"vest": ff.simulate.vest, "dalhousie": _dalhousie, "chest": _chest}
    if isinstance(layout, str) and layout.lower() in known:
        found: xr.Dataset = known[layout.lower()]()
        return found
    if isinstance(layout, xr.Dataset) and {"lead", "map_x", "map_y"} <= set(layout.coords):
        return layout
    if isinstance(layout, str) and not os.path.isfile(layout):
        raise ValueError(
            f"The layout {layout!r} is neither a file nor one of {', '.join(map(repr, known))}."
        )
    table = _table(layout)
    if {"map_x", "map_y"} <= set(table):
        table = table.drop(columns=["x", "y", "z"], errors="ignore")
        table = table.rename(columns={"map_x": "x", "map_y": "y"})
    if not {"x", "y"} <= set(table):
        raise ValueError(f"A layout needs the columns x and y, or x, y and z; got {list(table)}.")
    axes = ["x", "y", "z"] if "z" in table else ["x", "y"]
    points = as_numbers(table, axes)[axes].to_numpy()
    placed = np.isfinite(points).all(axis=1)
    table, points = table[placed], points[placed]
    if "z" in table:
        return _on_torso(table.index, *_unroll(_oriented(points, orientation)), "own")
    flat = _positions(table.index, *points.T)
    if "side" in table:
        sides = np.array([str(side).strip().lower() for side in table["side"]], dtype=object)
        if others := sorted(set(sides) - {"front", "back"}):
            raise ValueError(f"A layout's side is 'front' or 'back'; got {others}.")
        flat.coords["side"] = "lead", sides
    return flat


def _table(layout: Any) -> pd.DataFrame:
    if isinstance(layout, str | os.PathLike):
        layout = as_table(layout, _HEADINGS).reset_index(drop=True)
    elif isinstance(layout, xr.Dataset):
        layout = layout.to_dataframe()
    elif isinstance(layout, Mapping):
        layout = pd.DataFrame.from_dict(dict(layout), orient="index")
        layout = layout.rename(columns=dict(enumerate("xyz")))
    if not isinstance(layout, pd.DataFrame):
        raise ValueError(
            "layout must be a name, a CSV file, a DataFrame, a Dataset or a dict of positions; "
            f"got {type(layout).__name__}."
        )
    table = as_table(layout, _HEADINGS)
    is_unnamed = isinstance(layout.index, pd.RangeIndex)
    taken = ("x", "y", "z", "map_x", "map_y", "side") if is_unnamed else table.columns
    column = column_of_names(table, _NAMES, taken)
    return table if column is None else table.set_index(column)


def _positions(names: Any, map_x: np.ndarray, map_y: np.ndarray) -> xr.Dataset:
    leads = np.array(list(names), dtype=object)
    return xr.Dataset(coords={"lead": leads, "map_x": ("lead", map_x), "map_y": ("lead", map_y)})


def _on_torso(names: Any, map_x: np.ndarray, map_y: np.ndarray, name: str) -> xr.Dataset:
    layout = _positions(names, map_x, map_y)
    layout["map_x"].attrs = {"units": "cm", "long_name": "distance round the torso", "layout": name}
    layout["map_y"].attrs = {"units": "cm", "long_name": "height"}
    if name != "own":
        layout["map_x"].attrs["v1"], layout["map_y"].attrs["v1"] = map(float, _CHEST["V1"])
    layout.coords["side"] = "lead", np.where(map_x <= GIRTH / 2, "front", "back").astype(object)
    return layout


def _chest() -> xr.Dataset:
    map_x, map_y = np.array(list(_CHEST.values()), dtype=float).T
    return _on_torso(_CHEST, map_x, map_y, "chest")


def _dalhousie() -> xr.Dataset:
    torso = ff.datasets.dalhousie_torso()
    nodes, flat = torso["electrode_node"].values, torso["flat_points"].values
    # The unrolled mesh keeps the node numbers. It is 32 steps round, and its rows are 25 mm apart.
    map_x, map_y = ((flat[nodes] - flat[_DALHOUSIE_V1]) * (GIRTH / 32, 2.5) + _CHEST["V1"]).T
    points = _oriented(torso["points"].values, "LIP") / 10
    mesh = {
        "position": (("lead", "axis"), points[nodes], {"units": "cm"}),
        "points": (("node", "axis"), points, {"units": "cm"}),
        "triangles": torso["triangles"].variable,
    }
    layout = _on_torso(torso["electrode"].values.tolist(), map_x, map_y, "dalhousie")
    return layout.assign(mesh).assign_coords(axis=["x", "y", "z"]).assign_attrs(torso.attrs)


def _oriented(points: np.ndarray, orientation: str | None) -> np.ndarray:
    """Return points with +x to the patient's left, +y to the back and +z to the head."""
    axes = [_DIRECTIONS.get(letter, (-1, 0)) for letter in str(orientation).upper()]
    if sorted(axis for axis, _ in axes) != [0, 1, 2]:
        raise ValueError(
            "Positions in space need orientation=: where +x, +y and +z point, as three of L or R "
            "(the patient's left or right), A or P (front or back) and S or I (head or feet), such "
            f"as 'LPS'; got {orientation!r}."
        )
    turned = np.empty_like(points)
    for column, (axis, sign) in enumerate(axes):
        turned[:, axis] = sign * points[:, column]
    return turned


def _unroll(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unroll points about the long axis, scaled to the standard girth."""
    low, high = points.min(axis=0), points.max(axis=0)
    centred, half = points - (low + high) / 2, (high - low) / 2
    angle = np.arctan2(-centred[:, 1] * half[0], -centred[:, 0] * half[1]) % (2 * np.pi)
    ordered = np.sort(angle)
    if np.diff(ordered, append=ordered[0] + 2 * np.pi).max() > _WIDEST_GAP:
        raise ValueError(
            "These positions don't go all round the torso, so front and back can't be told apart. "
            "Check orientation=, or give flat positions: x, y and side."
        )
    return angle * GIRTH / (2 * np.pi), centred[:, 2] * GIRTH / (np.pi * (half[0] + half[1]))

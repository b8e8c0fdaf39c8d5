"""The map on a torso's surface in three dimensions."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgba
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy.spatial import KDTree

from fibfreq_xr._shared.drawing.palettes import INK

from ._flat_view import MISSING, SKIN, V1_COLOUR, reaches, square_length, v1_place, which_marks
from ._layouts import get_layout
from ._tiling import NORMAL, POSITION, Owner, cut_at_borders, smooth_faces

_SEAM = 0.6  # points: each face is outlined so, or the far side would show between faces
_LIFT = 0.5  # cm by which marks float, so that they are drawn after the skin beneath


def find_mesh(values: xr.DataArray) -> xr.Dataset:
    name = values["map_x"].attrs.get("layout")
    if name not in ("vest", "dalhousie"):
        raise ValueError(
            "view='3d' needs a mesh, which only the layouts 'vest' and 'dalhousie' have. "
            "Use view='flat'."
        )
    return get_layout(name)


def draw(ax: Any, values: xr.DataArray, scale: Any, mesh: xr.Dataset) -> dict[str, bool]:
    """Draw one map, and return the marks that it used."""
    # Found by place and not by name, as the leads may have been renamed.
    flat = KDTree(np.column_stack([mesh["map_x"], mesh["map_y"]]))
    rows = flat.query(np.column_stack([values["map_x"], values["map_y"]]))[1]
    electrodes = mesh["position"].values[rows]
    whole = smooth_faces(mesh["points"].values, mesh["triangles"].values)
    faces, owners = cut_at_borders(whole, _owner_among(electrodes))
    normals = faces[..., NORMAL].mean(axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    faces = faces[..., POSITION]
    centres = faces.mean(axis=1)

    numbers = values.values.astype(float)
    colours = np.where(np.isfinite(numbers)[:, None], scale.to_rgba(numbers), to_rgba(MISSING))
    paint = np.vstack([colours, to_rgba(SKIN)])[owners]
    # Lit from before and behind alike, and gently, so that colours can be read off the bar.
    paint[:, :3] *= 0.72 + 0.28 * np.abs(normals @ (0.3, -0.93, 0.2))[:, None]

    marks = which_marks(values)
    spots = {name: electrodes[chosen] for name, chosen in marks.items() if chosen.any()}
    if (place := v1_place(values)) is not None:
        spots["V1"] = mesh["position"].values[[flat.query(place)[1]]]
    polygons, paints = [faces], [paint]
    skin = KDTree(centres)
    for name, where in spots.items():
        shape, colour = _mark(name)
        outward = normals[skin.query(where, k=12)[1]].mean(axis=1)
        across = np.cross((0, 0, 1), outward)
        frame = np.stack([across, np.cross(outward, across)], axis=1)
        frame /= np.linalg.norm(frame, axis=2, keepdims=True)
        placed = shape @ frame[:, None] + (where + _LIFT * outward)[:, None, None]
        polygons.append(placed.reshape(-1, 3, 3))
        paints.append(np.tile(to_rgba(colour), (len(polygons[-1]), 1)))
    # One collection, so that its faces are sorted by depth together as the view turns.
    paint = np.vstack(paints)
    body = Poly3DCollection(
        np.vstack(polygons), facecolors=paint, edgecolors=paint, linewidths=_SEAM, joinstyle="round"
    )
    body.set_rasterized(True)
    ax.add_collection3d(body)

    low, high = centres.min(axis=0), centres.max(axis=0)
    for x, hand in ((low[0], "right"), (high[0], "left")):
        ax.text(
            0.9 * x, 0, high[2] - 4, f"patient's\n{hand}", ha="center", size="small", color="0.4"
        )
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    ax.set_box_aspect(high - low, zoom=1.15)
    ax.view_init(elev=10, azim=-65)
    ax.set_axis_off()
    return dict.fromkeys(spots, True)


def _owner_among(electrodes: np.ndarray) -> Owner:
    """Return a function that gives the nearest electrode's row, or one more for bare skin."""
    tree, reach = KDTree(electrodes), reaches(electrodes)

    def owner(points: np.ndarray) -> np.ndarray:
        nearest = tree.query(points)[1]
        offsets = points - electrodes[nearest]
        around_and_up = np.column_stack([np.hypot(*offsets[:, :2].T), offsets[:, 2]])
        return np.where(square_length(around_and_up) <= reach[nearest], nearest, len(electrodes))

    return owner


def _mark(name: str) -> tuple[np.ndarray, str]:
    """Return a mark as flat triangles in cm, and its colour."""
    if name == "V1":
        return _ring(1.0, 1.25, 32), V1_COLOUR
    if name == "rejected or no value":
        bar = np.array([(-0.7, -0.55), (-0.55, -0.7), (0.7, 0.55), (0.55, 0.7)])
        halves = bar[[[0, 1, 2], [0, 2, 3]]]
        return np.vstack([halves, halves * (-1, 1)]), INK
    return (_ring(0, 0.2, 12) if name == "electrode" else _ring(0, 0.75, 3)), "white"


def _ring(inner: float, outer: float, corners: int) -> np.ndarray:
    angles = 2 * np.pi * np.arange(corners) / corners
    first = np.column_stack([np.sin(angles), np.cos(angles)])
    second = np.roll(first, -1, axis=0)
    outside = np.stack([inner * first, outer * first, outer * second], axis=1)
    return np.vstack([outside, np.stack([inner * first, outer * second, inner * second], axis=1)])

"""One view of a chamber. It is projected here, as matplotlib's 3-D axes can't hide a point."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fibfreq_xr._shared.drawing.palettes import INK

from ._chamber_map import DISTANCE, VERTEX
from ._surface import Surface

UNMAPPED_GREY, SILENT_GREY = "#dedede", "#8c8c8c"
_LEAST_CONFIDENCE, _PALE = 0.5, 0.55  # a doubtful point's colour has this share of white
_SHADOW, _LAMP = 0.3, (-0.3, 0.4, 0.87)  # gentle, so that colours can be read off the bar
_CELL, _THICKNESS = 1.5, 3.0  # edges: the depth map's step, and how far behind it a point shows
_MANY = 300  # points, beyond which their marks shrink
_DOT = {"mfc": "white", "mec": INK, "mew": 0.4}
_MARKS: dict[str, dict[str, Any]] = {
    "point": {"marker": "o", "ms": 3.2, **_DOT},
    "doubtful": {"marker": "^", "ms": 5.5, **_DOT},
    "no rate": {"marker": "x", "ms": 5, "mec": INK, "mew": 1.1},
}
# A triangle's corners, the middles of its edges and its centre; and the six parts that they make.
_PLACES = np.array([*np.eye(3), (0.5, 0.5, 0), (0, 0.5, 0.5), (0.5, 0, 0.5), np.ones(3) / 3])
_PARTS = np.array([(0, 3, 6), (0, 6, 5), (1, 4, 6), (1, 6, 3), (2, 5, 6), (2, 6, 4)])


class Faces:
    """Flat triangles from the back to the front, and the vertex whose colour each corner has."""

    def __init__(self, corners: np.ndarray, vertices: np.ndarray) -> None:
        self._corners, self._vertices = corners, vertices

    @cached_property
    def _boxes(self) -> tuple[np.ndarray, ...]:
        return *self._corners.min(axis=1).T.copy(), *self._corners.max(axis=1).T.copy()

    def vertex_at(self, x: float, y: float) -> int | None:
        """Return the vertex whose colour is seen at a place, if the chamber is there."""
        left, bottom, right, top = self._boxes
        near = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
        rays = self._corners[near] - (x, y)
        first, second = np.roll(rays, 1, axis=1), np.roll(rays, 2, axis=1)
        areas = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
        with np.errstate(divide="ignore", invalid="ignore"):  # of a face that is seen edge on
            weights = areas / areas.sum(axis=1, keepdims=True)  # barycentric
        if not len(inside := np.flatnonzero((weights >= -1e-9).all(axis=1))):
            return None
        return int(self._vertices[near[inside[-1]], weights[inside[-1]].argmax()])


def kinds(result: xr.Dataset, variable: Any) -> dict[str, np.ndarray]:
    """Return which of a result's places get each mark."""
    is_missing = ~np.isfinite(result[variable].values.astype(float))
    is_doubtful = np.zeros_like(is_missing)
    if "confidence" in result:
        is_doubtful |= result["confidence"].values < _LEAST_CONFIDENCE
    if "status" in result:
        is_doubtful |= result["status"].values != "ok"
    return {
        "point": ~is_missing & ~is_doubtful,
        "doubtful": ~is_missing & is_doubtful,
        "no rate": is_missing,
    }


def paint(
    ax: Any,
    surface: Surface,
    mapped: xr.Dataset,
    points: xr.Dataset,
    variable: Any,
    scale: Any,
    turn: float,
    tilt: float,
) -> tuple[np.ndarray, Faces]:
    """Return where each point is drawn, or NaN if it is hidden; and the faces as they are drawn."""
    colours, own = scale.to_rgba(mapped[variable].values.astype(float)), kinds(mapped, variable)
    colours[own["doubtful"], :3] += _PALE * (1 - colours[own["doubtful"], :3])
    colours[own["no rate"]] = to_rgba(SILENT_GREY)
    if DISTANCE in mapped.coords:
        colours[np.isnan(mapped[DISTANCE].values)] = to_rgba(UNMAPPED_GREY)
    seen = (surface.vertices - surface.centre) @ _camera(turn, tilt).T
    corners = seen[surface.triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    light = 1 - _SHADOW * (1 - np.abs(normals @ _LAMP) / (np.linalg.norm(normals, axis=1) + 1e-30))
    # A triangle whose corners differ is shared out among them, and never blended.
    of_corners = colours[surface.triangles]
    is_mixed = (of_corners != of_corners[:, :1]).any(axis=(1, 2))
    parts = (_PLACES @ corners[is_mixed])[:, _PARTS].reshape(-1, 3, 3)
    faces = np.concatenate([corners[~is_mixed], parts])
    paints = np.concatenate(
        [of_corners[~is_mixed, 0], of_corners[is_mixed][:, _PARTS[:, 0]].reshape(-1, 4)]
    )
    paints[:, :3] *= np.r_[light[~is_mixed], light[is_mixed].repeat(len(_PARTS))][:, None]
    order = np.argsort(faces[..., 2].mean(axis=1))
    flat: Any = faces[order, :, :2]
    of_parts = surface.triangles[is_mixed][:, _PARTS[:, 0]].reshape(-1, 1).repeat(3, axis=1)
    drawn = Faces(flat, np.concatenate([surface.triangles[~is_mixed], of_parts])[order])
    # With smoothed edges, the far side would show between the faces.
    style: dict[str, Any] = {"lw": 0, "antialiased": False, "rasterized": True}
    ax.add_collection(
        PolyCollection(flat, facecolors=paints[order].clip(0, 1), **style), autolim=False
    )

    at = points[VERTEX].values
    is_shown = (at >= 0) & _is_in_front(
        seen[at], (_PLACES @ corners).reshape(-1, 3), surface.spacing
    )
    if DISTANCE in mapped.coords:  # a simulation has a value at every node, and no points
        for row in np.flatnonzero((at >= 0) & ~is_shown):  # the depth map hides steep walls too
            is_shown[row] = drawn.vertex_at(*seen[at[row], :2]) == at[row]
        size = min(1, max((_MANY / len(at)) ** 0.5, 0.3))
        for name, chosen in kinds(points, variable).items():
            mark = _MARKS[name] | {key: size * _MARKS[name][key] for key in ("ms", "mew")}
            ax.plot(*seen[at[chosen & is_shown], :2].T, ls="none", label=f"_{name}", **mark)
    width, height = 1.04 * np.abs(seen[surface.used, :2]).max(axis=0) + 1e-9
    ax.set(xlim=(-width, width), ylim=(-height, height), aspect="equal")
    ax.set_axis_off()
    return np.where(is_shown[:, None], seen[at, :2], np.nan), drawn


def legend_handles(mapped: xr.Dataset, points: xr.Dataset, variable: Any) -> list[Any]:
    used = [name for name, chosen in kinds(points, variable).items() if chosen.any()]
    if DISTANCE not in mapped.coords:
        patches = {"doubtful": Patch(fc="#aed5d3", label="pale: doubtful")}
        patches["no rate"] = Patch(fc=SILENT_GREY, label="no rate")
        return [patches[name] for name in used if name in patches]
    handles: list[Any] = [Line2D([], [], ls="none", label=name, **_MARKS[name]) for name in used]
    if mapped[DISTANCE].isnull().any():
        handles.append(Patch(fc=UNMAPPED_GREY, label="far from any point"))
    return handles


def _camera(turn: float, tilt: float) -> np.ndarray:
    """Return the rows right, up and towards the viewer, who starts on +z with y up."""
    (sin, rise), (cos, level) = np.sin(np.radians([turn, tilt])), np.cos(np.radians([turn, tilt]))
    right, towards = np.array([cos, 0, -sin]), np.array([sin * level, rise, cos * level])
    return np.array([right, np.cross(towards, right), towards])


def _is_in_front(places: np.ndarray, skin: np.ndarray, spacing: float) -> np.ndarray:
    cell = max(_CELL * spacing, np.ptp(skin) / 200)
    cells = np.rint(
        (np.vstack([places, skin])[:, :2] - np.vstack([places, skin])[:, :2].min(axis=0)) / cell
    ).astype(int)
    depth = np.full(cells.max(axis=0) + 1, -np.inf)
    np.maximum.at(depth, tuple(cells[len(places) :].T), skin[:, 2])
    return np.asarray(places[:, 2] > depth[tuple(cells[: len(places)].T)] - _THICKNESS * cell)

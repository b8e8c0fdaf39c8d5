"""The torso from the front and from behind, side by side in one axes."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.patheffects import withStroke

from fibfreq_xr._shared.drawing.palettes import INK, VERMILION
from fibfreq_xr._shared.reading.sheet_columns import name_key

from ._layouts import GIRTH
from ._placing import lead_label

SKIN, MISSING, V1_COLOUR = "#f1ede8", "#c9c9c9", VERMILION
_DOT = {"mfc": "white", "mec": INK, "mew": 0.4}
MARKS: dict[str, dict[str, Any]] = {
    "electrode": {"marker": "o", "ms": 2.8, **_DOT},
    "at the band's edge": {"marker": "^", "ms": 5.5, **_DOT},
    "rejected or no value": {"marker": "x", "ms": 5, "mec": INK, "mew": 1.1},
    "V1": {"marker": "o", "ms": 10, "mfc": "none", "mec": V1_COLOUR, "mew": 2},
}
_NARROWING = 0.66  # half the girth, drawn as wide as a chest looks
APART = 55.0
_REACH = 4.0  # cm; about as far as an electrode's colour spreads
_FEWEST_FOR_A_SURFACE = 20
# The right half of the figure in cm, from the throat over the shoulder and arm to the hip.
# fmt: off
_OUTLINE = np.array(
    [
        (0, 26.5), (5.2, 27.5), (5.2, 27.5), (5.2, 27.5), (4.8, 22.6), (11, 20.4), (19, 19),
        (23.4, 15.5), (24.8, 8), (25.6, 1), (25.6, 1), (25.6, 1), (19.8, -0.4), (19.8, -0.4),
        (19.8, -0.4), (18.7, 6), (18.7, 6), (18.7, 6), (18.2, -2), (17.2, -12), (17.5, -19),
        (18.3, -23), (18.3, -23), (18.3, -23), (9, -24.4), (0, -24.6),
    ]
)
# fmt: on


def draw(
    ax: Any, values: xr.DataArray, scale: Any, names: bool, with_back: bool
) -> dict[str, bool]:
    """Draw one map, and return the marks that it used."""
    points, back, stretch = _flattened(values)
    on_torso = "layout" in values["map_x"].attrs
    sided = on_torso or "side" in values.coords
    numbers = values.values.astype(float)
    missing = ~np.isfinite(numbers)
    colours = scale.to_rgba(numbers)
    colours[missing] = to_rgba(MISSING)
    for is_back in (False, True) if sided and with_back else (False,):
        own, centre = back == is_back, np.array([APART * is_back, 0.0])
        body = Polygon(_silhouette() + centre, fc=SKIN, ec="none", zorder=0)
        cells = [cell + centre for cell in _cells(points[own], stretch)]
        tiles = PolyCollection(cells, facecolors=colours[own], edgecolors=SKIN, linewidths=0.6)
        ax.add_collection(tiles)
        if on_torso:
            tiles.set_clip_path(ax.add_patch(body))
            ax.add_patch(Polygon(body.get_xy(), fill=False, ec="#8c857d", lw=1.1, zorder=1.5))
        if sided:
            _label_side(ax, centre[0], is_back)
    shown = places(values)
    marks = which_marks(values)
    for name, chosen in marks.items():
        ax.plot(*shown[chosen].T, ls="none", label=f"_{name}", **MARKS[name])
    leads = values[values.dims[0]].values
    v1 = shown[[name_key(lead) == "v1" for lead in leads]]
    if len(v1) == 0 and (place := v1_place(values)) is not None:
        v1 = (place[None] - (GIRTH / 4, 0)) * stretch
    ax.plot(*v1.T, ls="none", label="_V1", **MARKS["V1"])
    halo = [withStroke(linewidth=2, foreground="white")]
    for lead, point in zip(leads, shown, strict=True) if names else ():
        text = {"ha": "center", "size": "x-small", "color": INK, "path_effects": halo}
        ax.annotate(
            lead_label(lead),
            point,
            (0, 13 if len(leads) <= 20 else 3),
            textcoords="offset points",
            parse_math=False,
            **text,
        )
    ax.set(xlim=(-27.5, 27.5 + APART * sided), ylim=(-26, 33), aspect="equal")
    ax.set_axis_off()
    return {
        name: True for name, chosen in (marks | {"V1": np.ones(len(v1))}).items() if chosen.any()
    }


def places(values: xr.DataArray) -> np.ndarray:
    """Return where each lead is drawn."""
    points, back, stretch = _flattened(values)
    return np.asarray(points * stretch + np.outer(back, (APART, 0)))


def _flattened(values: xr.DataArray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each lead's place on its own side, whether that is the back, and the scale."""
    points = np.column_stack([values["map_x"], values["map_y"]]).astype(float)
    if "layout" in values["map_x"].attrs:
        back = points[:, 0] > GIRTH / 2
        points[:, 0] -= np.where(back, 0.75, 0.25) * GIRTH
        return points, back, np.array([_NARROWING, 1.0])
    back = (
        values["side"].values == "back" if "side" in values.coords else np.zeros(len(points), bool)
    )
    return _fitted(points, back), back, np.ones(2)


def which_marks(values: xr.DataArray) -> dict[str, np.ndarray]:
    """Return the leads that get each mark."""
    missing = ~np.isfinite(values.values)
    edge = ~missing & (
        values["status"].values == "band_edge" if "status" in values.coords else False
    )
    return {
        "electrode": ~missing & ~edge,
        "at the band's edge": edge,
        "rejected or no value": missing,
    }


def v1_place(values: xr.DataArray) -> np.ndarray | None:
    """Return V1's (map_x, map_y), if the layout says where it is."""
    place = [values[name].attrs.get("v1") for name in ("map_x", "map_y")]
    return None if None in place else np.array(place, dtype=float)


def legend_handles(used: dict[str, bool]) -> list[Line2D]:
    return [Line2D([], [], ls="none", label=name, **MARKS[name]) for name in MARKS if name in used]


def _label_side(ax: Any, centre: float, is_back: bool) -> None:
    ax.text(centre, 30.5, "Back" if is_back else "Front", ha="center", va="center", weight="bold")
    for sign, hand in zip(
        (-1, 1), ("left", "right") if is_back else ("right", "left"), strict=True
    ):
        text = {"ha": "center", "va": "center", "size": "small", "color": "0.4"}
        ax.text(centre + 18.5 * sign, 25.5, f"patient's\n{hand}", **text)


def _silhouette() -> np.ndarray:
    """Return the closed outline, its corners rounded by cutting them again and again."""
    outline = np.vstack([_OUTLINE, _OUTLINE[-2:0:-1] * (-1, 1)])
    for _ in range(3):
        ahead = np.roll(outline, -1, axis=0) - outline
        outline = np.stack([outline + ahead / 4, outline + 3 * ahead / 4], axis=1).reshape(-1, 2)
    return outline


def _fitted(points: np.ndarray, back: np.ndarray) -> np.ndarray:
    """Centre each side of a flat layout in its frame, both at one scale and level."""
    for own in (back, ~back):
        if own.any():
            points[own, 0] -= (points[own, 0].min() + points[own, 0].max()) / 2
    points[:, 1] -= (points[:, 1].min() + points[:, 1].max()) / 2
    return points * 19 / (np.abs(points).max() or 1.0) - (0, 2)


def reaches(points: np.ndarray) -> np.ndarray:
    """Return how far each electrode's colour spreads: just enough to close a grid."""
    if len(points) < _FEWEST_FOR_A_SURFACE:
        return np.full(len(points), 0.6 * _REACH)
    distances = np.sort(np.linalg.norm(points[:, None] - points, axis=2), axis=1)[:, 4]
    # An electrode on the rim has fewer neighbours, and must not bulge for that.
    return 0.8 * np.minimum(distances, np.quantile(distances, 0.7)).clip(max=2 * _REACH)


def square_length(offsets: np.ndarray) -> np.ndarray:
    """Return lengths by which a reach is a rounded square, so that a grid has a straight border."""
    return 1.15 * np.linalg.norm(offsets, 12, axis=1)


def _cells(points: np.ndarray, stretch: np.ndarray) -> list[np.ndarray]:
    """Return, as drawn, the skin round each electrode that is nearer to it than to any other."""
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    if len(points) < _FEWEST_FOR_A_SURFACE:
        points, stretch, rim = points * stretch, np.ones(2), np.ones(len(rays))
    else:
        rim = square_length(rays)
    cells = []
    for point, reach in zip(points, reaches(points), strict=True):
        offsets = points - point
        offsets = offsets[offsets.any(axis=1)]
        # A ray meets the bisector toward a neighbour at |offset|² / (2 ray·offset).
        nearness = (2 * rays @ offsets.T / (offsets**2).sum(axis=1)).max(axis=1, initial=0)
        outline = rays / np.maximum(nearness, rim / max(reach, 1e-9))[:, None]
        cells.append((point + outline) * stretch)
    return cells

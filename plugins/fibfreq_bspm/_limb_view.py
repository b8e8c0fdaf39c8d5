"""The limb leads of a standard ECG, on their axes in the frontal plane, beside the chest."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.patches import Circle

from fibfreq_xr._shared.drawing.palettes import FAINT, INK
from fibfreq_xr._shared.reading.sheet_columns import name_key

from ._flat_view import APART, MARKS, MISSING, which_marks
from ._layouts import Layout, get_layout
from ._placing import lead_label

# The hexaxial system: degrees from the patient's left, turning toward the feet.
_ANGLES = {"i": 0, "ii": 60, "iii": 120, "avr": -150, "avl": -30, "avf": 90}
_FEWEST_LIMB_LEADS = 2  # they span the plane
_RADIUS, _DISC, _NAME_RADIUS = 16.0, 2.4, 21.5  # in the flat view's cm


def find_limb_leads(values: xr.DataArray, layout: Layout | None, lead_dim: Hashable) -> np.ndarray:
    """Flag the limb leads, if the rest are chest leads on the front and have no other places."""
    keys = [name_key(name) for name in values[lead_dim].values] if lead_dim in values.dims else []
    is_limb = np.array([key in _ANGLES for key in keys], dtype=bool)
    if "map_x" in values.coords and layout is None:
        layout = values["map_x"].attrs.get("layout", "own")
    is_chest = isinstance(layout, str) and layout.lower() == "chest"
    if not (is_chest or (layout is None and "x" not in values.coords)):
        return np.zeros_like(is_limb)
    chest = get_layout("chest")
    places = zip(chest["lead"].values, chest["side"].values, strict=True)
    sides = {side for name, side in places if name_key(name) in keys}
    return is_limb & (is_limb.sum() >= _FEWEST_LIMB_LEADS and sides == {"front"})


def places(values: xr.DataArray) -> np.ndarray:
    angles = np.radians([_ANGLES[name_key(lead)] for lead in values[values.dims[0]].values])
    return np.column_stack([APART + _RADIUS * np.cos(angles), -_RADIUS * np.sin(angles)])


def draw(ax: Any, values: xr.DataArray, scale: Any) -> dict[str, bool]:
    """Draw each lead at the positive end of its axis, and return the marks that were used."""
    leads, centre = values[values.dims[0]].values, np.array([APART, 0.0])
    directions = (places(values) - centre) / _RADIUS
    ax.text(APART, 30.5, "Limb leads", ha="center", va="center", weight="bold")
    ax.add_patch(Circle((APART, 0), _RADIUS, fill=False, ec=FAINT, lw=0.8))
    for lead, direction, value in zip(leads, directions, values.values, strict=True):
        ends = centre + np.outer((-_RADIUS, _RADIUS), direction)
        ax.plot(*ends.T, color=FAINT, lw=0.8, zorder=1)
        colour = scale.to_rgba(float(value)) if np.isfinite(value) else MISSING
        ax.add_patch(Circle(ends[1], _DISC, fc=colour, ec="none", zorder=1.5))
        text = {"ha": "center", "va": "center", "size": "x-small", "color": INK}
        ax.text(*(centre + _NAME_RADIUS * direction), lead_label(lead), parse_math=False, **text)
    marks = which_marks(values)
    for name, chosen in marks.items():
        ax.plot(*places(values)[chosen].T, ls="none", label=f"_{name}", **MARKS[name])
    return {name: True for name, chosen in marks.items() if chosen.any()}

"""A map's colours, and the key that explains them: a colour bar with a histogram."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap

from fibfreq_xr._shared.drawing.colour_key import colour_scale, draw_key, tidy_counts
from fibfreq_xr._shared.drawing.limits import NARROWEST, colour_limits
from fibfreq_xr._shared.drawing.palettes import (
    BLUE,
    FAINT,
    HUES,
    MUTED,
    VERMILION,
)
from fibfreq_xr._shared.drawing.text import axis_label, plain

from ._layer import Layer

_STRAYS = 0.1  # if a smaller share of the pixels is doubtful, those are outliers too
_OWN_COLOURS = {"background": "gray", "phase": "twilight", "rotor_density": "plasma"}
_OWN_LIMITS = {"confidence": (0, 1), "artefact_share": (0, 1), "phase": (-np.pi, np.pi)}
# These keep their colour from one figure to the next.
_USUAL_CATEGORIES = {
    BLUE: ("regular", "ok", "True"),
    VERMILION: ("irregular", "band_edge", "drift"),
    MUTED: ("none", "no_rhythm"),
    FAINT: ("False", "masked"),
}


def choose_scale(
    layer: Layer, vmin: float | None = None, vmax: float | None = None, cmap: Any = None
) -> ScalarMappable:
    if layer.categories is not None:
        colours = _category_colours(layer.categories, cmap)
        return colour_scale((-0.5, len(colours) - 0.5), cmap=ListedColormap(colours))
    return colour_scale(_limits(layer), vmin, vmax, cmap or _OWN_COLOURS.get(str(layer.array.name)))


def _limits(layer: Layer) -> tuple[float, float]:
    name, known = str(layer.array.name), np.isfinite(layer.values)
    if name in _OWN_LIMITS or not known.any():
        return _OWN_LIMITS.get(name, (0, 1))
    if name == "rotor_density":
        return 0, layer.values[known].max()
    are_strays = layer.doubtful.sum() < _STRAYS * known.sum()
    values = layer.values[known & ~layer.doubtful if are_strays else known]
    return colour_limits(values, _resolution(layer, float(np.median(values))))


def _resolution(layer: Layer, typical: float) -> float:
    """Return the least difference that means something: a spectrum's 1 / duration, or 10%."""
    seconds = layer.settings.get("window", layer.settings.get("duration", np.inf))
    if layer.array.attrs.get("units") == "Hz":
        return max(1 / seconds, NARROWEST * typical)
    if layer.array.name == "cycle_length":
        return typical * max(typical / 1000 / seconds, NARROWEST)
    return 0.0


def _category_colours(categories: list[str], cmap: Any) -> list[Any]:
    if cmap is not None:
        return list(matplotlib.colormaps.get_cmap(cmap)(np.linspace(0, 1, len(categories))))
    usual = {name: colour for colour, names in _USUAL_CATEGORIES.items() for name in names}
    taken = {usual[name] for name in categories if name in usual}
    more = matplotlib.color_sequences["tab20b"] * len(categories)
    free = iter([*(hue for hue in HUES if hue not in taken), *more])
    return [usual.get(name) or next(free) for name in categories]


def draw_layer_key(bar: Axes, counts: Axes, layer: Layer, scale: ScalarMappable) -> None:
    """Draw the colour bar, and beside it how many pixels have each colour."""
    label = axis_label(str(layer.array.name).replace("_", " "), layer.array.attrs.get("units"))
    known = np.isfinite(layer.values)
    if layer.categories is None:
        draw_key(scale, label, (bar, counts), layer.values[known], layer.doubtful[known])
    else:
        bar.remove()
        codes, totals = np.unique(layer.values[known].astype(int), return_counts=True)
        names = [plain(layer.categories[code]) for code in codes]
        counts.barh(range(len(codes)), totals, 0.7, color=scale.cmap(codes), tick_label=names)
        counts.set(ylabel=label, ylim=(max(len(codes), 6) - 0.5, -0.5))
        counts.tick_params(axis="y", length=0)
        tidy_counts(counts)
    counts.set_xlabel("pixels")

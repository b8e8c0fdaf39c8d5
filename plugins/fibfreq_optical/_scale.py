"""A map's colours, and the key that explains them: a colour bar with a histogram."""

from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from fibfreq_xr._shared.drawing.limits import NARROWEST, colour_limits
from fibfreq_xr._shared.drawing.palettes import (
    BLUE,
    FAINT,
    HUES,
    INK,
    MAP_COLOURS,
    MUTED,
    VERMILION,
)

from ._layer import Layer

_STRAYS = 0.1  # if a smaller share of the pixels is doubtful, those are outliers too
_N_BARS = 32
_OWN_COLOURS = {"background": "gray", "phase": "twilight", "rotor_density": "plasma"}
_OWN_LIMITS = {"confidence": (0, 1), "artefact_share": (0, 1), "phase": (-np.pi, np.pi)}
# These keep their colour from one figure to the next.
_USUAL_CATEGORIES = {
    BLUE: ("regular", "ok", "True"),
    VERMILION: ("irregular", "band_edge", "drift"),
    MUTED: ("none", "no_rhythm"),
    FAINT: ("False", "masked"),
}


def plain(text: object) -> str:
    """Keep matplotlib from reading a user's $ as mathematics."""
    return str(text).replace("$", r"\$")


def with_units(name: object, units: object) -> str:
    return plain(name if units in ("1", "", None) else f"{name} ({units})")


@dataclass(frozen=True)
class Scale:
    cmap: Colormap
    norm: Normalize


def choose_scale(layer: Layer, vmin: float | None, vmax: float | None, cmap: Any) -> Scale:
    if layer.categories is not None:
        colours = _category_colours(layer.categories, cmap)
        return Scale(ListedColormap(colours), Normalize(-0.5, len(colours) - 0.5))
    low, high = _limits(layer)
    if vmin is not None and vmax is not None and not vmin < vmax:
        raise ValueError(f"vmin must be below vmax; got {vmin!r} and {vmax!r}.")
    span = high - low
    if vmin is not None:
        low, high = vmin, high if high > vmin else vmin + span
    if vmax is not None:
        low, high = low if low < vmax else vmax - span, vmax
    name = cmap or _OWN_COLOURS.get(str(layer.array.name), MAP_COLOURS)
    return Scale(matplotlib.colormaps.get_cmap(name), Normalize(low, high))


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


def draw_key(bar: Axes, counts: Axes, layer: Layer, scale: Scale) -> None:
    """Draw the colour bar, and beside it how many pixels have each colour."""
    label = with_units(str(layer.array.name).replace("_", " "), layer.array.attrs.get("units"))
    known = np.isfinite(layer.values)
    if layer.categories is None:
        _draw_histogram(bar, counts, layer.values[known], layer.doubtful[known], scale, label)
    else:
        bar.remove()
        codes, totals = np.unique(layer.values[known].astype(int), return_counts=True)
        names = [plain(layer.categories[code]) for code in codes]
        counts.barh(range(len(codes)), totals, 0.7, color=scale.cmap(codes), tick_label=names)
        counts.set(ylabel=label, ylim=(max(len(codes), 6) - 0.5, -0.5))
        counts.tick_params(axis="y", length=0)
    counts.set_xlabel("pixels")
    counts.xaxis.set_major_locator(MaxNLocator(2, integer=True))
    counts.spines[["top", "right"]].set_visible(False)


def _draw_histogram(
    bar: Axes, counts: Axes, values: np.ndarray, doubtful: np.ndarray, scale: Scale, label: str
) -> None:
    low, high = np.array([scale.norm.vmin, scale.norm.vmax])
    bar.figure.colorbar(
        ScalarMappable(scale.norm, scale.cmap), bar, ticklocation="left", label=label
    )
    bar.ticklabel_format(axis="y", useOffset=False)
    edges = np.linspace(low, high, _N_BARS + 1)
    centres, height = (edges[:-1] + edges[1:]) / 2, edges[1] - edges[0]
    colours = scale.cmap(scale.norm(centres))
    sure, unsure = (np.histogram(values[part], edges)[0] for part in (~doubtful, doubtful))
    counts.barh(centres, sure, height, color=colours)
    counts.barh(centres, unsure, height, left=sure, color=colours, alpha=0.35)
    counts.set(ylim=(low, high), yticks=[], xlim=(0, 1.05 * max((sure + unsure).max(), 1)))
    beyond = {"above": (values > high).sum(), "below": (values < low).sum()}
    note = ", ".join(f"{count} {side}" for side, count in beyond.items() if count)
    counts.set_title(note, loc="right", color=INK, fontsize="x-small")

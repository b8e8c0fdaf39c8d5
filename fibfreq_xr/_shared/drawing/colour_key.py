"""Any map's colour scale, and its key: a colour bar, with a histogram beside it if asked."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from .palettes import INK, MAP_COLOURS

_N_BARS = 32


def colour_scale(
    limits: tuple[float, float],
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = None,
) -> ScalarMappable:
    """Span `limits`, but for an end that the user sets. If need be, the other end gives way."""
    if vmin is not None and vmax is not None and not vmin < vmax:
        raise ValueError(f"vmin must be below vmax; got {vmin!r} and {vmax!r}.")
    low, high = limits
    span = high - low
    if vmin is not None:
        low, high = vmin, high if high > vmin else vmin + span
    if vmax is not None:
        low, high = low if low < vmax else vmax - span, vmax
    return ScalarMappable(Normalize(low, high), cmap or MAP_COLOURS)


def draw_bar(scale: ScalarMappable, label: str, bar: Axes | list[Axes], **style: Any) -> None:
    """Draw the colour bar in an Axes of its own, or beside a list of them."""
    if isinstance(bar, list):
        drawn = bar[0].figure.colorbar(scale, ax=bar, label=label, shrink=0.7, pad=0.02)
    else:
        drawn = bar.figure.colorbar(scale, bar, label=label, **style)
    drawn.ax.ticklabel_format(axis="y", useOffset=False)


def draw_key(
    scale: ScalarMappable,
    label: str,
    axes: tuple[Axes, Axes],
    values: np.ndarray,
    is_doubtful: np.ndarray,
) -> None:
    """Draw the bar, and how many places have each colour. The doubtful ones are pale."""
    bar, counts = axes
    draw_bar(scale, label, bar, ticklocation="left")
    low, high = scale.get_clim()
    edges = np.linspace(low, high, _N_BARS + 1)
    centres, height = (edges[:-1] + edges[1:]) / 2, edges[1] - edges[0]
    sure, unsure = (np.histogram(values[part], edges)[0] for part in (~is_doubtful, is_doubtful))
    counts.barh(centres, sure, height, color=scale.to_rgba(centres))
    counts.barh(centres, unsure, height, left=sure, color=scale.to_rgba(centres), alpha=0.35)
    counts.set(ylim=(low, high), yticks=[], xlim=(0, 1.05 * max((sure + unsure).max(), 1)))
    beyond = {"above": (values > high).sum(), "below": (values < low).sum()}
    note = ", ".join(f"{count} {side}" for side, count in beyond.items() if count)
    counts.set_title(note, loc="right", color=INK, fontsize="x-small")
    tidy_counts(counts)


def tidy_counts(counts: Axes) -> None:
    counts.xaxis.set_major_locator(MaxNLocator(2, integer=True))
    counts.spines[["top", "right"]].set_visible(False)

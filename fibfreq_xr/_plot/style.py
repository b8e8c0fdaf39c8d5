"""What all figures share: colours, plain text, panels and time in seconds."""

import textwrap
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from .._engine.coordinates import seconds
from .._engine.run.results import signal_units
from .._engine.time.annotations import with_annotations_placed
from .._engine.time.axis import TimeAxis
from .._shared.drawing.palettes import FAINT, INK, colour, marker  # noqa: F401  the figures' one import
from .._shared.drawing.text import axis_label, plain

_TITLE = 0.17  # inches of height
_MOST_POINTS = 4000


def describe(trace: xr.DataArray) -> str:
    """Name a trace by its scalar text and whole-number coordinates."""
    named = [
        (n, c.item()) for n, c in trace.coords.items() if c.ndim == 0 and c.dtype.kind in "OUiu"
    ]
    return plain(", ".join([f"{name} {value}" for name, value in named if value != ""][:3]))


def signal_label(trace: xr.DataArray) -> str:
    name = trace.attrs.get("long_name") or trace.name or "signal"
    return textwrap.fill(axis_label(name, signal_units("signal", trace)), 24)


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)


def legend(
    ax: Axes, columns: int = 4, entries: dict[str, Any] | None = None, raised: bool = False
) -> None:
    """Put the legend above the axes, where it hides no data. `raised` clears a title too."""
    handles, labels = ax.get_legend_handles_labels()
    if entries is not None:
        handles, labels = list(entries.values()), list(entries)
    if handles:
        lift = ScaledTranslation(0, _TITLE if raised else 0, ax.figure.dpi_scale_trans)
        ax.legend(
            handles,
            labels,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=columns,
            frameon=False,
            fontsize="small",
            bbox_transform=ax.transAxes + lift,
            borderaxespad=0,
            handlelength=1.4,
            columnspacing=1.2,
        )


def given_axes(ax: Any, counts: Sequence[int]) -> list[Axes]:
    axes = list(np.ravel(ax))
    if len(axes) not in counts or not all(isinstance(item, Axes) for item in axes):
        raise ValueError(f"ax must be {' or '.join(map(str, counts))} matplotlib Axes; got {ax!r}.")
    return axes


def new_axes(rows: int, columns: int, size: tuple[float, float], **more: Any) -> Any:
    import matplotlib.pyplot as plt  # the explorers draw without pyplot

    return plt.subplots(rows, columns, figsize=size, layout="constrained", **more)[1]


def in_seconds(trace: xr.DataArray, axis: TimeAxis) -> xr.DataArray:
    """Return the trace over a dimension "time" in seconds; dates count from the first sample."""
    trace = with_annotations_placed(trace, axis)
    dropped: list[Hashable] = [n for n, c in trace.coords.items() if c.ndim or n == "time"]
    bare = trace.drop_vars(dropped).rename({axis.dim: "time"} if axis.dim != "time" else {})
    return bare.assign_coords(time=seconds(axis.size, axis.fs, axis._start))


def thinned(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keep each stretch's extremes, which draws the same picture from far fewer points."""
    if len(x) <= _MOST_POINTS:
        return x, y
    edges = np.linspace(0, len(x), _MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(y, edges), np.fmax.reduceat(y, edges)])
    return np.repeat(x[edges], 2), extremes.ravel()


def frequency_view(band: Sequence[float], fs: float, found: np.ndarray) -> tuple[float, float]:
    """Show the band with a margin; if it is very wide, only the part around the estimates."""
    low, high = band
    found = found[np.isfinite(found)]
    if len(found):
        top = float(np.quantile(found, 0.9, method="higher"))
        high = min(high, 4 * top) if high > 12 * top else high
        low, high = min(low, found.min()), max(high, found.max() if len(found) < 20 else top)
    margin = 0.06 * (high - low)
    return max(low - margin, 0), min(high + margin, fs / 2)

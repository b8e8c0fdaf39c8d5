"""Several leads above one another, each with its own evidence."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._summaries.description import sentence
from .evidence import draw_signal
from .style import legend, plain
from .timeline import draw_timeline

_ROOM = 0.1  # of a panel's height, above and below the signal, for the markers


def draw_lead(
    ax: Axes, trace: xr.DataArray, evidence: Sequence[xr.Dataset], is_first: bool
) -> None:
    """Draw the signal with its activations, under a line that gives the answer."""
    draw_signal(ax, trace, evidence, label_episodes=is_first)
    low, high = ax.get_ylim()
    ax.set_ylim(low - _ROOM * (high - low), high + _ROOM * (high - low))
    answers = [
        sentence(found)
        if len(evidence) == 1
        else f"{found.attrs['method']} {found['frequency'].item():.2f} Hz"
        for found in evidence
    ]
    ax.set_title(plain("; ".join(answers)), loc="left", fontsize="small", pad=2)


def draw_lead_over_time(
    ax: Axes, trace: xr.DataArray, result: xr.Dataset, is_first: bool, rates: np.ndarray
) -> None:
    draw_timeline(ax, trace, result, label_episodes=is_first, colour_bar=is_first, rates=rates)


def finish_stack(axes: Sequence[Axes], names: np.ndarray, quantity: str) -> None:
    """Keep one legend and one time axis, and name each panel by its lead."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    for index, (ax, name) in enumerate(zip(axes, names, strict=True)):
        ax.set_ylabel(plain(name), rotation=0, ha="right", va="center")
        if own := ax.get_legend():
            own.remove()
        if index < len(axes) - 1:
            ax.set_xlabel("")
    legend(axes[0], columns=7, entries=entries, raised=bool(axes[0].get_title("left")))
    axes[0].figure.align_ylabels(axes)
    if quantity:
        axes[0].figure.supylabel(quantity, fontsize="medium")

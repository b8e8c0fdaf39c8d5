"""Several leads above one another, each with its own evidence."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._answers.description import sentence
from .evidence import draw_signal
from .style import plain
from .timeline import draw_timeline


def draw_lead(
    ax: Axes, trace: xr.DataArray, evidence: Sequence[xr.Dataset], is_first: bool
) -> None:
    """Draw the signal with its activations, under a line that gives the answer."""
    draw_signal(ax, trace, evidence, label_episodes=is_first)
    answers = [
        sentence(found)
        if len(evidence) == 1
        else f"{found.attrs['method']} {found['frequency'].item():.2f} Hz"
        for found in evidence
    ]
    ax.set_title(plain("; ".join(answers)), loc="left", fontsize="small", pad=2)


def draw_lead_over_time(ax: Axes, trace: xr.DataArray, result: xr.Dataset, is_first: bool) -> None:
    draw_timeline(ax, trace, result, label_episodes=is_first, colour_bar=is_first)


def finish_stack(axes: Sequence[Axes], names: np.ndarray, quantity: str) -> None:
    """Keep one legend and one time axis, and name each panel by its lead."""
    for index, (ax, name) in enumerate(zip(axes, names, strict=True)):
        ax.set_ylabel(plain(name), rotation=0, ha="right", va="center")
        if index and (legend := ax.get_legend()):
            legend.remove()
        if index < len(axes) - 1:
            ax.set_xlabel("")
    if quantity:
        axes[0].figure.supylabel(quantity, fontsize="medium")

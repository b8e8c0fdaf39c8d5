"""Draw the rates that a method weighed: how likely each is, and why."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .style import INK, colour, plain

REASONS = "reasons"  # marks their text, which the explorers show in their own way
_SHOWN_PROBABILITY = 0.01  # a less likely rate is not worth a bar
_N_EXPLAINED = 2  # the answer and its nearest rival
_ROOM = 1.22  # of the panel's height over a bar of probability 1, which leaves room for its label


def is_weighed(evidence: xr.Dataset) -> bool:
    return "weighed_frequency" in evidence and "weighed_probability" in evidence


def likely_rates(evidence: xr.Dataset) -> np.ndarray:
    if not is_weighed(evidence):
        return np.empty(0)
    is_shown = evidence["weighed_probability"].values >= _SHOWN_PROBABILITY
    return evidence["weighed_frequency"].values[is_shown]


def _percent(probability: float) -> str:
    # Rounded down, so that they never add up to more than the whole; and nothing is certain.
    return f"{min(int(100 * probability), 99)}%"


def draw_weighed(ax: Axes, evidence: xr.Dataset) -> None:
    """Add a bar for each rate's probability, and beneath the panel what decided it."""
    rates, chances = (evidence[f"weighed_{name}"].values for name in ("frequency", "probability"))
    is_shown = chances >= _SHOWN_PROBABILITY
    ax.set_ylim(0, _ROOM * ax.get_ylim()[1])
    upright = ax.get_xaxis_transform()
    ax.vlines(
        rates[is_shown],
        0,
        chances[is_shown] / _ROOM,
        color=colour(1),
        linewidth=4,
        transform=upright,
        label="probability of each rate",
    )
    for rate, chance in zip(rates[is_shown], chances[is_shown], strict=True):
        ax.annotate(
            _percent(chance),
            (rate, chance / _ROOM),
            (4, 1),
            xycoords=upright,
            textcoords="offset points",
            fontsize="small",
            color=INK,
        )
    lines = []
    for index in range(min(_N_EXPLAINED, len(rates))):
        sides = [
            f"{side}: {text}"
            for side in ("for", "against")
            if f"weighed_{side}" in evidence and (text := evidence[f"weighed_{side}"].values[index])
        ]
        head = f"{rates[index]:6.2f} Hz {_percent(chances[index]):>4}  "
        lines += [(head if k == 0 else " " * len(head)) + side for k, side in enumerate(sides)]
    ax.annotate(
        plain("\n".join(lines)),
        (0, 0),
        (0, -5),
        xycoords=(ax, ax.xaxis.label),
        textcoords="offset points",
        va="top",
        fontsize="x-small",
        family="monospace",
        gid=REASONS,
        color=INK,
    )

"""The figure of a study's time course."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.ticker import MaxNLocator

from .._episodes.course import ON_GRID, SINCE_ONSET
from .._plot.episodes import label_colours
from .._plot.style import legend, new_axes, plain, tidy
from .figures import axis_label

_COUNTS_HEIGHT = 0.16  # of the axes, for the number of subjects beneath them


def plot_course(table: pd.DataFrame, columns: Sequence[str], variable: str, ax: Any) -> Any:
    """`table` has a row for each subject, time, label and value of the `columns`."""
    y_label = axis_label(table, variable)
    table = table[table[ON_GRID]].dropna(subset=columns).sort_values(SINCE_ONSET, kind="stable")
    if table.empty:
        raise ValueError("No episode holds a whole window. Make the study with a shorter window.")
    others = [n for n in ("label", "estimator") if n in table and table[n].nunique() > 1]
    keys = list(dict.fromkeys([*columns, *others]))
    names = [", ".join(map(str, row)) for row in table[keys].to_numpy()]
    ax = new_axes(1, 1, (7, 4.6)) if ax is None else ax
    below = ax.inset_axes((0, -_COUNTS_HEIGHT - 0.05, 1, _COUNTS_HEIGHT), sharex=ax)
    colours = label_colours(dict.fromkeys(names))
    for name, group in table.groupby(pd.Series(names, table.index), sort=False):
        colour, by_time = colours[name], group.groupby(SINCE_ONSET)[variable]
        for _, own in group.groupby("subject"):
            ax.plot(own[SINCE_ONSET], own[variable], color=colour, alpha=0.3, linewidth=0.7)
        median, counts = by_time.median(), by_time.size()
        quartiles = by_time.quantile(0.25), by_time.quantile(0.75)
        ax.fill_between(median.index, *quartiles, color=colour, alpha=0.18, linewidth=0)
        label = " " + plain(name) if name else None
        ax.plot(median, color=colour, linewidth=2, marker=".", markersize=3, label=label)
        below.step(counts.index, counts, where="mid", color=colour, alpha=0.8)
    ax.set_ylabel(y_label)
    ax.tick_params(labelbottom=False)
    below.set(xlabel="time since onset (s)", ylabel="subjects", xlim=(0, None))
    below.set_ylim(0, 1.15 * below.get_ylim()[1])
    below.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    legend(ax, columns=5)
    tidy(ax)
    tidy(below)
    return ax

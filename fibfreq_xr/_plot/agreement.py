"""The two comparison figures of Diaz-Maue et al. 2026."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .style import FAINT, INK, axis_label, colour, given_axes, new_axes, plain, tidy

_STARS = (0.05, 0.01, 0.001, 0.0001)
_STARS_KEY = "p below * 0.05  ** 0.01  *** 0.001  **** 0.0001"
_MOST_DOTS = 2000


def _stars(p: float) -> str:
    return "*" * sum(p < level for level in _STARS)


def _some(values: pd.DataFrame) -> pd.DataFrame:
    return values.sample(_MOST_DOTS, random_state=0) if len(values) > _MOST_DOTS else values


def plot_boxes(
    values: pd.DataFrame, pairs: pd.DataFrame, test: str, name: str, units: str, ax: Any
) -> Axes:
    """`pairs` has the columns first, second and p."""
    names = list(values.columns)
    (ax,) = given_axes(ax or new_axes(1, 1, (2.5 + 0.8 * len(names), 6)), (1,))
    rng, dots = np.random.default_rng(0), _some(values)
    for i, method in enumerate(names):
        ax.plot(
            i + rng.uniform(-0.2, 0.2, len(dots)),
            dots[method],
            ".",
            color=FAINT,
            markersize=3,
            zorder=1,
        )
        line = {"color": colour(i), "linewidth": 1.5}
        ax.boxplot(
            values[method],
            positions=[i],
            widths=0.55,
            showfliers=False,
            boxprops=line,
            whiskerprops=line,
            capprops=line,
            medianprops=line,
        )
    ax.plot(values.mean().to_numpy(), "D", color=INK, markersize=5, zorder=3)
    low, high = values.min(axis=None), values.max(axis=None)
    rise = 0.055 * ((high - low) or 1)
    spans = [
        (names.index(a), names.index(b), p)
        for a, b, p in pairs.itertuples(index=False)
        if _stars(p)
    ]
    rows: list[list[tuple[int, int]]] = []
    for left, right, p in sorted(spans, key=lambda span: span[1] - span[0]):
        free = (k for k, row in enumerate(rows) if all(right <= a or b <= left for a, b in row))
        if (level := next(free, len(rows))) == len(rows):
            rows.append([])
        rows[level].append((left, right))
        y = high + rise * (level + 1)
        ax.plot(
            np.repeat([left + 0.05, right - 0.05], 2),
            [y - rise / 4, y, y, y - rise / 4],
            color=INK,
            linewidth=0.7,
        )
        ax.text(
            (left + right) / 2, y + rise / 5, _stars(p), ha="center", va="center", fontsize="small"
        )
    ax.set_xticks(range(len(names)), map(plain, names))
    ax.set_yticks([tick for tick in ax.get_yticks() if low - 2 * rise <= tick <= high + rise])
    ax.set(
        ylabel=axis_label(name, units),
        xlabel=f"◆ mean; {test} test with Bonferroni's correction:\n{_STARS_KEY}",
    )
    tidy(ax)
    return ax


def plot_matrix(
    values: pd.DataFrame, correlation: pd.DataFrame, limits: pd.DataFrame, units: str, ax: Any
) -> np.ndarray:
    """Histograms on the diagonal, Bland-Altman plots above it and correlations below."""
    names, count = list(values.columns), values.shape[1]
    side = max(5.5, 1.55 * count + 0.6)
    grid = np.reshape(
        np.array(
            given_axes(new_axes(count, count, (side, side)) if ax is None else ax, (count**2,)),
            dtype=object,
        ),
        (count, count),
    )
    dots, bins = _some(values), np.histogram_bin_edges(values, 20)
    reach = 1.05 * float(np.ptp(values.to_numpy(), axis=1).max()) or 1.0
    for i, name in enumerate(names):
        grid[i, i].hist(values[name], bins, color=colour(i))
        grid[i, i].set_yticks([])
        grid[0, i].set_title(plain(name), fontsize="medium")
        grid[-1, i].set_xlabel(axis_label(name, units))
        grid[i, 0].set_ylabel(axis_label(name, units) if i else "count")
    for pair, agreement in zip(correlation.itertuples(), limits.itertuples(), strict=True):
        i, j = names.index(pair.first), names.index(pair.second)
        first, second = dots[pair.first], dots[pair.second]
        grid[j, i].axline((bins[0], bins[0]), slope=1, color=FAINT, linewidth=0.8)
        grid[j, i].plot(first, second, ".", color=colour(0), markersize=3, alpha=0.6)
        label = grid[j, i].text(
            0.04,
            0.97,
            f"r = {pair.r:.2f}",
            transform=grid[j, i].transAxes,
            va="top",
            fontsize="small",
        )
        grid[j, i].annotate(
            _stars(pair.p_bootstrap), (1, 1), xycoords=label, va="top", fontsize="small"
        )
        grid[j, i].set_ylim(bins[0], bins[-1])
        grid[i, j].plot(
            (first + second) / 2, first - second, ".", color=INK, markersize=3, alpha=0.5
        )
        for level, dashes in (
            (agreement.bias, "-"),
            (agreement.lower, "--"),
            (agreement.upper, "--"),
        ):
            grid[i, j].axhline(level, color=colour(1), linestyle=dashes, linewidth=0.9)
        grid[i, j].set_ylim(-reach, reach)
        if j == count - 1:
            grid[i, j].yaxis.set_label_position("right")
            grid[i, j].set_ylabel(axis_label(f"{pair.first} − column", units), fontsize="small")
    for cell in grid.flat:
        cell.set_xlim(bins[0], bins[-1])
        cell.xaxis.set_major_locator(MaxNLocator(3))
        cell.tick_params(labelsize="x-small")
        tidy(cell)
    if ax is None:
        grid[0, 0].figure.supxlabel(f"Pearson's r; bootstrap {_STARS_KEY}", fontsize="small")
    return grid

"""A study's figure by subject, and the report's figure of each recording."""

import io
import re
import warnings
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from .._plot.episodes import label_colours
from .._plot.style import FAINT, INK, legend, marker, new_axes, plain, tidy
from .._shared.drawing.colour_key import colour_scale, draw_bar
from .._shared.drawing.limits import colour_limits
from .._shared.errors import warn
from .._shared.maps import MapView
from .batch import WINDOW, Opened
from .pooling import RATE

WIDTH, DPI = 9.0, 100  # inches
_MOST_LEADS, _MOST_TRENDS, _MOST_STRIPS = 12, 3, 3  # in a figure; the table has them all
_TREND_HEIGHT, _STRIP_HEIGHT = 1.7, 1.5  # inches
NO_RHYTHM = ("NOISE", "ASYS")  # labels whose rates mean nothing, and are not shown off
_MOST_JOINED = 4  # groups; among more, the lines would be a tangle
_GROUP_WIDTH = 0.7  # of the distance between two groups, that one group's dots may take


def axis_label(table: pd.DataFrame, variable: str) -> str:
    name = re.sub(r"^output_|(_hz_per_s|_hz|_ms|_s)$", "", variable).replace("_", " ")
    units = "Hz" if variable == RATE else table.attrs.get(f"{variable}_units", "")
    return plain(name if units in ("", "1") else f"{name} ({units})")


def plot_subjects(table: pd.DataFrame, column: str, ax: Any, variable: str = RATE) -> Any:
    """`table` has a row for each subject, label and value of `column`."""
    y_label = axis_label(table, variable)
    table = table.dropna(subset=[column, variable])
    if "estimator" in table and table["estimator"].nunique() > 1:
        table = table.assign(label=table.get("label", "") + ", " + table["estimator"])
    table = table.assign(label=table.get("label", ""))
    places = {value: i for i, value in enumerate(table[column].unique())}
    if table[column].dtype.kind in "iuf":
        places = {value: i for i, value in enumerate(sorted(places))}
    colours = label_colours(table["label"].unique())
    ax = new_axes(1, 1, (min(3 + 0.7 * len(places), 12), 4)) if ax is None else ax
    lanes = {"": 0} if column == "label" else {label: i for i, label in enumerate(colours)}
    lane_width = _GROUP_WIDTH / len(lanes or [0])
    centres = table[column].map(places) + lane_width * (
        table["label"].map(lanes).fillna(0) - (len(lanes) - 1) / 2
    )
    # Each subject keeps its place in every group, so that its line is easy to follow.
    ranks = pd.Series(pd.factorize(table["subject"])[0], table.index)
    spread = (ranks / ranks.max() - 0.5).fillna(0) * 0.5 * lane_width * (column != "subject")
    table = table.assign(centre=centres, x=centres + spread).sort_values("x")
    if len(places) <= _MOST_JOINED:
        for _, own in table.groupby(["subject"] if column == "label" else ["subject", "label"]):
            ax.plot(own["x"], own[variable], color=FAINT, linewidth=0.8, zorder=1)
    for index, (label, shade) in enumerate(colours.items()):
        own = table[table["label"] == label]
        name = None if column == "label" or not label else " " + plain(label)
        ax.scatter(
            own["x"],
            own[variable],
            42,
            shade,
            marker=marker(index * (column != "label")),
            edgecolors="white",
            label=name,
            zorder=3,
        )
    if column != "subject":
        medians = table.groupby("centre")[variable].median()
        ax.hlines(medians, medians.index - 0.4 * lane_width, medians.index + 0.4 * lane_width, INK)
    counts = table.groupby(column)["subject"].nunique()
    ticks = [plain(v) if column == "subject" else f"{plain(v)}\nn = {counts[v]}" for v in places]
    ax.set_xticks(list(places.values()), ticks, rotation=90 * (len(places) > 16))
    ax.set(xlim=(-0.6, len(places) - 0.4), xlabel=plain(column), ylabel=y_label)
    if table[variable].min() >= 0 and table[variable].max() > 0:
        ax.set_ylim(0, 1.08 * table[variable].max())
    legend(ax, columns=7)
    tidy(ax)
    return ax


def as_png(figure: Figure) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=DPI)
    return buffer.getvalue()


def recording_figure(opened: Opened, table: pd.DataFrame | None) -> bytes:
    """Return a PNG, with the episodes in `table` if any. One that fails costs no result."""
    figure = Figure(layout="constrained", dpi=DPI)
    try:
        with warnings.catch_warnings(action="ignore"):  # the estimate gives them
            if opened.data.ndim > 2:
                _draw_image(figure, opened.estimate())
            elif table is None:
                _draw_leads(figure, opened)
            else:
                _draw_episodes(figure, opened, table)
            return as_png(figure)
    except Exception as error:
        warn(f"The report has no figure of it: {error}")
        return b""


def _draw_leads(figure: Figure, opened: Opened) -> None:
    count, window = min(opened.data.shape[0], _MOST_LEADS), opened.job.settings.get("window")
    figure.set_size_inches(
        WIDTH, 5.4 if count == 1 else 0.7 + count * (_TREND_HEIGHT if window else 1)
    )
    axes = figure.subplots(max(count, 2), 1, sharex=count > 1 or bool(window))
    opened.plot({opened.data.dims[0]: slice(count)}, axes, window=window)
    if count > 1 and window:
        figure.supylabel("frequency (Hz)", fontsize="medium")


def _draw_episodes(figure: Figure, opened: Opened, table: pd.DataFrame) -> None:
    """Draw the trend of the first leads, and the start of the longest episodes as raw strips."""
    data, spans = opened.data, table.drop_duplicates(["start", "end"])
    count, duration = min(data.shape[0], _MOST_TRENDS), data.sizes["time"] / opened.axis.fs
    seconds = min(table.attrs.get("window", WINDOW), duration)
    rated = table.dropna(subset="frequency_hz").sort_values(
        "duration_s", ascending=False, kind="stable"
    )
    rated = rated[~rated["label"].isin(NO_RHYTHM)].drop_duplicates(["start", "end"])
    # The longest of each label comes before any second, and the fastest labels first.
    turn = rated.groupby("label").cumcount()
    shown = rated.assign(turn=turn).sort_values(["turn", "frequency_hz"], ascending=[True, False])
    shown = shown.head(_MOST_STRIPS).sort_values("start")
    heights = [0.5 + count * _TREND_HEIGHT, 0.1 + len(shown) * _STRIP_HEIGHT]
    figure.set_size_inches(WIDTH, sum(heights))
    grid = figure.add_gridspec(2, height_ratios=heights)
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    trends = above.subplots(count, 1, sharex=True)
    opened.plot({data.dims[0]: slice(count)}, trends, window=seconds, episodes=spans)
    if count > 1:
        above.supylabel("frequency (Hz)", fontsize="medium")
    strips: Any = below.subplots(len(shown), 1, squeeze=False)[:, 0] if len(shown) else []
    for ax, (_, row) in zip(strips, shown.iterrows(), strict=True):
        lead = list(data["lead"].values).index(row["lead"]) if "lead" in row else 0
        first = max(round((row["start"] - opened.axis._start) * opened.axis.fs), 0)
        cut = slice(first, first + round(min(seconds, row["duration_s"]) * opened.axis.fs))
        opened.strip({data.dims[0]: lead, "time": cut}, ax, str(row["label"]))


def _draw_image(figure: Figure, result: xr.Dataset) -> None:
    frequency = result["frequency"].isel(estimator=0, missing_dims="ignore")
    frequency = frequency.median("time") if "time" in frequency.dims else frequency
    figure.set_size_inches(6, 4.5)
    ax, scale = figure.subplots(), colour_scale(colour_limits(frequency.values))
    MapView().paint(frequency.to_dataset(), ax, scale)
    ax.set_aspect("auto")
    draw_bar(scale, "frequency (Hz)", [ax])

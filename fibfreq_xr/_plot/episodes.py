"""Shade and label a recording's episodes on a plot over time."""

from collections.abc import Iterable, Sequence
from itertools import cycle

import xarray as xr
from matplotlib.axes import Axes

from .._episodes.annotated import episodes_between
from .._shared.drawing.palettes import (
    BLACK,
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    SKY_BLUE,
    VERMILION,
    YELLOW,
)
from .style import plain

_NORMAL = ("N", "NSR", "SR")  # left unshaded, so that the arrhythmias stand out
# The same rhythm has the same colour in every figure.
_USUAL = {"VF": VERMILION, "VFIB": VERMILION, "VT": GREEN, "VFL": PURPLE, "NOISE": INK}
_USUAL |= {"VT/VF": ORANGE, "excluded": BLACK}
_OTHERS = (SKY_BLUE, YELLOW, BLUE)  # the least like those first
_FOR_DOTS = (BLUE, ORANGE, SKY_BLUE, MUTED, BLACK)
_ALPHA = 0.16
_CHARACTER = 0.011  # of the axes' width, that a label's character needs
_LONGEST_LABEL = 24


def label_colours(names: Iterable[str], spare: Sequence[str] = _FOR_DOTS) -> dict[str, str]:
    names = list(names)
    taken = {_USUAL.get(name) for name in names}
    others = cycle([shade for shade in spare if shade not in taken] or spare)
    return {name: _USUAL.get(name) or next(others) for name in names}


def shade_episodes(
    ax: Axes, trace: xr.DataArray, span: tuple[float, float], label: bool = True
) -> None:
    """Each label has one colour. The legend names those that may be too brief for a label."""
    found = episodes_between(trace.attrs, *span)
    names = list(dict.fromkeys(e.label for e in found if e.label not in _NORMAL))
    written = set()
    for start, end, name in found if label else ():
        text = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
        if (end - start) / (span[1] - span[0]) >= _CHARACTER * len(text):
            written.add(name)
            ax.text(
                (start + end) / 2,
                0.98,
                plain(text),
                transform=ax.get_xaxis_transform(),
                ha="center",
                va="top",
                fontsize="small",
                color=INK,
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1},
                zorder=4,
            )
    for name, shade in label_colours(names, _OTHERS).items():
        spans = [(e.start, e.end - e.start) for e in found if e.label == name]
        bars = ax.broken_barh(
            spans,
            (0, 1),
            transform=ax.get_xaxis_transform(),
            color=shade,
            alpha=_ALPHA,
            linewidth=0,
            zorder=0.5,
        )
        if label and (name not in written or len(names) > 1):
            bars.set_label(" " + plain(name[:_LONGEST_LABEL]))  # a leading _ would hide it

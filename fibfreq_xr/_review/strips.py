"""The review explorer's picture: leads above one another, with their marks and windows' rates."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._plot.episodes import shade_episodes
from .._plot.style import plain, thinned, tidy
from .._shared.drawing.palettes import BLUE, FAINT, GREEN, INK, VERMILION
from ..widgets._overview import LEFT, RIGHT
from ..widgets._picture import LEAST_DRAG, Picture
from .marks import Marks

_LEAD_HEIGHT, _MOST_HEIGHT, _ABOVE, _BELOW = 1.1, 4.4, 0.05, 0.42  # inches
_HEADROOM = 0.45  # of the signal's range, above it, for the rates and the episodes' labels
_LEAST_SHARE, _ROOMY_SHARE = 0.07, 0.27  # of the view, that a rate needs, and one with its doubts


class Strips:
    """`on_mouse` gets the lead's row, and the times of the press and release, equal for a click."""

    def __init__(
        self, leads: Sequence[str], width: float, on_mouse: Callable[[int, float, float], None]
    ) -> None:
        height = _ABOVE + min(_LEAD_HEIGHT * len(leads), _MOST_HEIGHT) + _BELOW
        self.picture = Picture((width, height), "strips", self._press)
        self.picture.figure.canvas.mpl_connect("button_release_event", self._release)
        margins = {"left": LEFT / width, "right": 1 - RIGHT / width, "hspace": 0.05}
        margins |= {"top": 1 - _ABOVE / height, "bottom": _BELOW / height}
        grid = self.picture.figure.subplots(
            len(leads), 1, sharex=True, squeeze=False, gridspec_kw=margins
        )
        self.axes: list[Axes] = list(grid[:, 0])
        for ax, name in zip(self.axes, leads, strict=True):
            ax.set_ylabel(plain(name), rotation=0, ha="right", va="center")
            ax.set_yticks([])
            tidy(ax)
        self.axes[-1].set_xlabel("time (s)", labelpad=1)
        self._on_mouse = on_mouse
        self._pressed: Any = None

    def _press(self, event: Any) -> None:
        self._pressed = event if event.inaxes in self.axes else None

    def _release(self, event: Any) -> None:
        pressed, self._pressed = self._pressed, None
        if pressed is not None:
            ax = pressed.inaxes  # the button may come up outside it
            released = np.clip(ax.transData.inverted().transform((event.x, 0))[0], *ax.get_xlim())
            is_click = abs(event.x - pressed.x) < LEAST_DRAG
            self._on_mouse(
                self.axes.index(ax), pressed.xdata, pressed.xdata if is_click else float(released)
            )

    def draw(self, row: int, time: np.ndarray, trace: xr.DataArray, marks: Marks) -> None:
        """`trace` has the episodes and exclusions as its annotations."""
        ax, values = self.axes[row], trace.values.astype(float)
        for artist in (*ax.lines, *ax.texts, *ax.collections, *ax.patches):  # quicker than clear
            artist.remove()
        ax.plot(*thinned(time, values), color=INK, linewidth=0.8)
        times, is_inferred = np.array(marks.times), np.array(marks.inferred, bool)
        is_added = np.isin(times, list(marks.added))
        kinds = (
            (times[~is_inferred & ~is_added], "o", BLUE),
            (times[is_added], "D", GREEN),
            (np.array(marks.removed), "x", VERMILION),
        )
        for at, shape, shade in kinds:
            ax.plot(at, np.interp(at, time, values), shape, color=shade, markerfacecolor="none")
        across = ax.get_xaxis_transform()
        ax.vlines(times[is_inferred], 0, 0.7, BLUE, "dotted", transform=across, linewidth=0.8)
        shade_episodes(ax, trace, (time[0], time[-1]), label=row == 0)
        low, high = np.nan_to_num([np.fmin.reduce(values), np.fmax.reduce(values)])
        size = (high - low) or 1
        ax.set(xlim=(time[0], time[-1]), ylim=(low - 0.06 * size, high + _HEADROOM * size))

    def label(
        self,
        row: int,
        spans: np.ndarray,
        texts: Sequence[str],
        is_changed: Sequence[bool],
        chosen: Sequence[float] | None,
    ) -> None:
        """Part the windows, write each one's rate, and frame the `chosen` span."""
        ax = self.axes[row]
        across, (first, last) = ax.get_xaxis_transform(), ax.get_xlim()
        ax.vlines(spans.ravel(), 0, 1, FAINT, transform=across, linewidth=0.8)
        written_to = -np.inf  # windows may overlap, and their rates must not
        for (start, end), text, changed in zip(spans, texts, is_changed, strict=True):
            left = max(start, first)
            share = (min(end, last) - left) / (last - first)
            if share > _LEAST_SHARE and left >= written_to - 1e-6:
                brief = text if share > _ROOMY_SHARE else text.split(" (")[0]
                colour = VERMILION if changed else BLUE
                ax.text(
                    left,
                    0.78,
                    f" {brief}",
                    transform=across,
                    clip_on=True,
                    color=colour,
                    fontsize="small",
                )
                written_to = end
        if chosen is not None:
            ax.axvspan(
                chosen[0], chosen[1], 0.01, 0.99, facecolor="none", edgecolor="black", linewidth=1.4
            )

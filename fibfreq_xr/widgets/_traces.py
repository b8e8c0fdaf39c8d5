"""The explorer for traces, with an overview when the recording is long."""

from collections.abc import Hashable

import numpy as np

from .._plot.style import INK, colour, thinned
from ._base import Explorer, Source
from ._calls import run
from ._picture import Picture
from ._settings import Settings

_SPAN = 10.0


class TraceExplorer(Explorer):
    def __init__(self, source: Source, settings: Settings) -> None:
        super().__init__(source, settings, _SPAN)
        self._pickers = {dim: source.picker(dim) for dim in source.array.dims if dim != source.dim}
        self._overview = _Overview(source) if self._span.value < source.duration else None
        above = [self._overview.picture.widget] if self._overview else []
        self._lay_out(list(self._pickers.values()), above)

    def _update(self) -> None:
        positions = {dim: picker.value for dim, picker in self._pickers.items()}
        if self._overview:
            self._overview.draw(positions, self._samples())
        preparation, estimation = self._preparation(positions), self._estimation()
        trace = run(self._source.array, preparation).compute()
        result = estimation(trace)
        self._show_trace(trace, result)
        self._publish(result, [*preparation, estimation])


class _Overview:
    """The whole trace with the span marked. Scrubbing moves only the mark."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._shown: dict[Hashable, int] | None = None
        self.picture = Picture((7.8, 0.9), "overview")
        # The same margins as the slider below it, so that the handle sits under the mark.
        self._ax = self.picture.figure.add_axes((0.155, 0.3, 0.735, 0.68))

    def draw(self, positions: dict[Hashable, int], samples: slice) -> None:
        axis, ax = self._source.axis, self._ax
        if positions != self._shown:
            values = self._source.array.isel(positions).values
            index, extremes = thinned(np.arange(len(values), dtype=np.uint32), values)
            ax.clear()
            ax.fill_between(
                axis._start + index[::2] / axis.fs,
                extremes[::2],
                extremes[1::2],
                color=INK,
                linewidth=0.4,
            )
            ax.set(xlim=(axis._start, axis._start + self._source.duration), yticks=[])
            ax.xaxis.set_major_formatter("{x:g} s")
            ax.tick_params(labelsize="small")
            ax.spines[["top", "right", "left"]].set_visible(False)
            self._mark = ax.axvspan(
                0, 1, facecolor=(colour(1), 0.4), edgecolor=colour(1), linewidth=1.5, zorder=3
            )
            self._shown = positions
        self._mark.set_x(axis._start + samples.start / axis.fs)
        self._mark.set_width((samples.stop - samples.start) / axis.fs)
        self.picture.show()

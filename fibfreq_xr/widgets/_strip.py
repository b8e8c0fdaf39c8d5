"""A few seconds of one lead, what the recipe made of it beneath, and the spectrum of that."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from .._plot.style import tidy
from .._shared.drawing.palettes import INK, VERMILION
from .._shared.drawing.text import plain
from ._base import WIDTH
from ._picture import Picture

_SECONDS = 5.0  # of the lead: in more, single waves can't be seen
_SEGMENT, _HIGHEST = 4.0, 25.0  # s and Hz, of its spectrum


class Strip(Picture):
    def __init__(self, fs: float) -> None:
        super().__init__((WIDTH, 1.7), "strip")
        self._fs = fs

    def draw(self, traces: Mapping[str, xr.DataArray], start: float, rates: np.ndarray) -> None:
        """The traces begin at `start` seconds. The last is the one that has these rates."""
        from scipy.signal import welch

        figure, fs = self.figure, self._fs
        figure.clear()
        grid = figure.add_gridspec(len(traces), 2, width_ratios=(5, 2), hspace=0.12, wspace=0.08)
        grid.update(left=0.15, right=0.98, top=0.97, bottom=0.27)
        for row, (name, trace) in enumerate(traces.items()):
            values = trace.values[: round(_SECONDS * fs)]
            seconds = start + np.arange(len(values)) / fs
            ax = figure.add_subplot(grid[row, 0], xlim=seconds[[0, -1]], xlabel="time (s)")
            ax.plot(seconds, values, color=INK, lw=0.7)
            units = f"\n({trace.attrs['units']})" if trace.attrs.get("units") else ""
            ax.set_ylabel(plain(name + units), fontsize="small")
            ax.label_outer()
        ax = figure.add_subplot(grid[:, 1], xlabel="frequency (Hz)", yticks=[])
        size = min(trace.size, round(_SEGMENT * fs))
        spectrum = welch(trace.values.astype(float), fs, nperseg=size, nfft=4 * size)
        highest = min(np.nanmax([_HIGHEST, *2 * rates]), fs / 2)
        is_shown = spectrum[0] <= highest  # what lies beyond must not set the scale
        ax.plot(spectrum[0][is_shown], spectrum[1][is_shown], color=INK, lw=0.9)
        ax.vlines(rates, 0, 1, transform=ax.get_xaxis_transform(), color=VERMILION, ls="--", lw=0.9)
        ax.set(xlim=(0, highest), ylim=0)
        for ax in figure.axes:
            ax.tick_params(labelsize="small")
            tidy(ax)
        self.show()

"""Frequency over time, on a spectrogram of the same windows."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.transforms import ScaledTranslation

from .._shared.drawing.palettes import INK, VERMILION
from .._shared.numerics.events import SUSPECT
from .._shared.numerics.spectra import welch
from .episodes import shade_episodes
from .style import colour, frequency_view, legend, marker, plain

_MOST_COLUMNS = 1200
_RANGE_DB = 30
_BAR_GAP = 0.75  # inches from the panel to the colour bar: room for the cycle lengths
_DOUBTFUL = 0.3  # an estimate of less confidence is drawn hollow; that of VF is often 0.5


def draw_timeline(
    ax: Axes,
    trace: xr.DataArray,
    result: xr.Dataset,
    label_episodes: bool = True,
    colour_bar: bool = True,
    rates: np.ndarray | None = None,
) -> None:
    """`rates` set the range of frequencies in view; by default they are the result's own."""
    fs, band, window = (result.attrs[name] for name in ("fs", "band", "window"))
    view = frequency_view(
        band, fs, (result["frequency"].values if rates is None else rates).ravel()
    )
    time, n = trace["time"].values, round(window * fs)
    count = min(_MOST_COLUMNS, 1 + (len(time) - n) * 8 // n)
    starts = np.linspace(0, len(time) - n, count).astype(int)
    columns = []
    for part in np.array_split(starts, min(count, 1 + count * n // 2**21)):
        frames = trace.values[part[:, None] + np.arange(n)].astype(float)
        with np.errstate(invalid="ignore"):  # a gap leaves its columns blank
            frequencies, power = welch(frames, fs, window, resolution=0.5 / window, highest=view[1])
        columns.append(power[:, frequencies >= view[0] - frequencies[1]])
    power = np.concatenate(columns).T
    with np.errstate(divide="ignore", invalid="ignore"):
        level = 10 * np.log10(power / power.max(axis=0))
    half_column = (starts[1] / fs if count > 1 else window) / 2
    first, last = time[0] + window / 2 - half_column, time[-1] - window / 2 + half_column
    extent = (
        first,
        last,
        frequencies[-len(power)] - frequencies[1] / 2,
        frequencies[-1] + frequencies[1] / 2,
    )
    # Grey, and never black, so that every method's colour stands out on it.
    greys = LinearSegmentedColormap.from_list("greys", ["white", "#F0F0F0", "#C4C4C4", "#606060"])
    image = ax.imshow(
        level, greys, vmin=-_RANGE_DB, vmax=0, origin="lower", aspect="auto", extent=extent
    )
    if colour_bar:
        beside = ax.transAxes + ScaledTranslation(_BAR_GAP, 0, ax.figure.dpi_scale_trans)
        bar = ax.inset_axes((1, 0, 0.018, 1), transform=beside)
        ax.figure.colorbar(image, bar, label="relative power (dB)")
    size = 5.5 if result.sizes["time"] < 150 else 3
    for i, name in enumerate(result["estimator"].values):
        own = result.isel(estimator=i)
        confidence = own["confidence"] if "confidence" in own.data_vars else np.nan
        is_doubtful = own["status"].isin(SUSPECT) | (confidence < _DOUBTFUL)
        style: dict[str, Any] = {"color": colour(i), "markersize": size}
        ax.plot(
            own["time"],
            own["frequency"].where(~is_doubtful),
            marker(i),
            markeredgecolor="white",
            markeredgewidth=size / 12,
            label=plain(name),
            **style,
        )
        if is_doubtful.any():
            ax.plot(
                own["time"],
                own["frequency"].where(is_doubtful),
                marker(i),
                markerfacecolor="white",
                markeredgewidth=size / 6,
                label="doubtful or out of band" if result.sizes["estimator"] == 1 else None,
                **style,
            )
    if "automatic_frequency" in result:
        _draw_changes(ax, result, size)
    shade_episodes(ax, trace, (time[0], time[-1]), label_episodes)
    # A band's default lower end, one cycle in the window, is nobody's choice.
    for index, edge in enumerate(e for e in band if max(view[0], fs / n) < e < view[1]):
        name = "band" if index == 0 else None
        ax.axhline(edge, color="black", linestyle=":", linewidth=0.8, label=name)
    ax.set(xlim=(time[0], time[-1]), ylim=view, xlabel="time (s)", ylabel="frequency (Hz)")
    _add_cycle_lengths(ax)
    legend(ax, columns=7)


def _draw_changes(ax: Axes, result: xr.Dataset, size: float) -> None:
    """Ring each corrected rate, and cross out the automatic one."""
    if lines := result.attrs.get("rates_set"):
        rates, starts, ends = zip(*lines, strict=True)
        ax.hlines(rates, starts, ends, VERMILION, linewidth=2.5, label="rate set")
    own = result.isel(estimator=0)
    own = own.isel(time=own["reviewed"].values != "")
    is_excluded = (own["status"] == "excluded").values
    kinds = (
        (own["frequency"], "D", VERMILION, "corrected"),
        (own["automatic_frequency"].where(~is_excluded), "x", VERMILION, "automatic"),
        (own["automatic_frequency"].where(is_excluded), "x", INK, "excluded"),
    )
    for values, shape, shade, name in kinds:
        if values.notnull().any():
            style: dict[str, Any] = {
                "color": shade,
                "markersize": size + 2,
                "markerfacecolor": "none",
            }
            ax.plot(own["time"], values, shape, label=name, **style)


def _add_cycle_lengths(ax: Axes) -> None:
    """Give each frequency's tick its cycle length, on the right."""
    right = ax.secondary_yaxis("right")
    right.yaxis.set_major_formatter(lambda hertz, _: f"{1000 / hertz:.0f}" if hertz > 0 else "")
    right.set_ylabel("cycle length (ms)")

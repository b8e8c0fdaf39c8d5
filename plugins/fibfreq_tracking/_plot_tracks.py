"""The four panels: a signal, and its peaks' frequencies, powers and number."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.drawing.palettes import HUES, MUTED
from fibfreq_xr.plugin import time_axis

from ._track_peaks import track_peaks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_tracks(
    da: xr.DataArray,
    tracks: xr.Dataset | None = None,
    *,
    ax: "Axes | Sequence[Axes] | np.ndarray | None" = None,
    fs: float | None = None,
    dim: Hashable = "time",
    **options: Any,
) -> np.ndarray:
    """Draw one trace above the frequency, the power and the number of its spectral peaks.

    The six longest tracks each have a colour, the same in both of their panels.

    Parameters
    ----------
    da
        One trace.
    tracks
        Its result from :func:`track_peaks`. Default: computed here.
    ax
        Four axes, or one whose place the four take. Default: a new pyplot figure.
    fs, dim, **options
        As in :func:`track_peaks`.

    Returns
    -------
    numpy.ndarray
        The four axes, from the top.

    See Also
    --------
    track_peaks : The tracks as a Dataset, with the method's source.
    plot_frame : The spectrum behind one instant of this figure.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_tracking import plot_tracks
    >>> axes = plot_tracks(ff.simulate.sinusoid(4.0, duration=20, fs=250))
    >>> axes[1].get_ylabel()
    'frequency (Hz)'
    """
    from matplotlib.ticker import MaxNLocator

    if not isinstance(da, xr.DataArray):
        raise ValueError(
            f"plot_tracks takes the signal first, as a DataArray; got {type(da).__name__}. "
            "Call plot_tracks(da, tracks)."
        )
    if tracks is not None and (not isinstance(tracks, xr.Dataset) or "track_id" not in tracks):
        raise ValueError("tracks must be a result of track_peaks, or None to compute it.")
    if tracks is not None and options:
        raise ValueError(f"{sorted(options)} would have no effect: pass options or tracks.")
    if tracks is not None and fs is None and dim not in da.coords:
        fs = tracks.attrs.get("fs")
    axis = time_axis(da, fs=fs, dim=dim)
    da = single(da, {dim}, "plot_tracks takes one trace")
    if tracks is None:
        tracks = track_peaks(da, fs=fs, dim=dim, **options)
    tracks = single(tracks, {dim, "peak"}, "plot_tracks takes one trace's tracks")
    tracks = tracks.transpose("peak", dim).compute()

    axes = _four_axes(ax)
    samples = axis.labels(np.arange(axis.size))
    time = _plottable(tracks[dim].values)
    axes[0].plot(_plottable(samples.values), da.values, color="black", linewidth=0.5)
    _draw_tracks(axes[1], axes[2], time, tracks)
    axes[3].plot(time, tracks["n_peaks"].values, color="black", linewidth=1, drawstyle="steps-mid")
    axes[3].set_ylim(0, float(tracks["n_peaks"].fillna(0).max()) + 1)
    axes[3].yaxis.set_major_locator(MaxNLocator(4, integer=True))
    labels = (
        f"{da.name or 'signal'} ({da.attrs.get('units') or 'a.u.'})",
        "frequency (Hz)",
        f"power ({tracks['power'].attrs.get('units', 'a.u.')})",
        "number of peaks",
    )
    for panel, label in zip(axes, labels, strict=True):
        panel.set_ylabel(label, parse_math=False)
        panel.set_xlim(*_plottable(samples.values[[0, -1]]))
    units = "" if samples.dtype.kind == "M" else f" ({samples.attrs.get('units', 's')})"
    axes[3].set_xlabel(f"{dim}{units}", parse_math=False)
    names = [
        f"{name} = {c.values}"
        for name, c in da.coords.items()
        if c.dtype.kind in "OU" and not c.ndim
    ]
    axes[0].set_title(", ".join(names) or str(da.attrs.get("long_name", "")), parse_math=False)
    return axes


def single(data: Any, own: set[Hashable], rule: str) -> Any:
    others = [dim for dim in data.dims if dim not in own]
    if several := [dim for dim in others if data.sizes[dim] > 1]:
        pick = ", ".join(f"{dim}=0" for dim in several)
        raise ValueError(f"{rule}; got sizes {dict(data.sizes)}. Pick one: .isel({pick}).")
    return data.squeeze(others)


def _plottable(time: np.ndarray) -> np.ndarray:
    return time / np.timedelta64(1, "s") if time.dtype.kind == "m" else time


def _four_axes(ax: Any) -> np.ndarray:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(4, sharex=True, figsize=(8, 8), layout="constrained")[1]
    axes = np.ravel(ax)
    if len(axes) == 1 and (place := axes[0].get_subplotspec()) is not None:
        panels = place.subgridspec(4, 1).subplots(sharex=True)
        axes[0].remove()
        return panels
    if len(axes) != 4:
        raise ValueError(f"ax must be four axes, or one subplot to split; got {len(axes)} axes.")
    return axes


def _draw_tracks(upper: "Axes", lower: "Axes", time: np.ndarray, tracks: xr.Dataset) -> None:
    """Draw each colour as one line, broken between tracks: a long record has thousands."""
    ids = tracks["track_id"].values
    slots, frames = np.nonzero(np.isfinite(ids))
    order = np.lexsort((frames, ids[slots, frames]))
    slots, frames = slots[order], frames[order]
    _, track, lengths = np.unique(ids[slots, frames], return_inverse=True, return_counts=True)
    rank = np.argsort(np.argsort(-lengths, kind="stable"))[track]
    for group, colour in reversed(list(enumerate((*HUES, MUTED)))):
        own = np.minimum(rank, len(HUES)) == group
        if not own.any():
            continue
        ends = np.flatnonzero((np.diff(track[own]) != 0) | (np.diff(frames[own]) != 1)) + 1
        edges = np.concatenate([[0], ends, [own.sum()]])
        lone = np.flatnonzero(np.diff(edges) == 1)  # a track of one frame has no line to draw
        x = np.insert(time[frames[own]], ends, time[frames[own]][ends])
        for panel, name in ((upper, "frequency"), (lower, "power")):
            y = np.insert(tracks[name].values[slots[own], frames[own]], ends, np.nan)
            style: dict[str, Any] = {
                "marker": ".",
                "markersize": 2,
                "markevery": list(edges[lone] + lone),
            }
            panel.plot(x, y, color=colour, linewidth=1.5, **(style if len(lone) else {}))
    if len(frames):
        upper.set_ylim(0, 1.15 * np.nanmax(tracks["frequency"].values))
    lower.set_ylim(bottom=0)

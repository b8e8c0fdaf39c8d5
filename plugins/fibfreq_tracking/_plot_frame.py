"""One frame's spectrum, with its floor and its peaks."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.drawing.palettes import BLUE, INK, MUTED, VERMILION
from fibfreq_xr._shared.errors import counted
from fibfreq_xr.plugin import time_axis

from ._plot_tracks import single
from ._settings import make_settings
from ._track_peaks import track_peaks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VIEW = 2.0  # times the fastest peak: far enough to show its second harmonic
_VIEW_MARGIN = 1.1


def plot_frame(
    da: xr.DataArray,
    time: Any = None,
    *,
    ax: "Axes | None" = None,
    fs: float | None = None,
    dim: Hashable = "time",
    **options: Any,
) -> "Axes":
    """Draw the spectrum of one frame of :func:`track_peaks`, with its floor and its peaks.

    Filled markers are the peaks that are counted. Open ones were discounted as harmonics.

    Parameters
    ----------
    da
        One trace.
    time
        A value of its time coordinate; the frame whose centre is nearest is drawn. Default: the
        middle frame.
    ax
        Where to draw. Default: a new pyplot figure.
    fs, dim, **options
        As in :func:`track_peaks`.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    track_peaks : The peaks of every frame, with the method's source. This is its Fig. 2.
    plot_tracks : The peaks through time.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_tracking import plot_frame
    >>> plot_frame(ff.simulate.sinusoid(4.0, duration=20, fs=250), time=10).get_title()
    '1 peak in the frame at 10.016 s'
    """
    from fibfreq_xr._shared.numerics.frames import frame_spectra

    from ._peaks import find_peaks

    tracks = track_peaks(da, fs=fs, dim=dim, **options)
    da, axis = single(da, {dim}, "plot_frame takes one trace"), time_axis(da, fs=fs, dim=dim)
    index = _frame_index(tracks[dim], axis.labels(np.array([0, axis.size - 1])).values, time)
    frame = single(tracks.isel({dim: index}), {"peak"}, "plot_frame takes one trace").compute()
    if frame["n_peaks"].isnull():
        raise ValueError("That frame holds a missing sample. Choose another time, or fill the gap.")
    chosen = {**(track_peaks.__kwdefaults__ or {}), **options}
    settings = make_settings(axis, **{k: v for k, v in chosen.items() if k not in ("fs", "dim")})
    start, hertz = settings.starts[index], axis.fs / settings.length
    x = da.isel({dim: slice(start, start + settings.length)}).values
    settings = replace(settings, starts=np.zeros(1, dtype=int))
    (power,), _ = next(frame_spectra(x, settings.starts, settings.length, "barthann"))
    peaks = find_peaks(x, settings)
    found, heights = peaks.position * hertz, peaks.power / axis.fs
    is_counted = np.isclose(found[:, None], frame["frequency"].values).any(axis=1)
    n_peaks = int(frame["n_peaks"])
    if n_peaks > settings.max_peaks:
        raise ValueError(f"That frame has {n_peaks} peaks. Pass max_peaks={n_peaks} to draw them.")

    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
    first, last = settings.band
    end = min(last, int(_VIEW_MARGIN * _VIEW * peaks.position.max())) if len(found) else last
    bins = np.arange(first - 1, end + 2)
    ax.plot(bins * hertz, power[bins] / axis.fs, color=INK, linewidth=1)
    ax.axhline(peaks.floor[0] / axis.fs, color=VERMILION, linestyle="--", label="noise floor")
    ax.plot(found[is_counted], heights[is_counted], "o", color=BLUE, label="counted peaks")
    if not is_counted.all():
        ax.plot(
            found[~is_counted],
            heights[~is_counted],
            "o",
            color=MUTED,
            mfc="none",
            label="harmonics",
        )
    ax.set(xlim=(0, bins[-1] * hertz), ylim=(0, None), xlabel="frequency (Hz)")
    ax.set_ylabel(f"power ({frame['power'].attrs['units']})", parse_math=False)
    centre = frame[dim]
    at = (
        f"{centre.item():g} {centre.attrs.get('units', 's')}"
        if centre.dtype.kind in "fiu"
        else centre.values
    )
    ax.set_title(f"{counted(n_peaks, 'peak')} in the frame at {at}", parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return ax


def _frame_index(centres: xr.DataArray, ends: np.ndarray, time: Any) -> int:
    if time is None:
        return centres.size // 2
    try:
        time = np.asarray(time, dtype=centres.dtype)
    except (TypeError, ValueError):
        time = np.array([])
    if time.ndim or not ends[0] <= time <= ends[1]:
        raise ValueError(f"time must be one value from {ends[0]} to {ends[1]}, as in the trace.")
    return int(np.abs(centres.values - time).argmin())

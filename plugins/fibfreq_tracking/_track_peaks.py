"""`track_peaks`: labelled signals in, labelled tracks out."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from fibfreq_xr._shared.references import incomplete
from fibfreq_xr._shared.sentences import band_step, method_step, window_step
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr._shared.steps import Attributes, Step, record_after
from fibfreq_xr._shared.types import Band, Duration
from fibfreq_xr.plugin import provenance, result_coords, sliding_windows, time_axis

from ._settings import TrackingSettings, default_band, make_settings

_PER_PEAK = ("frequency", "power", "duration", "track_id")
_PAPER = incomplete(
    "A study that tracks spectral peaks through VT and VF, in ECGs from the Freeman Hospital."
)
_VARIABLES = {
    "frequency": ("Hz", "frequency"),
    "power": (None, "power density"),
    "duration": ("s", "duration of the track"),
    "track_id": ("1", "track number"),
    "n_peaks": ("1", "number of peaks"),
    "longest_duration": ("s", "duration of the longest track"),
}


def track_peaks(
    da: xr.DataArray,
    *,
    band: Band | None = None,
    window: Duration = 8.192,
    step: Duration = 0.04,
    floor: float = 0.1,
    noise_band: Band | None = None,
    keep_harmonics: bool = False,
    max_peaks: int = 16,
    fs: float | None = None,
    dim: Hashable = "time",
) -> xr.Dataset:
    """Follow the peaks of the spectrum through time.

    Each frame has its mean removed and a Bartlett–Hann periodogram taken. A peak above the floor
    continues a track of the frame before if it has moved by at most one bin, 1 / `window`.

    Parameters
    ----------
    da
        Signals with a time dimension and any others. A dask array gives a lazy result.
    band
        Where to look for peaks, in Hz. Default: 1 to 45, or to the Nyquist frequency.
    window, step
        The frames' length and spacing: seconds, text such as "40ms", or a timedelta.
    floor
        A peak must exceed this share of the power of the frame's strongest peak in the band, and
        20 times the median of its whole spectrum.
    noise_band
        Replaces both by the largest power in this range of Hz. The paper uses (1, 3), which hides
        any rhythm slower than 3 Hz.
    keep_harmonics
        Keep the tracks that spend most of their time at a multiple of another peak.
    max_peaks
        How many of each frame's peaks to return. All are tracked and counted.
    fs, dim
        As in ``estimate``.

    Returns
    -------
    xarray.Dataset
        Time holds the frames' centres. Over (peak, time), strongest first and padded with NaN:
        ``frequency``, ``power``, ``track_id`` (from 0 in each trace) and ``duration``, that of the
        whole track, as its number of frames times `step`. Over time: ``n_peaks``, which is NaN
        where a frame holds a missing sample. For each trace: ``longest_duration``.

    See Also
    --------
    plot_tracks : Draw the tracks beneath the signal.
    plot_frame : Draw one frame's spectrum, with its floor and peaks.

    References
    ----------
    The method is that of a study of spectral peaks in VT and VF, on ECGs recorded at the Freeman
    Hospital. The docs' page on tracking lists the departures from it.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_tracking import track_peaks
    >>> tracks = track_peaks(ff.simulate.sinusoid(4.0, duration=20, fs=250))
    >>> float(tracks.n_peaks.mean()), round(float(tracks.frequency.median()), 1)
    (1.0, 4.0)
    """
    _check_signal(da, dim)
    axis = time_axis(da, fs=fs, dim=dim)
    coords = result_coords(da, dim, [*_VARIABLES, "peak"])
    band = default_band(axis.fs) if band is None else band
    settings = make_settings(axis, band, window, step, floor, noise_band, keep_harmonics, max_peaks)
    outputs = xr.apply_ufunc(
        _track,
        da if da.chunks is None else da.chunk({dim: -1, **_other_chunks(da, dim)}),
        kwargs={"settings": settings},
        input_core_dims=[[dim]],
        output_core_dims=[["peak", dim]] * len(_PER_PEAK) + [[dim], []],
        exclude_dims={dim},
        keep_attrs=False,
        dask="parallelized",
        output_dtypes=[float] * len(_VARIABLES),
        dask_gufunc_kwargs={"output_sizes": {"peak": max_peaks, dim: len(settings.starts)}},
    )
    signal_units = str(da.attrs.get("units") or "a.u.")
    variables = {
        name: xr.Variable(
            output.dims, output.data, {"units": units or f"{signal_units}²/Hz", "long_name": label}
        )
        for (name, (units, label)), output in zip(_VARIABLES.items(), outputs, strict=True)
    }
    options = {
        "floor": floor,
        "noise_band": noise_band,
        "keep_harmonics": keep_harmonics,
        "max_peaks": max_peaks,
    }
    span = {"window": settings.length / axis.fs, "step": settings.step}
    attrs = provenance(da, "track_peaks", axis.fs, band=band, **span, **options)
    attrs |= record_after(da.attrs, _step(options), band_step(attrs["band"]), window_step(**span))
    result = xr.Dataset(variables, coords, attrs)
    rank = ("peak", np.arange(max_peaks), {"long_name": "rank by power"})
    return result.assign_coords({dim: sliding_windows(axis, window, step).centres, "peak": rank})


def _other_chunks(da: xr.DataArray, dim: Hashable) -> dict[Hashable, str]:
    """Let dask shrink the other chunks where joining those along time would make them large."""
    return {other: "auto" for other in da.dims if other != dim and len(da.chunksizes[dim]) > 1}


def _check_signal(da: xr.DataArray, dim: Hashable) -> None:
    if not isinstance(da, xr.DataArray):
        raise ValueError(
            f"The signal must be an xarray.DataArray; got {type(da).__name__}. Pick a Dataset's "
            'variable with ds[name], or wrap an array: xr.DataArray(x, dims="time"), with '
            f"{argument('fs')}."
        )
    if da.dtype.kind not in "iuf":
        raise ValueError(f"Samples must be real numbers; got dtype {da.dtype}. Use .astype(float).")
    if da.size == 0:
        raise ValueError(f"The data are empty: their sizes are {dict(da.sizes)}.")


def _track(x: np.ndarray, settings: TrackingSettings) -> tuple[np.ndarray, ...]:
    """Return the arrays of `_VARIABLES` for samples whose last axis is time."""
    from ._linking import link  # here, so that importing the plugin loads no numba
    from ._peaks import find_peaks

    fs, step, max_peaks = settings.fs, settings.step, settings.max_peaks
    shape, n_frames = x.shape[:-1], len(settings.starts)
    slots = [np.full((*shape, max_peaks, n_frames), np.nan) for _ in _PER_PEAK]
    n_peaks, longest = np.empty((*shape, n_frames)), np.empty(shape)
    for index in np.ndindex(shape):
        peaks = find_peaks(x[index], settings)
        tracks, lengths = link(peaks, settings.keep_harmonics)
        kept = np.flatnonzero(tracks >= 0)
        frames = np.searchsorted(peaks.offsets, kept, side="right") - 1
        counts = np.bincount(frames, minlength=n_frames)
        ranks = np.arange(len(kept)) - (np.cumsum(counts) - counts)[frames]
        kept, frames, ranks = (values[ranks < max_peaks] for values in (kept, frames, ranks))
        columns = (
            peaks.position[kept] * fs / settings.length,
            peaks.power[kept] / fs,
            lengths[tracks[kept]] * step,
            tracks[kept],
        )
        for slot, column in zip(slots, columns, strict=True):
            slot[index][ranks, frames] = column
        n_peaks[index] = np.where(peaks.gap, np.nan, counts)
        longest[index] = np.nan if peaks.gap.all() else lengths.max(initial=0) * step
    return *slots, n_peaks, longest


def _step(options: Attributes) -> Step:
    summary = "Spectral peaks followed through time."
    return method_step("track_peaks", options, summary, [_PAPER])


def old_steps(settings: Attributes) -> list[Step]:
    return [_step({})] if settings.get("method") == "track_peaks" else []

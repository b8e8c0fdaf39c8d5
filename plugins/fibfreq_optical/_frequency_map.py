"""`frequency_map`: from the camera's frames to a frequency at each pixel of tissue."""

import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.compiling.notice import heeds_progress
from fibfreq_xr._shared.errors import FibfreqWarning, NoAnswerWarning, warn, warn_as
from fibfreq_xr._shared.numerics.events import ANSWERED
from fibfreq_xr._shared.types import Band, Duration
from fibfreq_xr.plugin import Estimator, sliding_windows

from ._preparation import DETREND, Prepared, prepare


@heeds_progress
def frequency_map(
    movie: xr.DataArray,
    method: str | Estimator | Sequence[str | Estimator] = "auto",
    *,
    mask: Any = "auto",
    smooth: float | str | None = "auto",
    detrend: Duration | None = DETREND,
    band: Band | None = None,
    window: Duration | None = None,
    step: Duration | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    preset: str | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> xr.Dataset:
    """Mask a movie, smooth it, remove its bleaching, and estimate the frequency of each pixel.

    Parameters
    ----------
    movie
        Voltage or calcium over (time, y, x), raw or normalised, with the upstroke either way.
    method
        Any estimator's name, or a list of them.
    mask
        "auto" for :func:`tissue_mask`, an image that is True on the tissue, or None for all pixels.
    smooth
        The standard deviation of the spatial Gaussian in pixels, or None for no smoothing. "auto"
        gives each pixel what its noise calls for, up to 2. The Gaussian stays within the mask, and
        stops where neighbouring pixels have different rhythms.
    detrend
        The time between the knots of the spline that is subtracted from each pixel, in seconds, or
        None to keep the drift. Keep it above the longest cycle.
    band, window, step, fs, dim, preset, workers, progress, **options
        As in ``da.fibfreq.estimate``.

    Returns
    -------
    xarray.Dataset
        As from ``estimate``: over (y, x), or (time, y, x) with `window`. ``background`` is the mean
        image, ``smoothing`` each pixel's Gaussian, and ``motion`` how far the tissue moves. A pixel
        outside the mask has the status "masked", and one that is clipped at the top of the camera's
        range "saturated". The attrs record `mask`, `smooth` and `detrend`. It is lazy if the movie
        is.

    Warns
    -----
    FibfreqWarning
        Once per call, if light is common to all pixels or some of the tissue has no frequency. A
        lazy movie is not checked.

    See Also
    --------
    plot_map : Draws the result.
    prepare_movie : The signal that the method is given.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_optical import frequency_map
    >>> movie = ff.simulate.tissue("plane", duration=2, snr=5).voltage
    >>> round(float(frequency_map(movie).frequency.median()), 1)
    2.5
    """
    prepared = prepare(movie, mask=mask, smooth=smooth, detrend=detrend, fs=fs, dim=dim)
    return estimate_prepared(
        prepared,
        method,
        band=band,
        window=window,
        step=step,
        preset=preset,
        workers=workers,
        progress=progress,
        **options,
    )


def estimate_prepared(prepared: Prepared, method: Any, **arguments: Any) -> xr.Dataset:
    movie, pixels = prepared.movie, prepared.pixels
    signal, has_flash = _around_flashes(prepared, arguments.get("window"), arguments.get("step"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NoAnswerWarning)  # it would count the background as gaps
        result: xr.Dataset = signal.fibfreq.estimate(
            method, fs=movie.axis.fs, dim=movie.axis.dim, **arguments
        )
    status = result["status"].variable
    result.variables["status"].data = _with_reasons(status, prepared, has_flash)
    smoothing = movie.image(pixels.sigma, "smoothing", "width of the smoothing", "pixel")
    motion = movie.image(pixels.motion, "motion", "range of the tissue's motion", "pixel")
    for image in (movie.background(pixels.mean), smoothing, motion):
        if image.name in result.variables:
            warn(f"{image.name!r} is the movie's or the method's own, so the map adds none.")
        elif movie.is_lazy:
            result[image.name] = image.variable.chunk({d: status.chunksizes[d] for d in image.dims})
        else:
            result[image.name] = image.variable
    # A method's option of the same name keeps its place.
    added = prepared.settings | {"duration": movie.axis.size / movie.axis.fs}
    result.attrs |= {
        f"optical_{name}" if name in result.attrs else name: value for name, value in added.items()
    }
    if not movie.is_lazy:
        report_losses(result, prepared, method, arguments)
    return result


def _around_flashes(prepared: Prepared, window: Any, step: Any) -> tuple[xr.DataArray, xr.Variable]:
    """Return the signal to estimate, and whether a flash costs each window."""
    from ._light import is_brief

    signal, is_flash, axis = prepared.signal, prepared.pixels.is_flash, prepared.movie.axis
    if window is not None:
        windows, count = sliding_windows(axis, window, step), is_flash.cumsum(0)
        held = (
            count[windows.starts + windows.length - 1]
            - count[windows.starts]
            + is_flash[windows.starts]
        )
        return signal, xr.Variable((axis.dim,), held > 0)
    is_bridged = is_flash & is_brief(is_flash)
    if prepared.movie.is_lazy or is_bridged.any():
        frames = np.where(is_bridged[:, None, None], prepared.pixels.rest, signal.data)
        signal = signal.copy(
            deep=False, data=frames.rechunk(signal.chunks) if signal.chunks else frames
        )
    return signal, xr.Variable((), (is_flash & ~is_bridged).any())


def _with_reasons(status: xr.Variable, prepared: Prepared, has_flash: xr.Variable) -> Any:
    """Return the statuses, with the reason for each pixel that was left out."""
    tissue, saturated = (
        xr.Variable(prepared.movie.plane, image)
        for image in (prepared.pixels.tissue, prepared.pixels.saturated)
    )
    flags = [
        one.set_dims(dict(status.sizes)).data for one in (tissue, saturated | tissue & has_flash)
    ]
    if status.chunks is None:
        return _name_reasons(status.values, *flags)
    flags = [flag.rechunk(status.chunks) for flag in flags]
    lazy: Any = status.data
    return lazy.map_blocks(_name_reasons, *flags, meta=np.empty((0,) * lazy.ndim, lazy.dtype))


def _name_reasons(status: np.ndarray, tissue: np.ndarray, saturated: np.ndarray) -> np.ndarray:
    named = status.copy()
    named[~tissue], named[saturated] = "masked", "saturated"
    return named


def report_losses(
    result: xr.Dataset, prepared: Prepared, method: Any, arguments: dict[str, Any]
) -> None:
    """Warn of light and of tissue with no frequency; raise the error of a method that never ran."""
    statuses = Counter(status for status in result["status"].values.flat if status != "masked")
    lost = {name: count for name, count in statuses.items() if name not in ANSWERED}
    notes = prepared.notes()
    if not lost:
        if notes:
            warn(" ".join(notes))
        return
    error = _first_error(result, prepared, method, arguments) if "failed" in lost else None
    if error is not None and statuses.keys() <= {"failed", "gap", "flat", "saturated"}:
        raise error
    counts = ", ".join(f"{count} {name}" for name, count in lost.items())
    cause = f" The first that failed, on its own: {error!r}." if error else ""
    if "gap" in lost:
        cause += " To bridge a few missing frames, use movie.fibfreq.fill_gaps('5ms') first."
    losses = (
        f"{sum(lost.values())} of {statuses.total()} estimates on the tissue have no frequency "
        f"({counts}). The result's `status` says which.{cause}"
    )
    warn_as(" ".join([*notes, losses]), FibfreqWarning if notes else NoAnswerWarning)


def _first_error(
    result: xr.Dataset, prepared: Prepared, method: Any, arguments: dict[str, Any]
) -> Exception | None:
    """Estimate a pixel that failed once more, since no status holds the exception."""
    movie = prepared.movie
    failed = (result["status"] == "failed").transpose(*movie.plane, ...)
    row, column = np.argwhere(failed.values)[0, :2]
    trace = prepared.signal[:, row, column].compute()
    with warnings.catch_warnings():
        warnings.simplefilter("error", NoAnswerWarning)
        try:
            trace.fibfreq.estimate(method, fs=movie.axis.fs, dim=movie.axis.dim, **arguments)
        except Exception as error:
            return error
    return None

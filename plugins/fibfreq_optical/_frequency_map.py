"""`frequency_map`: from the camera's frames to a frequency at each pixel of tissue."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.compiling.notice import heeds_progress
from fibfreq_xr._shared.errors import (
    caught_warnings,
    warn,
    warn_once,
)
from fibfreq_xr._shared.types import Band, Duration
from fibfreq_xr.plugin import Estimator

from ._preparation import DETREND, FLASH, Prepared, prepare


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
    signal = prepared.signal if arguments.get("window") is not None else _bridged(prepared)
    with caught_warnings() as caught:
        result: xr.Dataset = signal.fibfreq.estimate(
            method, fs=movie.axis.fs, dim=movie.axis.dim, **arguments
        )
    smoothing = movie.image(pixels.sigma, "smoothing", "width of the smoothing", "pixel")
    motion = movie.image(pixels.motion, "motion", "range of the tissue's motion", "pixel")
    for image in (movie.background(pixels.mean), smoothing, motion):
        if image.name in result.variables:
            warn(f"{image.name!r} is the movie's or the method's own, so the map adds none.")
        elif movie.is_lazy:
            chunks = result["status"].chunksizes
            result[image.name] = image.variable.chunk({dim: chunks[dim] for dim in image.dims})
        else:
            result[image.name] = image.variable
    # A method's option of the same name keeps its place.
    added = prepared.settings | {"duration": movie.axis.size / movie.axis.fs}
    result.attrs |= {
        f"optical_{name}" if name in result.attrs else name: value for name, value in added.items()
    }
    warn_once(caught if movie.is_lazy else [*pixels.notes, *caught])
    return result


def _bridged(prepared: Prepared) -> xr.DataArray:
    """Return the signal with brief flashes bridged, which would otherwise cost the whole map."""
    from ._light import is_brief

    signal, is_flash = prepared.signal, prepared.pixels.is_flash
    is_bridged = is_flash & is_brief(is_flash)
    if not prepared.movie.is_lazy and not is_bridged.any():
        return signal
    frames = np.where(is_bridged[:, None, None], prepared.pixels.rest, signal.data)
    signal = signal.copy(
        deep=False, data=frames.rechunk(signal.chunks) if signal.chunks else frames
    )
    return signal.assign_coords({FLASH: signal[FLASH].variable.copy(data=is_flash & ~is_bridged)})

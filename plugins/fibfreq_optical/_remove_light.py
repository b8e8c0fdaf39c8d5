"""`remove_light`: take optogenetic pulses, flashes and room light out of a movie."""

import math
from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from fibfreq_xr._shared.steps import with_steps
from fibfreq_xr.plugin import warn

from ._methods_text import light_step
from ._movie import check_movie

_MOST_STEPS = 400  # of the light's largest, from which each pixel's share of it is fitted
_LARGE_STEP = 0.6  # of the light's range
_LIT = 0.3  # of the light's range: a frame this far above the dark level is blanked
_MOST_BLANKED = 0.7  # of the frames
_DARK_LEVEL = 0.25  # quantile of the light's course


def remove_light(
    movie: xr.DataArray, *, blank: bool = False, fs: float | None = None, dim: Hashable = "time"
) -> xr.DataArray:
    """Return a raw movie without the light that is common to all of its pixels.

    The light's course is read from a dark background, or else from the frames at which most pixels
    jump. Do not use it where the whole tissue is stimulated at once: it could take the beats too.

    Parameters
    ----------
    movie, fs, dim
        As in :func:`frequency_map`.
    blank
        Bridge the lit frames with a straight line, which suits short pulses and those that saturate
        the camera. By default, each pixel's share of the light is subtracted.

    Returns
    -------
    xarray.DataArray
        float32 over (time, y, x), with the attribute ``light``. A lazy movie is read once to find
        the light, and stays lazy.

    Warns
    -----
    FibfreqWarning
        If there is no such light. The movie is then returned as it is.

    See Also
    --------
    frequency_map : Warns of such light.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_optical import frequency_map, remove_light
    >>> movie = ff.simulate.tissue("plane", duration=2, snr=15).voltage
    >>> pulsed = movie + (movie.time % 0.1 < 0.01)
    >>> round(float(frequency_map(remove_light(pulsed)).frequency.median()), 1)
    2.5
    """
    from ._light import find_light, sampled

    checked = check_movie(movie, fs, dim)
    array = checked.array
    sample = np.asarray(sampled(array.data))
    light = find_light(sample, checked.axis.fs, with_flashes=True)
    if light.alternates:
        raise ValueError(light.notes(1)[0])
    if not light.course.any():
        warn("No light is common to all pixels, so the movie is returned as it is.")
        return array
    if blank:
        remove = partial(_bridged, is_lit=_lit_frames(light.course))
    else:
        remove = partial(_subtracted, course=light.course)
    if array.chunks is None:
        frames = remove(array.data)
    else:  # each pixel needs only its own frames
        pixels = array.data.rechunk({0: -1, 1: "auto", 2: "auto"})
        frames = pixels.map_blocks(remove, meta=np.empty((0, 0, 0), np.float32))
    result = array.copy(deep=False, data=frames)
    result.encoding = {}  # the file's integer type must not be forced on it when it is saved
    how = "blanked" if blank else "subtracted"
    return with_steps(result, light_step(how)).assign_attrs(light=how)


def _subtracted(raw: np.ndarray, course: np.ndarray) -> np.ndarray:
    """Fit on the light's largest steps, which the heart's own signal hardly shares."""
    frames = raw.astype(np.float32)
    lag, least = 1, _LARGE_STEP * np.ptp(course)
    while np.abs(steps := course[lag:] - course[:-lag]).max() < least and 2 * lag < len(course):
        lag *= 2  # slow light changes too little from one frame to the next
    at = np.flatnonzero(np.abs(steps) >= np.abs(steps).max() / 2)
    at = at[:: -(-len(at) // _MOST_STEPS)]
    changes, sizes = frames[at + lag] - frames[at], steps[at, None, None]
    weights = (np.isfinite(changes) * sizes**2).sum(axis=0)
    shares = np.nansum(changes * sizes, axis=0) / np.where(weights > 0, weights, np.inf)
    shares = shares.astype(np.float32)
    for frame, light in zip(frames, course.astype(np.float32), strict=True):
        frame -= light * shares
    return frames


def _lit_frames(course: np.ndarray) -> np.ndarray:
    from scipy.ndimage import binary_dilation

    is_lit = binary_dilation(
        np.abs(course - np.quantile(course, _DARK_LEVEL)) > _LIT * np.ptp(course)
    )
    if is_lit.mean() > _MOST_BLANKED:
        raise ValueError(
            f"The light is on in {is_lit.mean():.0%} of the frames. Leave out blank=True."
        )
    return np.asarray(is_lit)


def _bridged(raw: np.ndarray, is_lit: np.ndarray) -> np.ndarray:
    frames, kept, lit = raw.astype(np.float32), np.flatnonzero(~is_lit), np.flatnonzero(is_lit)
    for frame, place in zip(lit, np.interp(lit, kept, np.arange(len(kept))), strict=True):
        before, after = frames[kept[math.floor(place)]], frames[kept[math.ceil(place)]]
        frames[frame] = before + (after - before) * np.float32(place % 1)
    return frames

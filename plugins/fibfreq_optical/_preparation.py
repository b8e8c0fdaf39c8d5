"""`tissue_mask` and `prepare_movie`: from the camera's frames to a signal fit to analyse."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from types import ModuleType
from typing import TYPE_CHECKING, Any

import xarray as xr

from fibfreq_xr._shared.maps import LEFT_OUT
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr._shared.steps import with_steps
from fibfreq_xr._shared.types import Duration
from fibfreq_xr.plugin import to_seconds, warn

from ._methods_text import cleaning_step
from ._movie import Movie, check_mask, check_movie

if TYPE_CHECKING:
    from ._steps import Pixels

DETREND = 3.0  # s between knots; what is slower than about one cycle in twice this is drift
MASKED, SATURATED, FLASH = "is_masked", "is_saturated", "is_flash"  # a prepared movie's coordinates
_WIDEST_SMOOTH = 20.0  # pixels; the time grows with its square


@dataclass(frozen=True)
class Prepared:
    """A cleaned movie, with what was found and done on the way."""

    movie: Movie
    signal: xr.DataArray
    pixels: "Pixels"
    settings: dict[str, Any]  # as they go into attrs


def prepare(
    data: xr.DataArray,
    *,
    mask: Any = "auto",
    smooth: float | str | None = "auto",
    detrend: Duration | None = DETREND,
    fs: float | None = None,
    dim: Hashable = "time",
) -> Prepared:
    from ._steps import Steps

    movie = check_movie(data, fs, dim)
    own_mask, sigma = check_mask(mask, movie), check_smooth(smooth)
    spacing = check_detrend(detrend)
    steps = Steps.of(movie.axis.size, movie.axis.fs, own_mask, sigma, spacing)
    frames = _frames(movie)
    pixels = _runner(movie).decide_pixels(frames, steps)
    settings: dict[str, Any] = {
        "mask": "auto" if own_mask is None else "none" if mask is None or mask is False else "own",
        "smooth": "auto" if sigma is None else sigma,
        "detrend": spacing,
    }
    step = cleaning_step(**settings)
    if "light" in data.attrs:
        settings["light"] = data.attrs["light"]
    signal = movie.array.copy(deep=False, data=_runner(movie).clean_frames(frames, pixels, steps))
    signal.encoding = {}  # the file's integer type must not be forced on it when it is saved
    if fs is not None or dim not in signal.coords:
        signal.coords[dim] = movie.axis.labels(range(movie.axis.size))
    left_out = {
        MASKED: (movie.plane, ~pixels.tissue, {LEFT_OUT: "masked"}),
        SATURATED: (movie.plane, pixels.saturated, {LEFT_OUT: "saturated"}),
        FLASH: ((dim,), pixels.is_flash, {LEFT_OUT: "saturated"}),
    }
    signal = with_steps(signal.assign_coords(left_out), step)
    signal = signal.assign_attrs(settings, fs=movie.axis.fs)
    return Prepared(movie, signal, pixels, settings)


def prepare_movie(
    movie: xr.DataArray,
    *,
    mask: Any = "auto",
    smooth: float | str | None = "auto",
    detrend: Duration | None = DETREND,
    fs: float | None = None,
    dim: Hashable = "time",
) -> xr.DataArray:
    """Return the movie as :func:`frequency_map` sees it: masked, smoothed and without bleaching.

    Parameters
    ----------
    movie, mask, smooth, detrend, fs, dim
        As in :func:`frequency_map`.

    Returns
    -------
    xarray.DataArray
        float32 over (time, y, x), in the movie's units and polarity. Masked and saturated pixels
        are NaN, and its coordinates say why, so that ``estimate`` calls neither a gap. It is lazy
        if the movie is.

    See Also
    --------
    frequency_map : Prepares a movie and estimates every pixel.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_optical import prepare_movie
    >>> movie = ff.simulate.tissue("rotor", duration=2, snr=5).voltage
    >>> axes = prepare_movie(movie).isel(y=5, x=5).fibfreq.plot()  # one pixel's evidence
    """
    prepared = prepare(movie, mask=mask, smooth=smooth, detrend=detrend, fs=fs, dim=dim)
    if not prepared.movie.is_lazy and prepared.pixels.notes:
        warn(" ".join(prepared.pixels.notes))
    return prepared.signal


def tissue_mask(
    movie: xr.DataArray, *, fs: float | None = None, dim: Hashable = "time"
) -> xr.DataArray:
    """Find the tissue in a movie.

    A pixel is tissue if its signal moves with its neighbours', or if it is in the bright part of
    an image that has a bright and a dark part. A faint signal in the dark part is taken for
    scattered light. Holes are filled, and islands under 5% of the largest piece are removed.

    Parameters
    ----------
    movie, fs, dim
        As in :func:`frequency_map`.

    Returns
    -------
    xarray.DataArray
        Booleans over (y, x), True on the tissue. It is lazy if the movie is.

    Raises
    ------
    ValueError
        If no tissue is found.

    See Also
    --------
    frequency_map : Takes this mask, or an edited one, as `mask`.

    References
    ----------
    Otsu, N. A threshold selection method from gray-level histograms. IEEE Trans. Syst. Man
    Cybern. 9:62 (1979).

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_optical import tissue_mask
    >>> movie = ff.simulate.tissue("rotor", duration=2, snr=5).voltage
    >>> mask = tissue_mask(movie)
    >>> mask[:10] = False  # leave out the top rows
    """
    from ._steps import Steps

    checked = check_movie(movie, fs, dim)
    steps = Steps.of(checked.axis.size, checked.axis.fs, mask=None, sigma=0, detrend=0)
    pixels = _runner(checked).decide_pixels(_frames(checked), steps)
    return checked.image(pixels.tissue, "mask", "tissue", "")


def _frames(movie: Movie) -> Any:
    return movie.array.data if movie.is_lazy else movie.array.values


def _runner(movie: Movie) -> ModuleType:
    """Import the numerics only now: this plugin is loaded at every first estimate."""
    if movie.is_lazy:
        from . import _steps_lazy

        return _steps_lazy
    from . import _steps

    return _steps


def check_smooth(smooth: Any) -> float | None:
    if smooth is True or (isinstance(smooth, str) and smooth == "auto"):
        return None
    if smooth is None:
        return 0.0
    if not isinstance(smooth, Real) or not 0 <= float(smooth) <= _WIDEST_SMOOTH:
        raise ValueError(
            f"{argument('smooth').rstrip('=')} is 'auto', or a Gaussian's standard deviation in "
            f"pixels from 0 to {_WIDEST_SMOOTH:g}; got {smooth!r}."
        )
    return float(smooth)


def check_detrend(detrend: Any) -> float:
    if detrend is None or isinstance(detrend, bool):
        return DETREND if detrend else 0.0
    if isinstance(detrend, int | float) and detrend == 0:
        return 0.0
    return to_seconds(detrend, argument("detrend").rstrip("="))

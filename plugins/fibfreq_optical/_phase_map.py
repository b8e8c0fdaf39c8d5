"""`phase_map`: where each pixel is in its cycle."""

import math
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.errors import caught_warnings
from fibfreq_xr._shared.steps import record_after
from fibfreq_xr._shared.types import Band, Duration
from fibfreq_xr.plugin import check_band, provenance, warn

from ._methods_text import phase_step
from ._preparation import DETREND, FLASH, MASKED, SATURATED, Prepared, prepare

_AROUND_RATE = (0.5, 1.6)  # times the rate: wide enough for fibrillation, below the 2nd harmonic
_SAMPLED_PIXELS = 101  # enough for the median rate
_LONGEST_WINDOW = 10.0  # s, in which that rate is estimated


def phase_map(
    movie: xr.DataArray,
    *,
    band: Band | None = None,
    mask: Any = "auto",
    smooth: float | str | None = "auto",
    detrend: Duration | None = DETREND,
    fs: float | None = None,
    dim: Hashable = "time",
) -> xr.DataArray:
    """Return the phase of each pixel in each frame: a band-pass, then the Hilbert transform.

    This has nothing to do with the estimators of the plugin ``fibfreq_phase``.

    Parameters
    ----------
    movie, mask, smooth, detrend, fs, dim
        As in :func:`frequency_map`.
    band
        The band-pass, (low, high) in Hz. Default: 0.5 to 1.6 times the tissue's median rate.

    Returns
    -------
    xarray.DataArray
        Radians from -π to π over (time, y, x). The phase rises with time, and is 0 where the
        filtered signal peaks, so inverting the movie shifts it by π. It is NaN outside the mask and
        where a pixel has no signal, and is least certain in the first and last cycle. It is lazy
        if the movie is, but without `band` the movie is read to find its rate.

    Warns
    -----
    FibfreqWarning
        If the tissue moves, or light is common to all pixels. A lazy movie with a `band` is not
        checked.

    See Also
    --------
    find_rotors : The points round which the phase turns.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_optical import phase_map
    >>> phase = phase_map(ff.simulate.tissue("rotor", duration=2, snr=10).voltage)
    >>> phase.dims
    ('time', 'y', 'x')
    """
    prepared = prepare(movie, mask=mask, smooth=smooth, detrend=detrend, fs=fs, dim=dim)
    if not prepared.movie.is_lazy or band is None:
        warn_of_rig(prepared)
    return phase_of(prepared, choose_band(prepared, band), overwrite=True)


def warn_of_rig(prepared: Prepared) -> float:
    """Warn of light and motion, which both make false rotors. Return the motion in pixels."""
    from ._motion import HARMFUL, typical

    notes, motion, tissue = prepared.pixels.notes, prepared.pixels.motion, prepared.pixels.tissue
    if prepared.movie.is_lazy:
        import dask

        notes, motion, tissue = dask.compute(notes, motion, tissue)
    if (pixels := typical(motion, tissue)) > HARMFUL:
        notes = [
            *notes,
            f"There is motion of about {pixels:.1f} pixels, which distorts the phase and makes "
            "false rotors. Correct it first, for example with optimap.",
        ]
    if notes:
        warn(" ".join(notes))
    return pixels


def choose_band(prepared: Prepared, band: Any) -> Band:
    fs = prepared.movie.axis.fs
    if band is None:
        rate = _median_rate(prepared)
        return _AROUND_RATE[0] * rate, min(_AROUND_RATE[1] * rate, fs / 2)
    low, high = check_band(band, fs)
    if low == 0:
        raise ValueError("The phase needs a band that starts above 0 Hz, at about half the rate.")
    return low, high


def rate_in(band: Band) -> float:
    """Return the rate round which `choose_band` would have put this band."""
    return math.sqrt(math.prod(band) / math.prod(_AROUND_RATE))


def phase_of(prepared: Prepared, band: Band, *, overwrite: bool) -> xr.DataArray:
    """With `overwrite`, the phase takes the memory of the prepared signal."""
    signal, active, fs = prepared.signal, prepared.pixels.active, prepared.movie.axis.fs
    if prepared.movie.is_lazy:
        traces = signal.data.rechunk({0: -1, 1: "auto", 2: "auto"})
        values = traces.map_blocks(
            partial(_phase, fs=fs, band=band, overwrite=False),
            active.rechunk(traces.chunks[1:]),
            meta=np.empty((0, 0, 0), dtype=np.float32),
        )
    else:
        values = _phase(signal.values, active, fs=fs, band=band, overwrite=overwrite)
    attrs = provenance(signal, "phase_map", fs, band=band, **prepared.settings)
    attrs = {"units": "rad", "long_name": "phase", **attrs}
    attrs |= record_after(signal.attrs, phase_step(band))
    return xr.DataArray(
        values, signal.drop_vars([MASKED, SATURATED, FLASH]).coords, signal.dims, "phase", attrs
    )


def _phase(
    signal: np.ndarray, active: np.ndarray, *, fs: float, band: Band, overwrite: bool
) -> np.ndarray:
    from ._analytic import write_phase

    return write_phase(signal, active, signal if overwrite else np.empty_like(signal), fs, band)


def _median_rate(prepared: Prepared) -> float:
    axis = prepared.movie.axis
    rows, columns = np.nonzero(np.asarray(prepared.pixels.active))
    rates = np.empty(0)
    if len(rows):
        # Drawn at random, because a regular stride can fall on a single column.
        chosen = np.random.default_rng(0).permutation(len(rows))[:_SAMPLED_PIXELS]
        where = {
            name: xr.Variable("sampled pixel", index[chosen])
            for name, index in zip(prepared.movie.plane, (rows, columns), strict=True)
        }
        traces = xr.DataArray(prepared.signal.variable.isel(where).compute())
        traces = traces.fillna(traces.mean([axis.dim]))  # a dropped frame must not cost the rate
        window = _LONGEST_WINDOW if axis.size > 2 * _LONGEST_WINDOW * axis.fs else None
        with caught_warnings():  # only the median matters
            result = traces.fibfreq.estimate(
                fs=axis.fs, dim=axis.dim, window=window, progress=False
            )
        rates = result["frequency"].values
    if not np.isfinite(rates).any():
        raise ValueError(
            "No rhythm was found in the tissue, so there is no rate to filter around. If there is "
            "one, pass band= from about 0.5 to 1.6 times its rate in Hz."
        )
    # An actual rate, never the mean of two regions' rates.
    return float(np.nanquantile(rates, 0.5, method="higher"))

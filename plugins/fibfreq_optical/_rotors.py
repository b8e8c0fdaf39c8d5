"""`find_rotors` and `rotor_density`: phase singularities that last."""

import math
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fibfreq_xr._shared.steps import record_after
from fibfreq_xr._shared.types import Band, Duration
from fibfreq_xr.plugin import TimeAxis

from ._methods_text import rotors_step
from ._movie import Movie, ordered, positions
from ._phase_map import choose_band, phase_of, rate_in, warn_of_rig
from ._preparation import DETREND, prepare

_PATIENCE = 0.25  # cycles for which a core may go unseen
_USUAL_JUMP = 3.0  # pixels; noise alone moves a core this far
_COARSE_SHARE = 0.2  # of the tissue's width, which is the most on a grid of a few electrodes
_NEIGHBOUR = 1.5  # pixels, to the next one on a diagonal
_JUMP_SHARE = 0.05  # of the tissue's width, since a finer camera sees the same jump as more pixels


def find_rotors(
    movie: xr.DataArray,
    *,
    band: Band | None = None,
    min_rotations: float = 1.0,
    max_jump: float | None = None,
    mask: Any = "auto",
    smooth: float | str | None = "auto",
    detrend: Duration | None = DETREND,
    fs: float | None = None,
    dim: Hashable = "time",
) -> pd.DataFrame:
    """Find the phase singularities of a raw movie, and follow each from frame to frame.

    A wave that circles a scar, or a hole in the mask, counts as a rotor at the hole's centre. The
    method has been checked against known cores in simulations only.

    Parameters
    ----------
    movie, band, mask, smooth, detrend, fs, dim
        As in :func:`phase_map`.
    min_rotations
        Tracks that last fewer cycles than this are dropped. 0 keeps every singularity.
    max_jump
        How far a core may move from one sighting to the next, in pixels. Default: 5% of the
        tissue's width, and at least 3; on a coarse grid, a fifth of its width.

    Returns
    -------
    pandas.DataFrame
        A row for each singularity in each frame. ``rotor`` numbers its track. ``time``, ``y`` and
        ``x`` are in the movie's coordinates; ``frame``, ``row`` and ``column`` count from 0.
        ``chirality`` is +1 if it turns anticlockwise as :func:`plot_map` draws it, and else -1.
        ``lifetime`` (s) and ``rotations`` are those of its whole track; the rotations are the turns
        of the phase around the core. The attribute ``motion`` is in pixels.

    Warns
    -----
    FibfreqWarning
        If the tissue moves, or light is common to all pixels. Both make false rotors.

    See Also
    --------
    rotor_density : Where the rotors spend their time.
    plot_map : Draws the tracks, given as `rotors`.

    References
    ----------
    Iyer, A. N. and Gray, R. A. An experimentalist's approach to accurate localization of phase
    singularities during reentry. Ann. Biomed. Eng. 29:47 (2001).

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_optical import find_rotors
    >>> rotors = find_rotors(ff.simulate.tissue("rotor", duration=2, snr=10).voltage)
    >>> rotors["rotor"].nunique()
    1
    """
    from ._singularities import link

    _check_number(min_rotations, "min_rotations")
    if max_jump is not None:
        _check_number(max_jump, "max_jump")
    prepared = prepare(movie, mask=mask, smooth=smooth, detrend=detrend, fs=fs, dim=dim)
    motion = warn_of_rig(prepared)
    band = choose_band(prepared, band)
    phase = phase_of(prepared, band, overwrite=True)
    active = np.asarray(prepared.pixels.active)
    found = _search(phase, active)
    if max_jump is None:
        width = math.sqrt(active.sum())
        max_jump = max(min(_USUAL_JUMP, _COARSE_SHARE * width), _JUMP_SHARE * width, _NEIGHBOUR)
    patience = round(_PATIENCE * prepared.movie.axis.fs / rate_in(band))
    table = _tabulate(found, link(found, float(max_jump), patience), phase)
    table = table[table["rotations"] >= min_rotations].sort_values(["rotor", "frame"])
    table["rotor"] = pd.factorize(table["rotor"])[0]
    table = table.reset_index(drop=True)
    kept = {k: v for k, v in phase.attrs.items() if k not in ("units", "long_name", "method")}
    table.attrs = kept | {"min_rotations": min_rotations, "max_jump": max_jump, "motion": motion}
    table.attrs |= record_after(phase.attrs, rotors_step(min_rotations, max_jump))
    return table


def rotor_density(
    rotors: pd.DataFrame, movie: xr.DataArray, *, dim: Hashable = "time"
) -> xr.Dataset:
    """Return where the rotors' cores spend their time.

    Parameters
    ----------
    rotors
        The table from :func:`find_rotors`, or some of its rows.
    movie, dim
        The movie in which they were found, and its dimension of time.

    Returns
    -------
    xarray.Dataset
        ``rotor_density`` over (y, x) is the share of the frames with a core in that pixel, so its
        sum is the mean number of rotors. ``background`` is the mean image.

    See Also
    --------
    plot_map : Draws the result.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_optical import find_rotors, rotor_density
    >>> movie = ff.simulate.tissue("fibrillation", duration=2, snr=10).voltage
    >>> density = rotor_density(find_rotors(movie), movie)
    """
    array = ordered(movie, dim)
    check_rotors(rotors)
    places = rotors[["row", "column"]].to_numpy(float)
    if (places > np.subtract(array.shape[1:], 1)).any() or (rotors["frame"] >= len(array)).any():
        raise ValueError(
            f"Some rotors lie outside this movie, of {dict(array.sizes)}. Pass the movie in which "
            "they were found."
        )
    counts = np.zeros(array.shape[1:])
    for to_row in (np.floor, np.ceil):  # a core between pixels is shared by the four around it
        for to_column in (np.floor, np.ceil):
            nearest = to_row(places[:, 0]).astype(int), to_column(places[:, 1]).astype(int)
            np.add.at(counts, nearest, 1 / 4)
    labelled = Movie(array, TimeAxis(dim, math.nan, len(array)))
    density = labelled.image(counts / len(array), "rotor_density", "rotor density", "per frame")
    background = labelled.background(array.variable.mean([dim], dtype=float).data)
    return xr.Dataset({"rotor_density": density, "background": background})


def check_rotors(rotors: Any) -> None:
    needed = {"rotor", "time", "y", "x", "chirality", "frame", "row", "column"}
    if not isinstance(rotors, pd.DataFrame) or not needed <= set(rotors.columns):
        raise ValueError("rotors must be the table that find_rotors returns, or some of its rows.")


def _check_number(value: Any, name: str) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a number, 0 or more; got {value!r}.")


def _search(phase: xr.DataArray, active: np.ndarray) -> np.ndarray:
    from ._singularities import find_with_bearings

    if phase.chunks is None:
        return find_with_bearings(phase.values, 0, active)
    import dask

    frames = phase.data.rechunk({0: "auto", 1: -1, 2: -1})
    firsts = np.cumsum((0, *frames.chunks[0][:-1]))
    search, blocks = dask.delayed(find_with_bearings), frames.to_delayed().ravel()
    tasks = (search(block, first, active) for block, first in zip(blocks, firsts, strict=True))
    return np.concatenate(dask.compute(*tasks))


def _tabulate(found: np.ndarray, tracks: np.ndarray, phase: xr.DataArray) -> pd.DataFrame:
    frame, row, column, chirality, bearing = found.T
    frame = frame.astype(int)
    time, *plane = phase.dims
    y, x = (
        np.interp(index, np.arange(phase.sizes[name]), positions(phase, name))
        for name, index in zip(plane, (row, column), strict=True)
    )
    frames = pd.Series(frame).groupby(tracks)
    n_frames = frames.transform("max") - frames.transform("min") + 1
    turns = (pd.Series(bearing).groupby(tracks).diff() + 0.5) % 1 - 0.5
    return pd.DataFrame(
        {
            "rotor": tracks,
            "time": phase[time].values[frame],
            "y": y,
            "x": x,
            "chirality": chirality.astype(int),
            "lifetime": n_frames / phase.attrs["fs"],
            "rotations": turns.groupby(tracks).transform("sum").abs(),
            "frame": frame,
            "row": row,
            "column": column,
        }
    )

"""A second look at f-waves that were found: in AF, the ventricles seldom beat regularly."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ._beats import find_beats
from ._stretches import band_pass

_REGULAR = 0.05  # median change between intervals, over the interval; AF gives about 0.2
_MOST_LEADS = 12  # more would add time, and no new view of the heart
_BEAT_BAND = (1.0, 45.0)  # Hz: without baseline wander and the mains


def regular_rhythms(
    raw: xr.DataArray, signal: xr.DataArray, result: xr.Dataset, dim: Hashable, lead_dim: Hashable
) -> list[str]:
    """Return a sentence on the recordings that have a rate and a regular ventricular rhythm.

    `signal` is `raw` after the recipe. The rate stands, as AF may be paced or come with AV block.
    """
    has_rate = result["frequency"].notnull()
    x, cancelled = (
        (one if lead_dim in one.dims else one.expand_dims(lead_dim))
        .transpose(*has_rate.dims, lead_dim, dim)
        .values
        for one in (raw, signal)
    )
    count = 0
    for index in map(tuple, np.argwhere(has_rate.values)):
        usable = np.flatnonzero(np.isfinite(cancelled[index]).any(axis=1))
        chosen = usable[:: -(-len(usable) // _MOST_LEADS)]
        leads = np.where(np.isfinite(cancelled[index][chosen]), x[index][chosen], np.nan)
        count += _is_regular(leads.astype(float), result.attrs["fs"])
    where = "" if has_rate.size == 1 else f" in {count} of the recordings with a rate"
    note = (
        f"The ventricular rhythm is regular{where}, which is rare in AF unless it is paced. The "
        "peak may be flutter, tremor or an artefact: look at it with plot_atrial_rate."
    )
    return [note] if count else []


def _is_regular(leads: np.ndarray, fs: float) -> bool:
    try:
        intervals = np.diff(find_beats(band_pass(leads, fs, *_BEAT_BAND), fs).positions)
    except ValueError:  # no beats, as with cancel=False
        return False
    return bool(np.median(np.abs(np.diff(intervals))) < _REGULAR * np.median(intervals))

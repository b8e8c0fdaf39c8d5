"""Look again for a slow rhythm, as of a culture or a cold heart, with the trace played faster.

The filters and blanking periods suit a heart at body temperature. Played faster, a calcium
transient that takes a second to pass is one that they know.
"""

from dataclasses import replace

import numpy as np

from ..._shared.numerics.curves import Table
from ..._shared.types import Band
from .analysis import SLOWEST, Analysis, Second, analyse, results, search_band

_SPEED = 8.0  # makes 0.1 Hz a resting heart's rate, and 1 Hz a mouse's
_SLOW, _SLOW_UNASKED = 1.0, 0.7  # Hz; faster rhythms need no second look, with a band and without
_BRISK = 5.0  # Hz; deflections that are tallest in a higher band were well seen the first time
_LEEWAY = 0.9  # of the slowest rate sought, so that a rhythm at just that rate is found
_FEWEST_CYCLES = 2.5  # that a trace must be long enough for
_SURE, _UNLIKELY = 0.9, 0.3  # probabilities


def find_slow_rhythm(
    first: Analysis, found: dict[str, np.ndarray], band: Band, band_given: bool, table: Table
) -> Second | None:
    """Return the traces whose rhythm is surer when they are played faster."""
    versions = first.versions
    fs, duration = versions.fs, versions.x.shape[1] / versions.fs
    is_asked = band_given and band[0] < SLOWEST
    low = _LEEWAY * (band[0] if is_asked else max(band[0], SLOWEST))
    high = min(band[1], _SLOW if is_asked else _SLOW_UNASKED)
    if max(low, _FEWEST_CYCLES / duration) >= high:
        return None
    rate, confidence = found["frequency"], found["confidence"]
    is_tried = (rate < high) | (confidence < (_SURE if is_asked else _UNLIKELY))
    is_tried &= (is_asked | (confidence < _SURE)) & ~versions.is_empty[: len(rate)]
    if not len(rows := np.flatnonzero(is_tried)):
        return None
    whole = search_band(_SPEED * fs)
    faster = analyse(versions.as_recorded(rows).astype(float), _SPEED * fs, whole, False, table)
    faster = replace(faster, speed=_SPEED)
    second = results(faster)
    is_inside = (second["frequency"] >= low) & (second["frequency"] < high)
    wins = is_inside & (second["confidence"] >= np.minimum(confidence[rows], _SURE))
    if not is_asked:  # a slow wave is then more often breathing or drift, so it must be sure
        wins &= (second["confidence"] >= _SURE) & (faster.chosen("tallest_view") < _SPEED * _BRISK)
    return Second(rows, wins, faster, second)

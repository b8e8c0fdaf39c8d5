"""Put the even stretches of a recording with pauses on one grid, each at its own time."""

from collections.abc import Sequence

import numpy as np

from ..._shared.reading.errors import ReadError

_PAUSE = 1.75  # usual steps; rounding alone makes no step so long
_MOST_PAUSES = 0.05  # share of the steps; with more, the sampling is simply uneven
_MOST_SAMPLES = 1 << 33  # on the grid: over a year at 250 Hz


def across_pauses(times: np.ndarray, rates: Sequence[float]) -> tuple[float, np.ndarray] | None:
    """Return the rate and each sample's place on its grid; None if the stretches are not even.

    The first of `rates` that fits is preferred. A stretch moves by at most half a sample.
    """
    elapsed = times.astype(float) - float(times[0])
    steps = np.diff(elapsed)
    is_pause = steps > _PAUSE * np.median(steps)
    if not 0 < is_pause.mean() <= _MOST_PAUSES or not steps[~is_pause].any():
        return None
    starts = np.flatnonzero(np.r_[True, is_pause])
    first = np.repeat(starts, np.diff(np.r_[starts, len(times)]))  # of each sample's stretch
    within = np.arange(len(times)) - first
    measured = 1 / float(steps[~is_pause].mean())
    for fs in (*rates, float(round(measured)), measured):
        if fs > 0 and np.abs((elapsed - elapsed[first]) * fs - within).max() < 0.5:
            if elapsed[-1] * fs > _MOST_SAMPLES:
                raise ReadError(
                    f"Its times span {elapsed[-1] / 86400:.0f} days, as when a clock is set anew. "
                    "Give each stretch its own file."
                )
            positions = np.rint(elapsed[first] * fs) + within
            return (fs, positions) if (np.diff(positions) > 0).all() else None
    return None

"""Tell times and counts from signals by how they rise."""

import numpy as np

_FEWEST_STEPS = 8  # fewer may rise by chance
_TELLING_STEPS = 1 << 14
_RARELY = 0.005  # the share of steps at which a clock may fall, as where it starts over
_JITTER = 0.05  # the share of its whole rise by which a clock may stray from a straight line
# Unix times from 2001 to 2096 in each unit. No signal and no recording's length comes near them.
_UNIX_UNITS = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}


def _steps(values: np.ndarray) -> np.ndarray:
    """Return the first steps, and none unless there are enough to judge by."""
    start = values[: _TELLING_STEPS + 1].astype(float)
    steps = np.diff(start[np.isfinite(start)])
    return steps if len(steps) >= _FEWEST_STEPS else steps[:0]


def is_ramp(values: np.ndarray) -> bool:
    """Say whether values rise by one step nearly throughout, as no signal does."""
    if not len(steps := _steps(values)) or (usual := np.median(steps)) <= 0:
        return False
    return bool(
        np.mean((steps >= 0) & (steps <= 2.01 * usual)) > 0.95 and np.mean(steps < 0) < _RARELY
    )


def rises(values: np.ndarray) -> bool:
    """Say whether values rise as a clock does, be it coarse, jittery or read in packets."""
    if not len(steps := _steps(values)):
        return False
    if np.mean(steps < 0) < _RARELY:
        return bool((steps > 0).any() or np.nanmax(values) > np.nanmin(values))
    climb = np.cumsum(steps)
    return bool(np.ptp(climb - np.linspace(0, climb[-1], len(climb))) < _JITTER * climb[-1])


def is_count(values: np.ndarray, share: float) -> bool:
    """Say whether whole numbers rise by one step, in more than this share of their changes."""
    steps = _steps(values)
    changes = steps[steps != 0]
    if not len(changes) or (steps % 1).any() or (usual := np.median(changes)) <= 0:
        return False
    # A slow signal moves by one count too, but also comes down so.
    return bool(np.mean(changes == usual) > share and np.mean(changes == -usual) < 0.01)


def unix_units(values: np.ndarray) -> str:
    """Return the unit in which the first of these is a Unix time, or ""."""
    first = float(values[0])
    return next((units for units, low in _UNIX_UNITS.items() if low <= first < 4 * low), "")

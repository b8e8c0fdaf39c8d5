"""A column that gives the time of only some rows, as VitalDB's does of its first two and last."""

import numpy as np

from ..._engine.contracts.recording import Timing
from ..timing.statements import AGREEMENT

_FAR = 10  # rows; stamps so far apart may also be off by half a sample, through rounding


def sparse_timing(times: np.ndarray, place: str, units: str) -> list[Timing]:
    """State every row's time, counted on from the last stamp. `times` has NaN between those."""
    rows = np.flatnonzero(np.isfinite(times))
    stamps, distances = times[rows], np.diff(rows)
    steps = np.diff(stamps) / distances
    usual = np.quantile(steps, 0.5, weights=distances, method="inverted_cdf")
    tolerance = AGREEMENT + np.where(distances >= _FAR, 0.5 / distances, 0)
    is_usual = np.abs(steps - usual) <= tolerance * usual
    if is_usual.mean() <= 0.5:  # rows are lost, and there is no telling where
        return [
            Timing.interval(float(step), f"a step between the times in {place}", units=units)
            for step in (steps.min(), steps.max())
        ]
    step = np.average(steps[is_usual], weights=distances[is_usual])
    every_row = np.arange(len(times))
    last = (np.searchsorted(rows, every_row, side="right") - 1).clip(min=0)
    return [Timing.times(stamps[last] + step * (every_row - rows[last]), place, units=units)]

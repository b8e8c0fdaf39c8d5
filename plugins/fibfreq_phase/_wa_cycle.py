"""WA_cycle: the weighted mean frequency of the cycles of the oscillation that SSA keeps."""

from typing import NamedTuple

import numpy as np

from fibfreq_xr._shared.events import status_where
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Curve, Explanation, Output, estimator

from ._analytic import analytic_phase, phase_curve
from ._outputs import SSA_OUTPUTS
from ._ssa import lacks_window, leading_pair

_FEWEST_CYCLES = 2  # as for the methods that count events
_LEAST_SPREAD = 1e-9  # rad per sample: a pure tone's cycles differ only by rounding


class _Cycles(NamedTuple):
    """One trace's cycles, each from one wrap of the phase to the next."""

    wraps: np.ndarray  # the sample before each
    frequency: np.ndarray
    weight: np.ndarray  # 0 for a cycle that is dropped


def _cycles(phase: np.ndarray, fs: float, band: Band) -> _Cycles:
    steps = np.diff(phase)
    wraps = np.flatnonzero(steps < -np.pi)
    if len(wraps) < 2:
        return _Cycles(wraps, np.empty(0), np.empty(0))
    counts, starts = np.diff(wraps) - 1, wraps[:-1] - wraps[0]
    steps = steps[wraps[0] : wraps[-1]]
    steps[starts] = 0  # the wrap itself is no part of a cycle
    mean = np.add.reduceat(steps, starts) / np.maximum(counts, 1)
    steps -= mean.repeat(counts + 1)
    steps[starts] = 0
    spread = np.sqrt(np.add.reduceat(steps**2, starts) / np.maximum(counts - 1, 1))
    frequency = mean * fs / (2 * np.pi)
    kept = (counts >= 2) & (frequency >= band[0]) & (frequency <= band[1])
    return _Cycles(wraps, frequency, kept / np.maximum(spread, _LEAST_SPREAD))


def _explain(x: np.ndarray, fs: float, band: Band, ssa_window: float | None) -> Explanation:
    (pair,), _ = leading_pair(x[None], fs, band, ssa_window)
    phase = analytic_phase(pair)
    wraps, frequency, weight = _cycles(phase, fs, band)
    times, kept = (wraps + 0.5) / fs, weight > 0
    middles = (times[1:] + times[:-1])[kept] / 2
    points = {
        "cycle_frequency": (frequency[kept], "Hz", "frequency of each cycle"),
        "cycle_weight": (weight[kept] / weight.sum(), "1", "weight of each cycle"),
    }
    curves = {name: Curve(middles, *parts, "time", "points") for name, parts in points.items()}
    return Explanation(phase_curve(phase, fs) | curves, events=times, fitted=pair)


@estimator(
    "wa_cycle",
    outputs={**SSA_OUTPUTS, "n_cycles": Output("1", "number of cycles averaged")},
    requires=lacks_window,
    explain=_explain,
)
def wa_cycle(
    x: np.ndarray, fs: float, band: Band, *, ssa_window: float | None = None
) -> dict[str, np.ndarray]:
    """The weighted mean of each cycle's frequency, after singular spectrum analysis.

    A cycle lies between two wraps of the analytic signal's phase. Its frequency is the mean of the
    phase's derivative there, and its weight one over that derivative's standard deviation. Cycles
    outside the band are dropped (Cabasson et al., section 3). If most are, the status is
    "band_edge", as the rest are only the tail of a rhythm that lies elsewhere.

    Parameters
    ----------
    ssa_window
        As in `fft_ssa`.
    """
    pair, outputs = leading_pair(x, fs, band, ssa_window)
    frequency, (n_kept, n_all) = np.full(len(x), np.nan), np.zeros((2, len(x)))
    for row, phase in enumerate(analytic_phase(pair)):
        cycles = _cycles(phase, fs, band)
        n_kept[row], n_all[row] = np.count_nonzero(cycles.weight), len(cycles.weight)
        if n_kept[row]:
            frequency[row] = np.average(cycles.frequency, weights=cycles.weight)
    status = status_where(2 * n_kept < n_all, "band_edge")
    status[n_kept < _FEWEST_CYCLES] = "too_few_cycles"
    return outputs | {"frequency": frequency, "n_cycles": n_kept, "status": status}

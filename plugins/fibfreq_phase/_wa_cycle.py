"""WA_cycle: the weighted mean frequency of the cycles of the oscillation that SSA keeps."""

from typing import NamedTuple

import numpy as np

from fibfreq_xr._shared.compiling.kernels import lean_kernel
from fibfreq_xr._shared.numerics.events import status_where
from fibfreq_xr._shared.references import PHASE_BREAKS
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
    wraps, (frequency, weight) = np.empty(len(phase), np.int64), np.empty((2, len(phase)))
    count = _measure_cycles(
        phase, float(fs), float(band[0]), float(band[1]), wraps, frequency, weight
    )
    return _Cycles(wraps[:count], frequency[: max(count - 1, 0)], weight[: max(count - 1, 0)])


@lean_kernel
def _measure_cycles(
    phase: np.ndarray,
    fs: float,
    low: float,
    high: float,
    wraps: np.ndarray,
    frequency: np.ndarray,
    weight: np.ndarray,
) -> int:
    """Fill the fields of `_Cycles`, and return the number of wraps."""
    n_wraps = 0
    for i in range(len(phase) - 1):
        if phase[i + 1] - phase[i] < -np.pi:
            wraps[n_wraps], n_wraps = i, n_wraps + 1
    for k in range(n_wraps - 1):
        cycle = phase[wraps[k] + 1 : wraps[k + 1] + 1]  # the wraps themselves are no part of it
        n_steps, squares = len(cycle) - 1, 0.0
        mean = (cycle[-1] - cycle[0]) / max(n_steps, 1)
        for i in range(n_steps):
            squares += (cycle[i + 1] - cycle[i] - mean) ** 2
        frequency[k], weight[k] = mean * fs / (2 * np.pi), 0.0
        if n_steps >= 2 and low <= frequency[k] <= high:
            weight[k] = 1 / max(np.sqrt(squares / (n_steps - 1)), _LEAST_SPREAD)
    return n_wraps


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
    purpose="f-waves",
    spectral=True,
    outputs={**SSA_OUTPUTS, "n_cycles": Output("1", "number of cycles averaged")},
    requires=lacks_window,
    explain=_explain,
    references=[PHASE_BREAKS],
)
def wa_cycle(
    x: np.ndarray, fs: float, band: Band, *, ssa_window: float | None = None
) -> dict[str, np.ndarray]:
    """The weighted mean of each cycle's frequency, after singular spectrum analysis.

    A cycle lies between two wraps of the analytic signal's phase. Its frequency is the mean of the
    phase's derivative there, and its weight one over that derivative's standard deviation. Cycles
    outside the band are dropped (the phase-break paper, section 3). If most are, the status is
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
            frequency[row] = cycles.frequency @ cycles.weight / cycles.weight.sum()
    status = status_where(2 * n_kept < n_all, "band_edge")
    status[n_kept < _FEWEST_CYCLES] = "too_few_cycles"
    return outputs | {"frequency": frequency, "n_cycles": n_kept, "status": status}

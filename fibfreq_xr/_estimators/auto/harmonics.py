"""Find the fundamental of a strictly periodic signal from its spectral lines."""

import math
from dataclasses import dataclass

import numpy as np

from ..._shared.compiled import inner_kernel
from ..._shared.spectra import Band
from ...dsp import lean_kernel

_MOST_HARMONICS = 16
_LINE_POWER = 12.0  # over the background, as assumed of a line when weighing evidence
_MOST_EVIDENCE = 6.0  # of one line, so that a series beats a single peak
_CLOSEST = 6  # points of the grid, which is twice oversampled: lines any closer merge
_NEARLY_ALL = 0.85  # with this much of the power in every m-th line, the rest are modulation
_FLOOR = 1e-5  # of the highest power; below it lie side lobes and rounding


@dataclass(frozen=True)
class Series:
    """Each trace's best harmonic series. The fundamental is in Hz."""

    fundamental: np.ndarray
    evidence: np.ndarray  # log-likelihood ratio against a spectrum without lines
    share: np.ndarray  # of the power from a little below the fundamental up, in the series


def _log_excess(power: np.ndarray) -> np.ndarray:
    """Return the log of each spectrum over its local level, so that noise averages a ratio of 1."""
    highest = power[:, 4:].max(axis=1, keepdims=True) + np.finfo(float).tiny
    # Single precision is ample for weighing lines, and its logarithm far faster.
    level = np.multiply(
        power, 1 / highest, out=np.empty(power.shape, np.float32), casting="same_kind"
    )
    np.log(level + np.float32(_FLOOR), out=level)
    at = np.arange(power.shape[1])
    # Symmetric on a log axis near 0 Hz, so that a steep drift is followed, not taken for a line.
    reach = np.clip(at // 2, 14, 400)
    high = np.minimum(at + reach + 1, len(at))
    low = np.minimum(np.maximum(at - reach, np.maximum(at // 3, 1)), high - 1)
    _subtract_means(level, low, high, np.zeros(len(at) + 1))
    return level


@lean_kernel
def _subtract_means(
    level: np.ndarray, low: np.ndarray, high: np.ndarray, total: np.ndarray
) -> None:
    for row in range(len(level)):
        for i in range(len(low)):
            total[i + 1] = total[i] + level[row, i]
        for i in range(len(low)):
            level[row, i] -= (total[high[i]] - total[low[i]]) / (high[i] - low[i]) + np.euler_gamma


def find_series(power: np.ndarray, step: float, band: Band) -> Series:
    """Search the band for a fundamental, in spectra on a grid of `step` Hz."""
    low, high = band[0] / step, band[1] / step
    power = power[:, : int(_MOST_HARMONICS * high) + 2]
    excess = _log_excess(power)
    evidence = np.minimum(
        np.exp(excess) * (1 - 1 / _LINE_POWER) - math.log(_LINE_POWER),
        _MOST_EVIDENCE + 0.2 * excess,
    )
    found = np.zeros((3, len(power)))
    _search_rows(
        np.ascontiguousarray(power),
        evidence,
        max(low, _CLOSEST),
        min(high, power.shape[1] - 2.0),
        np.empty(_MOST_HARMONICS + 1),
        found,
    )
    return Series(found[0] * step, found[1], found[2])


@lean_kernel
def _search_rows(
    power: np.ndarray,
    evidence: np.ndarray,
    low: float,
    high: float,
    work: np.ndarray,
    found: np.ndarray,
) -> None:
    for row in range(len(power)):
        lines, weights = power[row], evidence[row]
        best, best_at, best_count, at = -np.inf, low, np.intp(0), low
        top = len(lines) - 2
        while (
            top > low + 2 and weights[top - 2] < 0
        ):  # above the last line there is nothing to gain
            top -= 1
        while at <= min(high, top):
            total, count = 0.0, min(_MOST_HARMONICS, int(top / at))
            for k in range(1, count + 1):
                total += weights[np.uint64(k * at + 0.5)]
                if total > best:
                    best, best_at, best_count = total, at, np.intp(k)
                elif total < -14:
                    break
            at += 1.8 / count
        found[0, row], found[2, row] = _refine(lines, weights, best_at, best_count, work)
        found[1, row] = best


@inner_kernel
def _refine(
    lines: np.ndarray, weights: np.ndarray, at: float, count: int, powers: np.ndarray
) -> tuple[float, float]:
    """Return the fundamental that fits the lines' centres, and the series' share of the power."""
    moment = weight = series = total = 0.0
    for k in range(1, count + 1):
        i = int(k * at + 0.5)
        if i < len(lines) - 2 and lines[i + 1] > max(lines[i], lines[i - 1]):
            i += 1
        elif lines[i - 1] > lines[i]:
            i -= 1
        powers[k] = lines[i - 1] + lines[i] + lines[i + 1]
        series += powers[k]
        if weights[i] > 0 and lines[i] > max(lines[i - 1], lines[i + 1]) > 0:
            rise, fall = (
                np.log(lines[i] / (lines[i - 1] + 1e-300)),
                np.log(lines[i] / (lines[i + 1] + 1e-300)),
            )
            trust = k * np.sqrt(lines[i]) * weights[i]
            moment += trust * (i + (rise - fall) / (2 * (rise + fall)))
            weight += trust * k
    multiple = 1
    for m in range(2, count + 1):
        part = 0.0
        for k in range(m, count + 1, m):
            part += powers[k]
        multiple = m if part > _NEARLY_ALL * series else multiple
    for i in range(int(0.7 * at), min(int((count + 0.5) * at), len(lines))):
        total += lines[i]
    return multiple * (moment / weight if weight else at), series / (total + 1e-300)

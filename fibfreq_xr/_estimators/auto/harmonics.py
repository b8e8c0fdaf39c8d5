"""A candidate from spectral lines: the fundamental of a strictly periodic trace.

This finds a paced rhythm whose single beats are lost in noise.
"""

import math

import numpy as np

from ..._shared.compiling.kernels import inner_kernel, lean_kernel
from ..._shared.types import Band
from .candidates import TINY, Candidates, record_type
from .spectrum import Spectrum

FEATURES = {
    "line_evidence": "log-likelihood ratio of the lines against a smooth spectrum",
    "line_share": "share of the power around them that the lines hold",
    "n_lines": "number of harmonics that stand out",
    "first_line": "share of the lines' power in the fundamental",
    "odd_lines": "share of the lines' power in the odd harmonics",
    "half_lines": "evidence for lines halfway between them, as at half the rate",
    "mean_harmonic": "mean number of the harmonics, weighted by power",
}
_FINDINGS = record_type(FEATURES, "fundamental")
_MOST_HARMONICS = 16
_LINE_POWER = 12.0  # over the background, as assumed of a line when weighing evidence
_MOST_EVIDENCE = 6.0  # of one line, so that a series beats a single peak,
_EVIDENCE_PER_NEPER = 0.2  # but for a little, so that the higher of two lines wins
_HOPELESS = -14.0  # evidence at which a series is given up
_CLOSEST = 6  # points of the grid, which is twice oversampled: lines any closer merge
_FLOOR = 1e-5  # of the highest power; below it lie side lobes and rounding
_NEAREST_REACH, _FURTHEST_REACH = 14, 400  # points on each side that set the local level
_STEP = 1.8  # points by which the highest harmonic moves from one trial to the next
_BELOW_FUNDAMENTAL = 0.7  # of it: the power from here up is what the lines are a share of
_TIMING_ERROR = 0.25  # cycles, over the whole trace, at an evidence of 1
_LEAST_SHARE = 0.1  # of the power in the lines: the error grows as the share falls to this
_WANDER = 1.0  # cycles of error, over the whole trace, were all the power beside the line
_LONE = 4  # the power of the fundamental's share by which that fades as harmonics appear


def find_harmonics(spectrum: Spectrum, duration: float, band: Band) -> Candidates:
    low, high = band[0] / spectrum.step, band[1] / spectrum.step
    power = np.ascontiguousarray(spectrum.power[:, : int(_MOST_HARMONICS * high) + 2])
    excess = _log_excess(power)
    evidence = np.exp(excess)
    evidence *= 1 - 1 / _LINE_POWER
    evidence -= math.log(_LINE_POWER)
    np.minimum(evidence, _MOST_EVIDENCE + _EVIDENCE_PER_NEPER * excess, out=evidence)
    found = np.zeros(len(power), dtype=_FINDINGS)
    _search_rows(power, evidence, max(low, float(_CLOSEST)), min(high, power.shape[1] - 2.0), found)
    trace = np.flatnonzero(found["line_evidence"] > 0)
    found = found[trace]
    rate = found["fundamental"] * spectrum.step
    error = _TIMING_ERROR / (rate * duration) / np.sqrt(found["line_evidence"] + 1)
    error /= np.clip(found["line_share"], _LEAST_SHARE, 1) ** 2
    # Power beside a lone line shows that its phase wanders, and that the line may be off-centre.
    spilled = np.sqrt(np.maximum(1 - found["line_share"], 0)) * found["first_line"] ** _LONE
    error += _WANDER * spilled / (rate * duration)
    return Candidates(
        "harmonics",
        trace,
        rate,
        error,
        np.full(len(trace), np.nan),
        np.rint(rate * duration),
        {name: found[name] for name in FEATURES},
        lambda i: np.arange(0, duration, 1 / rate[i]),
    )


def _log_excess(power: np.ndarray) -> np.ndarray:
    """Return the log of each spectrum over its local level, so that noise averages a ratio of 1."""
    level = power / (power[:, 4:].max(axis=1, keepdims=True) + np.float32(TINY))
    level += np.float32(_FLOOR)
    np.log(level, out=level)
    at = np.arange(power.shape[1])
    # Symmetric on a log axis near 0 Hz, so that a steep drift is followed, not taken for a line.
    reach = np.clip(at // 2, _NEAREST_REACH, _FURTHEST_REACH)
    high = np.minimum(at + reach + 1, len(at))
    low = np.minimum(np.maximum(at - reach, np.maximum(at // 3, 1)), high - 1)
    _subtract_means(level, low.astype(np.uint64), high.astype(np.uint64), np.zeros(len(at) + 1))
    return level


@lean_kernel
def _subtract_means(
    level: np.ndarray, low: np.ndarray, high: np.ndarray, totals: np.ndarray
) -> None:
    for row in range(len(level)):
        total = 0.0
        for i in range(len(low)):
            total += level[row, i]
            totals[i + 1] = total
        for i in range(len(low)):
            mean = (totals[high[i]] - totals[low[i]]) / (high[i] - low[i])
            level[row, i] -= mean + np.euler_gamma


@lean_kernel
def _search_rows(
    power: np.ndarray, evidence: np.ndarray, low: float, high: float, found: np.ndarray
) -> None:
    for row in range(len(power)):
        weights = evidence[row]
        best, best_at, best_count, at = 0.0, low, np.intp(0), low
        top = len(weights) - 2
        while top > low + 2 and weights[top - 2] < 0:  # above the last line, nothing is gained
            top -= 1
        while at <= min(high, top):
            total, count = 0.0, min(_MOST_HARMONICS, int(top / at))
            for k in range(1, count + 1):
                total += weights[np.uint64(k * at + 0.5)]
                if total > best:
                    best, best_at, best_count = total, at, np.intp(k)
                elif total < _HOPELESS:
                    break
            at += _STEP / count
        if best_count:
            found[row].line_evidence = best
            _describe(power[row], weights, best_at, best_count, found[row])


@inner_kernel
def _describe(
    power: np.ndarray, weights: np.ndarray, at: float, count: int, found: np.record
) -> None:
    """Store the fundamental that fits the lines' centres, and how the lines share the power."""
    moment = weight = total = 0.0
    in_lines = TINY
    for k in range(1, count + 1):
        i = int(k * at + 0.5)
        if i < len(power) - 2 and power[i + 1] > max(power[i], power[i - 1]):
            i += 1
        elif power[i - 1] > power[i]:
            i -= 1
        line = power[i - 1] + power[i] + power[i + 1]
        in_lines += line
        found.first_line += line if k == 1 else 0.0
        found.odd_lines += line * (k % 2)
        found.mean_harmonic += line * k
        found.half_lines += max(weights[int((k - 0.5) * at + 0.5)], 0.0) / count
        if weights[i] > 0 and power[i] > max(power[i - 1], power[i + 1]):
            rise = np.log((power[i] + TINY) / (power[i - 1] + TINY))
            fall = np.log((power[i] + TINY) / (power[i + 1] + TINY)) + TINY
            trust = k * np.sqrt(power[i]) * weights[i]
            moment += trust * (i + (rise - fall) / (2 * (rise + fall)))
            weight += trust * k
            found.n_lines += 1
    for i in range(int(_BELOW_FUNDAMENTAL * at), min(int((count + 0.5) * at) + 1, len(power))):
        total += power[i]
    found.fundamental = moment / weight if weight > 0 else at
    found.line_share = in_lines / (total + TINY)
    found.first_line /= in_lines
    found.odd_lines /= in_lines
    found.mean_harmonic /= in_lines

"""The automatic threshold: the one whose mode is steadiest, among those that find a rhythm."""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import inner_kernel
from fibfreq_xr._shared.numerics.events import FEWEST_EVENTS

from ._doubles import CHANCE_OF_INTERVALS, LEAST_CONTRAST, alternating_cycle, drop_seconds
from ._mode import REACH, ROUGHLY, TIE, climb, log_cycles
from ._records import Buffers, DetectorSettings
from ._steadiness import FASTEST, evidence, mode_variance
from ._transitions import count_above, merge_transitions

NO_RUNG = -1
HARDLY_MORE = 1.2  # times as many events: a count that grows less has found nothing new

_ROUNDING = 1e-7  # of the largest transition: those below are left out of the median
_CLEAR = 3.0  # times the median transition: about one in 500 of Gaussian noise exceeds it
_SHORTLISTED = 0.45  # of a threshold: enough for five rungs
_MOST_KEPT = 0.6  # of the transitions: a lower threshold would prefer steady hum to the rhythm
_CONTINUOUS = 3  # if one event in this many is cut out of continuous activity, none is a beat
_COMPLETE = 0.9  # of the record: cycles that cover this much leave no beat to be found
_BEYOND_COMPLETE = 1.1  # times the events of such a threshold: the rest are noise
# Sampling alone makes intervals alternate. As the logarithm of a ratio, in samples per interval:
_SAMPLING_CONTRAST, _LOCKED_CONTRAST = 0.5, 3  # anywhere, and where events lock to the samples
_DEAD_WHEN_PAIRED = 0.6  # cycles: dropping events makes even random ones more regular

_STRONG, _FAIR = 10.0, 6.0  # log-likelihood ratios of a rhythm to random events
_LEAST_NEAR = 0.4  # the share of cycles that must lie near the mode
# Filtered noise has peaks at a fairly even spacing, so its shortest waits bunch up.
_BUNCHED_WAIT = 2.5  # mean spacings of the transitions
_LEAST_NEAR_IF_BUNCHED = 0.7
_LEAST_COVERED = 0.2  # of the record; the filter's ringing after an artefact covers less
_LEAST_WAIT = 1e-3  # samples: keeps the score finite


@inner_kernel
def search(
    positions: np.ndarray,
    sizes: np.ndarray,
    largest: float,
    strict: bool,
    best: float,
    settings: DetectorSettings,
    buffers: Buffers,
    events: np.ndarray,
) -> tuple[float, int, int, bool, bool]:
    """Try falling thresholds on the transitions of one polarity, for a score below `best`.

    Returns the score, the threshold's rung (`NO_RUNG` if none did better), the number of `events`,
    whether they were paired, and whether they stand clear of the noise. Without `strict`, any
    three events count as a rhythm.
    """
    n_samples, merge = settings.n_samples, settings.merge
    trial, cycles = buffers.trial_events, buffers.log_cycles
    n_real, kept_before = count_above(sizes, _ROUNDING * largest), 0
    clear, has_rhythm, n_when_complete = True, False, 0
    result = (best, NO_RUNG, 0, False, False)
    floor, n_listed = np.inf, 0
    for rung in range(len(buffers.thresholds)):
        threshold = buffers.thresholds[rung]
        if threshold < floor:  # most transitions are noise, which the next few rungs need not scan
            floor, n_listed = _SHORTLISTED * threshold, 0
            for i in range(len(sizes)):
                slot = np.uint64(n_listed)
                buffers.listed_positions[slot], buffers.listed_sizes[slot] = positions[i], sizes[i]
                n_listed += sizes[i] > floor
        at, size = buffers.listed_positions[:n_listed], buffers.listed_sizes[:n_listed]
        kept = count_above(size, threshold)
        if kept == kept_before:
            continue
        kept_before = kept
        if has_rhythm and not settings.oscillating and kept > _MOST_KEPT * n_real:
            break
        n_merged, n_cut = merge_transitions(at, size, threshold, merge, trial)
        if strict and n_merged * FASTEST * merge > n_samples + merge:
            break
        if n_merged < FEWEST_EVENTS or (strict and _CONTINUOUS * n_cut >= n_merged):
            continue
        clear = clear and 2 * count_above(sizes, threshold / _CLEAR) < n_real  # once lost, for good
        if n_when_complete and not clear and n_merged > _BEYOND_COMPLETE * n_when_complete:
            break  # every beat was found above the noise, and what comes now is noise
        count, dead = n_merged, merge
        log_cycles(trial, count, cycles)
        if settings.pair:
            sample = n_merged / n_samples  # as a share of the mean interval
            contrast = LEAST_CONTRAST + _SAMPLING_CONTRAST * sample
            cycle = alternating_cycle(
                trial[:n_merged], cycles, contrast, _LOCKED_CONTRAST * sample, CHANCE_OF_INTERVALS
            )
            if cycle:
                count, dead = drop_seconds(trial[:n_merged], cycle), _DEAD_WHEN_PAIRED * cycle
                log_cycles(trial, count, cycles)
        logs = cycles[: count - 1]
        mode, _ = climb(logs, REACH, REACH, ROUGHLY)
        wait = np.exp(mode) - merge
        covered = count * (wait + merge)
        if strict:
            bunched = not clear and wait * n_real < _BUNCHED_WAIT * n_samples
            support = evidence(logs, mode, dead, _LEAST_NEAR_IF_BUNCHED if bunched else _LEAST_NEAR)
            may_be_ringing = wait + merge < settings.ringing
            if support <= 0 or (not clear and (support < _STRONG or may_be_ringing)):
                continue
            if support < _STRONG and covered < _LEAST_COVERED * n_samples:
                continue
            if support < _FAIR:  # a few events will do only if half the threshold adds hardly any
                spare = buffers.spare_events
                n_at_half, _ = merge_transitions(positions, sizes, threshold / 2, merge, spare)
                if n_at_half > HARDLY_MORE * n_merged:
                    continue
        if clear and covered > _COMPLETE * n_samples:
            n_when_complete = n_merged
        # Only the wait can vary, so it is the yardstick: cycles near `merge` are steady by force.
        has_rhythm, gain = True, (1 + merge / (abs(wait) + _LEAST_WAIT)) ** 2
        score = gain * mode_variance(trial, logs, mode, settings.fs, n_samples, best / gain)
        if score < best * (1 - TIE):
            best, result = score, (score, rung, count, count < n_merged, clear)
            for i in range(count):
                events[i] = trial[i]
    return result

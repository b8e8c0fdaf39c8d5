"""The automatic threshold: the one whose mode is steadiest, among those that find a rhythm."""

import numpy as np

from fibfreq_xr.dsp import inner_kernel

from ._doubles import CHANCE_OF_INTERVALS, LEAST_CONTRAST, alternating_cycle, drop_seconds
from ._mode import REACH, climb, log_cycles
from ._steadiness import FASTEST, evidence, mode_variance
from ._transitions import count_above, merge_transitions

FEWEST_EVENTS = 3
_ROUNDING = 1e-7  # of the largest transition: those below are left out of the median
_CLEAR = 3.0  # times the median transition: about one in 500 of Gaussian noise exceeds it
_STRONG, _FAIR = 10.0, 6.0  # log-likelihood ratios
_LEAST_COVERED = 0.2  # of the record; the filter's ringing after an artefact covers less
_SHORTLISTED = 0.45  # of a threshold: enough for five rungs
_MOST_KEPT = 0.6  # a lower threshold would prefer steady mains hum to a rhythm already found


@inner_kernel
def search(
    positions: np.ndarray,
    sizes: np.ndarray,
    thresholds: np.ndarray,
    largest: float,
    settings: tuple[float, int, float, float, bool, bool, bool],
    best: float,
    shortlist: np.ndarray,
    work: np.ndarray,
    events: np.ndarray,
) -> tuple[float, int, int, bool, bool]:
    """Try falling thresholds on the transitions of one polarity, for a score below `best`.

    Returns the score, the threshold's index (-1 if none did better), the number of `events`,
    whether they were paired, and whether they stand clear of the noise. Without `strict`, any
    three events count as a rhythm. In `settings`, `merge` and `ringing` are in samples.
    """
    fs, n_samples, merge, ringing, oscillating, pair, strict = settings
    n_real, before = count_above(sizes, _ROUNDING * largest), 0
    trial, cycles, spare = work[0], work[1], work[2]
    clear = True
    found, complete, result = False, 0, (best, -1, 0, False, False)
    floor, listed = np.inf, 0
    for rung in range(len(thresholds)):
        threshold = thresholds[rung]
        if threshold < floor:  # most transitions are noise, which the next few rungs need not scan
            floor, listed = _SHORTLISTED * threshold, 0
            for i in range(len(sizes)):
                slot = np.uint64(listed)
                shortlist[0, slot], shortlist[1, slot] = positions[i], sizes[i]
                listed += sizes[i] > floor
        at, size = shortlist[0, :listed], shortlist[1, :listed]
        kept = count_above(size, threshold)
        if kept == before:
            continue
        before = kept
        if found and not oscillating and kept > _MOST_KEPT * n_real:
            break
        merged, cut = merge_transitions(at, size, threshold, merge, trial)
        if strict and merged * FASTEST * merge > n_samples + merge:
            break
        if merged < FEWEST_EVENTS or (strict and 3 * cut >= merged):
            continue
        clear = clear and 2 * count_above(sizes, threshold / _CLEAR) < n_real  # once lost, for good
        if complete and not clear and merged > 1.1 * complete:
            break  # every beat was found above the noise, and what comes now is noise
        count, dead = merged, merge
        log_cycles(trial, count, cycles)
        if pair:
            sample = merged / n_samples  # as a share of the mean interval
            cycle = alternating_cycle(
                trial[:merged], cycles, LEAST_CONTRAST + sample / 2, 3 * sample, CHANCE_OF_INTERVALS
            )
            if cycle:
                count = drop_seconds(trial[:merged], cycle)
                log_cycles(trial, count, cycles)
                dead = 0.6 * cycle  # dropping events makes even random ones more regular
        logs = cycles[: count - 1]
        mode = climb(logs, REACH, REACH, 1e-3)[0]
        wait = np.exp(mode) - merge
        if strict:
            # Filtered noise has peaks at a fairly even spacing, so its shortest waits bunch up.
            bunched = not clear and wait * n_real < 2.5 * n_samples
            support = evidence(logs, mode, dead, 0.7 if bunched else 0.4)
            if support <= 0 or (not clear and (support < _STRONG or wait + merge < ringing)):
                continue
            if support < _STRONG and count * (wait + merge) < _LEAST_COVERED * n_samples:
                continue
            # A few events will do if they are isolated: half the threshold finds hardly more.
            if support < _FAIR and (
                merge_transitions(positions, sizes, threshold / 2, merge, spare)[0] > 1.2 * merged
            ):
                continue
        if clear and count * (wait + merge) > 0.9 * n_samples:
            complete = merged
        # Only the wait can vary, so it is the yardstick: cycles near `merge` are steady by force.
        found, gain = True, (1 + merge / (abs(wait) + 1e-3)) ** 2
        score = gain * mode_variance(trial, logs, mode, fs, n_samples, best / gain)
        if score < best * (1 - 1e-7):  # rounding must not break a tie
            best, result = score, (score, rung, count, count < merged, clear)
            for i in range(count):
                events[i] = trial[i]
    return result

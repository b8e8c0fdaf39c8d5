"""Double potentials that `merge` is too short to join: events of two kinds, taking turns."""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import inner_kernel

N_FEATURES = 4
SIZE, WIDTH, SIGN, DIRECTION = range(N_FEATURES)  # of an event
LEAST_CONTRAST = 0.1  # between the two kinds, as the logarithm of a ratio
# Without alternation, parity explains 0.2 of a run's variance; of its intervals', up to 0.36,
# because an event that is late lengthens one interval and shortens the next.
CHANCE_OF_FEATURES, CHANCE_OF_INTERVALS = 0.24, 0.5
# The share needed starts here for a single run, and nears chance as one over the root of their
# number. The imagined runs slow that fall at first, as neighbouring runs overlap.
_NEEDED_OF_ONE_RUN, _IMAGINED_RUNS = 0.97, 3.0
_RUN = 6  # events: three of each kind
_UNBROKEN = 1.45  # longest / shortest cycle in a run; a missing event makes it 1.5
_LEAST_UNBROKEN = 0.15  # of all runs; with fewer, the events are too irregular to judge
_LOCKED = 0.3  # samples: a cycle this near an odd number puts every other event between samples
_BLANKING = 0.75  # cycles: past any second deflection, and short of an early beat
_BETWEEN = 0.25  # samples: one taper serves a value and its slope, which lies half a sample later


@inner_kernel
def alternating_cycle(
    events: np.ndarray, values: np.ndarray, contrast: float, sampling: float, chance: float
) -> float:
    """Return the length in samples of two intervals if `values` alternate, and 0 if they don't.

    In each run of six events that none is missing from, the difference between odd and even ones
    explains a share of the values' variance, taken as 0 if that difference is under `contrast`.
    The mean share must exceed `chance` by a margin that shrinks with the number of runs. Short
    runs keep a missed or spurious event, which swaps odd and even, from spoiling the rest.

    Like events that fall on and between samples by turns differ too. In such runs the contrast
    must be higher by `sampling`.
    """
    n_runs, explained, cycles = 0, 0.0, 0.0
    for first in range(len(events) - _RUN):  # no branch, so that runs are done side by side
        shortest, longest = np.inf, 0.0
        for i in range(_RUN - 1):
            cycle = events[np.uint64(first + i + 2)] - events[np.uint64(first + i)]
            shortest = cycle if cycle < shortest else shortest
            longest = cycle if cycle > longest else longest
        unbroken = longest <= _UNBROKEN * shortest
        n_runs += unbroken
        even = odd = squares = 0.0
        for i in range(_RUN // 2):
            a = values[np.uint64(first + 2 * i)] - values[np.uint64(first)]
            b = values[np.uint64(first + 2 * i + 1)] - values[np.uint64(first)]
            even, odd, squares = even + a, odd + b, squares + a * a + b * b
        grid = 2 * np.floor(longest / 2) + 1  # the nearest odd number of samples
        locked = (shortest > grid - _LOCKED) & (longest < grid + _LOCKED)
        differs = abs(even - odd) > (contrast + sampling * locked) * _RUN / 2
        share = (even - odd) * (even - odd) / (_RUN * squares - (even + odd) * (even + odd))
        share = share if unbroken & differs else 0.0
        explained += share
        cycles += share * (events[np.uint64(first + _RUN)] - events[np.uint64(first)]) * 2 / _RUN
    if n_runs == 0 or n_runs < _LEAST_UNBROKEN * (len(events) - _RUN):
        return 0.0
    margin = np.sqrt((1 + _IMAGINED_RUNS) / (n_runs + _IMAGINED_RUNS))
    needed = chance + (_NEEDED_OF_ONE_RUN - chance) * margin
    return cycles / explained if explained > needed * n_runs else 0.0


@inner_kernel
def describe(
    y: np.ndarray, scale: float, events: np.ndarray, reach: float, features: np.ndarray
) -> float:
    """Put each event's size, width, sign and direction in the rows of `features`.

    They are tapered sums over `reach` samples on each side, and so need no alignment. The sign and
    the direction are halved, so that one contrast suits all four. Returns the share of the events'
    energy that survives differencing: near 0 if they are well sampled, and 1 at Nyquist.
    """
    energy = slope_energy = 0.0
    for k in range(len(events)):
        start, stop = int(events[k] - reach), int(events[k] + reach) + 1
        square = cube = size = slope_square = slope_cube = slope_size = 0.0
        for i in range(start if start > 0 else 0, stop if stop < len(y) else len(y) - 1):
            u = (i + _BETWEEN - events[k]) / reach
            weight = scale * (1 - u * u) if u * u < 1 else 0.0
            value = weight * y[np.uint64(i)]
            slope = weight * y[np.uint64(i + 1)] - value
            square, slope_square = square + value * value, slope_square + slope * slope
            cube, slope_cube = cube + value * value * value, slope_cube + slope * slope * slope
            size += abs(value * value * value)
            slope_size += abs(slope * slope * slope)
        features[SIZE, k] = np.log(square) / 2
        features[WIDTH, k] = np.log(square / slope_square) / 2
        features[SIGN, k] = cube / size / 2
        features[DIRECTION, k] = slope_cube / slope_size / 2
        energy, slope_energy = energy + square, slope_energy + slope_square
    return slope_energy / energy / 4


@inner_kernel
def drop_seconds(events: np.ndarray, cycle: float) -> int:
    """Drop, in place, each event within 0.75 cycles of the last one kept. Return the count."""
    count = 1
    for i in range(1, len(events)):
        if events[i] - events[count - 1] >= _BLANKING * cycle:
            events[count] = events[i]
            count += 1
    return count

"""The search for the fundamental. Frequencies are in bins: cycles per trace."""

import math
from typing import NamedTuple

import numpy as np

from fibfreq_xr._shared.compiling.kernels import kernel
from fibfreq_xr._shared.numerics.parabola import HALF_STEP, parabola_top

from ._fit import OVERSAMPLING, fit_comb, harmonic_count, least_eigenvalue

FEWEST_CYCLES = 4.0  # with fewer, the sidebands of neighbouring harmonics fill every bin
WITH_SIDEBANDS, NO_SIDEBANDS = 1, 0  # teeth on each side of a harmonic
TEETH = 2 * WITH_SIDEBANDS + 1  # of each harmonic in the full model
PREFERENCE = 0.15  # half the rate must score 2**0.15 times, or 11%, more
RECENTRING = 1.5  # bins: f0 may have been taken for either sideband, and half a bin more
_RECENTRING_POINTS = 12  # for each harmonic, so that the top one moves by a quarter of a bin
_GOOD_FIT = 0.7  # of the energy: a fit this good is not the harmonic of a slower rhythm
_FAR_BETTER = 0.45  # of the residual per free bin: a slower rhythm must leave less than this
_DOUBT, _DOUBT_POWER = 2, 4  # the score's penalty for few cycles: see `candidates`
_NONE = -1  # the index of no candidate
# Bernstein's inequality: how far the power can rise between two entries of the table.
_SLACK = math.cos(math.pi / (2 * OVERSAMPLING)) ** -2


class Searches(NamedTuple):
    """Each trace's search for f0 from `low` to `highs`, with harmonics up to `tops`.

    `tables` are the Hartley tables of the `n` samples without their drift, scaled so that the
    energy below the top is 1. `wholes` is all their energy on that scale.
    """

    tables: np.ndarray
    n: int
    low: float
    highs: np.ndarray
    tops: np.ndarray
    wholes: np.ndarray


class Candidates(NamedTuple):
    """Values of f0, each with its number of harmonics, and its score as gain·share - cost."""

    f0: np.ndarray
    counts: np.ndarray
    gain: np.ndarray
    cost: np.ndarray
    sides: int


class Fundamentals(NamedTuple):
    """Each trace's f0, its best candidate's share of the energy, and whether a slower fits."""

    f0: np.ndarray
    share: np.ndarray
    is_slower: np.ndarray


def fundamentals(searches: Searches, slowest: float) -> Fundamentals:
    """Search every trace. Rhythms from `slowest` up that are too slow to fit are looked for too."""
    size = len(searches.tables)
    found = Fundamentals(np.empty(size), np.empty(size), np.empty(size, dtype=bool))
    _search_rows(searches, max(slowest, FEWEST_CYCLES / 2), found)
    return found


@kernel
def _search_rows(searches: Searches, slowest: float, found: Fundamentals) -> None:
    tables, n, low, highs, tops, wholes = searches
    tried = candidates(low, highs[0], tops[0])
    for row in range(len(tables)):
        table, whole = tables[row], wholes[row]
        if row and (highs[row] != highs[row - 1] or tops[row] != tops[row - 1]):
            tried = candidates(low, highs[row], tops[row])
        best, share = _best(table, n, whole, tried, -math.inf)
        f0 = _recentre(table, n, whole, tried.f0[best], tried.counts[best], low, highs[row])
        found.f0[row], found.share[row] = f0, share
        found.is_slower[row] = _is_slower(table, n, whole, tops[row], f0, share, slowest)


@kernel
def _room(size: int, sides: int) -> Candidates:
    counts = np.empty(size, np.int64)
    return Candidates(np.empty(size), counts, np.empty(size), np.empty(size), sides)


@kernel
def _geometric(low: float, high: float, density: float, top: float, sides: int) -> Candidates:
    """Return `density` candidates to each factor of e, with room for their scores."""
    span = math.log(high / low)
    size = int(density * span) + 2
    tried = _room(size, sides)
    for i in range(size):
        tried.f0[i] = low * math.exp(span * i / (size - 1))
        tried.counts[i] = harmonic_count(top, tried.f0[i])
    return tried


@kernel
def candidates(low: float, high: float, top: float) -> Candidates:
    """Return values of f0 between which the top harmonic moves by one bin.

    Three bins in every f0 explain the share c = 3 / f0 of any signal by chance. A share p scores
    (p - c - 2c⁴·(1 - p))·f0**0.15: a poor fit of few cycles pays more, as it is often just lucky.
    """
    tried = _geometric(low, high, top, top, np.int64(WITH_SIDEBANDS))
    for i in range(len(tried.f0)):
        chance, weight = TEETH / tried.f0[i], tried.f0[i] ** PREFERENCE
        doubt = _DOUBT * chance**_DOUBT_POWER
        tried.gain[i], tried.cost[i] = weight * (1 + doubt), weight * (chance + doubt)
    return tried


@kernel
def _recentre(
    table: np.ndarray, n: int, whole: float, start: float, count: int, low: float, high: float
) -> float:
    """Return the f0 near `start` at which the harmonics fit best without their sidebands.

    With them, a sinusoid fits equally well as the first harmonic or as either sideband.
    """
    low, high = (
        max(start - RECENTRING, low),
        min(min(start + RECENTRING, high), (n / 2 - 1) / count),
    )
    last = _RECENTRING_POINTS * (count + 1)
    near, step = _room(last + 1, np.int64(NO_SIDEBANDS)), (high - low) / last
    for i in range(last + 1):
        near.f0[i], near.counts[i], near.gain[i], near.cost[i] = low + i * step, count, 1.0, 0.0
    best, share = _best(table, n, whole, near, -math.inf)
    if best == 0 or best == last:
        return high if best else low
    before, _ = fit_comb(table, n, near.f0[best - 1], count, near.sides, 0.0)
    after, _ = fit_comb(table, n, near.f0[best + 1], count, near.sides, 0.0)
    shift, _ = parabola_top(before, share, after, -HALF_STEP, HALF_STEP)
    return near.f0[best] + step * shift


@kernel
def _is_slower(
    table: np.ndarray, n: int, whole: float, top: float, f0: float, share: float, slowest: float
) -> bool:
    """Tell if a rhythm of two to four cycles, from `slowest` up, fits far better than f0.

    The search could then only have found a harmonic of it. Such a rhythm is fitted without
    sidebands, and residuals are compared per bin that their model leaves free.
    """
    if slowest >= FEWEST_CYCLES or share > _GOOD_FIT:
        return False
    slow = _geometric(slowest, FEWEST_CYCLES, 2 * top, top, np.int64(NO_SIDEBANDS))
    for i in range(len(slow.f0)):
        residual = _FAR_BETTER * (1 - share) / (1 - TEETH / f0) * (1 - 1 / slow.f0[i])
        slow.gain[i], slow.cost[i] = 1.0, 1 - residual
    best, _ = _best(table, n, whole, slow, 0.0)
    return best != _NONE


@kernel
def rough_shares(table: np.ndarray, tried: Candidates) -> np.ndarray:
    """Return the shares that the combs would explain if their columns were orthogonal."""
    middle = len(table) // 2
    power, shares = np.empty(middle + 1), np.empty(len(tried.f0))
    for i in range(middle + 1):
        power[i] = table[middle + i] ** 2 + table[middle - i] ** 2
    teeth, reach = power, tried.sides * OVERSAMPLING
    if reach:  # no tooth lies within a sideband of either end
        teeth = np.empty(middle + 1)
        for i in range(reach, middle + 1 - reach):
            teeth[i] = power[i - reach] + power[i] + power[i + reach]
    for i in range(len(shares)):
        total, position, step = 0.0, 0.0, OVERSAMPLING * tried.f0[i]
        for _ in range(tried.counts[i]):
            position += step
            below = int(position)  # signed, as the processor converts those in one step
            low, high = teeth[np.uint64(below)], teeth[np.uint64(below + 1)]
            total += low + (position - below) * (high - low)
        shares[i] = total
    return shares


@kernel
def _best(
    table: np.ndarray, n: int, whole: float, tried: Candidates, highest: float
) -> tuple[int, float]:
    """Return the index and share of the candidate that scores best, if one beats `highest`.

    Only those that could beat the best so far are fitted, and the result is that of fitting all:
    no fit explains more than the whole, nor more than its rough share over the least eigenvalue.
    """
    f0, counts, gain, cost, sides = tried
    rough, likeliest, likeliest_score = rough_shares(table, tried), 0, -math.inf
    for i in range(len(f0)):
        score = gain[i] * min(rough[i], 1.0) - cost[i]
        if score > likeliest_score:
            likeliest, likeliest_score = i, score
    best, best_share = _NONE, 0.0
    for turn in range(len(f0), -1, -1):  # downward, as high rates are the cheapest to fit
        i = likeliest if turn == len(f0) else turn
        needed = (highest + cost[i]) / gain[i]
        most = min(whole, _SLACK * rough[i] / least_eigenvalue(n, f0[i], counts[i], sides))
        if turn == likeliest or most < needed:
            continue
        share, _ = fit_comb(table, n, f0[i], counts[i], sides, needed)
        if share > needed:
            best, best_share, highest = i, share, gain[i] * share - cost[i]
    return best, best_share

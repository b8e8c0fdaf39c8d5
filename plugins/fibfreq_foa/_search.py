"""The search for the fundamental. Frequencies are in bins: cycles per trace."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fibfreq_xr._shared.compiled import kernel
from fibfreq_xr._shared.parabola import HALF_STEP, parabola_top

from ._fit import OVERSAMPLING, fit_comb, least_eigenvalue

FEWEST_CYCLES = 4.0  # with fewer, the sidebands of neighbouring harmonics fill every bin
WITH_SIDEBANDS, NO_SIDEBANDS = 1, 0  # teeth on each side of a harmonic
TEETH = 2 * WITH_SIDEBANDS + 1  # of each harmonic in the full model
PREFERENCE = 0.15  # half the rate must score 2**0.15 times, or 11%, more
RECENTRING = 1.5  # bins: f0 may have been taken for either sideband, and half a bin more
_RECENTRING_POINTS = 12  # for each harmonic, so that the top one moves by a quarter of a bin
_GOOD_FIT = 0.7  # of the energy: a fit this good is not the harmonic of a slower rhythm
_FAR_BETTER = 0.45  # of the residual per free bin: a slower rhythm must leave less than this
_DOUBT, _DOUBT_POWER = 2, 4  # the score's penalty for few cycles: see `score_terms`
_ROUNDING = 1e-9  # a harmonic this near the limit is within it
_NONE = -1  # the index of no candidate
# Bernstein's inequality: how far the power can rise between two entries of the table.
_SLACK = math.cos(math.pi / (2 * OVERSAMPLING)) ** -2


class _Terms(NamedTuple):
    """For each candidate: a bound on its rough share, and its score as gain·share - cost."""

    rough: np.ndarray
    gain: np.ndarray
    cost: np.ndarray


@dataclass(frozen=True)
class Search:
    """One trace's search for f0 from `low` to `high`, with harmonics up to `top`.

    `table` is the Hartley table of the `n` samples without their drift, scaled so that the energy
    below `top` is 1. `whole` is all their energy on that scale.
    """

    table: np.ndarray
    n: int
    low: float
    high: float
    top: float
    whole: float

    def candidates(self) -> np.ndarray:
        """Return values of f0 between which the top harmonic moves by one bin."""
        return _geometric(self.low, self.high, self.top)

    def fundamental(self) -> tuple[float, float]:
        """Return f0, and the share of the energy that the best candidate explains."""
        grid = self.candidates()
        counts = harmonic_count(self.top, grid)
        best, share = self._best(grid, counts, WITH_SIDEBANDS, *score_terms(grid), -math.inf)
        return self._recentre(grid[best], counts[best]), share

    def _recentre(self, start: float, count: int) -> float:
        """Return the f0 nearby at which the harmonics fit best without their sidebands.

        With them, a sinusoid fits equally well as the first harmonic or as either sideband.
        """
        low, high = max(start - RECENTRING, self.low), min(start + RECENTRING, self.high)
        high = min(high, (self.n / 2 - 1) / count)
        grid = np.linspace(low, high, _RECENTRING_POINTS * (count + 1) + 1)
        best, _ = self._best(
            grid, np.full(len(grid), count), NO_SIDEBANDS, gain=1.0, cost=0.0, least=-math.inf
        )
        if best in (0, len(grid) - 1):
            return float(grid[best])
        shares = [self.share(f0, count, NO_SIDEBANDS) for f0 in grid[best - 1 : best + 2]]
        shift, _ = parabola_top(*shares, -HALF_STEP, HALF_STEP)
        return float(grid[best] + (grid[1] - grid[0]) * shift)

    def is_slower(self, f0: float, share: float, slowest: float) -> bool:
        """Tell if a rhythm of two to four cycles, from `slowest` up, fits far better than f0.

        The search could then only have found a harmonic of it. Such a rhythm is fitted without
        sidebands, and residuals are compared per bin that their model leaves free.
        """
        slowest = max(slowest, FEWEST_CYCLES / 2)
        if slowest >= FEWEST_CYCLES or share > _GOOD_FIT:
            return False
        grid = _geometric(slowest, FEWEST_CYCLES, 2 * self.top)
        needed = 1 - _FAR_BETTER * (1 - share) / (1 - TEETH / f0) * (1 - 1 / grid)
        counts = harmonic_count(self.top, grid)
        best, _ = self._best(grid, counts, NO_SIDEBANDS, gain=1.0, cost=needed, least=0.0)
        return best != _NONE

    def share(self, f0: float, count: int, sides: int) -> float:
        energy, _ = fit_comb(self.table, self.n, f0, count, sides, 0.0)
        return float(energy)

    def rough_shares(self, grid: np.ndarray, counts: np.ndarray, sides: int) -> np.ndarray:
        """Return the shares that the combs would explain if their columns were orthogonal."""
        middle = len(self.table) // 2
        power = self.table[middle:] ** 2 + self.table[middle::-1] ** 2
        if sides:
            step = OVERSAMPLING
            power[step:-step] += power[: -2 * step] + power[2 * step :]
        shares = np.empty(len(grid))
        _sum_teeth(power, grid, counts, shares)
        return shares

    def _best(
        self,
        grid: np.ndarray,
        counts: np.ndarray,
        sides: int,
        gain: np.ndarray | float,
        cost: np.ndarray | float,
        least: float,
    ) -> tuple[int, float]:
        """Return the index and share of the highest gain·share - cost, if one beats `least`."""
        rough = self.rough_shares(grid, counts, sides)
        terms = _Terms(_SLACK * rough, np.full(len(grid), gain), np.full(len(grid), cost))
        likeliest = int(np.argmax(gain * np.minimum(rough, 1) - cost))
        return _branch_and_bound(
            self.table, self.n, grid, counts, sides, terms, self.whole, likeliest, least
        )


def harmonic_count(top: float, f0: np.ndarray | float) -> np.ndarray:
    return np.maximum(np.floor(top / f0 + _ROUNDING), 1).astype(np.int64)


def score_terms(f0: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the gain and cost for which gain·p - cost is the score of a share p.

    Three bins in every f0 explain the share c = 3 / f0 of any signal by chance. The score is
    (p - c - 2c⁴·(1 - p))·f0**0.15: a poor fit of few cycles pays more, as it is often just lucky.
    """
    chance, weight = TEETH / f0, f0**PREFERENCE
    doubt = _DOUBT * chance**_DOUBT_POWER
    return weight * (1 + doubt), weight * (chance + doubt)


def _geometric(low: float, high: float, density: float) -> np.ndarray:
    span = math.log(high / low)
    return low * np.exp(np.linspace(0, span, int(density * span) + 2))


@kernel
def _sum_teeth(power: np.ndarray, grid: np.ndarray, counts: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(grid)):
        total, step = 0.0, OVERSAMPLING * grid[i]
        for k in range(1, counts[i] + 1):
            below = np.uint64(k * step)
            low, high = power[below], power[below + np.uint64(1)]
            total += low + (k * step - below) * (high - low)
        out[i] = total


@kernel
def _branch_and_bound(
    table: np.ndarray,
    n: int,
    grid: np.ndarray,
    counts: np.ndarray,
    sides: int,
    terms: _Terms,
    whole: float,
    likeliest: int,
    highest: float,
) -> tuple[int, float]:
    """Fit only the candidates that could beat the best so far; the result is that of fitting all.

    No fit explains more than the whole, nor more than its rough share over the least eigenvalue.
    """
    best, best_share = _NONE, 0.0
    for turn in range(len(grid), -1, -1):  # downward, as high rates are the cheapest to fit
        i = likeliest if turn == len(grid) else turn
        needed = (highest + terms.cost[i]) / terms.gain[i]
        most = min(whole, terms.rough[i] / least_eigenvalue(n, grid[i], counts[i], sides))
        if turn == likeliest or most < needed:
            continue
        share, _ = fit_comb(table, n, grid[i], counts[i], sides, needed)
        if share > needed:
            best, best_share, highest = i, share, terms.gain[i] * share - terms.cost[i]
    return best, best_share

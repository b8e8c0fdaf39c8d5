"""Tests of two groups, which count subjects and not their episodes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .._shared.errors import suggest, warn
from .._shared.references import Reference

NO_TEST = "none: too few subjects"
TESTS = {  # what a user asks for, and its name in the table and the Methods
    "paired": "paired t-test",
    "partly-paired": "partially overlapping samples t-test",
    "welch": "Welch's t-test",
    "wilcoxon": "Wilcoxon signed-rank test",
    "mann-whitney": "Mann-Whitney U test",
}
DERRICK = Reference(
    ("Derrick, B", "Russ, B", "Toher, D", "White, P"),
    2017,
    "Test statistics for the comparison of means for two samples that include both paired and "
    "independent observations",
    journal="J. Mod. Appl. Stat. Methods",
    volume="16",
    pages="137–157",
    doi="10.22237/jmasm/1493597280",
)
_OF_PAIRS, _OF_RANKS = ("paired", "wilcoxon"), ("wilcoxon", "mann-whitney")
_FEWEST = 3  # subjects in each group, or pairs, for any test
_ROUNDING = 1e-9  # of the values' size: differences that are closer than this are ties


class _Spread(NamedTuple):
    error: float  # the standard error of the difference of the means
    freedom: float  # its degrees of freedom


def check_test(test: str | None) -> None:
    if test is not None and test not in TESTS:
        raise ValueError(f"test must be one of {list(TESTS)}; got {test!r}.{suggest(test, TESTS)}")


def difference(first: pd.Series, second: pd.Series, test: str | None = None) -> dict[str, Any]:
    """Compare two groups' values, each indexed by subject."""
    first, second = first.dropna(), second.dropna()
    test, a, b = _usual_test(first, second) if test is None else _asked_test(first, second, test)
    n = len(a.index.union(b.index))
    if left := len(first.index.union(second.index)) - n:
        kind = "only one group" if test in _OF_PAIRS else "both groups"
        warn(
            f"{left} subjects are in {kind}, and were left out of the comparison of the other {n}. "
            'test="partly-paired" keeps them all.'
        )
    row = {
        "n": n,
        "n_first": len(a),
        "n_second": len(b),
        "first_hz": a.mean(),
        "second_hz": b.mean(),
    }
    mean = b.mean() - a.mean()
    row |= {"difference_hz": mean, "low_hz": np.nan, "high_hz": np.nan}
    if min(len(a), len(b)) < _FEWEST:
        warn(
            f"There are too few subjects for any test: {len(a)} and {len(b)}, where it takes "
            f"{_FEWEST} in each group."
        )
        return row | {"p": np.nan, "test": NO_TEST}
    tie = _ROUNDING * max(a.abs().max(), b.abs().max())
    if test not in _OF_RANKS:
        spread = _independent(a, b) if test == "welch" else _overlapping(a, b)
        if spread.error > tie:
            reach = stats.t.ppf(0.975, spread.freedom) * spread.error
            p = 2 * stats.t.sf(abs(mean) / spread.error, spread.freedom)
            return row | {
                "low_hz": mean - reach,
                "high_hz": mean + reach,
                "p": p,
                "test": TESTS[test],
            }
        test = "wilcoxon" if a.index.equals(b.index) else "mann-whitney"
        warn(f"The differences are all the same, so no t-test holds. The {TESTS[test]} was used.")
    return row | {"p": _rank_test(a, b, test, tie), "test": TESTS[test]}


def _usual_test(first: pd.Series, second: pd.Series) -> tuple[str, pd.Series, pd.Series]:
    """Return the test and the values that it takes."""
    both = first.index.intersection(second.index)
    alone = first.drop(both), second.drop(both)
    if len(both) > 0 and len(both) >= min(map(len, alone)):
        test, a, b = "paired", first[both], second[both]
    else:
        test, (a, b) = "welch", alone
    if min(len(a), len(b)) < _FEWEST <= min(len(first), len(second)):
        return "partly-paired", first, second
    return test, a, b


def _asked_test(first: pd.Series, second: pd.Series, test: str) -> tuple[str, pd.Series, pd.Series]:
    both = first.index.intersection(second.index)
    if test in _OF_PAIRS:
        return test, first[both], second[both]
    if test != "partly-paired" and len(both):
        warn(
            f"{len(both)} subjects are in both groups, which the {TESTS[test]} takes to be "
            'independent. test="partly-paired" allows for them.'
        )
    return test, first, second


def _independent(a: pd.Series, b: pd.Series) -> _Spread:
    """Welch's standard error, with Satterthwaite's degrees of freedom."""
    of_a, of_b = a.var() / len(a), b.var() / len(b)
    if of_a + of_b == 0:
        return _Spread(0.0, np.nan)
    freedom = (of_a + of_b) ** 2 / (of_a**2 / (len(a) - 1) + of_b**2 / (len(b) - 1))
    return _Spread(np.sqrt(of_a + of_b), freedom)


def _overlapping(a: pd.Series, b: pd.Series) -> _Spread:
    """Derrick et al.'s second test: the paired t-test for only pairs, and Welch's for none."""
    both, welch = a.index.intersection(b.index), _independent(a, b)
    n_pairs, n_all = len(both), len(a) + len(b)
    if n_all == 2 * n_pairs:
        return _Spread((b - a).sem(), n_pairs - 1)
    is_varied = n_pairs > 1 and a[both].std() > 0 and b[both].std() > 0
    covariance = a[both].corr(b[both]) * a.std() * b.std() if is_varied else 0.0
    variance = welch.error**2 - 2 * covariance * n_pairs / (len(a) * len(b))
    freedom = n_pairs - 1 + (welch.freedom - n_pairs + 1) * (n_all - 2 * n_pairs) / n_all
    return _Spread(np.sqrt(max(variance, 0)), freedom)


def _rank_test(a: pd.Series, b: pd.Series, test: str, tie: float) -> float:
    step = tie or 1.0  # rounding errors must not be ranked
    if test == "mann-whitney":
        return float(stats.mannwhitneyu((b / step).round(), (a / step).round()).pvalue)
    changes = ((b - a) / step).round()
    return float(stats.wilcoxon(changes).pvalue) if changes.any() else 1.0

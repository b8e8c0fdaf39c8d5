"""The tests behind `Study.compare`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fibfreq_xr import FibfreqWarning
from fibfreq_xr._study.statistics import difference

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


def groups(rng, n_first, n_second, n_both):
    """Return two groups with no true difference. A subject's two values correlate by a half."""
    own = rng.normal(size=n_first + n_second - n_both)
    places = np.arange(n_first), n_first - n_both + np.arange(n_second)
    return [pd.Series(own[at] + rng.normal(size=len(at)), at) for at in places]


@pytest.mark.parametrize(
    ("test", "n_both", "twin"),
    [
        ("paired", 8, stats.ttest_rel),
        ("partly-paired", 8, stats.ttest_rel),
        ("wilcoxon", 8, stats.wilcoxon),
        ("welch", 0, lambda b, a: stats.ttest_ind(b, a, equal_var=False)),
        ("partly-paired", 0, lambda b, a: stats.ttest_ind(b, a, equal_var=False)),
        ("mann-whitney", 0, stats.mannwhitneyu),
    ],
)
def test_against_scipy(test, n_both, twin):
    a, b = groups(np.random.default_rng(0), 8, 8, n_both)
    found, expected = difference(a, b, test), twin(b, a)
    assert found["p"] == pytest.approx(expected.pvalue)
    if hasattr(expected, "confidence_interval"):
        assert (found["low_hz"], found["high_hz"]) == pytest.approx(expected.confidence_interval())


@pytest.mark.parametrize("sizes", [(12, 4, 2), (20, 20, 10)])
def test_partly_paired_groups_keep_the_level(sizes):
    rng = np.random.default_rng(1)
    p = [difference(*groups(rng, *sizes), "partly-paired")["p"] for _ in range(800)]
    assert 0.03 <= np.mean(np.less(p, 0.05)) <= 0.07


def test_too_few_pairs_keep_every_subject():
    found = difference(*groups(np.random.default_rng(0), 12, 4, 2))
    assert (found["n"], found["test"]) == (14, "partially overlapping samples t-test")


@pytest.mark.parametrize(("change", "p"), [(0.1, 0.125), (0.0, 1.0)])
def test_tied_differences_get_a_rank_test(change, p):
    a = pd.Series([4.1, 5.2, 6.3, 7.7])
    with pytest.warns(FibfreqWarning, match="all the same"):
        found = difference(a, a + change)
    assert (found["p"], found["test"]) == (p, "Wilcoxon signed-rank test")

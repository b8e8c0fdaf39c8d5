import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pingouin
import pytest

import fibfreq_xr as ff
from tests.signals import SEVEN


@pytest.fixture(scope="module")
def simulated():
    return ff.simulate.oscillator(n_traces=60).fibfreq.estimate(
        ["maxp", "lorentz", "m2m"], preset="mouse"
    )


@pytest.fixture(scope="module")
def mice(real_data):
    return ff.datasets.mouse().fibfreq.estimate(SEVEN, preset="mouse")


def column(table, name):
    """pingouin has spelt its columns with both - and _."""
    return table.rename(columns=lambda text: text.replace("-", "_"))[name].to_numpy(dtype=float)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("which", ["simulated", "mice"])
def test_statistics_match_pingouin(request, which):
    found = ff.compare(request.getfixturevalue(which))
    wide = found.values
    anova = pingouin.rm_anova(wide, correction=True)
    for ours, theirs in {
        "F": "F",
        "p": "p_unc",
        "epsilon": "eps",
        "p_corrected": "p_GG_corr",
    }.items():
        np.testing.assert_allclose(found.anova[ours], column(anova, theirs), rtol=1e-6)
    np.testing.assert_allclose(
        found.friedman.p, column(pingouin.friedman(wide), "p_unc"), rtol=1e-6
    )
    np.testing.assert_allclose(found.shapiro.p, column(pingouin.normality(wide), "pval"), rtol=1e-6)
    for test, function in {"t": pingouin.ttest, "wilcoxon": pingouin.wilcoxon}.items():
        rows = found.pairwise[found.pairwise.test == test]
        keywords = {"paired": True} if test == "t" else {"correction": False}
        p = [
            column(function(wide[a], wide[b], **keywords), "p_val")[0]
            for a, b in zip(rows["first"], rows["second"], strict=True)
        ]
        np.testing.assert_allclose(
            rows.p_corrected,
            pingouin.multicomp(p, method="bonf")[1],
            rtol=0.02 if test == "wilcoxon" else 1e-6,
        )
    for row in found.correlation.itertuples():
        theirs = pingouin.corr(wide[row.first], wide[row.second])
        assert (row.r, row.p) == pytest.approx(
            (column(theirs, "r")[0], column(theirs, "p_val")[0]), rel=1e-5
        )
    a, b = wide.columns[:2]
    interval = pingouin.compute_bootci(
        wide[a], wide[b], "pearson", "per", paired=True, seed=1, decimals=4
    )
    np.testing.assert_allclose(
        found.correlation.loc[0, ["lower", "upper"]].astype(float), interval, atol=0.03
    )
    limits = found.bland_altman.loc[0, ["bias", "lower", "upper"]].astype(float)
    np.testing.assert_allclose(
        limits, [np.mean(wide[a] - wide[b]), *np.percentile(wide[a] - wide[b], [2.5, 97.5])]
    )


def test_the_bootstrap_is_seeded(simulated):
    pd.testing.assert_frame_equal(
        ff.compare(simulated).correlation, ff.compare(simulated).correlation
    )
    assert not ff.compare(simulated).correlation.equals(ff.compare(simulated, seed=1).correlation)


def test_bootstrap_p_values_and_their_marks(simulated):
    a, b, c = np.random.default_rng(3).standard_normal((3, 60))
    found = ff.compare(simulated.frequency.copy(data=[a, b - 2 * a, c + 0.1 * a]))
    strong, *weak = found.correlation.itertuples()
    assert strong.p_bootstrap == 2 / 2001
    for pair in weak:  # the data are normal, so both tests apply
        assert pair.p_bootstrap == pytest.approx(pair.p, abs=0.08)
    grid = found.plot_matrix()
    assert [grid[row, 0].texts[1].get_text() for row in (1, 2)] == ["***", ""]
    plt.close("all")


def test_dropped_traces_are_counted(simulated):
    spoilt = simulated.copy(deep=True)
    spoilt.frequency[1, :4] = np.nan
    with pytest.warns(ff.FibfreqWarning, match="4 of 60"):
        found = ff.compare(spoilt)
    assert (found.n_traces, found.n_dropped) == (56, 4) and "4 dropped" in repr(found)


@pytest.mark.filterwarnings("error")
def test_methods_that_agree_exactly_have_no_p_value(simulated):
    twice = simulated.isel(estimator=[0, 0]).assign_coords(estimator=["a", "b"])
    assert ff.compare(twice).pairwise.p.isna().all()


def test_too_little_to_compare(simulated):
    with pytest.raises(ValueError, match="several methods"):
        ff.compare(simulated.isel(estimator=0))
    with pytest.raises(ValueError, match="at least 3 traces"):
        ff.compare(simulated.isel(trace=0))


def test_figures(simulated):
    shifted = simulated.frequency + np.array([[0], [0], [5]])
    found = ff.compare(shifted)
    assert [text.get_text() for text in found.plot_boxes().texts] == ["****"] * 2
    grid = found.plot_matrix(ax=plt.subplots(3, 3)[1])
    assert grid[1, 0].texts[0].get_text() == f"r = {found.correlation.r[0]:.2f}"
    assert grid[0, 2].lines[1].get_ydata()[0] == found.bland_altman.bias[1]
    plt.close("all")

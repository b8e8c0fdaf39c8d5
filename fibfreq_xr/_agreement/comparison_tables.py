"""The tables of `compare`. Each takes the estimates: a row per trace, and a column per method."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

_DIGITS = 9  # differences that agree this far are ties, whatever rounding made of them


def summary(values: pd.DataFrame) -> pd.DataFrame:
    table = values.agg(["mean", "std", "median", "min", "max"]).T
    table.insert(3, "iqr", values.quantile(0.75) - values.quantile(0.25))
    return table.rename_axis("estimator").reset_index()


def anova(values: pd.DataFrame) -> pd.DataFrame:
    n, k = values.shape
    within = values.to_numpy() - values.to_numpy().mean(axis=1, keepdims=True)
    effects = within.mean(axis=0)
    scatter = (within - effects).T @ (within - effects)
    df_method, df_error = k - 1, (k - 1) * (n - 1)
    f = (n * effects @ effects / df_method) / (np.trace(scatter) / df_error)
    epsilon = np.trace(scatter) ** 2 / (df_method * np.sum(scatter**2))
    row = {
        "F": f,
        "df_method": df_method,
        "df_error": df_error,
        "p": stats.f.sf(f, df_method, df_error),
    }
    corrected = stats.f.sf(f, epsilon * df_method, epsilon * df_error)
    return pd.DataFrame([row | {"epsilon": epsilon, "p_corrected": corrected}])


def shapiro(values: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (name, *(stats.shapiro(x) if np.ptp(x) else (np.nan, np.nan))) for name, x in values.items()
    ]
    return pd.DataFrame(rows, columns=["estimator", "W", "p"])


def friedman(values: pd.DataFrame) -> pd.DataFrame:
    # Conover's form: it allows for ties and, unlike SciPy's, for just two methods.
    k = values.shape[1]
    ranks = stats.rankdata(values.round(_DIGITS), axis=1) - (k + 1) / 2
    chi2 = (k - 1) * np.sum(ranks.sum(axis=0) ** 2) / np.sum(ranks**2)
    return pd.DataFrame([{"chi2": chi2, "df": k - 1, "p": stats.chi2.sf(chi2, k - 1)}])


def pairwise(values: pd.DataFrame) -> pd.DataFrame:
    pairs = list(combinations(values.columns, 2))
    rows: list[tuple[Any, ...]] = []
    for first, second in pairs:
        difference = (values[first] - values[second]).to_numpy()
        t = difference.mean() / stats.sem(difference)
        rows.append((first, second, "t", t, 2 * stats.t.sf(abs(t), len(difference) - 1)))
        rounded = difference.round(_DIGITS)
        rows.append(
            (
                first,
                second,
                "wilcoxon",
                *(stats.wilcoxon(rounded) if rounded.any() else (np.nan, np.nan)),
            )
        )
    table = pd.DataFrame(rows, columns=["first", "second", "test", "statistic", "p"])
    return table.assign(p_corrected=(table["p"] * len(pairs)).clip(upper=1))


def correlation(values: pd.DataFrame, n_bootstrap: int, seed: int | None) -> pd.DataFrame:
    x, rng = values.to_numpy(), np.random.default_rng(seed)
    upper = np.triu_indices(x.shape[1], 1)
    resampled = pd.DataFrame(
        [np.corrcoef(x[rng.integers(len(x), size=len(x))].T)[upper] for _ in range(n_bootstrap)]
    )
    low, high = resampled.quantile([0.025, 0.975]).to_numpy()
    # Twice the share of resamples on the rarer side of zero. Counting one more keeps it above 0.
    rarer = np.minimum((resampled <= 0).sum(), (resampled >= 0).sum())
    p_bootstrap = np.minimum(2 * (rarer + 1) / (resampled.count() + 1), 1)
    r = np.corrcoef(x.T)[upper]
    p = 2 * stats.t.sf(np.abs(r) * np.sqrt((len(x) - 2) / (1 - r**2)), len(x) - 2)
    first, second = (values.columns[index] for index in upper)
    return pd.DataFrame(
        {"first": first, "second": second, "r": r, "lower": low, "upper": high, "p": p}
    ).assign(p_bootstrap=np.where(np.isnan(r), np.nan, p_bootstrap))


def bland_altman(values: pd.DataFrame) -> pd.DataFrame:
    differences = {(a, b): values[a] - values[b] for a, b in combinations(values.columns, 2)}
    rows = [(*pair, d.mean(), *d.quantile([0.025, 0.975])) for pair, d in differences.items()]
    return pd.DataFrame(rows, columns=["first", "second", "bias", "lower", "upper"])

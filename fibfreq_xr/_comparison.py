"""Private: `compare`, the agreement statistics of Diaz-Maue et al. 2026."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from ._shared.errors import warn

_TABLES = ("summary", "anova", "shapiro", "friedman", "pairwise", "correlation", "bland_altman")
_DIGITS = 9  # differences that agree this far are ties, whatever rounding made of them


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """How several methods agree on the same traces, as pandas tables. See :func:`compare`.

    Attributes
    ----------
    values
        The estimates: a row per trace, a column per method.
    n_traces, n_dropped
        How many traces were used, and how many were left out because some method gave NaN.
    summary
        Each method's mean, standard deviation, median, interquartile range and extremes.
    anova
        Repeated-measures ANOVA, with Greenhouse-Geisser's ``epsilon`` and ``p_corrected``.
    shapiro, friedman
        Shapiro-Wilk's test of each method's normality, and Friedman's test of all.
    pairwise
        Paired t and Wilcoxon tests for each pair, with Bonferroni's ``p_corrected``.
    correlation
        Pearson's ``r`` for each pair, with a 95% bootstrap interval.
    bland_altman
        The mean of first minus second (``bias``), and its 2.5th and 97.5th percentiles.
    """

    values: pd.DataFrame
    n_traces: int
    n_dropped: int
    summary: pd.DataFrame
    anova: pd.DataFrame
    shapiro: pd.DataFrame
    friedman: pd.DataFrame
    pairwise: pd.DataFrame
    correlation: pd.DataFrame
    bland_altman: pd.DataFrame

    def plot_boxes(self, *, test: Literal["wilcoxon", "t"] = "wilcoxon", ax: Any = None) -> Any:
        """Draw a box plot of each method, with a bracket over each pair that differs by `test`."""
        from ._plot.agreement import plot_boxes

        if test not in ("wilcoxon", "t"):
            raise ValueError(f"test must be 'wilcoxon' or 't'; got {test!r}.")
        pairs = self.pairwise.loc[self.pairwise["test"] == test, ["first", "second", "p_corrected"]]
        return plot_boxes(
            self.values,
            pairs,
            {"t": "paired t"}.get(test, "Wilcoxon"),
            self.values.attrs["name"],
            self.values.attrs["units"],
            ax,
        )

    def plot_matrix(self, *, ax: Any = None) -> Any:
        """Draw histograms, Bland-Altman plots above and correlations below; `ax` is a grid."""
        from ._plot.agreement import plot_matrix

        return plot_matrix(
            self.values, self.correlation, self.bland_altman, self.values.attrs["units"], ax
        )

    def _headline(self) -> str:
        return (
            f"Comparison of {self.values.shape[1]} methods on {self.n_traces} traces "
            f"({self.n_dropped} dropped for NaN). Tables: {', '.join(_TABLES)}."
        )

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.summary.round(3).to_string(index=False)}"

    def _repr_html_(self) -> str:
        return f"<p>{self._headline()}</p>{self.summary.round(3).to_html(index=False)}"


def compare(
    result: xr.Dataset | xr.DataArray, *, n_bootstrap: int = 2000, seed: int | None = 0
) -> Comparison:
    """Compare the methods along a result's ``estimator`` dimension.

    Every combination of the other dimensions counts as one trace. The tests take traces to be
    independent, which overlapping windows and neighbouring pixels are not.

    Parameters
    ----------
    result
        From ``estimate`` with several methods. Pass one of its variables, such as
        ``result.cycle_length``, to compare something other than ``frequency``.
    n_bootstrap, seed
        The number of resamples for the correlations' intervals, and their seed.
    """
    array = result.get("frequency") if isinstance(result, xr.Dataset) else result
    if not isinstance(array, xr.DataArray) or array.sizes.get("estimator", 0) < 2:
        raise ValueError(
            'compare needs the result of several methods: .fibfreq.estimate(["avp", "icd"]).'
        )
    if n_bootstrap < 1:
        raise ValueError(f"n_bootstrap must be 1 or more; got {n_bootstrap!r}.")
    names = [str(name) for name in array["estimator"].values]
    everything = pd.DataFrame(
        array.transpose(..., "estimator").values.reshape(-1, len(names)), columns=names
    )
    values = everything[np.isfinite(everything).all(axis=1)]
    values.attrs = {
        "name": array.attrs.get("long_name", array.name),
        "units": array.attrs.get("units", ""),
    }
    n_dropped = len(everything) - len(values)
    if len(values) < 3:
        raise ValueError(
            f"compare needs at least 3 traces that every method answered; it has {len(values)} "
            f"({n_dropped} dropped for NaN). Give it more traces, or use window=."
        )
    if n_dropped:
        warn(f"{n_dropped} of {len(everything)} traces were dropped: some method gave NaN.")
    # Methods that agree exactly, or a constant one, leave some statistics undefined: they are NaN.
    with np.errstate(divide="ignore", invalid="ignore"):
        tables = (
            _summary(values),
            _anova(values),
            _shapiro(values),
            _friedman(values),
            _pairwise(values),
        )
        correlation = _correlation(values, n_bootstrap, seed)
    return Comparison(values, len(values), n_dropped, *tables, correlation, _bland_altman(values))


def _summary(values: pd.DataFrame) -> pd.DataFrame:
    table = values.agg(["mean", "std", "median", "min", "max"]).T
    table.insert(3, "iqr", values.quantile(0.75) - values.quantile(0.25))
    return table.rename_axis("estimator").reset_index()


def _anova(values: pd.DataFrame) -> pd.DataFrame:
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


def _shapiro(values: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (name, *(stats.shapiro(x) if np.ptp(x) else (np.nan, np.nan))) for name, x in values.items()
    ]
    return pd.DataFrame(rows, columns=["estimator", "W", "p"])


def _friedman(values: pd.DataFrame) -> pd.DataFrame:
    # Conover's form: it allows for ties and, unlike SciPy's, for just two methods.
    k = values.shape[1]
    ranks = stats.rankdata(values.round(_DIGITS), axis=1) - (k + 1) / 2
    chi2 = (k - 1) * np.sum(ranks.sum(axis=0) ** 2) / np.sum(ranks**2)
    return pd.DataFrame([{"chi2": chi2, "df": k - 1, "p": stats.chi2.sf(chi2, k - 1)}])


def _pairwise(values: pd.DataFrame) -> pd.DataFrame:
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


def _correlation(values: pd.DataFrame, n_bootstrap: int, seed: int | None) -> pd.DataFrame:
    x, rng = values.to_numpy(), np.random.default_rng(seed)
    upper = np.triu_indices(x.shape[1], 1)
    resampled = [
        np.corrcoef(x[rng.integers(len(x), size=len(x))].T)[upper] for _ in range(n_bootstrap)
    ]
    low, high = pd.DataFrame(resampled).quantile([0.025, 0.975]).to_numpy()
    r = np.corrcoef(x.T)[upper]
    p = 2 * stats.t.sf(np.abs(r) * np.sqrt((len(x) - 2) / (1 - r**2)), len(x) - 2)
    first, second = (values.columns[index] for index in upper)
    return pd.DataFrame(
        {"first": first, "second": second, "r": r, "lower": low, "upper": high, "p": p}
    )


def _bland_altman(values: pd.DataFrame) -> pd.DataFrame:
    differences = {(a, b): values[a] - values[b] for a, b in combinations(values.columns, 2)}
    rows = [(*pair, d.mean(), *d.quantile([0.025, 0.975])) for pair, d in differences.items()]
    return pd.DataFrame(rows, columns=["first", "second", "bias", "lower", "upper"])

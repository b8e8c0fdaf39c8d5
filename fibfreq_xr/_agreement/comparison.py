"""Private: `compare`, the agreement statistics of Diaz-Maue et al. 2026."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from .._shared.errors import suggest, warn
from .._shared.references import DIAZ_MAUE
from .._shared.sentences import joined_with_and
from .._shared.steps import NUMBERS, RECORD, Step, record_after, steps_of
from .._summaries.summary import table_attrs
from . import comparison_tables as statistics

_TABLES = ("summary", "anova", "shapiro", "friedman", "pairwise", "correlation", "bland_altman")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """How several methods agree on the same traces, as pandas tables. See :func:`compare`.

    Attributes
    ----------
    values
        The estimates: a row per trace, or with `by` per subject, and a column per method.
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
        Pearson's ``r`` for each pair, with a 95% bootstrap interval. ``p`` is the two-sided p-value
        for normal data. ``p_bootstrap`` assumes no distribution, and can be no smaller than
        2 / (`n_bootstrap` + 1).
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
        """Draw a box plot of each method, with a bracket over each pair that differs.

        Parameters
        ----------
        test
            The paired test that the brackets show. The paper's figures use "t".
        ax
            Where to draw. Default: a new pyplot figure.

        See Also
        --------
        plot_matrix : The agreement of each pair of methods.

        Examples
        --------
        >>> import fibfreq_xr as ff
        >>> result = ff.simulate.oscillator(n_traces=30).fibfreq.estimate(["maxp", "sinfit"])
        >>> ax = ff.compare(result).plot_boxes(test="t")
        """
        from .._plot.agreement import plot_boxes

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
        """Draw each method's histogram, with Bland-Altman plots above and correlations below.

        Stars beside a correlation mark its ``p_bootstrap``.

        Parameters
        ----------
        ax
            A square grid of axes, with a row for each method. Default: a new pyplot figure.

        See Also
        --------
        plot_boxes : The methods' distributions side by side.

        Examples
        --------
        >>> import fibfreq_xr as ff
        >>> result = ff.simulate.oscillator(n_traces=30).fibfreq.estimate(["maxp", "sinfit"])
        >>> ff.compare(result).plot_matrix().shape
        (2, 2)
        """
        from .._plot.agreement import plot_matrix

        return plot_matrix(
            self.values, self.correlation, self.bland_altman, self.values.attrs["units"], ax
        )

    def _steps(self) -> list[Step]:
        return steps_of(self.values.attrs.get("settings", {}))

    def _headline(self) -> str:
        subjects = f"{len(self.values)} subjects, from " if self.values.index.name else ""
        return (
            f"Comparison of {self.values.shape[1]} methods on {subjects}{self.n_traces} traces "
            f"({self.n_dropped} dropped for NaN). Tables: {', '.join(_TABLES)}."
        )

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.summary.round(3).to_string(index=False)}"

    def _repr_html_(self) -> str:
        return f"<p>{self._headline()}</p>{self.summary.round(3).to_html(index=False)}"


def compare(
    result: xr.Dataset | xr.DataArray,
    *,
    n_bootstrap: int = 2000,
    seed: int | None = 0,
    by: str | None = None,
) -> Comparison:
    """Compare the methods along a result's ``estimator`` dimension.

    Every combination of the other dimensions counts as one trace. The tests take traces to be
    independent, which runs from one heart, windows and neighbouring pixels are not: pass `by`.

    Parameters
    ----------
    result
        From ``estimate`` with several methods. Pass one of its variables, such as
        ``result.cycle_length``, to compare something other than ``frequency``.
    n_bootstrap, seed
        The number of resamples for the correlations' intervals and p-values, and their seed.
    by
        The coordinate that names each trace's subject, such as "mouse". Each subject then counts
        once, with the median of its traces.

    Returns
    -------
    Comparison
        The tables of statistics, and two figures.

    See Also
    --------
    consensus : One rate from several traces, where this compares several methods.

    References
    ----------
    Diaz-Maue, Witt, Elshareif and Nobach (2026). Unraveling cardiac arrhythmia frequency:
    comparative analysis using time and frequency domain algorithms. Front. Signal Process.
    5:1707422. doi:10.3389/frsip.2025.1707422

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> series = ff.simulate.oscillator(n_traces=30)  # simulated, at 22 Hz
    >>> found = ff.compare(series.fibfreq.estimate(["maxp", "lorentz", "sinfit"], preset="mouse"))
    >>> found.summary["median"].round().tolist()
    [22.0, 22.0, 22.0]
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
    n_traces, n_dropped = len(values), len(everything) - len(values)
    if by is not None:
        values = values.groupby(_subjects(array, by)[values.index]).median().rename_axis(by)
        if len(values) < 3:
            raise ValueError(f"A test needs at least 3 subjects; {by!r} has {len(values)}.")
    values.attrs = {
        "name": array.attrs.get("long_name", array.name),
        "units": array.attrs.get("units", ""),
        "settings": _settings(result, array, by),
    }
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
            statistics.summary(values),
            statistics.anova(values),
            statistics.shapiro(values),
            statistics.friedman(values),
            statistics.pairwise(values),
        )
        correlation = statistics.correlation(values, n_bootstrap, seed)
    return Comparison(
        values, n_traces, n_dropped, *tables, correlation, statistics.bland_altman(values)
    )


def _settings(result: xr.Dataset | xr.DataArray, array: xr.DataArray, by: str | None) -> Any:
    """Return the result's attributes, with the comparison added to its record."""
    attrs = table_attrs(result)
    if isinstance(result, xr.DataArray) and RECORD in result["estimator"].attrs:
        attrs[RECORD] = result["estimator"].attrs[RECORD]
    methods = joined_with_and([f'"{name}"' for name in array["estimator"].values])
    what = array.attrs.get("long_name", array.name or "estimate")
    unit = f"the median of each {by}" if by else "each trace"
    text = (
        f"The methods {methods} were compared by their {what}{NUMBERS}, with {unit} as one "
        "observation."
    )
    step = Step("statistics", "compare", {"by": by}, text, (DIAZ_MAUE,))
    return attrs | record_after(attrs, step) | {"compared_by": by or ""}


def _subjects(array: xr.DataArray, by: str) -> np.ndarray:
    """Return each trace's subject."""
    known = [str(name) for name in (*array.coords, *array.dims) if name != "estimator"]
    if by not in known:
        raise ValueError(f"The result has no coordinate {by!r}.{suggest(by, known)}")
    traces = array.isel(estimator=0)
    subjects = traces[by].broadcast_like(traces).transpose(*traces.dims).values.ravel()
    if pd.isna(subjects).any():
        raise ValueError(f"Some traces have no {by!r}. Give each its subject, or leave them out.")
    return subjects

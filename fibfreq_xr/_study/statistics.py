"""Statistics that count subjects, and not their episodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._shared.errors import listing, warn
from .._summaries.summary import OUTSIDE

_DISAGREE = 1.2  # the fastest lead's rate over the slowest's; VF's leads differ by less
MOSTLY_OUTSIDE = 0.5  # share of a row's windows at the band's edge, beyond which its median is
_OF_THE_BAND = {OUTSIDE: "sum", "outside_band": "any"}
_FEWEST = 3  # subjects in each group, or pairs, for any test
PAIRED, UNPAIRED, NO_TEST = "paired t-test", "Welch's t-test", "none: too few subjects"


def per_episode(table: pd.DataFrame, kept: Sequence[str]) -> pd.DataFrame:
    """Pool each episode's leads by their median. `kept` are columns that describe whole files."""
    keys = _present(table, "file", *kept, "estimator", "label", "start", "end")
    table = table[table["n"] > 0].assign(duration_s=table.get("duration_s", np.nan))
    is_outside = table.get("at_band_edge", pd.Series(0.0, table.index)) > MOSTLY_OUTSIDE
    # A consensus has counted leads in windows, which can't be added to rows.
    grouped = _in_band(table.assign(outside_band=is_outside, **{OUTSIDE: 0}), keys)
    rates = grouped["frequency_hz"]
    pooled = grouped.agg({"frequency_hz": "median", "duration_s": "max"} | _OF_THE_BAND)
    if (is_apart := rates.max() > _DISAGREE * rates.min()).any():
        files = is_apart[is_apart].index.unique("file")
        warn(
            f"In {is_apart.sum()} of {len(pooled)} episodes the leads differ by more than "
            f"{_DISAGREE - 1:.0%}, so their median may be the rate of none. Look at them, or pass "
            f"consensus=True. They are in {listing(files, 10)}."
        )
    return pooled.reset_index()


def per_subject(episodes: pd.DataFrame, kept: Sequence[str]) -> pd.DataFrame:
    """Return a row for each subject, label and value of the `kept` columns."""
    grouped = _in_band(episodes, _present(episodes, "subject", *kept, "estimator", "label"))
    rates, band = grouped["frequency_hz"].median(), grouped.agg(_OF_THE_BAND)
    columns = {
        "frequency_hz": rates,
        "cycle_length_ms": 1000 / rates,
        "n_episodes": grouped["is_pooled"].sum(),
        "duration_s": grouped["duration_s"].sum(min_count=1),
    }
    return pd.DataFrame(columns | dict(band)).reset_index()


def _present(table: pd.DataFrame, *names: str) -> list[str]:
    return [name for name in dict.fromkeys(names) if name in table]


def _in_band(table: pd.DataFrame, keys: list[str]) -> Any:
    """Group the rows. In a group that has a rate inside the band, blank those outside it."""
    is_inside = table["frequency_hz"].notna() & ~table["outside_band"]
    has_inside = is_inside.groupby([table[key] for key in keys], dropna=False).transform("any")
    is_left_out = table["outside_band"] & has_inside
    table = table.assign(is_pooled=~is_left_out, outside_band=table["outside_band"] & ~has_inside)
    table[OUTSIDE] += is_left_out
    table.loc[is_left_out, ["frequency_hz", "duration_s"]] = np.nan
    return table.groupby(keys, dropna=False, sort=False)


def difference(first: pd.Series, second: pd.Series) -> dict[str, Any]:
    """Compare two groups' rates, each indexed by subject. Nobody counts in both unless paired."""
    first, second = first.dropna(), second.dropna()
    both = first.index.intersection(second.index)
    alone = first.drop(both), second.drop(both)
    is_paired = len(both) > 0 and len(both) >= min(map(len, alone))
    a, b = (first[both], second[both]) if is_paired else alone
    n = len(both) if is_paired else len(a) + len(b)
    if left := len(first.index.union(second.index)) - n:
        kind = "only one group" if is_paired else "both groups"
        warn(
            f"{left} subjects are in {kind}, and were left out of the comparison of the other {n}."
        )
    row = {
        "n": n,
        "n_first": len(a),
        "n_second": len(b),
        "first_hz": a.mean(),
        "second_hz": b.mean(),
    }
    row["difference_hz"] = b.mean() - a.mean()
    if min(len(a), len(b)) < _FEWEST:
        warn(
            f"There are too few subjects for any test: {len(a)} and {len(b)}, where it takes "
            f"{_FEWEST} in each group."
        )
        return row | {"low_hz": np.nan, "high_hz": np.nan, "p": np.nan, "test": NO_TEST}
    found = stats.ttest_rel(b, a) if is_paired else stats.ttest_ind(b, a, equal_var=False)
    low, high = found.confidence_interval()
    return row | {
        "low_hz": low,
        "high_hz": high,
        "p": found.pvalue,
        "test": PAIRED if is_paired else UNPAIRED,
    }

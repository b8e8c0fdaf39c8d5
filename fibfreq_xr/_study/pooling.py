"""From a study's rows to one value for each subject: first over the leads, then the episodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._episodes.course import SINCE_ONSET
from .._io.writing.tables import printable
from .._shared.errors import listing, warn
from .._summaries.summary import OUTSIDE
from .batch import Done

RATE = "frequency_hz"
MOSTLY_OUTSIDE = 0.5  # share of a row's windows at the band's edge, beyond which its median is
_DISAGREE = 1.2  # the fastest lead's rate over the slowest's; VF's leads differ by less
_OF_THE_BAND = {OUTSIDE: "sum", "outside_band": "any"}


def windows_of(
    outcomes: Sequence[Done], rows: pd.DataFrame, kept: Sequence[str], variable: str
) -> pd.DataFrame:
    """Return the windows behind some `rows` of a study's table, with their `kept` columns."""
    parts, keys = [], {"file": None}
    for done in outcomes:
        if done.table is not None and done.course is not None:
            # The traces' labels come first in a table. The user may have changed any other column.
            own = list(done.table.loc[:, :"end"].columns.drop("label", errors="ignore"))
            windows = done.course.windows().join(done.table[own])
            windows = windows.drop_duplicates([*own, SINCE_ONSET])
            parts.append(windows.assign(file=printable(done.file)))
            keys |= dict.fromkeys(own)
    if not parts:
        raise ValueError("A time course needs episodes, and this study has measured none.")
    windows = pd.concat(parts).assign(cycle_length_ms=lambda table: 1000 / table[RATE])
    if variable not in windows:
        raise ValueError(f"{variable} describes a whole episode, so it has no time course.")
    shared = _present(rows, *keys)
    described = rows[_present(rows, *shared, *kept, "label")]
    described = described.assign(is_in_band=rows["at_band_edge"] <= MOSTLY_OUTSIDE)
    windows = described.merge(windows, on=shared)
    # A window outside the band is no part of the course of an episode that lies inside it.
    return windows[~(windows["is_in_band"] & (windows["at_band_edge"] > MOSTLY_OUTSIDE))]


def per_episode(table: pd.DataFrame, kept: Sequence[str], medians: Sequence[str]) -> pd.DataFrame:
    """Pool each episode's leads by their median. `kept` are columns that describe episodes."""
    keys = _present(table, "file", *kept, "estimator", "label", "start", "end")
    table = table[table["n"] > 0].assign(duration_s=table.get("duration_s", np.nan))
    is_outside = table.get("at_band_edge", pd.Series(0.0, table.index)) > MOSTLY_OUTSIDE
    # A consensus has counted leads in windows, which can't be added to rows.
    grouped = _in_band(table.assign(outside_band=is_outside, **{OUTSIDE: 0}), keys, medians)
    pooled = grouped[[RATE, *medians]].median()
    pooled = pooled.join(grouped.agg({"duration_s": "max"} | _OF_THE_BAND))
    return pooled.assign(
        is_apart=grouped[RATE].max() > _DISAGREE * grouped[RATE].min()
    ).reset_index()


def warn_of_disagreement(episodes: pd.DataFrame) -> None:
    if len(apart := episodes[episodes["is_apart"]]):
        warn(
            f"In {len(apart)} of {len(episodes)} episodes the leads differ by more than "
            f"{_DISAGREE - 1:.0%}, so their median may be the rate of none. Look at them, or pass "
            f"consensus=True. They are in {listing(apart['file'].unique(), 10)}."
        )


def per_subject(
    episodes: pd.DataFrame, kept: Sequence[str], medians: Sequence[str]
) -> pd.DataFrame:
    """Return a row for each subject, label and value of the `kept` columns."""
    grouped = _in_band(
        episodes, _present(episodes, "subject", *kept, "estimator", "label"), medians
    )
    rates = grouped[RATE].median()
    columns = {
        RATE: rates,
        "cycle_length_ms": 1000 / rates,
        "n_episodes": grouped["is_pooled"].sum(),
        "duration_s": grouped["duration_s"].sum(min_count=1),
        **grouped.agg(_OF_THE_BAND),
        **{name: grouped[name].median() for name in medians},
    }
    return pd.DataFrame(columns).reset_index()


def _present(table: pd.DataFrame, *names: str) -> list[str]:
    return [name for name in dict.fromkeys(names) if name in table]


def _in_band(table: pd.DataFrame, keys: list[str], medians: Sequence[str]) -> Any:
    """Group the rows. In a group that has a rate inside the band, blank those outside it."""
    is_inside = table[RATE].notna() & ~table["outside_band"]
    has_inside = is_inside.groupby([table[key] for key in keys], dropna=False).transform("any")
    is_left_out = table["outside_band"] & has_inside
    table = table.assign(is_pooled=~is_left_out, outside_band=table["outside_band"] & ~has_inside)
    table[OUTSIDE] += is_left_out
    blanked = [RATE, "duration_s", *medians]
    table[blanked] = table[blanked].astype(float).mask(is_left_out)
    return table.groupby(keys, dropna=False, sort=False)

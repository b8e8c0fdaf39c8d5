"""From many estimates to a table of medians."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._shared.errors import warn
from .._shared.maps import warn_if_guess
from .._shared.numerics.events import SUSPECT
from .._shared.spelling import call
from .._shared.steps import (
    EARLIER,
    EPISODES,
    REVIEW,
    Attributes,
    Step,
    as_record,
    record_after,
    steps_of,
)
from .checks import check_result
from .groups import Groups, find_groups, image_dims, window_dim
from .outputs import Outputs, output_columns, output_steps, output_units

OUTSIDE = "n_outside_band"  # counts the rates that were not pooled, as they lie outside the band
_NEVER_POOLED = ("file", "variable", "lead", "estimator")  # unless the caller says so
NOT_COUNTED = ("", "masked", "excluded", "unmapped")  # statuses of places that hold no trace
_DOUBTS = ("confidence", "agreement")
_MIXED = (0.2, 0.8)  # shares of a group at the band's edge, between which its median misleads
# This many estimates or more are two rhythms if, between their quartiles, one is this many times
# the next lower.
_FEWEST_SPLIT, _SPLIT = 8, 1.7
_SPLIT_AT_EDGE = 1.3  # the same, where the band's edge also parts them
_USE_MEASURE = "ff.measure(data, by) takes each episode on its own boundaries."
_QUANTILES = {"frequency_hz": 0.5, "q25_hz": 0.25, "q75_hz": 0.75}


def summarize(
    result: xr.Dataset,
    by: Any = None,
    *,
    over: Hashable | Sequence[Hashable] | None = None,
    outputs: Outputs = None,
) -> pd.DataFrame:
    """Return the median frequency and its quartiles, in a row for each lead, method and group.

    Parameters
    ----------
    result
        From ``estimate``, :func:`consensus` or a frequency map: in memory, lazy or saved.
    by
        The groups. Default: one, of everything.

        - Episodes, as from :func:`episodes` or in a CSV or xlsx file: a row for each, which keeps
          its ``label``.
        - Spans in seconds, as ``{"before": (0, 70), "after": (70, None)}``.
        - A mask, a dict of masks, or an image of labels in which 0 is no region.
        - The name of a coordinate.

        A window counts only where it lies wholly in a group. Groups may overlap.
    over
        The dimensions to pool. Default: the windows and a movie's pixels. Where there are neither,
        all but ``lead``, ``estimator``, ``variable`` and ``file``.
    outputs
        Names of the result's other numeric variables, or "all". Each gets a column with its median,
        behind ``output_`` if the table has that name already. ``attrs`` has its unit.

    Returns
    -------
    pandas.DataFrame
        The labels; ``n``, the number of estimates; ``answered``, the share of them that have a
        frequency; the median ``frequency_hz`` of those, with ``q25_hz`` and ``q75_hz``; and
        ``cycle_length_ms``, which is 1000 over that median. Then come ``at_band_edge``, the share
        of the answers with that status or "drift", and their mean ``confidence`` and ``agreement``
        if the result has them, and a consensus's total ``n_outside_band``.
        A group with no estimate has ``n`` 0.

    Warns
    -----
    FibfreqWarning
        If a row's median mixes two rhythms, or an episode is too short for any window.

    See Also
    --------
    measure : The same table, with windows that fit each episode.
    episodes, consensus

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> result = ff.simulate.sinusoid(5.0, duration=20).fibfreq.estimate("maxp", window=2)
    >>> ff.summarize(result, by={"first": (0, 5), "last": (10, 20)})[["label", "n", "frequency_hz"]]
       label  n  frequency_hz
    0  first  2           5.0
    1   last  5           5.0
    """
    check_result(result, "summarize")
    groups = find_groups(result, by)
    advice = (
        f"Summarize each rhythm on its own, as with {call('episodes', 'by=ff.episodes(data)')}."
    )
    columns = output_columns(result, outputs, [*groups.table, *result.coords])
    table, _ = tabulate(result.assign(columns), groups, over, advice, list(columns))
    is_over_time = window_dim(result) in groups.dims and "window" in result.attrs
    n_empty = sum(not len(members) for members in groups.members) if is_over_time else 0
    cause = f"a whole window of {result.attrs.get('window', 0):g} s. {_USE_MEASURE}"
    if not table["n"].any():
        warn(f"No group has any estimate{f': none holds {cause}' if n_empty else '.'}")
    elif n_empty:
        warn(f"{n_empty} of {len(groups.members)} groups have no rate, as they don't hold {cause}")
    table.attrs = table_attrs(result) | output_units(columns)
    if columns:
        table.attrs |= record_after(result.attrs, *output_steps(columns))
    table.attrs |= about_groups(by, table.attrs)
    return table


def table_attrs(result: xr.Dataset | xr.DataArray) -> dict[Hashable, Any]:
    """A saved result has arrays for its lists, and pandas can't join tables that hold those."""
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in result.attrs.items()}


def about_groups(by: Any, attrs: Attributes) -> dict[str, Any]:
    """Return where the episodes came from, if their table says, and the record with that in it."""
    about = by.attrs if isinstance(by, pd.DataFrame) else {}
    origin = {str(name): about[name] for name in ("episodes", "faster_than") if name in about}
    steps, before, after = steps_of(attrs), [], []
    for step in steps_of(about):
        if step.kind == EARLIER:
            before.append(Step(EARLIER, options=origin))
        elif step.kind == EPISODES:
            before.append(step)
        elif step.kind == REVIEW and step not in steps:
            after.append(step)
    return origin | as_record([*before, *steps, *after]) if before or after else origin


def tabulate(
    result: xr.Dataset, groups: Groups, over: Any, advice: str, medians: Sequence[str] = ()
) -> tuple[pd.DataFrame, dict[Hashable, np.ndarray]]:
    """Return `summarize`'s table, with the `medians` of more variables. `advice` ends a warning.

    Also return the variables as (trace, what the groups index, what is pooled).
    """
    dims = result["frequency"].dims
    pooled = [dim for dim in _pooled(result, over, groups.dims) if dim not in groups.dims]
    kept = [dim for dim in dims if dim not in (*pooled, *groups.dims)]
    kept.sort(key=lambda dim: dim == "estimator")
    loaded = result[["frequency", "status"]].reset_coords(drop=True)
    # A median must not look surer than the estimates behind it.
    doubts = [
        name for name in _DOUBTS if name in result.data_vars and result[name].dtype.kind == "f"
    ]
    is_reviewed = {"reviewed", "automatic_frequency"} <= result.data_vars.keys()
    counts = [OUTSIDE] if OUTSIDE in result.data_vars else []
    others = [*medians, *counts, *(("automatic_frequency", "reviewed") if is_reviewed else ())]
    loaded = loaded.assign({name: result[name].variable for name in (*doubts, *others)}).compute()
    shape = [int(np.prod([result.sizes[d] for d in part])) for part in (kept, groups.dims, pooled)]
    arrays = {
        name: loaded[name].transpose(*kept, *groups.dims, *pooled).values.reshape(shape)
        for name in loaded.data_vars
    }
    frequency, status = arrays["frequency"], arrays["status"]
    is_counted = ~np.isin(status, NOT_COUNTED)
    averaged = {
        "at_band_edge": np.isin(status, SUSPECT),
        **{name: arrays[name] for name in doubts},
    }

    def describe(some: np.ndarray) -> dict[str, np.ndarray]:
        is_answered = np.isfinite(frequency[:, some])
        found = _statistics(frequency[:, some], is_counted[:, some])
        for name, values in averaged.items():
            is_known = is_answered & np.isfinite(values[:, some])  # a corrected rate has no doubt
            count = np.where(is_known.any(axis=(1, 2)), is_known.sum(axis=(1, 2)), np.nan)
            found[name] = values[:, some].sum(axis=(1, 2), where=is_known) / count
        for name in medians:
            found[name] = _quantile(
                _ranked(np.where(is_counted[:, some], arrays[name][:, some], np.nan)), 0.5
            )
        for name in counts:
            found[name] = arrays[name][:, some].sum(axis=(1, 2))
        if is_reviewed:
            found["automatic_frequency_hz"] = _quantile(
                _ranked(arrays["automatic_frequency"][:, some]), 0.5
            )
            found["reviewed"] = np.array(
                [joined(row.flat) for row in arrays["reviewed"][:, some]], object
            )
        return found

    columns, names = list(map(describe, groups.members)), list(describe(np.zeros(0, dtype=int)))
    # Rows run through the groups within each trace.
    numbers = pd.DataFrame({k: np.array([c[k] for c in columns]).T.ravel() for k in names})
    _warn_of_mixtures(numbers, advice)
    numbers, names = numbers.drop(columns="jump"), [n for n in names if n != "jump"]
    traces = _trace_labels(result, kept)
    own = groups.table.drop(columns=[*traces.columns, *names], errors="ignore")
    parts = (
        traces.loc[traces.index.repeat(len(own))],
        own.iloc[np.tile(np.arange(len(own)), len(traces))],
        numbers,
    )
    table = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    return table.astype({"n": int}), arrays


def joined(texts: Iterable[str]) -> str:
    """Join lists such as "marks, rate" into one, with each item once."""
    return ", ".join(sorted({item for text in set(texts) for item in text.split(", ") if item}))


def _warn_of_mixtures(numbers: pd.DataFrame, advice: str) -> None:
    # One rhythm that slows across the band's edge has no jump.
    is_mixed = numbers["at_band_edge"].between(*_MIXED) & (numbers["jump"] > _SPLIT_AT_EDGE)
    is_split = (numbers["jump"] > _SPLIT) & (numbers["n"] * numbers["answered"] >= _FEWEST_SPLIT)
    if is_mixed.any():
        warn(
            f"In {is_mixed.sum()} of {len(numbers)} rows, many estimates lie inside the band and "
            f"many far outside, so the median mixes two rhythms: see `at_band_edge`. {advice}"
        )
    if n_split := (is_split & ~is_mixed).sum():
        warn(
            f"In {n_split} of {len(numbers)} rows, the estimates fall into a slow and a fast "
            f"group, so the median may be the rate of neither: see the quartiles. {advice}"
        )


def _pooled(result: xr.Dataset, over: Any, grouped: Sequence[Hashable]) -> list[Hashable]:
    dims = result["frequency"].dims
    if over is not None:
        pooled = list(over) if isinstance(over, list | tuple) else [over]
        if unknown := [dim for dim in pooled if dim not in dims]:
            raise ValueError(f"over names {unknown}, but the result's dimensions are {dims}.")
        return pooled
    plane = image_dims(result)
    if plane and "background" not in result.data_vars and not set(plane) <= set(grouped):
        warn_if_guess(plane, "and were pooled. To keep them apart, name only the others in over=")
    pooled = [dim for dim in dims if dim == window_dim(result) or dim in plane]
    return pooled if pooled or grouped else [dim for dim in dims if dim not in _NEVER_POOLED]


def _trace_labels(result: xr.Dataset, kept: list[Hashable]) -> pd.DataFrame:
    labels = pd.DataFrame(index=[0])
    if kept:
        values = [result[dim].values for dim in kept]
        labels = pd.MultiIndex.from_product(values, names=kept).to_frame(index=False)
    for name in reversed(_NEVER_POOLED):  # one that was picked is still worth naming
        if name in result.coords and result[name].ndim == 0:
            labels.insert(0, name, result[name].item())
    return labels


def row_medians(values: np.ndarray) -> np.ndarray:
    """Return the median along the last axis, without the NaN."""
    if values.shape[-1] == 1:
        return values[..., 0]
    rows = values.reshape(-1, 1, values.shape[-1]) if values.size else np.empty((0, 1, 1))
    return _quantile(_ranked(rows), 0.5).reshape(values.shape[:-1])


def _ranked(values: np.ndarray) -> np.ndarray:
    """Sort each row's values, with at least one NaN last."""
    rows = values.reshape(len(values), values.shape[1] * values.shape[2])
    return np.sort(np.column_stack([rows, np.full(len(rows), np.nan)]), axis=1)


def _quantile(ranked: np.ndarray, share: float) -> np.ndarray:
    """NumPy's nanquantile would loop over the rows in Python."""
    rank = share * np.maximum(np.isfinite(ranked).sum(axis=1) - 1, 0)
    below, above = (
        ranked[np.arange(len(ranked)), f(rank).astype(int)] for f in (np.floor, np.ceil)
    )
    return np.asarray(below + rank % 1 * (above - below))


def _statistics(frequency: np.ndarray, is_counted: np.ndarray) -> dict[str, np.ndarray]:
    """Describe each row. "jump" is the largest ratio of neighbours between the quartiles."""
    ranked, n = _ranked(frequency), is_counted.sum(axis=(1, 2))
    found = {"n": n, "answered": np.isfinite(ranked).sum(axis=1) / np.where(n > 0, n, np.nan)}
    found |= {name: _quantile(ranked, share) for name, share in _QUANTILES.items()}
    lower, upper = ranked[:, :-1], ranked[:, 1:]
    is_central = (upper > found["q25_hz"][:, None]) & (lower < found["q75_hz"][:, None])
    jump = np.max(upper / lower, axis=1, where=is_central, initial=1)
    return found | {"cycle_length_ms": 1000 / found["frequency_hz"], "jump": jump}

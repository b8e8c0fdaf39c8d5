"""From many estimates to a table of medians."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._shared.errors import warn
from .._shared.numerics.events import SUSPECT
from .._shared.spelling import call
from .checks import check_result
from .groups import find_groups, image_dims, window_dim

_NEVER_POOLED = ("file", "variable", "lead", "estimator")  # unless the caller says so
_NOT_COUNTED = ("", "masked")  # statuses of places that hold no trace
_DOUBTS = ("confidence", "agreement")
_MIXED = (0.2, 0.8)  # shares of a group at the band's edge, between which its median misleads
# This many estimates or more are two rhythms if, between their quartiles, one is this many times
# the next lower.
_FEWEST_SPLIT, _SPLIT = 8, 1.7
_QUANTILES = {"frequency_hz": 0.5, "q25_hz": 0.25, "q75_hz": 0.75}


def summarize(
    result: xr.Dataset, by: Any = None, *, over: Hashable | Sequence[Hashable] | None = None
) -> pd.DataFrame:
    """Return the median frequency and its quartiles, in a row for each lead, method and group.

    Parameters
    ----------
    result
        From ``estimate``, :func:`consensus` or a frequency map: in memory, lazy or saved.
    by
        The groups. Default: one, of everything.

        - Episodes, as from :func:`episodes`: a row for each, which keeps its ``label``.
        - Spans in seconds, as ``{"before": (0, 70), "after": (70, None)}``.
        - A mask, a dict of masks, or an image of labels in which 0 is no region.
        - The name of a coordinate.

        A window counts only where it lies wholly in a group. Groups may overlap.
    over
        The dimensions to pool. Default: the windows and a movie's pixels. Where there are neither,
        all but ``lead``, ``estimator``, ``variable`` and ``file``.

    Returns
    -------
    pandas.DataFrame
        The labels; ``n``, the number of estimates; ``answered``, the share of them that have a
        frequency; the median ``frequency_hz`` of those, with ``q25_hz`` and ``q75_hz``; and
        ``cycle_length_ms``, which is 1000 over that median. Then come ``at_band_edge``, the share
        of the answers with that status or "drift", and their mean ``confidence`` and ``agreement``
        if the result has them. A group with no estimate has ``n`` 0.

    Warns
    -----
    FibfreqWarning
        If a row's median mixes two rhythms, or no group has any estimate.

    See Also
    --------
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
    dims = result["frequency"].dims
    pooled = [dim for dim in _pooled(result, over, bool(groups.dims)) if dim not in groups.dims]
    kept = [dim for dim in dims if dim not in (*pooled, *groups.dims)]
    kept.sort(key=lambda dim: dim == "estimator")
    loaded = result[["frequency", "status"]].reset_coords(drop=True)
    # A median must not look surer than the estimates behind it.
    doubts = [
        name for name in _DOUBTS if name in result.data_vars and result[name].dtype.kind == "f"
    ]
    loaded = loaded.assign({name: result[name].variable for name in doubts}).compute()
    shape = [int(np.prod([result.sizes[d] for d in part])) for part in (kept, groups.dims, pooled)]
    frequency, status, *sureness = (
        loaded[name].transpose(*kept, *groups.dims, *pooled).values.reshape(shape)
        for name in ("frequency", "status", *doubts)
    )
    is_counted = ~np.isin(status, _NOT_COUNTED)
    averaged = {
        "at_band_edge": np.isin(status, SUSPECT),
        **dict(zip(doubts, sureness, strict=True)),
    }

    def describe(some: np.ndarray) -> dict[str, np.ndarray]:
        is_answered = np.isfinite(frequency[:, some])
        count = np.where(is_answered.any(axis=(1, 2)), is_answered.sum(axis=(1, 2)), np.nan)
        return _statistics(frequency[:, some], is_counted[:, some]) | {
            name: values[:, some].sum(axis=(1, 2), where=is_answered) / count
            for name, values in averaged.items()
        }

    columns, names = list(map(describe, groups.members)), list(describe(np.zeros(0, dtype=int)))
    # Rows run through the groups within each trace.
    numbers = pd.DataFrame({k: np.array([c[k] for c in columns]).T.ravel() for k in names})
    if not columns or not numbers["n"].any():
        window = (
            result.attrs.get("window") if window_dim(result) in groups.dims and columns else None
        )
        cause = f": none holds a whole window of {window:g} s. Use a shorter one" if window else ""
        warn(f"No group has any estimate{cause}.")
    _warn_of_mixtures(numbers)
    numbers, names = numbers.drop(columns="is_split"), [n for n in names if n != "is_split"]
    traces = _trace_labels(result, kept)
    own = groups.table.drop(columns=[*traces.columns, *names], errors="ignore")
    parts = (
        traces.loc[traces.index.repeat(len(own))],
        own.iloc[np.tile(np.arange(len(own)), len(traces))],
        numbers,
    )
    table = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    return table.astype({"n": int})


def _warn_of_mixtures(numbers: pd.DataFrame) -> None:
    is_mixed = numbers["at_band_edge"].between(*_MIXED)
    if is_mixed.any():
        warn(
            f"In {is_mixed.sum()} of {len(numbers)} rows, many estimates lie inside the band and "
            "many do not, so the median mixes two rhythms: see `at_band_edge`. To leave those "
            "outside out, pass "
            'result.assign(frequency=result.frequency.where(result.status == "ok")).'
        )
    if n_split := (numbers["is_split"].astype(bool) & ~is_mixed).sum():
        warn(
            f"In {n_split} of {len(numbers)} rows, the estimates fall into a slow and a fast "
            "group, so the median may be the rate of neither: see the quartiles. Summarize each "
            f"rhythm on its own, as with {call('episodes', 'by=ff.episodes(data)')}."
        )


def _pooled(result: xr.Dataset, over: Any, is_grouped: bool) -> list[Hashable]:
    dims = result["frequency"].dims
    if over is not None:
        pooled = list(over) if isinstance(over, list | tuple) else [over]
        if unknown := [dim for dim in pooled if dim not in dims]:
            raise ValueError(f"over names {unknown}, but the result's dimensions are {dims}.")
        return pooled
    pooled = [dim for dim in dims if dim == window_dim(result) or dim in image_dims(result)]
    return pooled if pooled or is_grouped else [dim for dim in dims if dim not in _NEVER_POOLED]


def _trace_labels(result: xr.Dataset, kept: list[Hashable]) -> pd.DataFrame:
    labels = pd.DataFrame(index=[0])
    if kept:
        values = [result[dim].values for dim in kept]
        labels = pd.MultiIndex.from_product(values, names=kept).to_frame(index=False)
    for name in reversed(_NEVER_POOLED):  # one that was picked is still worth naming
        if name in result.coords and result[name].ndim == 0:
            labels.insert(0, name, result[name].item())
    return labels


def _statistics(frequency: np.ndarray, is_counted: np.ndarray) -> dict[str, np.ndarray]:
    """Describe each row. NumPy's nanquantile would loop over the rows in Python."""
    shape = len(frequency), frequency.shape[1] * frequency.shape[2]
    ranked = np.sort(np.column_stack([frequency.reshape(shape), np.full(shape[0], np.nan)]), axis=1)
    n, n_answered = is_counted.reshape(shape).sum(axis=1), np.isfinite(ranked).sum(axis=1)
    found = {"n": n, "answered": n_answered / np.where(n > 0, n, np.nan)}
    for name, share in _QUANTILES.items():
        rank = share * np.maximum(n_answered - 1, 0)
        below, above = (
            ranked[np.arange(shape[0]), f(rank).astype(int)] for f in (np.floor, np.ceil)
        )
        found[name] = below + rank % 1 * (above - below)
    lower, upper = ranked[:, :-1], ranked[:, 1:]
    is_central = (upper > found["q25_hz"][:, None]) & (lower < found["q75_hz"][:, None])
    is_split = (is_central & (upper > _SPLIT * lower)).any(axis=1) & (n_answered >= _FEWEST_SPLIT)
    return found | {"cycle_length_ms": 1000 / found["frequency_hz"], "is_split": is_split}

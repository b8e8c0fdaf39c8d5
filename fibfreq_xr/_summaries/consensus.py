"""One rate from several traces that share a rhythm."""

import warnings
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from .._engine.contracts.methods import COMMON_OUTPUTS
from .._engine.run.lazy_results import marked_as_text
from .._shared.errors import suggest
from .._shared.numerics.events import SUSPECT
from .._shared.steps import Step, with_steps
from .checks import check_result
from .summary import OUTSIDE, joined

SAME_RATE = 0.05  # traces this near, as a share, agree
_LEAST_WEIGHT = 1e-6  # so that an answer counts even if no trace has any confidence
_SUREST = 0.99  # no trace counts as surer than this, so that one cannot outweigh all the rest
_LEAST_CONFIDENCE = 0.25  # of a rate that most of the usable traces do not find
# Such a trace says nothing about the rhythm. "" pads a file's missing leads.
_UNUSABLE = ("", "gap", "flat", "failed", "rejected", "masked", "saturated", "excluded")


def consensus(result: xr.Dataset, dim: Hashable | Sequence[Hashable] = "lead") -> xr.Dataset:
    """Return one rate from traces that share a rhythm, such as the leads of an ECG.

    Each trace votes for the rates within 5% of its own, with its ``confidence`` as its weight if
    the method gives one. The answer is the weighted median of the traces behind the winning rate,
    so it is always some trace's own rate and never a blend of two. A tie goes to the slower rate.
    A rate outside the band has no vote where another trace has one inside it.

    Parameters
    ----------
    result
        From ``estimate``, with any method: in memory, lazy, or opened from a file.
    dim
        The dimension of the traces, or several, such as ``("y", "x")``.

    Returns
    -------
    xarray.Dataset
        Without `dim`: ``frequency``, ``cycle_length``, ``status``, and ``agreement``, the weighted
        share of the answering traces that are within 5% of it. A low agreement means that the
        traces hold more than one rhythm, or that some are wrong. ``n_outside_band`` counts the
        traces that were left out for a rate outside the band.

        If the method gives a ``confidence``, so does the consensus. Traces with another rate or
        with no rhythm lower it; flat, rejected and gapped ones do not. Where most traces find no
        rhythm and it is under 0.25, there is no rate.

    See Also
    --------
    fibfreq_xr.compare : How well several methods agree.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> leads = ff.simulate.sinusoid([6.0, 6.0, 12.0]).rename(trace="lead")
    >>> round(ff.consensus(leads.fibfreq.estimate("maxp")).frequency.item(), 1)
    6.0
    """
    dims = _check(result, dim)
    frequency = result["frequency"].variable
    is_weighted = "confidence" in result.data_vars and result["confidence"].dtype.kind == "f"
    weight = result["confidence"].variable if is_weighted else xr.full_like(frequency, np.nan)
    inputs = [_whole(v, dims) for v in (frequency, weight, result["status"].variable)]
    rate, agreement, confidence, status, n_outside = xr.apply_ufunc(
        vote,
        *inputs,
        kwargs={"n_dims": len(dims)},
        input_core_dims=[dims] * 3,
        output_core_dims=[[]] * 5,
        output_dtypes=[float, float, float, object, int],
        dask="parallelized",
        keep_attrs=False,
    )
    if status.chunks is None:  # as in `estimate`: objects, whatever pandas would infer
        status = xr.Variable(status.dims, np.asarray(status.values, dtype=object), fastpath=True)
    variables = {"frequency": rate, "cycle_length": 1000 / rate, "status": marked_as_text(status)}
    for name, variable in variables.items():
        output = COMMON_OUTPUTS[name]
        variable.attrs = {"units": output.units, "long_name": output.long_name}
    agreement.attrs = {"units": "1", "long_name": "weighted share of the traces within 5%"}
    n_outside.attrs = {"units": "1", "long_name": "traces left out for a rate outside the band"}
    variables |= {"agreement": agreement, OUTSIDE: n_outside}
    if is_weighted:
        confidence.attrs = dict(result["confidence"].attrs)
        variables["confidence"] = confidence
    if {"reviewed", "automatic_frequency"} <= result.data_vars.keys():
        variables |= _reviewed(result, dims)
        if is_weighted:  # the odds would be those of the leads that were left as they are
            variables["confidence"] = confidence.where(variables["automatic_frequency"] == rate)
    over = ", ".join(map(str, dims))
    traces = "leads" if over == "lead" else f"traces (along {over})"
    text = f"In each window, the {traces} voted for one rate, weighted by any confidence."
    voted = xr.Dataset(variables, result.drop_dims(dims).coords, result.attrs)
    voted = with_steps(voted, Step("pooling", "consensus", {"over": over}, text))
    return voted.assign_attrs(consensus_over=over)


def _reviewed(result: xr.Dataset, dims: list[Hashable]) -> dict[str, xr.Variable]:
    """Return what a review changed in any trace, and the vote of the automatic rates."""
    automatic = result.drop_vars(["reviewed", "automatic_frequency"])
    automatic["frequency"] = result["automatic_frequency"]
    rate = consensus(automatic, dims)["frequency"].variable
    rate.attrs = result["automatic_frequency"].attrs
    texts = result["reviewed"].variable.transpose(*rate.dims, *dims).values.reshape(rate.size, -1)
    changed = np.full(rate.size, "", object)
    for row in np.flatnonzero((texts != "").any(axis=1)):
        changed[row] = joined(texts[row])
    what = xr.Variable(
        rate.dims, changed.reshape(rate.shape), result["reviewed"].attrs, fastpath=True
    )
    return {"automatic_frequency": rate, "reviewed": what}


def median_of_agreeing(
    values: xr.DataArray, result: xr.Dataset, voted: xr.Dataset, dims: Sequence[Hashable]
) -> xr.DataArray:
    """Return the median of a variable over the traces whose rate is that of the consensus."""
    agrees = abs(result["frequency"].variable / voted["frequency"].variable - 1) <= SAME_RATE
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # where none does
        return values.where(agrees).median(dims).assign_attrs(values.attrs)


def voters(data: xr.DataArray, dim: Hashable) -> list[Hashable]:
    """Return the dimensions whose traces vote where the caller names none."""
    return ["lead"] if "lead" in data.dims else [name for name in data.dims if name != dim]


def _check(result: xr.Dataset, dim: Hashable | Sequence[Hashable]) -> list[Hashable]:
    check_result(result, "consensus")
    dims = list(dim) if isinstance(dim, list | tuple) else [dim]
    known = result["frequency"].dims
    for name in dims or [None]:
        if name not in known:
            raise ValueError(
                f"The result has no dimension {name!r}.{suggest(name, map(str, known))} It has "
                f"{known}; name the one that holds the traces with dim=."
            )
        if result.sizes[name] == 0:
            raise ValueError(f"There is no trace to vote: {name!r} is empty.")
    return dims


def _whole(variable: xr.Variable, dims: list[Hashable]) -> xr.Variable:
    if variable.chunks is None:
        return variable
    joined = variable.data.rechunk(dict.fromkeys(variable.get_axis_num(dims), -1))
    return variable.copy(deep=False, data=joined)


def vote(
    frequency: np.ndarray, sureness: np.ndarray, status: np.ndarray, n_dims: int
) -> tuple[np.ndarray, ...]:
    shape, n_traces = frequency.shape[:-n_dims], int(np.prod(frequency.shape[-n_dims:]))
    frequency, sureness, status = (a.reshape(-1, n_traces) for a in (frequency, sureness, status))
    is_outside = np.isin(status, SUSPECT) & np.isfinite(frequency)
    is_left_out = is_outside & (np.isfinite(frequency) & ~is_outside).any(axis=1, keepdims=True)
    frequency, status = np.where(is_left_out, np.nan, frequency), np.where(is_left_out, "", status)
    order = np.argsort(frequency, axis=1)  # those without an answer go last
    rate, sureness, status = (
        np.take_along_axis(a, order, 1) for a in (frequency, sureness, status)
    )
    answered = np.isfinite(rate)
    # Beside a method that has a confidence, one that has none holds NaN there.
    weight = answered * np.where(np.isnan(sureness), 1.0, np.maximum(sureness, _LEAST_WEIGHT))
    running = np.pad(weight.cumsum(axis=1), ((0, 0), (1, 0)))
    rows = np.arange(len(rate))

    # Sorted, the traces that agree with one form a run, whose weight two look-ups give.
    below, through = (
        np.take_along_axis(running, _count_below(rate, rate * (1 + side * SAME_RATE)), 1)
        for side in (-1, 1)
    )
    support = np.round((through - below) * answered, 9)  # so that rounding breaks no tie
    winner = support.argmax(axis=1)
    halfway = (below + through)[rows, winner] / 2
    median = (running[:, 1:] >= halfway[:, None] * (1 - 1e-9)).argmax(axis=1)
    answer, status = rate[rows, median], status.astype(object)
    is_usable = answered | ~np.isin(status, _UNUSABLE)
    confidence = _confidence(rate, sureness, answer, is_usable, 0)
    is_outvoted = 2 * answered.sum(axis=1) < is_usable.sum(axis=1)
    has_answer = answered.any(axis=1) & ~(is_outvoted & (confidence < _LEAST_CONFIDENCE))
    # Those left out never take the answer away, but the more there are, the less sure it is.
    confidence = _confidence(rate, sureness, answer, is_usable, is_left_out.sum(axis=1))
    agreement = (through - below)[rows, median] / np.where(has_answer, running[:, -1], np.nan)
    reason = np.where(
        is_usable.any(axis=1),
        _common(status, is_usable, "no_rhythm"),
        _common(status, status != "", "no_usable_lead"),
    )
    found = (
        np.where(has_answer, answer, np.nan),
        agreement,
        confidence * has_answer,
        np.where(has_answer, status[rows, median], reason),
        is_left_out.sum(axis=1),
    )
    return tuple(values.reshape(shape) for values in found)


def _confidence(
    rate: np.ndarray,
    sureness: np.ndarray,
    answer: np.ndarray,
    is_usable: np.ndarray,
    n_more: np.ndarray | int,
) -> np.ndarray:
    """Return the odds behind the answer, over those of every rate and 1 for each usable trace.

    Leads err together, so traces that agree are only as sure as each is alone.
    """
    chance = np.minimum(np.nan_to_num(sureness), _SUREST) * np.isfinite(rate)
    odds = chance / (1 - chance)
    behind = odds.sum(axis=1, where=abs(rate / answer[:, None] - 1) <= SAME_RATE)
    has_any = (np.isfinite(sureness) & is_usable).any(axis=1)
    return behind / np.where(has_any, odds.sum(axis=1) + is_usable.sum(axis=1) + n_more, np.nan)


def _common(status: np.ndarray, among: np.ndarray, otherwise: str) -> np.ndarray:
    """Return the status that those traces of each row share, if they do."""
    first = status[np.arange(len(status)), among.argmax(axis=1)]
    return np.where(((status == first[:, None]) | ~among).all(axis=1), first, otherwise)


def _count_below(rate: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Return how many of its row's rates lie at or below each limit. Both ascend along the rows."""
    n_traces = rate.shape[1]
    is_rate = np.argsort(np.hstack([rate, limit]), axis=1, kind="stable") < n_traces
    return is_rate.cumsum(axis=1)[~is_rate].reshape(rate.shape)

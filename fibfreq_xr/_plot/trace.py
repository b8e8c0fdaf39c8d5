"""`plot`: gather each trace's evidence, and lay out the panels."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._engine.run.estimate import estimate
from .._engine.run.explain import explain, single_trace
from .._engine.run.plan import MethodNames, make_plan
from .._engine.run.traces import signals
from .._engine.time.axis import Duration, time_axis
from .._engine.time.windows import sliding_windows
from .._episodes.annotated import with_episodes
from .evidence import curves, draw_frequency, draw_other_curves, draw_signal, other_time_curves
from .stack import draw_lead, draw_lead_over_time, finish_stack
from .style import describe, given_axes, in_seconds, new_axes, plain, signal_label
from .timeline import draw_timeline

MOST_LEADS = 32
_LEAD_HEIGHT, _TIMELINE_HEIGHT = 1.0, 1.7  # inches for each of a stack's panels


def plot_trace(
    data: xr.DataArray | xr.Dataset,
    method: MethodNames,
    options: Mapping[str, Any],
    ax: Any,
    *,
    band: Any = None,
    window: Duration | None = None,
    step: Duration | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    preset: str | None = None,
    episodes: Any = None,
    revise: Callable[[xr.Dataset], xr.Dataset] = lambda found: found,
) -> Any:
    """`revise` applies a review to one trace's result over time, or to its evidence."""
    array, leads = _one_or_stack(data, dim)
    axis = time_axis(array, fs=fs, dim=dim)
    if episodes is not None:
        array = with_episodes(array, episodes, axis)
    windows = None if window is None else sliding_windows(axis, window, step)
    plan = make_plan(axis, method, band, windows, preset, options)
    band = plan.band if plan.band_given else None
    common: dict[str, Any] = {"band": band, "fs": axis.fs, "quiet": True}
    is_over_time = window is not None or step is not None

    def over_time(trace: xr.DataArray) -> xr.Dataset:
        span: dict[str, Any] = {"window": window, "step": step, "preset": preset}
        return revise(estimate(trace, plan.estimators, options, **span, **common))

    def evidence_of(trace: xr.DataArray) -> list[xr.Dataset]:
        pairs = zip(plan.estimators, plan.options, strict=True)
        return [revise(explain(trace, estimator, own, **common)) for estimator, own in pairs]

    if leads is None:
        trace = in_seconds(array.compute(), axis)
        if is_over_time:
            return _draw_over_time(ax, trace, over_time(trace))
        return _draw_evidence(ax, trace, evidence_of(trace))
    count = array.sizes[leads]
    height = 0.7 + count * (_TIMELINE_HEIGHT if is_over_time else _LEAD_HEIGHT)
    axes = new_axes(count, 1, (9, height), sharex=True) if ax is None else given_axes(ax, (count,))
    traces = (in_seconds(array.isel({leads: i}).compute(), axis) for i in range(count))
    if is_over_time:
        pairs = [(trace, over_time(trace)) for trace in traces]
        # On one scale, so that the leads can be compared.
        rates = np.array([result["frequency"].values for _, result in pairs])
        for index, (panel, pair) in enumerate(zip(axes, pairs, strict=True)):
            draw_lead_over_time(panel, *pair, index == 0, rates)
    else:
        for index, (panel, trace) in enumerate(zip(axes, traces, strict=True)):
            draw_lead(panel, trace, evidence_of(trace), index == 0)
    quantity = "frequency (Hz)" if is_over_time else signal_label(array)
    finish_stack(axes, array[leads].values, quantity if ax is None else "")
    return axes if ax is None else ax


def plot_strip(
    trace: xr.DataArray,
    method: MethodNames,
    options: Mapping[str, Any],
    ax: Any,
    title: str,
    *,
    band: Any = None,
    preset: str | None = None,
    revise: Callable[[xr.Dataset], xr.Dataset] = lambda found: found,
) -> None:
    """Draw one trace with the first method's activations, under a line that gives its answer."""
    axis = time_axis(trace)
    plan = make_plan(axis, method, band, None, preset, options)
    trace = in_seconds(with_episodes(trace.compute(), {}, axis), axis)
    band = plan.band if plan.band_given else None
    found = explain(trace, plan.estimators[0], plan.options[0], band=band, quiet=True)
    draw_lead(ax, trace, [revise(found)], is_first=False)
    ax.set_title(
        f"{plain(title)}, {describe(trace)}: {ax.get_title('left')}", loc="left", fontsize="small"
    )


def _one_or_stack(
    data: xr.DataArray | xr.Dataset, dim: Hashable
) -> tuple[xr.DataArray, Hashable | None]:
    """Return the trace or traces, and the dimension along which to stack them, if any."""
    arrays = signals(data, dim)
    array = next(iter(arrays.values()))
    several = [d for d in array.dims if d != dim and array.sizes[d] > 1]
    if len(arrays) > 1 or dim not in array.dims or len(several) != 1:
        return single_trace(data, dim, "plot"), None
    (leads,) = several
    if array.sizes[leads] > MOST_LEADS:
        raise ValueError(
            f"plot stacks at most {MOST_LEADS} traces; got {array.sizes[leads]}. Pick some: "
            f".isel({leads}=slice(0, 12))."
        )
    return array.squeeze([d for d in array.dims if d not in (dim, leads)]), leads


def _draw_over_time(ax: Any, trace: xr.DataArray, result: xr.Dataset) -> Any:
    if ax is None:
        ax = new_axes(2, 1, (9, 5.5), sharex=True, height_ratios=(1, 2.5))
    axes = given_axes(ax, (1, 2))
    if len(axes) == 2:
        draw_signal(axes[0], trace, [])
    if len(axes) == 2 and axes[0].get_shared_x_axes().joined(*axes):
        axes[0].set_xlabel("")
    draw_timeline(axes[-1], trace, result, label_episodes=len(axes) == 1)
    return ax


def _draw_evidence(ax: Any, trace: xr.DataArray, evidence: list[xr.Dataset]) -> Any:
    axes = None if ax is None else given_axes(ax, (1, 2))
    if axes is None:
        count = 3 if len(evidence) == 1 and other_time_curves(evidence[0]) else 2
        ax = axes = new_axes(count, 1, (9, 2.7 * count))
    if len(axes) == 1 and not any(curves(found, "frequency") for found in evidence):
        draw_signal(axes[0], trace, evidence, state_result=True)
        return ax
    if len(axes) > 1:
        draw_signal(axes[0], trace, evidence)
    if len(axes) == 3:
        draw_other_curves(axes[1], evidence[0])
        axes[1].sharex(axes[0])
    draw_frequency(axes[-1], trace, evidence)
    return ax

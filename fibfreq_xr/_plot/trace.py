"""`plot`: gather one trace's evidence, and lay out the panels."""

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from .._engine.estimate import estimate
from .._engine.explain import explain, single_trace
from .._engine.plan import MethodNames, make_plan
from .._engine.timeaxis import Duration, time_axis
from .._engine.windows import sliding_windows
from .evidence import curves, draw_frequency, draw_other_curves, draw_signal, other_time_curves
from .style import given_axes, in_seconds, new_axes
from .timeline import draw_timeline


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
) -> Any:
    trace = single_trace(data, dim, "plot").compute()
    axis = time_axis(trace, fs=fs, dim=dim)
    windows = None if window is None else sliding_windows(axis, window, step)
    plan = make_plan(axis, method, band, windows, preset, options)
    trace = in_seconds(trace, axis)
    axes = None if ax is None else given_axes(ax, (1, 2))
    common: dict[str, Any] = {"band": plan.band, "fs": axis.fs, "quiet": True}
    if window is not None or step is not None:
        result = estimate(
            trace, plan.estimators, options, window=window, step=step, preset=preset, **common
        )
        if axes is None:
            ax = axes = new_axes(2, 1, (9, 5.5), sharex=True, height_ratios=(1, 2.5))
        if len(axes) == 2:
            draw_signal(axes[0], trace, [])
        if len(axes) == 2 and axes[0].get_shared_x_axes().joined(*axes):
            axes[0].set_xlabel("")
        draw_timeline(axes[-1], trace, result)
        return ax
    evidence = [
        explain(trace, estimator, own, **common)
        for estimator, own in zip(plan.estimators, plan.options, strict=True)
    ]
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

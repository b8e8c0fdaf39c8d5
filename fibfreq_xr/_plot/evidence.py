"""Draw explanations: on the signal, and over frequency."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._shared.drawing.palettes import VERMILION
from .._shared.numerics.spectra import welch
from .._summaries.description import verdict_in_words
from .episodes import shade_episodes
from .style import (
    FAINT,
    INK,
    axis_label,
    colour,
    describe,
    frequency_view,
    legend,
    marker,
    plain,
    signal_label,
    thinned,
    tidy,
)
from .weighed import draw_weighed, is_weighed, likely_rates

_MOST_MARKERS = 400


def curves(evidence: xr.Dataset, over: str) -> list[xr.DataArray]:
    return [v for v in evidence.values() if v.attrs.get("over") == over and v.size]


def other_time_curves(evidence: xr.Dataset) -> list[xr.DataArray]:
    """Return the curves over time that can't share the signal's axis."""
    return [
        c for c in curves(evidence, "time") if c.attrs["units"] != evidence["signal"].attrs["units"]
    ]


def headline(evidence: xr.Dataset) -> str:
    frequency, status = evidence["frequency"].item(), evidence["status"].item()
    words = [f"{frequency:.2f} Hz"] if np.isfinite(frequency) else []
    if status != "ok":
        words.append(status)
    if status != "excluded" and "automatic_frequency" in evidence and evidence["reviewed"].item():
        words.append(f"corrected from {evidence['automatic_frequency'].item():.2f} Hz")
    elif "verdict" in evidence and np.isfinite(frequency):
        words.append(verdict_in_words(evidence))
    return plain(f"{evidence.attrs['method']}: {', '.join(words)}")


def _draw_curve(ax: Axes, curve: xr.DataArray, y: np.ndarray, **style: object) -> None:
    x = curve[curve.dims[0]].values
    if curve.attrs["style"] == "points":
        ax.plot(x, y, "o", markersize=3.5, **style)  # type: ignore[arg-type]
    else:
        ax.plot(*thinned(x, y), linewidth=1.2, **style)  # type: ignore[arg-type]


def _draw_events(
    ax: Axes, trace: xr.DataArray, found: xr.Dataset, index: int, name: str, label: str | None
) -> None:
    """Mark the activations that were timed, those inferred, and the deflections discarded."""
    roles = {variable.attrs.get("role"): variable.values for variable in found.values()}
    events = found["events"].values
    is_inferred = roles.get("inferred", np.zeros(len(events), dtype=bool))
    size = (6 + 1.5 * (index % 3)) if len(events) < _MOST_MARKERS / 4 else 3
    timed, inferred, discarded = events[~is_inferred], events[is_inferred], roles.get("discarded")

    def mark(at: np.ndarray, shape: str, text: str, **style: Any) -> None:
        style = {"color": colour(index), "markersize": size, "markeredgewidth": 1.4} | style
        heights = np.interp(at, trace["time"].values, trace.values.astype(float))
        ax.plot(at, heights, shape, markerfacecolor="none", label=text, zorder=3, **style)

    if label or len(timed) or not len(inferred):
        mark(timed, marker(index), label or f"{name}events")
    if len(inferred):
        ax.plot(
            np.repeat(inferred, 3),
            np.tile([0, 1, np.nan], len(inferred)),
            ":",
            color=colour(index),
            linewidth=size / 5,
            transform=ax.get_xaxis_transform(),
            scaley=False,
            label=f"{name}inferred events",
        )
    if discarded is not None and len(discarded):
        mark(discarded, "x", f"{name}discarded", color=VERMILION)


def draw_signal(
    ax: Axes,
    trace: xr.DataArray,
    evidence: Sequence[xr.Dataset],
    state_result: bool = False,
    label_episodes: bool = True,
) -> None:
    time, values = trace["time"].values, trace.values.astype(float)
    ax.plot(*thinned(time, values), color=INK, linewidth=0.8)
    alone = len(evidence) == 1
    for i, found in enumerate(evidence):
        name = "" if alone else plain(found.attrs["method"]) + " "
        if "fitted" in found:
            ax.plot(
                *thinned(time, found["fitted"].values),
                color=colour(i),
                linewidth=1.2,
                alpha=0.85,
                label=f"{name}fit",
            )
        if "events" in found:
            _draw_events(ax, trace, found, i, name, headline(found) if state_result else None)
        elif state_result:
            ax.plot([], [], " ", label=headline(found))
        for j, curve in enumerate(curves(found, "time") if alone else []):
            if curve.attrs["units"] == found["signal"].attrs["units"]:
                # Estimators see the trace without its mean.
                _draw_curve(
                    ax,
                    curve,
                    curve.values + values.mean(),
                    color=colour(j + 1),
                    label=plain(curve.attrs["long_name"]),
                )
    limits = ax.get_ylim()
    shade_episodes(ax, trace, (time[0], time[-1]), label_episodes)
    ax.set(xlim=(time[0], time[-1]), ylim=limits, xlabel="time (s)", ylabel=signal_label(trace))
    ax.set_title(describe(trace), loc="left", fontsize="medium")
    legend(ax)
    tidy(ax)


def draw_other_curves(ax: Axes, evidence: xr.Dataset) -> None:
    others = other_time_curves(evidence)
    # Hz first: an instantaneous frequency says more than the phase that it comes from.
    units = "Hz" if any(c.attrs["units"] == "Hz" for c in others) else others[0].attrs["units"]
    drawn = [curve for curve in others if curve.attrs["units"] == units]
    for i, curve in enumerate(drawn):
        _draw_curve(ax, curve, curve.values, color=colour(i), label=plain(curve.attrs["long_name"]))
    name = "frequency" if units == "Hz" else drawn[0].attrs["long_name"]
    ax.set(xlabel="time (s)", ylabel=textwrap.fill(axis_label(name, units), 24))
    legend(ax)
    tidy(ax)


def _quantity(curve: xr.DataArray) -> tuple[str, str]:
    return curve.attrs["long_name"], curve.attrs["units"]


def draw_frequency(ax: Axes, trace: xr.DataArray, evidence: Sequence[xr.Dataset]) -> None:
    band, fs = evidence[0].attrs["band"], evidence[0].attrs["fs"]
    rates = [found["frequency"].item() for found in evidence]
    view = frequency_view(band, fs, np.append(rates, likely_rates(evidence[0])))

    def visible(curve: xr.DataArray) -> xr.DataArray:
        x = curve[curve.dims[0]].values
        inside = (x >= view[0]) & (x <= view[1])
        return curve[inside | np.r_[inside[1:], False] | np.r_[False, inside[:-1]]]

    alone, label = len(evidence) == 1, "each quantity over its maximum"
    drawn = [
        [curve for curve in map(visible, curves(found, "frequency")) if np.isfinite(curve).any()]
        for found in evidence
    ]
    # Curves of one quantity share a scale, so that their heights can be compared.
    highest: dict[tuple[str, str], float] = {}
    for first in (own[0] for own in drawn if own):
        highest[_quantity(first)] = max(highest.get(_quantity(first), 0), np.nanmax(abs(first)))
    if len(highest) == 1:
        ((name, units),) = highest
        highest, label = {(name, units): 1.0}, axis_label(name, units)
    for i, (found, own) in enumerate(zip(evidence, drawn, strict=True)):
        if own and alone:
            own = [curve for curve in own if curve.attrs["units"] == own[0].attrs["units"]]
            label = axis_label(own[0].attrs["long_name"], own[0].attrs["units"])
            for j, curve in enumerate(own):
                _draw_curve(
                    ax,
                    curve,
                    curve.values,
                    color=colour(j),
                    label=plain(curve.attrs["long_name"]) if len(own) > 1 else None,
                )
        elif own:
            _draw_curve(
                ax,
                own[0],
                own[0].values / (highest[_quantity(own[0])] or 1),
                color=colour(i),
                alpha=0.8,
            )
        ax.axvline(
            found["frequency"].item(),
            color=INK if alone else colour(i),
            linestyle=(i * 1.7, (4, 3)),
            linewidth=1.3,
            label=headline(found),
        )
        if alone and is_weighed(found):
            draw_weighed(ax, found)
        elif "candidates" in found and found["candidates"].size:
            at = found["candidates"].values
            ax.plot(
                at,
                np.full(len(at), 0.96),
                "x",
                color=INK if alone else colour(i),
                transform=ax.get_xaxis_transform(),
                scaley=False,
                label="rejected",
            )
    if not any(curves(found, "frequency") for found in evidence):
        label = _draw_spectrum(ax, trace, fs, view)
    for outside in ((view[0], band[0]), (band[1], view[1])):
        if outside[0] < outside[1]:
            ax.axvspan(*outside, color=FAINT, alpha=0.25, linewidth=0, zorder=0)
    ax.set(
        xlim=view,
        xlabel=f"frequency (Hz); band {band[0]:.3g} to {band[1]:.3g}",
        ylabel=textwrap.fill(label, 24),
    )
    legend(ax)
    tidy(ax)


def _draw_spectrum(ax: Axes, trace: xr.DataArray, fs: float, view: tuple[float, float]) -> str:
    """Give context to methods that have no curve of their own."""
    values = trace.values.astype(float)[None]
    if np.isfinite(values).all() and np.ptp(values) > 0:
        frequencies, (power,) = welch(
            values, fs, 8.0, resolution=(view[1] - view[0]) / 400, highest=view[1]
        )
        shown = frequencies >= view[0]
        ax.fill_between(
            frequencies[shown], power[shown] / power[shown].max(), color=FAINT, linewidth=0
        )
    return "relative power of the signal"

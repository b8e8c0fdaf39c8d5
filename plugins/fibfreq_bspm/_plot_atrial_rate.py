"""`plot_atrial_rate`: the leads of an ECG, their f-waves, and the spectrum behind the rate."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.drawing.palettes import BLUE, FAINT, INK, VERMILION
from fibfreq_xr._shared.types import Band, Duration
from fibfreq_xr.plugin import time_axis, to_seconds

from ._atrial import atrial
from ._placing import STANDARD_LEADS, lead_label
from ._preparing import atrial_signal, check_leads, has_beats, ranges, recipes_of
from ._verdict import Verdict, conduction_rates, judge

_MOST_LEADS, _MOST_ROWS = 16, 6  # drawn as traces; more rows than this make two columns
_SECONDS = 5.0  # of each trace: at this length single f-waves can be seen
# A lead's row is 1 high. These are the centre and the height of its two traces, or its only one.
_ECG_PLACE, _ATRIAL_PLACE, _ALONE = (0.68, 0.56), (0.2, 0.34), (0.5, 0.8)
_BAR_AT, _BAR_TEXT_AT = 1.012, 1.025  # of a column's width: just right of the traces
_SHOWN_ABOVE_BAND = 3.0  # Hz


def plot_atrial_rate(
    leads: xr.DataArray,
    *,
    start: Duration = 0.0,
    duration: Duration = _SECONDS,
    band: Band | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    lead_dim: Hashable = "lead",
    **options: Any,
) -> dict[str, Any]:
    """Draw an ECG with the atrial signal beneath each lead, and the spectrum behind its rate.

    A 12-lead ECG is laid out as on paper, with the limb leads left of the chest leads. Each trace
    is scaled to fill its row, and has a scale bar if the leads have a unit. The title gives the
    result of :func:`atrial_rate`.

    It takes no ``ax``, and makes a figure of its own: the number of panels and their height depend
    on the leads, and the title and the legend belong to the whole figure.

    Parameters
    ----------
    leads
        One recording, as for :func:`atrial_rate`. Of more than 16 leads, an even choice of 12 is
        drawn; all count toward the spectrum.
    start, duration
        The stretch to draw, in seconds from the first sample. The rate is of the whole recording.
    band, fs, dim, lead_dim, **options
        As in :func:`atrial_rate`.

    Returns
    -------
    dict of matplotlib.axes.Axes
        "spectrum", "leads" and, if the leads take two columns, "more leads".

    See Also
    --------
    atrial_rate : The numbers.
    plot_torso : The frequency of each lead, on the body.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_bspm import plot_atrial_rate
    >>> leads = ff.simulate.torso(6.2, duration=10, n_bad=0).isel(lead=slice(0, None, 16))
    >>> axes = plot_atrial_rate(leads)
    """
    import matplotlib.pyplot as plt

    check_leads(leads, "plot_atrial_rate")
    leads = _one_recording(leads, dim, lead_dim)
    signal = atrial_signal(leads, fs, dim, lead_dim, options).compute()
    fs, band, background = ranges(signal, band, dim)
    raw = leads.values if has_beats(leads, signal) else None
    if (found := judge(raw, signal.values, fs, band, background)) is None:
        raise ValueError("No lead is usable: every one is flat or missing. Check the recording.")
    shown, seconds = _stretch(signal, start, duration, dim)
    names = [lead_label(name) for name in signal[lead_dim].values]
    reasons = signal["rejected"].values if "rejected" in signal.coords else [""] * len(names)
    notes = [
        reason
        or (f"{rate:.1f} Hz" if np.isfinite(found.rate + rate) and not found.is_in_step else "")
        for reason, rate in zip(
            np.broadcast_to(reasons, len(names)), found.waves.lead_rates, strict=True
        )
    ]
    is_raw = atrial.name not in recipes_of(leads)
    traces = [
        (
            signal.values[:, shown],
            _ATRIAL_PLACE if is_raw else _ALONE,
            BLUE,
            "atrial signal, magnified",
        )
    ]
    if is_raw:
        traces.insert(0, (leads.isel({dim: shown}).values, _ECG_PLACE, INK, "ECG"))

    columns = _columns(names)
    keys = ["leads", "more leads"][: len(columns)]
    figure, axes = plt.subplot_mosaic(
        [[*keys, "spectrum"]],
        width_ratios=[3 / len(keys)] * len(keys) + [1.15],
        figsize=(12, max(3.4, 1.4 + 0.85 * len(columns[0]))),
        gridspec_kw={"wspace": 0.05},
        layout="constrained",
    )
    for key, rows in zip(keys, columns, strict=True):
        _draw_column(axes[key], seconds, traces, rows, names, notes, leads.attrs.get("units"))
        axes[key].set_ylim(-len(columns[0]), 0)
        if len(seconds) < signal.sizes[dim]:
            axes[key].set_xlabel(f"time (s), in a recording of {signal.sizes[dim] / fs:g} s")
    _draw_spectrum(axes["spectrum"], found, band)
    handles = axes["leads"].lines[: len(traces)] + axes["spectrum"].get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    figure.suptitle(_title(found), weight="bold")
    return dict(axes)


def _one_recording(leads: xr.DataArray, dim: Hashable, lead_dim: Hashable) -> xr.DataArray:
    if dim not in leads.dims:
        raise ValueError(f"There is no dimension {dim!r} in {leads.dims}. Name time's with dim=.")
    others = [name for name in leads.dims if name not in (dim, lead_dim)]
    for name in others:
        if leads.sizes[name] > 1:
            raise ValueError(
                f"plot_atrial_rate draws one recording; got the sizes {dict(leads.sizes)}. Choose "
                f"one with .isel({name}=0), or pass lead_dim={name!r} if those are the leads."
            )
    leads = leads.squeeze(others)
    return (leads if lead_dim in leads.dims else leads.expand_dims(lead_dim)).transpose(..., dim)


def _stretch(
    signal: xr.DataArray, start: Duration, duration: Duration, dim: Hashable
) -> tuple[slice, np.ndarray]:
    """Return the samples to draw, and their seconds from the first sample."""
    axis = time_axis(signal, dim=dim)
    first = round(to_seconds(start, "start") * axis.fs) if start else 0
    stop = min(first + round(to_seconds(duration, "duration") * axis.fs), axis.size)
    if stop - first < 2:
        raise ValueError(f"start and duration leave nothing of the {axis.size / axis.fs:g} s.")
    return slice(first, stop), np.arange(first, stop) / axis.fs


def _columns(names: list[str]) -> list[np.ndarray]:
    """Return the rows of the array that each column shows, from the top."""
    rows = np.arange(len(names))
    if len(names) > _MOST_LEADS:
        rows = np.linspace(0, len(names) - 1, len(STANDARD_LEADS)).round().astype(int)
    elif set(names) <= set(STANDARD_LEADS):
        rows = np.argsort([STANDARD_LEADS.index(name) for name in names], kind="stable")
    return np.array_split(rows, 1 + (len(rows) > _MOST_ROWS))


def _draw_column(
    ax: Any,
    seconds: np.ndarray,
    traces: list[tuple[np.ndarray, tuple[float, float], str, str]],
    rows: np.ndarray,
    names: list[str],
    notes: list[str],
    units: str | None,
) -> None:
    for place, row in enumerate(rows, start=1):
        for values, (centre, height), colour, label in traces:
            trace = np.where(np.isfinite(values[row]), values[row], np.nan)
            low, high = np.fmin.reduce(trace), np.fmax.reduce(trace)
            scaled = (trace - (low + high) / 2) * height / (high - low or 1)
            ax.plot(seconds, scaled + centre - place, color=colour, lw=0.8, label=label)
            if units and high > low:
                size = _round_down(high - low)
                span = centre - place + np.array([-0.5, 0.5]) * size * height / (high - low)
                _draw_scale_bar(ax, span, f"{size:g} {units}", colour)
    labels = [f"{names[row]}\n{notes[row][:24]}".strip() for row in rows]
    ax.set_yticks(-0.5 - np.arange(len(rows)), labels, parse_math=False)
    ax.tick_params(axis="y", length=0)
    ax.set(xlabel="time (s)", xlim=(seconds[0], 2 * seconds[-1] - seconds[-2]))
    ax.spines[["left", "top", "right"]].set_visible(False)


def _round_down(value: float) -> float:
    """Return the largest of 1, 2 or 5 times a power of ten that fits in `value`."""
    decade = 10 ** np.floor(np.log10(value))
    return float(max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= value))


def _draw_scale_bar(ax: Any, span: np.ndarray, text: str, colour: str) -> None:
    beside = ax.get_yaxis_transform()
    ax.vlines(_BAR_AT, *span, color=colour, lw=1.2, transform=beside, clip_on=False)
    style = {"va": "center", "size": "x-small", "color": colour, "parse_math": False}
    ax.text(_BAR_TEXT_AT, span.mean(), text, transform=beside, **style)


def _draw_spectrum(ax: Any, found: Verdict, band: Band) -> None:
    waves = found.waves
    shown = waves.frequencies <= band[1] + _SHOWN_ABOVE_BAND
    frequencies, spectra = waves.frequencies[shown], waves.spectra[:, shown]
    ax.plot(frequencies, spectra.T, color=FAINT, lw=0.6)[0].set_label("each lead's spectrum")
    ax.plot(frequencies, np.nanmean(spectra, axis=0), color=BLUE, lw=2.2, label="their mean")
    if np.isfinite(found.rate):
        ax.axvline(found.rate, color=VERMILION, lw=1.2, ls="--", label="atrial rate")
    ax.set(xlabel="frequency (Hz)", ylabel="normalised power (1/Hz)", xlim=(0, frequencies[-1]))
    ax.set_ylim(bottom=0)
    evidence = f"chance of atrial waves: {found.confidence:.2f}"
    ax.set_title(evidence, size="medium", color=INK)
    ax.spines[["top", "right"]].set_visible(False)


def _title(found: Verdict) -> str:
    if found.status == "undecided" and found.beats:
        return (
            f"Undecided: flutter may be hidden in the beats ({conduction_rates(found.beats.rate)})"
        )
    if found.status == "vt_or_vf":
        return "No atrial rate: the ventricles are in VT or VF"
    if np.isnan(found.rate):
        return "No f-waves were found"
    title = (
        f"Atrial rate {found.rate:.1f} Hz ({60 * found.rate:.0f} a minute), "
        f"cycle length {1000 / found.rate:.0f} ms"
    )
    if found.status == "band_edge":
        title += ", at the band's edge"
    if found.is_in_step:
        return f"{title}; in step with the beats, so seen only in the ECG"
    if (count := found.waves.n_leads) > 1:
        title += f"; {found.waves.agreement(found.rate) * count:.0f} of {count} leads agree"
    return title

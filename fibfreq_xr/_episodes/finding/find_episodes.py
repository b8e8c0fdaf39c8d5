"""`find_episodes`: check the call, find the spans, and make their table."""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._engine.run.results import provenance
from ..._engine.run.traces import one_array
from ..._engine.time.axis import TimeAxis, time_axis, to_seconds
from ..._shared.compiling.notice import heeds_progress
from ..._shared.errors import suggest, warn
from ..._shared.maps import image_plane
from ..._shared.numerics.gaps import runs
from ..._shared.spelling import argument
from ..._shared.steps import EPISODES, Step, record_after
from ..._shared.types import Duration
from ..._shared.ventricular.vote import FRAME_SECONDS
from ..annotated import on_axis
from ..form import forms
from ..leads import electrical_leads
from ..limits import Limits
from .fast import CYCLES, fast_spans
from .ventricular import LONGEST_UNUSABLE, SHORTEST_EPISODE, likely_spans, votes

FOUND = "VT/VF"  # the label of what the network finds
_USUAL_PROBABILITY = 0.5
_MOST_UNJUDGED = 0.02  # share of the recording that may be missing without a warning
_ARGUMENTS = ("faster_than", "min_probability", "min_duration", "max_pause", "workers", "progress")
_OF_RECORDINGS = ("record", "recording", "file", "subject", "patient", "point", "mouse", "heart")

_Span = tuple[float, float, float]  # seconds from the first sample to its ends, and its probability


@heeds_progress
def find_episodes(
    data: xr.DataArray | xr.Dataset,
    *,
    faster_than: float | None = None,
    min_probability: float = _USUAL_PROBABILITY,
    min_duration: Duration | None = None,
    max_pause: Duration | None = None,
    window: Duration | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Propose the spans of VT or VF in a human's surface ECG, or those above a rate in any signal.

    It is a help to a researcher who then looks, and never a diagnosis. It often misses sustained VT
    under about 130 a minute, and may take any fast wide rhythm, or an artefact like one, for VT.

    Parameters
    ----------
    data
        One raw recording, which may be lazy. Its leads vote, each by whether a heart can be seen in
        it. A pulse, a pressure or a breath is left out, by its unit or its name.
    faster_than
        A rate in Hz. Find the spans in which the leads' consensus is above it, with no rule about
        their shape: for an animal, an electrogram or a culture.
    min_probability
        Of VT or VF, for a moment to be part of an episode. Raise it for fewer false episodes.
    min_duration
        Episodes that are shorter, once they are joined, are left out.
    max_pause
        Episodes at most this far apart are joined. By default, up to 5 s in which no lead is usable
        do not end an episode.
    window, **options
        With `faster_than`: the length in which the rate is taken (default: 12 cycles at that
        rate), and ``method``, ``band`` or a method's options, as in ``estimate``.
    fs, dim, workers, progress
        As in ``estimate``.

    Returns
    -------
    pandas.DataFrame
        ``start``, ``end``, the ``label`` "VT/VF" or "fast", and ``probability``: the mean of the
        network's probability, or of the rate's confidence. For VT or VF of 2 s or more,
        ``repeatability`` from 0 to 1 says how well the best lead repeats itself, and ``form`` is
        "monomorphic", "polymorphic" (which most VF is) or "mixed".

    Warns
    -----
    FibfreqWarning
        If part of the recording is missing, flat or too faint in every lead.

    See Also
    --------
    episodes : The episodes that a file's annotations mark.
    measure : The rate of each.

    Examples
    --------
    >>> import xarray as xr
    >>> import fibfreq_xr as ff
    >>> parts = [ff.simulate.electrogram_train(rate, duration=20, snr=25) for rate in (2, 7, 2)]
    >>> egm = xr.DataArray(xr.concat(parts, "time", coords="minimal", compat="override").values)
    >>> ff.find_episodes(egm, faster_than=4.5, fs=1000, dim="dim_0").round(-1)[["start", "end"]]
       start   end
    0   20.0  40.0
    """
    asked: dict[str, Any] = {"min_duration": min_duration, "max_pause": max_pause}
    if min_probability != _USUAL_PROBABILITY:
        asked["min_probability"] = min_probability
    limits = Limits.unless_options(asked, options.get("method", "auto"), options)
    _check(faster_than, limits, window, options)
    array = electrical_leads(one_array(data, dim))
    axis = time_axis(array, fs=fs, dim=dim)
    _refuse_several_recordings(array, dim)
    if faster_than is None:
        spans, unjudged = _ventricular_spans(array, axis, limits, workers, progress)
    else:
        seconds = CYCLES / faster_than if window is None else to_seconds(window, "window")
        seconds = min(seconds, axis.size / axis.fs)
        arguments = options | {"workers": workers, "progress": progress}
        spans, unjudged = fast_spans(array, axis, faster_than, seconds, arguments)
    if unjudged > _MOST_UNJUDGED:
        warn(
            f"{unjudged:.0%} of the recording is missing, flat or too faint in every lead, and was "
            "not searched. If it is only faint, check its unit."
        )
    table = _table(_within(limits, spans), FOUND if faster_than is None else "fast", array, axis)
    settings = {} if faster_than is None else {"faster_than": faster_than}
    table.attrs = provenance(array, "", axis.fs, episodes="found", **settings)
    table.attrs |= record_after(array.attrs, _step(faster_than, limits), *limits.steps())
    return table


def _check(
    faster_than: Any, limits: Limits, window: Duration | None, options: Mapping[str, Any]
) -> None:
    if "preset" in options:
        raise ValueError(
            "find_episodes takes no preset. Its rule is for a human's surface ECG; for any other "
            f"signal, pass a rate in Hz, such as {argument('faster_than', 15)} for a mouse."
        )
    given = [*options] if window is None else [*options, "window"]
    if faster_than is None and given:
        hint = suggest(given[0], _ARGUMENTS) if options else ""
        raise ValueError(f"{given[0]} has a meaning only with {argument('faster_than')}.{hint}")
    if faster_than is not None and not (
        isinstance(faster_than, Real) and 0 < float(faster_than) < np.inf
    ):
        raise ValueError(f"faster_than must be a positive rate in Hz; got {faster_than!r}.")
    if faster_than is not None and limits.min_probability is not None:
        raise ValueError(
            f"min_probability is that of VT or VF. It can't go with {argument('faster_than')}."
        )


def _refuse_several_recordings(array: xr.DataArray, dim: Hashable) -> None:
    """Leads, a Dataset's variables and a movie's pixels show one heart. Nothing else does."""
    several = [name for name in array.dims if name != dim and array.sizes[name] > 1]
    others = [d for d in several if d not in ("lead", "variable", *image_plane(array, several))]
    named = [name for name in others if str(name).lower().removesuffix("s") in _OF_RECORDINGS]
    if named or len(others) > (0 if "lead" in array.dims else 1):
        name = (named or others)[0]
        raise ValueError(
            f"find_episodes takes one recording, and {name!r} seems to hold several. Search each, "
            f"as with .isel({name}=0). If they are leads of one heart, rename {name!r} to 'lead'."
        )


def _ventricular_spans(
    array: xr.DataArray, axis: TimeAxis, limits: Limits, workers: int | None, progress: bool | None
) -> tuple[list[_Span], float]:
    log_odds, has_signal = votes(array, axis, workers, progress)
    unusable = LONGEST_UNUSABLE if limits.max_pause is None else limits.max_pause
    spans = likely_spans(log_odds, limits.min_probability or _USUAL_PROBABILITY, unusable)
    duration = axis.size / axis.fs
    if spans and spans[-1][1] > duration - 2 * FRAME_SECONDS:  # it lasts to the end
        spans[-1] = spans[-1][0], duration, spans[-1][2]
    losses = np.diff(runs(~has_signal)).ravel() * FRAME_SECONDS
    return spans, losses[losses > SHORTEST_EPISODE].sum() / duration


def _within(limits: Limits, spans: list[_Span]) -> list[_Span]:
    """Join the spans that are near each other, and then drop the brief ones."""
    groups: list[list[_Span]] = []
    for span in spans:
        if groups and limits.joins(span[0] - groups[-1][-1][1]):
            groups[-1].append(span)
        else:
            groups.append([span])
    joined = []
    for group in groups:
        starts, ends, probabilities = np.array(group).T
        if limits.keeps(ends[-1] - starts[0]):
            joined.append((starts[0], ends[-1], np.average(probabilities, weights=ends - starts)))
    return joined


def _table(spans: list[_Span], label: str, array: xr.DataArray, axis: TimeAxis) -> pd.DataFrame:
    rows = [(axis._start + start, axis._start + end, label, chance) for start, end, chance in spans]
    table = pd.DataFrame(rows, columns=["start", "end", "label", "probability"])
    bounds = np.rint(np.reshape(spans, (-1, 3))[:, :2] * axis.fs).astype(int)
    table = table.astype({"probability": float}).join(forms(array, axis, bounds, table["label"]))
    return on_axis(table, axis)


def _step(faster_than: float | None, limits: Limits) -> Step:
    if faster_than is not None:
        text = f"Episodes were the spans with a rate above {faster_than:g} Hz (find_episodes)."
        return Step(EPISODES, "find_episodes", {"faster_than": faster_than}, text)
    least = limits.min_probability or _USUAL_PROBABILITY
    text = (
        "Episodes of VT or VF were proposed by the software's convolutional network "
        "(find_episodes), which was fitted to annotated PhysioNet ECGs and to rhythms assembled "
        "from their beats. The leads were weighted by whether a heart could be seen in them, and "
        f"an episode needed a probability of {least:g} for at least {SHORTEST_EPISODE:g} s."
    )
    return Step(EPISODES, "find_episodes", {"min_probability": least}, text)

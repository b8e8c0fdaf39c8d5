"""From a recording's annotations to the stretches of time that they label."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.run.results import provenance
from .._engine.time.annotations import with_annotations_placed
from .._engine.time.axis import TimeAxis, time_axis
from .._shared.errors import NoEpisodesWarning, warn_as
from .._shared.steps import EPISODES, Step, record_after
from .._shared.types import Duration
from .._summaries.spans import span_seconds, span_table
from .limits import Limits

_RHYTHM_NOTE = re.compile(r"\(([A-Za-z][^()]*)")  # as WFDB writes one: "(VT"
_NAMES_BRACKET = 1.0  # seconds; a rhythm note this near a "[" names the episode that it opens
# One-letter marks as many and as close as this label beats, and are no markers.
_FEWEST_BEATS, _LONGEST_BEAT = 5, 3.0


_NOISE = "NOISE"
_BACKGROUND = (_NOISE, "N", "NSR", "SINUS")
ANNOTATED = Step(
    EPISODES, "annotations", text="Episodes were taken from the recordings' annotations."
)


class _Mark(NamedTuple):
    time: float
    text: str
    duration: float


class Episode(NamedTuple):
    start: float
    end: float
    label: str


def episodes(
    data: xr.DataArray | xr.Dataset,
    dim: Hashable = "time",
    *,
    fs: float | None = None,
    max_pause: Duration | None = None,
) -> pd.DataFrame:
    """Return a recording's labelled stretches: ``start`` and ``end`` in seconds, and ``label``.

    - A WFDB rhythm note such as "(VT" opens an episode "VT", which lasts until the next note. Beat
      labels are passed over.
    - From "[" to "]" is "VF", unless a rhythm note there names it.
    - An annotation with a duration, as in EDF+, lasts that long.
    - In a recording with no rhythm notes, any other marker lasts until the next one.

    An episode that never closes ends with the recording. Episodes are cut to the span of `data`.

    Parameters
    ----------
    data
        A recording, with ``annotation_time`` and ``annotation_text`` in its attrs.
    dim
        The dimension that is time. If it holds dates, so do ``start`` and ``end``.
    fs
        As in ``estimate``.
    max_pause
        Join the episodes of one label that are at most this far apart, or have only noise between
        them. Sinus rhythm and noise between them are dropped; another arrhythmia keeps its row.

    Warns
    -----
    FibfreqWarning
        If there is no episode; the table is then empty. Or if the annotations may have lost their
        place, because the time of a slice was replaced or recordings were joined.

    See Also
    --------
    find_episodes : For a recording without annotations.
    measure : The rate of each episode.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ecg = ff.simulate.sinusoid(duration=60)
    >>> ecg.attrs |= {"annotation_time": [0, 20], "annotation_text": ["(N", "(VT"]}
    >>> ff.episodes(ecg)
       start   end label
    0    0.0  20.0     N
    1   20.0  60.0    VT
    """
    if not isinstance(data, xr.DataArray | xr.Dataset) or "fibfreq_format" in data.attrs:
        raise ValueError("episodes takes the recording, as ff.read gives it, and not a result.")
    axis = time_axis(data, fs=fs, dim=dim)
    limits = Limits.checked(max_pause=max_pause)
    found = annotated_episodes(data, axis)
    if not found:
        has_marks = len(np.atleast_1d(data.attrs.get("annotation_time", ())))
        cause = (
            "annotations, but none opens an episode in its span" if has_marks else "no annotations"
        )
        warn_as(
            f"The recording has {cause}. ff.find_episodes proposes some; or set groups yourself, "
            'with by={"name": (start, end)}.',
            NoEpisodesWarning,
        )
    table = on_axis(pd.DataFrame(found, columns=Episode._fields), axis)
    table.attrs = provenance(data, "", axis.fs, episodes="annotations")  # type: ignore[arg-type]
    table.attrs |= record_after(data.attrs, ANNOTATED)
    return table if max_pause is None else within_limits(table, limits, axis)


def within_limits(table: pd.DataFrame, limits: Limits, axis: TimeAxis) -> pd.DataFrame:
    """Join annotated episodes, and drop the brief ones. Each keeps the cells of its first part."""
    seconds = span_seconds(table, axis._origin)
    spans = list(map(Episode, seconds[:, 0], seconds[:, 1], table["label"]))
    rows = {(span.start, span.label): row for row, span in enumerate(spans)}
    if limits.max_pause is not None:
        spans = _joined(spans, limits)
    spans = [span for span in spans if limits.keeps(span.end - span.start)]
    kept = table.iloc[[rows[span.start, span.label] for span in spans]].reset_index(drop=True)
    kept = on_axis(kept.assign(start=[s.start for s in spans], end=[s.end for s in spans]), axis)
    kept.attrs = table.attrs | record_after(table.attrs, *limits.steps())
    return kept


def _joined(episodes: list[Episode], limits: Limits) -> list[Episode]:
    """Join sorted episodes of one label. Sinus rhythm is never joined across an arrhythmia."""
    joined: list[Episode] = []
    for episode in episodes:
        alike = (i for i in reversed(range(len(joined))) if joined[i].label == episode.label)
        last = next(alike, None)
        if last is None:
            joined.append(episode)
            continue
        earlier, between = joined[last], joined[last + 1 :]
        noise = sum(each.end - each.start for each in between if each.label.upper() == _NOISE)
        pause = episode.start - earlier.end
        arrhythmias = [each for each in between if each.label.upper() not in _BACKGROUND]
        # Nor does noise take in the rhythm between two bursts of it.
        is_parted = bool(between if episode.label.upper() == _NOISE else arrhythmias)
        is_parted &= episode.label.upper() in _BACKGROUND
        if not is_parted and (limits.joins(pause) or np.isclose(noise, pause)):
            joined[last:] = [earlier._replace(end=max(earlier.end, episode.end)), *arrhythmias]
        else:
            joined.append(episode)
    return joined


def on_axis(table: pd.DataFrame, axis: TimeAxis) -> pd.DataFrame:
    """Turn a table's ``start`` and ``end`` from seconds into dates, if the axis has dates."""
    table = table.astype({"start": float, "end": float})
    if isinstance(axis._origin, np.datetime64):
        for name in ("start", "end"):
            table[name] = axis.labels(table[name].to_numpy() * axis.fs).values
    return table


def with_episodes(data: xr.DataArray, by: Any, axis: TimeAxis) -> xr.DataArray:
    """Return a recording whose annotations are these episodes, so that plots shade them."""
    if (table := span_table(by)) is None:
        raise ValueError("episodes must be a table of them, as ff.find_episodes gives.")
    starts, ends = (
        span_seconds(table, axis._origin).clip(axis._start, axis._start + axis.size / axis.fs).T
    )
    labels = np.array(table.get("label", ["episode"] * len(table)), dtype=object)
    marked, lasts = data.copy(deep=False), ends > starts
    marked.attrs = {k: v for k, v in data.attrs.items() if not str(k).startswith("annotation_")}
    parts = {"time": starts, "text": labels, "duration": ends - starts}
    marked.attrs |= {f"annotation_{name}": part[lasts].tolist() for name, part in parts.items()}
    return marked


def annotated_episodes(data: xr.DataArray | xr.Dataset, axis: TimeAxis) -> list[Episode]:
    """Return the episodes in seconds, cut to the span of `data`."""
    if isinstance(data, xr.Dataset) and "annotation_time" not in data.attrs:
        data = next((v for v in data.values() if "annotation_time" in v.attrs), data)
    if isinstance(data, xr.DataArray):
        data = with_annotations_placed(data, axis)
    return episodes_between(data.attrs, axis._start, axis._start + axis.size / axis.fs)


def episodes_between(attrs: Mapping[Any, Any], first: float, last: float) -> list[Episode]:
    """Return the episodes of annotations that are already in place, cut to a span in seconds."""
    marks = _marks(attrs)
    found = [
        Episode(m.time, m.time + m.duration, m.text.lstrip("(")) for m in marks if m.duration > 0
    ]
    instants = [mark for mark in marks if not mark.duration > 0]
    if any(_RHYTHM_NOTE.fullmatch(mark.text) or mark.text in ("[", "]") for mark in instants):
        found += _rhythms(instants)
    else:
        found += _markers(instants, marks)
    cut = (Episode(max(start, first), min(end, last), label) for start, end, label in found)
    return sorted(episode for episode in cut if episode.start < episode.end)


def _marks(attrs: Mapping[Any, Any]) -> list[_Mark]:
    # netCDF gives a list of one back as that one.
    times, texts = (np.atleast_1d(attrs.get(f"annotation_{part}", [])) for part in ("time", "text"))
    durations = np.atleast_1d(attrs.get("annotation_duration", np.zeros(len(times))))
    if not len(times) == len(texts) == len(durations):
        raise ValueError(
            "attrs annotation_time, annotation_text and annotation_duration must be equally long; "
            f"they have {len(times)}, {len(texts)} and {len(durations)} entries."
        )
    marks = (
        _Mark(float(time), str(text).strip("\0 "), float(duration))
        for time, text, duration in zip(times, texts, durations, strict=True)
    )
    return sorted((m for m in marks if m.text and np.isfinite(m.time)), key=lambda m: m.time)


def _rhythms(marks: list[_Mark]) -> list[Episode]:
    found: list[Episode] = []
    opened_by = ""  # "note", "bracket" or "both" while the last episode is open

    def close(time: float) -> None:
        if opened_by:
            found[-1] = found[-1]._replace(end=time)

    for time, text, _ in marks:
        is_fresh = bool(opened_by) and time - found[-1].start <= _NAMES_BRACKET
        if note := _RHYTHM_NOTE.fullmatch(text):
            if is_fresh and opened_by == "bracket":
                found[-1], opened_by = found[-1]._replace(label=note[1].strip()), "both"
            else:
                close(time)
                found.append(Episode(time, np.inf, note[1].strip()))
                opened_by = "note"
        elif text == "[" and opened_by == "note" and is_fresh and _is_ventricular(found[-1]):
            opened_by = "both"
        elif text == "[" and opened_by in ("", "note"):
            close(time)
            found.append(Episode(time, np.inf, "VF"))
            opened_by = "bracket"
        elif text == "]" and not found:  # the recording began in VF
            found.append(Episode(-np.inf, time, "VF"))
        elif text == "]" and (opened_by != "note" or _is_ventricular(found[-1])):
            close(time)
            opened_by = ""
    return found


def _is_ventricular(episode: Episode) -> bool:
    return episode.label.upper().startswith(("VF", "VT"))


def _markers(instants: list[_Mark], marks: list[_Mark]) -> list[Episode]:
    letters = [mark.time for mark in instants if len(mark.text) == 1]
    if len(letters) >= _FEWEST_BEATS and np.median(np.diff(letters)) < _LONGEST_BEAT:
        instants, marks = ([m for m in some if len(m.text) > 1] for some in (instants, marks))
    times = np.array([*(mark.time for mark in marks), np.inf])
    return [
        Episode(time, float(times[np.searchsorted(times, time, side="right")]), text)
        for time, text, _ in instants
    ]

"""`measure`: the rate of each episode, in windows that fit it."""

import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.run.estimate_spans import RANGE, estimate_spans
from .._engine.run.plan import MethodNames
from .._engine.run.results import signal_units
from .._engine.run.traces import one_array
from .._engine.time.axis import TimeAxis, time_axis, to_seconds
from .._shared.compiling.notice import heeds_progress
from .._shared.errors import NoAnswerWarning, listing, warn, warn_as
from .._shared.numerics.events import ANSWERED
from .._shared.sentences import joined_with_and
from .._shared.spelling import call
from .._shared.steps import Step, record_after, with_steps
from .._shared.types import Duration
from .._summaries import consensus as voting
from .._summaries.groups import Groups, find_groups
from .._summaries.outputs import Outputs, output_columns, output_steps, output_units
from .._summaries.spans import span_seconds
from .._summaries.summary import about_groups, tabulate
from .annotated import ANNOTATED, annotated_episodes, on_axis
from .course import SLOPE, Course, checked_part, part_steps
from .finding.find_episodes import FOUND
from .form import COLUMNS as FORM_COLUMNS
from .form import forms
from .given import given_episodes
from .leads import electrical_leads, other_signals
from .limits import unless_options
from .tiling import Span, sample_bounds, tiled

# Takes a result over windows, with each one's first sample and length, and returns it corrected.
Revise = Callable[[xr.Dataset, np.ndarray, np.ndarray], xr.Dataset]
_FASTEST_COMPRESSIONS = 132 / 60  # Hz: rescuers aim at 100 to 120 a minute, and often go faster
OTHER_SIGNALS = "other_signals"  # the attribute that lists a pulse, a pressure or a breath
_ADVICE = "Look at the episode: its rhythm may change, or some of its rates be halved or doubled."
_MEASURED = Step(
    "pooling",
    "measure",
    text="The windows were laid from the start of each episode, a shorter episode was one window, "
    "and each episode's rate was the median over its windows.",
)


@heeds_progress
def measure(
    data: xr.DataArray | xr.Dataset,
    by: Any = None,
    method: MethodNames = "auto",
    *,
    window: Duration = 5,
    consensus: bool = False,
    over: Hashable | Sequence[Hashable] | None = None,
    outputs: Outputs = None,
    since_onset: tuple[Duration | None, Duration | None] | None = None,
    step: Duration | None = None,
    band: tuple[float, float] | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    preset: str | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return the rate of each episode, in a row for each lead, taken on its own boundaries.

    An episode no longer than `window` is a single window. A longer one is tiled from its start,
    and what is left over at its end is not used.

    Parameters
    ----------
    data
        A recording. Of a lazy one, only the episodes are read.
    by
        The episodes, any groups that :func:`summarize` takes, or a function that gets the recording
        and returns a table of episodes. Default: those of the annotations, or else the whole
        recording, with the label "all".
    consensus
        Let the leads vote in each window, for one row for each episode. A pulse, a pressure or a
        breath has no vote.
    over, outputs
        As in :func:`summarize`. With `consensus`, an output is that of the leads that agreed.
    since_onset
        Measure only this part of each episode, such as ``(0, 10)`` for its first ten seconds.
        ``start``, ``end`` and ``duration_s`` remain the whole episode's.
    method, window, step, band, fs, dim, preset, workers, progress, **options
        As in ``estimate``.

    Returns
    -------
    pandas.DataFrame
        The table of :func:`summarize`, with ``duration_s``, and ``amplitude``: the median
        peak-to-peak of the windows without their baseline wander, in the signal's unit.
        ``slope_hz_per_s`` is the rate's Theil–Sen slope, where three windows have one. An episode
        of VT or VF has the ``repeatability`` and ``form`` of :func:`find_episodes`. The ``attrs``
        hold the settings.

    Warns
    -----
    FibfreqWarning
        If some rows have no rate, with the reasons.

    See Also
    --------
    episodes, find_episodes : Where episodes come from.
    study : The same for a folder of recordings.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> signal = ff.simulate.electrogram_train(5.0, duration=20, snr=25)
    >>> table = ff.measure(signal, {"brief": (1, 3), "long": (4, 20)})
    >>> table[["label", "duration_s", "n", "frequency_hz"]].round(1)
       label  duration_s  n  frequency_hz
    0  brief         2.0  1           5.0
    1   long        16.0  3           5.0
    """
    engine: dict[str, Any] = {
        "band": band,
        "preset": preset,
        "workers": workers,
        "progress": progress,
    }
    span: dict[str, Any] = {"window": window, "step": step, "fs": fs, "dim": dim}
    span |= unless_options({"outputs": outputs, "since_onset": since_onset}, method, options)
    return measured(data, by, method, options, consensus=consensus, over=over, **span, **engine)[0]


def measured(
    data: xr.DataArray | xr.Dataset,
    by: Any,
    method: MethodNames,
    options: Mapping[str, Any],
    revise: Revise | None = None,
    *,
    rated: Sequence[Span] = (),
    window: Duration = 5,
    step: Duration | None = None,
    consensus: bool = False,
    over: Any = None,
    outputs: Outputs = None,
    since_onset: Any = None,
    fs: float | None = None,
    dim: Hashable = "time",
    **engine: Any,
) -> tuple[pd.DataFrame, Course | None]:
    """Do as `measure` does, with a review's changes. Groups in space have no course."""
    array = one_array(data, dim)
    axis = time_axis(array, fs=fs, dim=dim)
    by = own_episodes(array, axis) if by is None else by
    spans = given_episodes(by, data)
    if spans is not None and "file" in spans and spans["file"].nunique() > 1:
        warn(
            f"The episodes are of {spans['file'].nunique()} files, and all were measured in this "
            "recording. Select its own rows, or give the table to study, which does that."
        )
    seconds = np.array([[-np.inf, np.inf]]) if spans is None else span_seconds(spans, axis._origin)
    whole, part = sample_bounds(seconds, axis), checked_part(since_onset)
    onsets = np.where(
        np.isfinite(seconds[:, 0]), (seconds[:, 0] - axis._start) * axis.fs, 0
    ).round()
    bounds = np.rint(onsets[:, None] + np.multiply(part, axis.fs))
    bounds = bounds.clip(whole[:, :1], whole[:, 1:]).astype(np.int64)
    windows, lengths, members = tiled(bounds, axis, window, step, rated)
    engine = dict.fromkeys(("band", "preset", "workers", "progress")) | engine
    result = estimate_spans(array, axis, windows, lengths, method, options, **engine)
    ranges = result[RANGE]
    result = result.drop_vars(RANGE)
    result = revise(result, windows.starts, lengths) if revise else result
    others, leads = other_signals(array), voting.voters(array, dim) if consensus else []
    if leads and others:
        result = with_steps(electrical_leads(result), left_out_step(others))
        ranges, array = electrical_leads(ranges), electrical_leads(array)
    columns = output_columns(result, outputs, [*result.coords, *([] if spans is None else spans)])
    if leads:
        each, result = result, voting.consensus(result, leads)
        columns = {
            name: voting.median_of_agreeing(values, each, result, leads)
            for name, values in columns.items()
        }
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of lost leads
            ranges = ranges.median(leads)
    durations = np.diff(whole).ravel() / axis.fs
    if spans is None:
        groups = find_groups(result, by)
        groups = Groups(groups.table.assign(duration_s=durations[0]), groups.dims, groups.members)
    else:
        spans = spans.drop(columns="duration_s", errors="ignore")
        spans.insert(spans.columns.get_loc("end") + 1, "duration_s", durations)
        spans = _with_forms(spans, array, axis, bounds)
        groups = Groups(spans, (dim,), members)
    medians = {"amplitude": ranges, **columns}
    table, arrays = tabulate(result.assign(medians), groups, over, _ADVICE, list(medians))
    course = None
    if spans is not None:
        centres = (windows.starts + lengths / 2) / axis.fs
        since = [centres[own] - onset / axis.fs for own, onset in zip(members, onsets, strict=True)]
        length = to_seconds(window, "window")
        grid = part[0] + length / 2, length if step is None else to_seconds(step, "step")
        course = Course(members, since, arrays, list(medians), grid, axis.fs)
        if SLOPE not in spans:  # a user's own column stays
            table[SLOPE] = course.slopes()
    table = table[sorted(table, key=lambda name: name in FORM_COLUMNS)]  # which go last
    _warn_of_blanks(table, result["status"].values)
    warn_of_compressions(table[~table["lead"].isin(others)] if "lead" in table else table)
    own = {"measured": "episodes", "amplitude_units": signal_units("signal", array)}
    steps = *part_steps(*part), _MEASURED, *output_steps(columns, bool(leads))
    table.attrs = result.attrs | own | output_units(columns) | record_after(result.attrs, *steps)
    table.attrs |= about_groups(spans, table.attrs)
    if others:
        table.attrs[OTHER_SIGNALS] = others
    return table, course


def _with_forms(
    spans: pd.DataFrame, array: xr.DataArray, axis: TimeAxis, bounds: np.ndarray
) -> pd.DataFrame:
    """Measure each episode's form anew, as its ends may have moved. A user's own column stays."""
    measured = forms(array, axis, bounds, spans.get("label", [""] * len(spans)))
    taken = [name for name in FORM_COLUMNS if name in spans]
    if len(taken) == 1:
        warn(f"measure leaves out its {taken[0]!r}, as the episodes have a column of that name.")
        measured = measured.drop(columns=taken)
    return spans.assign(**measured)


def left_out_step(others: Sequence[str]) -> Step:
    text = f"Signals other than the ECG ({joined_with_and(others)}) did not count for the rate."
    return Step("selection", options={"other_signals": ", ".join(others)}, text=text)


def warn_of_compressions(table: pd.DataFrame) -> None:
    """VF is found beneath chest compressions, and the rate may then be theirs."""
    if "label" not in table or "start" not in table:
        return
    episodes = table[table["label"].isin([FOUND])]
    if episodes.empty:
        return
    keys = [name for name in ("file", "start") if name in episodes]
    rates = episodes.groupby(keys)["frequency_hz"].min().reset_index()
    if len(slow := rates[rates["frequency_hz"] < _FASTEST_COMPRESSIONS]):
        if "file" in slow:
            where = f"They are in {listing(slow['file'].unique())}."
        else:
            starts = (f"{at:.1f} s" if isinstance(at, float) else at for at in slow["start"])
            where = f"They start at {listing(starts, 5)}."
        warn(
            f"{len(slow)} of {len(rates)} episodes of VT/VF have a rate of about 130 a minute or "
            "less. That may be the rate of chest compressions and not the heart's, a halved rate, "
            f"or a slow VT. Look at them in a Review. {where}"
        )


def own_episodes(array: xr.DataArray, axis: TimeAxis) -> pd.DataFrame:
    """Return the annotations' episodes, or else the whole recording as one."""
    found = pd.DataFrame(annotated_episodes(array, axis), columns=["start", "end", "label"])
    if found.empty:
        whole = {"start": axis._start, "end": axis._start + axis.size / axis.fs, "label": "all"}
        table = on_axis(pd.DataFrame([whole]), axis)
        table.attrs |= record_after({})  # which says that nobody gave it
        return table
    table = on_axis(found, axis)
    table.attrs = {"episodes": "annotations"} | record_after({}, ANNOTATED)
    return table


def _warn_of_blanks(table: pd.DataFrame, statuses: np.ndarray) -> None:
    if n_blank := int((table["frequency_hz"].isna() & (table["n"] > 0)).sum()):
        lost = Counter(s for s in statuses.flat if s not in (*ANSWERED, "excluded"))
        shown = ", ".join(f"{count} {status}" for status, count in lost.items())
        fill = f" Gaps can be interpolated first, with {call('fill_gaps', '.fibfreq.fill_gaps()')}."
        warn_as(
            f"{n_blank} of {len(table)} rows have no rate. Of all the windows, these have none: "
            f"{shown}.{fill if 'gap' in lost else ''}",
            NoAnswerWarning,
        )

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
from .._engine.time.windows import Windows
from .._shared.compiling.notice import heeds_progress
from .._shared.errors import NoAnswerWarning, listing, warn, warn_as
from .._shared.numerics.events import ANSWERED
from .._shared.spelling import call
from .._shared.steps import Step, record_after
from .._shared.types import Duration
from .._summaries import consensus as voting
from .._summaries.groups import Groups, find_groups
from .._summaries.spans import span_seconds
from .._summaries.summary import about_groups, tabulate
from .annotated import ANNOTATED, annotated_episodes, on_axis
from .given import given_episodes

# Takes a result over windows, with each one's first sample and length, and returns it corrected.
Revise = Callable[[xr.Dataset, np.ndarray, np.ndarray], xr.Dataset]
_SLOWEST_VT = 100 / 60  # Hz, by its definition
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
        Let the leads vote in each window, for one row for each episode.
    over
        As in :func:`summarize`.
    method, window, step, band, fs, dim, preset, workers, progress, **options
        As in ``estimate``.

    Returns
    -------
    pandas.DataFrame
        The table of :func:`summarize`, with ``duration_s``, and ``amplitude``: the median
        peak-to-peak of the windows, in the signal's unit. Its ``attrs`` hold the settings.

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
    return measured(
        data, by, method, options, None, consensus=consensus, over=over, **span, **engine
    )


def measured(
    data: xr.DataArray | xr.Dataset,
    by: Any,
    method: MethodNames,
    options: Mapping[str, Any],
    revise: Revise | None,
    *,
    window: Duration = 5,
    step: Duration | None = None,
    consensus: bool = False,
    over: Any = None,
    fs: float | None = None,
    dim: Hashable = "time",
    **engine: Any,
) -> pd.DataFrame:
    """Do as `measure` does, with a review's changes."""
    array = one_array(data, dim)
    axis = time_axis(array, fs=fs, dim=dim)
    by = own_episodes(array, axis) if by is None else by
    spans = given_episodes(by, data)
    seconds = np.array([[-np.inf, np.inf]]) if spans is None else span_seconds(spans, axis._origin)
    bounds = sample_bounds(seconds, axis)
    windows, lengths, members = tiled(bounds, axis, window, step)
    engine = dict.fromkeys(("band", "preset", "workers", "progress")) | engine
    result = estimate_spans(array, axis, windows, lengths, method, options, **engine)
    ranges = result[RANGE]
    result = result.drop_vars(RANGE)
    result = revise(result, windows.starts, lengths) if revise else result
    if consensus and (leads := voting.voters(array, dim)):
        result = voting.consensus(result, leads)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of lost leads
            ranges = ranges.median(leads)
    durations = np.diff(bounds).ravel() / axis.fs
    if spans is None:
        groups = find_groups(result, by)
        groups = Groups(groups.table.assign(duration_s=durations[0]), groups.dims, groups.members)
    else:
        spans = spans.drop(columns="duration_s", errors="ignore")
        spans.insert(spans.columns.get_loc("end") + 1, "duration_s", durations)
        groups = Groups(spans, (dim,), members)
    table = tabulate(result.assign(amplitude=ranges), groups, over, _ADVICE, ["amplitude"])
    _warn_of_blanks(table, result["status"].values)
    warn_of_slow_finds(table)
    own = {"measured": "episodes", "amplitude_units": signal_units("signal", array)}
    table.attrs = result.attrs | own | record_after(result.attrs, _MEASURED)
    table.attrs |= about_groups(spans, table.attrs)
    return table


def warn_of_slow_finds(table: pd.DataFrame) -> None:
    """The finder goes by shape, so the jolts of a resuscitation can pass it."""
    if "label" not in table or "start" not in table:
        return
    found = table[table["label"].isin(["VT/VF"])]
    keys = [name for name in ("file", "start") if name in found]
    rates = found.groupby(keys)["frequency_hz"].max().reset_index()
    if len(slow := rates[rates["frequency_hz"] < _SLOWEST_VT]):
        where = f" They are in {listing(slow['file'].unique())}." if "file" in slow else ""
        warn(
            f"{len(slow)} of {len(rates)} episodes of VT/VF are under {60 * _SLOWEST_VT:.0f} a "
            "minute in every lead, so they may be halved, or artefacts such as chest "
            f"compressions. Look at them in a Review.{where}"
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


def sample_bounds(spans: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Return each span's first sample and the one after its last, within the recording."""
    places = (spans - axis._start) * axis.fs
    if n_outside := np.count_nonzero((places[:, 0] >= axis.size) | (places[:, 1] <= 0)):
        warn(
            f"{n_outside} of {len(spans)} episodes lie outside the recording. Times are in seconds."
        )
    return np.rint(places.clip(0, axis.size)).astype(np.int64)


def tiled(
    bounds: np.ndarray, axis: TimeAxis, window: Duration, step: Duration | None
) -> tuple[Windows, np.ndarray, list[np.ndarray]]:
    """Return the windows of all the spans, the length of each, and which are each span's."""
    seconds = to_seconds(window, "window")
    length = round(seconds * axis.fs)
    stride = max((seconds if step is None else to_seconds(step, "step")) * axis.fs, 1)
    sizes = np.diff(bounds).ravel()
    counts = (np.maximum(sizes - length + 0.5, 0) // stride + (sizes > 0)).astype(int)
    members = np.split(np.arange(counts.sum()), np.cumsum(counts))[:-1]
    steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    lengths = np.repeat(np.minimum(sizes, length), counts)
    starts = np.repeat(bounds[:, 0], counts) + np.rint(steps * stride).astype(np.int64)
    starts = np.minimum(starts, np.repeat(bounds[:, 1], counts) - lengths)
    centres = axis.labels(starts + lengths / 2)
    centres.attrs["long_name"] = "window centre"
    return Windows(length, stride, starts, centres), lengths, members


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

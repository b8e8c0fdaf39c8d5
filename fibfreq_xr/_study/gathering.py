"""`study`: find the recordings and their subjects, and measure each file."""

import glob
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._engine.contracts.readers import SHARED_ARGUMENTS
from .._engine.contracts.registry import readers
from .._engine.run.plan import MethodNames, has_option
from .._engine.run.workers import run_tasks
from .._episodes.given import given_episodes
from .._episodes.limits import Limits, unless_options
from .._shared.compiling.notice import heeds_progress
from .._shared.errors import listing, warn
from .._shared.reading.sheets import names_a_sheet
from .._shared.types import Duration
from .._summaries.outputs import Outputs
from .batch import WINDOW, Done, Job, Opened, attempt
from .files import find_recordings
from .study import PathName, Study
from .subjects import files_of_episodes, subjects_of


@heeds_progress
def study(
    files: PathName | Sequence[PathName],
    subjects: Any = None,
    *,
    by: Any = "annotations",
    faster_than: float | None = None,
    min_probability: float | None = None,
    min_duration: Duration | None = None,
    max_pause: Duration | None = None,
    labels: Mapping[str, str] | None = None,
    only: str | Sequence[str] | None = None,
    method: MethodNames = "auto",
    window: Duration = WINDOW,
    consensus: bool = False,
    outputs: Outputs = None,
    since_onset: tuple[Duration | None, Duration | None] | None = None,
    fill_gaps: Duration | None = None,
    recipe: str | None = None,
    recipe_options: Mapping[str, Any] | None = None,
    progress: bool | None = None,
    **arguments: Any,
) -> Study:
    """Measure the episodes of many recordings, and count them by subject.

    One bad file costs only itself. A review beside a file, such as ``422.review.csv``, is applied.

    Parameters
    ----------
    files
        A folder, which is searched to any depth, or a list of files and folders.
    subjects
        A table, or a CSV or xlsx file of one. Its column ``file`` has each recording's relative
        path, name or stem; ``subject`` says which files share a heart; any others are groups.
        Default: each file is a subject of its own.
    by
        "annotations"; "found", for :func:`find_episodes`; a function that gets each recording and
        returns a table of episodes; or any other ``by`` of :func:`measure`. A table's column
        ``file`` says which recording each episode is in. If no recording has annotations, each is
        measured whole, with a warning.
    faster_than
        Find the episodes by their rate, in Hz. It implies ``by="found"``.
    min_probability, min_duration, max_pause
        As in :func:`find_episodes`. The last two apply to annotated episodes too.
    labels
        More spellings to pool, such as ``{"VFL": "VT"}``. VFIB is VF, AFIB is AF and NSR is N,
        and case is ignored.
    only
        The labels to measure, after that pooling, such as ``["VT", "VF"]``. Default: all.
    fill_gaps, recipe, recipe_options
        First bridge gaps of up to this many seconds, and apply this recipe with its options.
    method, window, consensus, outputs, since_onset, progress, **arguments
        Those of :func:`measure` and of :func:`read`. A recording's pauses are read as gaps.

    Warns
    -----
    FibfreqWarning
        Of files that gave no rows or gave warnings, rows of `subjects` with no file, and files
        with no row.

    See Also
    --------
    cite : The study's Methods paragraph.

    Examples
    --------
    >>> import numpy as np
    >>> import fibfreq_xr as ff
    >>> np.save("pig1.npy", ff.simulate.sinusoid(5.0, duration=20, snr=20))  # simulated
    >>> found = ff.study(["pig1.npy"], by={"early": (0, 10), "late": (10, 20)}, fs=1000)
    >>> found.table[["subject", "label", "frequency_hz"]].round(1)
      subject  label  frequency_hz
    0    pig1  early           5.0
    1    pig1   late           5.0
    """
    of_readers = {
        *SHARED_ARGUMENTS,
        "chunks",
        "format",
        *(n for r in readers() for n in r._options),
    }
    reading = {n: arguments.pop(n) for n in of_readers & {*arguments} if not has_option(method, n)}
    settings = {name: arguments.pop(name, None) for name in ("band", "step", "preset", "workers")}
    if faster_than is not None and not isinstance(by, str):
        raise ValueError("faster_than finds the episodes, so leave out by.")
    asked = {
        "min_probability": min_probability,
        "min_duration": min_duration,
        "max_pause": max_pause,
    }
    limits = Limits.unless_options(asked, method, arguments)
    measuring = unless_options({"outputs": outputs, "since_onset": since_onset}, method, arguments)
    if "over" in arguments and not has_option(method, "over"):
        measuring["over"] = arguments.pop("over")
    if arguments.pop("dim", "time") != "time":
        raise ValueError('A file is read with the dimension "time", so leave out dim.')
    if not callable(by) and not (isinstance(by, str) and not names_a_sheet(by)):
        by = by if (spans := given_episodes(by, None)) is None else spans
    job = Job(
        {"pauses_as_gaps": True} | reading,
        method,
        arguments,
        settings | {"window": window, "progress": False},
        by if faster_than is None else "found",
        faster_than,
        consensus,
        fill_gaps,
        recipe,
        recipe_options or {},
        limits,
        labels or {},
        [only] if isinstance(only, str) else only or (),
        measuring,
    )
    job.check()
    names = [
        os.path.expanduser(n) for n in ([files] if isinstance(files, str | os.PathLike) else files)
    ]
    if len(names) == 1 and not os.path.exists(names[0]) and not glob.glob(f"{names[0]}*"):
        raise FileNotFoundError(f"There is no file or folder {names[0]}.")
    sheet = os.path.expanduser(subjects) if isinstance(subjects, str | os.PathLike) else None
    found, skipped = find_recordings(names, reading.get("format"), sheet)
    if not found:
        raise ValueError(
            f"There is no recording in {listing(names)}. ff.formats() lists the kinds."
        )
    if isinstance(by, pd.DataFrame) and "file" in by:
        job = replace(job, by=by.assign(file=files_of_episodes(by["file"], found)))
    about = subjects_of(found, subjects if sheet is None else sheet)
    outcomes = _measure_each(found, job, progress)
    opened = [done for done in outcomes if done.is_skipped or not done.error]
    is_plain = not job.only and job.limits == Limits()
    if is_plain and opened and all(done.lacks_annotations for done in opened):
        warn(
            'No recording has annotations, so each was measured whole, with the label "all". '
            'by=None asks for that, and by="found" searches them for VT and VF.'
        )
        job = replace(job, by=None)
        outcomes = _measure_each(found, job, progress)
    made = Study(outcomes, job, about, skipped, labels or {})
    _warn_of(made.failures, "gave no rows", "failures")
    _warn_of(made.warnings, "gave warnings", "warnings")
    return made


def _measure_each(files: Sequence[str], job: Job, progress: bool | None) -> list[Done]:
    outcomes: list[Done] = []

    def measure_one(done: Done) -> None:
        Opened(done.file, job).measure(done)

    # One file at a time, as each file's warnings are caught; the engine has the threads.
    run_tasks(lambda file: outcomes.append(attempt(file, measure_one)), files, 1, progress)
    return outcomes


def _warn_of(notes: pd.DataFrame, what: str, attribute: str) -> None:
    if len(notes):
        files, (file, text) = notes["file"].unique(), notes.iloc[0]
        warn(
            f"These recordings {what} (see .{attribute}): {listing(files, 10)}. "
            f"{Path(file).name}: {text}"
        )

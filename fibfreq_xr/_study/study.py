"""`study`: from a folder of recordings to a table by subject."""

import glob
import os
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from .._citing.citation import cite
from .._engine.contracts.readers import SHARED_ARGUMENTS
from .._engine.contracts.registry import readers
from .._engine.run.plan import MethodNames, has_option
from .._engine.run.workers import run_tasks
from .._episodes.limits import Limits
from .._episodes.measuring import OTHER_SIGNALS, left_out_step, warn_of_compressions
from .._io.writing.tables import printable, write_csv, write_workbook
from .._shared.compiling.notice import heeds_progress
from .._shared.errors import caught_warnings, listing, suggest, warn
from .._shared.saving import check_target, replacing
from .._shared.steps import Step, as_record, record_after
from .._shared.types import Duration
from .batch import WINDOW, Done, Job, Opened, attempt, settings_of
from .files import find_recordings
from .statistics import MOSTLY_OUTSIDE, NO_TEST, difference, per_episode, per_subject
from .steps import IN_BAND, POOLED, left_out_steps, study_steps
from .subjects import pooled_labels, subjects_of

PathName = str | os.PathLike[str]
_NO_ROWS = ("file", "label", "start", "end", "duration_s", "n", "answered", "frequency_hz")


class Study:
    """The episodes of many recordings, with their subjects. Make one with :func:`study`.

    Attributes
    ----------
    table : pandas.DataFrame
        The rows of :func:`measure` for all files, with ``file``, ``subject`` and the groups. To
        leave rows out of everything that follows, put a selection of them here.
    failures : pandas.DataFrame
        Each ``file`` that gave no rows, and the ``reason``.
    warnings : pandas.DataFrame
        Each ``warning`` that a ``file`` gave.
    skipped : list of str
        The files that were found, and hold no recording.
    """

    def __init__(
        self,
        outcomes: Sequence[Done],
        job: Job,
        subjects: pd.DataFrame,
        skipped: Sequence[str],
        labels: Mapping[str, str] | None,
    ) -> None:
        self._outcomes, self._job, self._subjects = outcomes, job, subjects.rename(printable)
        self._has_sheet: bool = subjects.attrs["has_sheet"]
        tables = {printable(d.file): d.table for d in outcomes if d.table is not None}
        self._settings = {file: table.attrs for file, table in tables.items()}
        table = _joined(tables)
        if labels is not None and "label" in table:
            table["label"] = pooled_labels(table["label"], labels)
        self.table = self._with_subjects(table)
        self._recorded, self._whole = study_steps(outcomes, job), self.table.copy()
        self.table.attrs = _shared_settings(list(self._settings.values()))
        if self._recorded:
            self.table.attrs |= as_record(self._recorded)
        failed = [(done.file, done.error) for done in outcomes if done.error]
        self.failures = pd.DataFrame(failed, columns=["file", "reason"])
        said = [(done.file, text) for done in outcomes for text in done.warnings]
        self.warnings = pd.DataFrame(said, columns=["file", "warning"])
        self.skipped = list(skipped)

    def _table_steps(self) -> list[Step]:
        return [*self._recorded, *left_out_steps(self._whole, self.table)]

    def _steps(self) -> list[Step]:
        """Return what `cite` tells of the study."""
        steps = self._table_steps()
        if "lead" in self.table and (others := self._other_signals()):
            steps.append(left_out_step(list(dict.fromkeys(lead for _, lead in others))))
        steps.append(POOLED)
        if "at_band_edge" in self.table and (self.table["at_band_edge"] > MOSTLY_OUTSIDE).any():
            steps.append(IN_BAND)
        return steps

    def _with_subjects(self, table: pd.DataFrame) -> pd.DataFrame:
        about = self._subjects.reindex(table["file"]).set_axis(table.index)
        rest = _beside(table.drop(columns="file"), about.columns)
        return pd.concat([table[["file"]], about, rest], axis=1)

    def _with_settings(self, keeps_subjects: bool = True) -> pd.DataFrame:
        table = self.table if keeps_subjects else self.table.drop(columns="subject")
        cells = [
            settings_of(attrs) | {name: attrs.get(name) for name in ("method", "source")}
            for attrs in self._settings.values()
        ]
        settings = pd.DataFrame(cells, list(self._settings))
        if "estimator" in table:
            settings = settings.drop(columns="method", errors="ignore")
        saved = table.join(_beside(settings, table.columns), on="file")
        return saved.assign(**as_record(self._table_steps())) if self._recorded else saved

    def _other_signals(self) -> list[tuple[str, str]]:
        """Return the file and the name of each pulse, pressure and breath."""
        settings = self._settings.items()
        return [(file, lead) for file, attrs in settings for lead in attrs.get(OTHER_SIGNALS, ())]

    def _ecg_rows(self) -> pd.DataFrame:
        if "lead" not in self.table or not (others := self._other_signals()):
            return self.table
        return self.table[~pd.MultiIndex.from_frame(self.table[["file", "lead"]]).isin(others)]

    def _per_subject(self, columns: Sequence[str]) -> pd.DataFrame:
        for column in columns:
            if column not in self.table:
                known = [*self._subjects, "label"]
                hint = suggest(column, map(str, known))
                raise ValueError(f"The study has no column {column!r}.{hint} It has {known}.")
        rows = self._ecg_rows()
        warn_of_compressions(rows)
        table = per_subject(per_episode(rows, ["subject", *columns]), columns)
        if table["outside_band"].any():
            flagged = listing(table["subject"][table["outside_band"]].unique(), 10)
            warn(
                f"Some rates of these subjects lie outside the band (see outside_band): {flagged}."
            )
        table.attrs = self.table.attrs | {"pooled": "subjects"} | as_record(self._steps())
        return table

    def by_subject(self, column: str | None = None) -> pd.DataFrame:
        """Return a row for each subject and label, with the groups that the subject is wholly in.

        ``frequency_hz`` is the median of its episodes' rates, ``n_episodes`` their number and
        ``duration_s`` their total. Within an episode, the leads are pooled by their median, with a
        warning where they disagree. A pulse, a pressure or a breath is left out.

        A rate outside the band is not pooled with those inside it, and ``n_outside_band`` counts
        the leads and episodes that were left out so. A subject that has no others keeps such rates,
        and is flagged in ``outside_band``.

        Parameters
        ----------
        column
            A group that differs between one subject's files, such as before and after a drug.
            Each subject then has a row for each of its values.
        """
        groups = self._subjects.groupby("subject").nunique(dropna=False).max()
        whole = [name for name, most in groups.items() if most == 1]
        return self._per_subject([*whole, *filter(None, [column])])

    def compare(self, column: str = "label", groups: Sequence[Any] | None = None) -> pd.DataFrame:
        """Compare two groups or labels, with one value for each subject and group.

        Subjects that are in both are paired, unless more are in only one of each. Each label is
        compared on its own, and the p-values are not corrected for their number.

        Parameters
        ----------
        column
            One of the subjects' groups, or "label".
        groups
            Its two values to compare, first and second. Default: the only two.

        Returns
        -------
        pandas.DataFrame
            ``n``, the number of subjects; the groups' means; ``difference_hz``, the second less
            the first, with its 95% interval from ``low_hz`` to ``high_hz``; ``p``; and the name of
            the ``test``. With under three subjects in a group there is no test, and a warning.
        """
        table = self._per_subject([column]).dropna(subset=column)
        values = table[column].unique().tolist()
        pair = values if groups is None else list(groups)
        if len(pair) != 2 or pair[0] == pair[1] or not set(pair) <= set(values):
            raise ValueError(
                f"compare takes two values of {column!r}, which has {listing(map(repr, values))}. "
                f"Name them, as in compare({column!r}, {values[:2]!r})."
            )
        within = [name for name in ("estimator", "label") if name in table and name != column]
        table, rows = table[table[column].isin(pair)], []
        for key, part in table.groupby(within, sort=False) if within else [((), table)]:
            rates = (part[part[column] == v].set_index("subject")["frequency_hz"] for v in pair)
            names = dict(zip(within, key, strict=True)) | {"first": pair[0], "second": pair[1]}
            rows.append(names | difference(*rates))
        found = pd.DataFrame(rows)
        tests = " and the ".join(found["test"][found["test"] != NO_TEST].unique())
        found.attrs = table.attrs | {"test": tests and f"the {tests}"}
        if tests:
            text = f"Groups of subjects were compared by the {tests}, two-sided."
            options = {"column": column, "first": pair[0], "second": pair[1]}
            found.attrs |= record_after(table.attrs, Step("statistics", tests, options, text))
        return found

    def plot(self, column: str = "label", *, ax: Any = None) -> Any:
        """Draw a dot for each subject's rate in each group, and return the axes.

        A line joins one subject's dots, and a bar marks the median. Labels have their own colours.

        Parameters
        ----------
        column
            One of the subjects' groups, "label", or "subject".
        ax
            Where to draw. Default: a new pyplot figure.
        """
        from .figures import plot_subjects

        return plot_subjects(self._per_subject([column]), column, ax)

    def save(self, path: PathName) -> None:
        """Write the table, with the settings in each row, as .csv or .xlsx.

        A workbook also has sheets of the subjects, the failures and the Methods paragraph.
        """
        self._check_target(path, (".csv", ".xlsx"))
        with replacing(Path(path).expanduser()) as target:
            if Path(path).suffix.lower() == ".csv":
                write_csv(self._with_settings(), target)
                return
            sheets = {"episodes": self._with_settings(), "subjects": self.by_subject()}
            methods = pd.DataFrame({"methods": cite(self).splitlines() if self._settings else []})
            write_workbook(sheets | {"failures": self.failures, "methods": methods}, target)

    def report(self, path: PathName) -> None:
        """Write one HTML page, which needs no other file. The recordings are read again for it.

        It has the table and figure by subject, each recording's trend and episodes, and the
        Methods.
        """
        from .report import page

        self._check_target(path, (".html", ".htm"))
        groups = list(self._subjects.columns.drop("subject"))
        text = page(self, self._outcomes, self._job, groups)
        with replacing(Path(path).expanduser()) as target:
            target.write_text(printable(text), "utf-8")

    def _check_target(self, path: PathName, suffixes: Sequence[str]) -> None:
        inputs = [*(done.file for done in self._outcomes), self._subjects.attrs.get("sheet", "")]
        check_target(os.path.expanduser(path), suffixes, inputs)

    def __repr__(self) -> str:
        table = self.table
        n_episodes = len(table.drop_duplicates([n for n in ("file", "start", "end") if n in table]))
        return (
            f"Study of {n_episodes} episodes in {table['file'].nunique()} recordings from "
            f"{table['subject'].nunique()} subjects; {len(self.failures)} gave none. See .table, "
            ".failures and .by_subject()."
        )

    def _repr_html_(self) -> str:
        with caught_warnings():  # by_subject gives them when it is called
            rows = (
                self.by_subject()
                .round(2)
                .to_html(index=False, max_rows=30, classes="tex2jax_ignore")
            )
        return f"<p>{escape(repr(self))}</p>{rows}"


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
        returns a table of episodes; or any other ``by`` of :func:`measure`.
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
    method, window, consensus, progress, **arguments
        Those of :func:`measure` and of :func:`read`.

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
    >>> found = study("recordings/", subjects="patients.csv", by="found")  # doctest: +SKIP
    >>> found.compare("drug")  # doctest: +SKIP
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
    job = Job(
        reading,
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
    about, outcomes = subjects_of(found, subjects if sheet is None else sheet), list[Done]()

    def measure_one(done: Done) -> None:
        done.table = Opened(done.file, job).measure()

    # One file at a time, as each file's warnings are caught; the engine has the threads.
    run_tasks(lambda file: outcomes.append(attempt(file, measure_one)), found, 1, progress)
    made = Study(outcomes, job, about, skipped, labels or {})
    _warn_of(made.failures, "gave no rows", "failures")
    _warn_of(made.warnings, "gave warnings", "warnings")
    return made


def _beside(ours: pd.DataFrame, taken: pd.Index) -> pd.DataFrame:
    """Rename those of our columns whose names a user's have, so that both are kept."""
    return ours.rename(columns={name: f"fibfreq_{name}" for name in ours if name in taken})


def _warn_of(notes: pd.DataFrame, what: str, attribute: str) -> None:
    if len(notes):
        files, (file, text) = notes["file"].unique(), notes.iloc[0]
        warn(
            f"These recordings {what} (see .{attribute}): {listing(files, 10)}. "
            f"{Path(file).name}: {text}"
        )


def _joined(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Join the files' rows, with every label ahead of the numbers."""
    if not tables:
        return pd.DataFrame(columns=_NO_ROWS).astype(dict.fromkeys(_NO_ROWS[2:], float))
    table = pd.concat([own.assign(file=file) for file, own in tables.items()], ignore_index=True)
    numbers = dict.fromkeys(name for own in tables.values() for name in own.loc[:, "n":])
    if "reviewed" in table:
        table["reviewed"] = table["reviewed"].fillna("")
        plain = table["file"].isin([file for file, own in tables.items() if "reviewed" not in own])
        table.loc[plain, "automatic_frequency_hz"] = table.loc[plain, "frequency_hz"]
    return table[[*(name for name in table if name not in numbers), *numbers]]


def _shared_settings(every: Sequence[Mapping[Any, Any]]) -> dict[Any, Any]:
    """Return the first file's settings, with the sources and reviews of all."""
    if not every:
        return {}
    shared = dict(every[0]) | {
        "source": "; ".join(dict.fromkeys(str(s.get("source")) for s in every))
    }
    if n_reviewed := sum("review" in own for own in every):
        shared["review"] = f"changes were made in {n_reviewed} of {len(every)} recordings"
    return shared

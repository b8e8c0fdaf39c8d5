"""`Study`: the episodes of many recordings, and what they give by subject."""

import os
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from .._citing.citation import cite
from .._episodes.course import ON_GRID, SINCE_ONSET
from .._episodes.measuring import OTHER_SIGNALS, left_out_step, warn_of_compressions
from .._io.writing.tables import printable, write_csv, write_workbook
from .._shared.errors import caught_warnings, listing, suggest, warn
from .._shared.saving import check_target, replacing
from .._shared.steps import Step, as_record
from .._summaries.summary import OUTSIDE
from .batch import Done, Job, settings_of
from .pooling import (
    MOSTLY_OUTSIDE,
    RATE,
    per_episode,
    per_subject,
    warn_of_disagreement,
    windows_of,
)
from .statistics import check_test, difference
from .steps import COURSE, IN_BAND, POOLED, comparison_attrs, left_out_steps, study_steps
from .subjects import pooled_labels
from .units import in_one_unit

PathName = str | os.PathLike[str]
_NO_ROWS = ("file", "label", "start", "end", "duration_s", "n", "answered", "frequency_hz")
_NO_MEDIANS = ("start", "end", "duration_s", RATE, "cycle_length_ms", "n_episodes", OUTSIDE)
_WITHOUT_HZ = {f"{name}_hz": name for name in ("difference", "low", "high")}
_WITHOUT_HZ |= {"first_hz": "first_mean", "second_hz": "second_mean"}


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

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import fibfreq_xr as ff
    >>> files = [f"{name}.npy" for name in "abcdef"]
    >>> for file, rate in zip(files, (6.0, 6.4, 7.1, 5.1, 5.3, 6.1)):
    ...     np.save(file, ff.simulate.sinusoid(rate, snr=20))  # simulated
    >>> sheet = pd.DataFrame({"file": files, "subject": [1, 2, 3] * 2, "dose": [0, 0, 0, 5, 5, 5]})
    >>> found = ff.study(files, sheet, by=None, fs=1000)
    >>> found.compare("dose")[["n", "difference_hz", "test"]].round(1)
       n  difference_hz           test
    0  3           -1.0  paired t-test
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
        self._lead_units = {printable(done.file): done.lead_units for done in outcomes}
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

    def _check_columns(self, columns: Sequence[str]) -> None:
        for column in columns:
            if column not in self.table:
                known = [*self._subjects, "label"]
                hint = suggest(column, map(str, known))
                raise ValueError(f"The study has no column {column!r}.{hint} It has {known}.")

    def _numeric(self, columns: Sequence[str], variable: str | None = None) -> list[str]:
        """Return the columns that are pooled by their median, and check that `variable` is one."""
        numeric = [name for name in self.table.select_dtypes("number") if name not in columns]
        if variable not in (None, "n_episodes", *numeric) or variable in ("start", "end"):
            raise ValueError(
                f"The study has no numeric column {variable!r} to pool. For an output of the "
                f"method, pass outputs= to study.{suggest(variable, map(str, numeric))}"
            )
        own = [name for name in numeric if name == variable or name not in self._subjects]
        return [name for name in own if name not in _NO_MEDIANS]

    def _in_one_unit(
        self, rows: pd.DataFrame, columns: Sequence[str], variable: str | None
    ) -> tuple[pd.DataFrame, dict[str, str]]:
        """Also return each column's unit, as attributes. Only `variable`, if given, may warn."""
        rows, units = rows.copy(), {}
        for name in dict.fromkeys(
            [*columns, *([variable] if variable and variable in rows else [])]
        ):
            warns = variable in (None, name)
            rows[name], unit = in_one_unit(rows, name, self._settings, self._lead_units, warns)
            if unit:
                units[f"{name}_units"] = unit
        return rows, units

    def _per_subject(self, columns: Sequence[str], variable: str | None = None) -> pd.DataFrame:
        self._check_columns(columns)
        medians = self._numeric(columns, variable)
        rows, units = self._in_one_unit(self._ecg_rows(), medians, variable)
        warn_of_compressions(rows)
        episodes = per_episode(rows, ["subject", *columns], medians)
        warn_of_disagreement(episodes)
        table = per_subject(episodes, columns, medians)
        if table["outside_band"].any():
            flagged = listing(table["subject"][table["outside_band"]].unique(), 10)
            warn(f"These subjects have only rates outside the band (see outside_band): {flagged}.")
        table.attrs = self.table.attrs | units | {"pooled": "subjects"} | as_record(self._steps())
        return table

    def by_subject(self, column: str | None = None) -> pd.DataFrame:
        """Return a row for each subject and label, with the groups that the subject is wholly in.

        ``frequency_hz`` is the median of its episodes' rates, ``n_episodes`` their number and
        ``duration_s`` their total. Within an episode, the leads are pooled by their median, with a
        warning where they disagree. Every other numeric column is a median too, in mV if the files'
        units differ. A pulse, a pressure or a breath is left out.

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

    def compare(
        self,
        column: str = "label",
        groups: Sequence[Any] | None = None,
        *,
        variable: str = RATE,
        test: str | None = None,
    ) -> pd.DataFrame:
        """Compare two groups or labels, with one value for each subject and group.

        Each label is compared on its own, and the p-values are not corrected for their number.

        Parameters
        ----------
        column
            One of the subjects' groups, "label", or "form".
        groups
            Its two values to compare, first and second. Default: the only two.
        variable
            Any numeric column of the table.
        test
            "paired", "partly-paired", "welch", "wilcoxon" or "mann-whitney". By default, subjects
            that are in both groups are paired, unless more are in only one of each. If that leaves
            too few for a test, "partly-paired" takes them all.

        Returns
        -------
        pandas.DataFrame
            ``n``, the number of subjects; the groups' means; ``difference_hz``, the second less
            the first, with a t-test's 95% interval from ``low_hz`` to ``high_hz``; ``p``; and the
            name of the ``test``. With under three subjects in a group there is no test, and a
            warning. For any other `variable` the names have no ``_hz``, the means are
            ``first_mean`` and ``second_mean``, and ``variable`` and ``units`` say what they hold.
        """
        check_test(test)
        table = self._per_subject([column], variable)
        if column in self._subjects and len(blank := table["subject"][table[column].isna()]):
            warn(
                f"Some files of these subjects have no {column}, and were left out: "
                f"{listing(blank.unique(), 10)}."
            )
        table = table.dropna(subset=column)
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
            first, second = (part[part[column] == v].set_index("subject")[variable] for v in pair)
            names = dict(zip(within, key, strict=True)) | {"first": pair[0], "second": pair[1]}
            rows.append(names | difference(first, second, test))
        found = pd.DataFrame(rows)
        if variable != RATE:
            found = found.rename(columns=_WITHOUT_HZ)
            found = found.assign(variable=variable, units=table.attrs.get(f"{variable}_units", ""))
        found.attrs = comparison_attrs(table.attrs, found["test"].unique(), column, pair, variable)
        return found

    def plot(self, column: str = "label", *, variable: str = RATE, ax: Any = None) -> Any:
        """Draw a dot for each subject's rate in each group, and return the axes.

        A line joins one subject's dots, and a bar marks the median. Labels have their own colours.

        Parameters
        ----------
        column
            One of the subjects' groups, "label", "form" or "subject".
        variable
            Any numeric column of the table, in place of the rate.
        ax
            Where to draw. Default: a new pyplot figure.
        """
        from .figures import plot_subjects

        return plot_subjects(self._per_subject([column], variable), column, ax, variable)

    def _course(self, columns: Sequence[str], variable: str) -> pd.DataFrame:
        self._check_columns(columns)
        self._numeric(columns, variable)
        kept = list(dict.fromkeys(["subject", *columns]))
        windows = windows_of(self._outcomes, self._ecg_rows(), kept, variable)
        medians = [] if variable in _NO_MEDIANS else [variable]
        windows, units = self._in_one_unit(windows, medians, variable)
        kept += [SINCE_ONSET, ON_GRID]
        table = per_subject(per_episode(windows, kept, medians), kept, medians)
        keys = list(table.columns[: table.columns.get_loc(RATE)].drop(SINCE_ONSET))
        table = table.sort_values(SINCE_ONSET).dropna(subset=variable)
        table = table.sort_values("subject", kind="stable", ignore_index=True)
        table = table[[*keys, SINCE_ONSET, variable, "n_episodes", "outside_band"]]
        table.attrs = self.table.attrs | units | as_record([*self._steps(), COURSE])
        return table

    def time_course(self, variable: str = RATE) -> pd.DataFrame:
        """Return a row for each subject, group, label and ``since_onset_s``.

        That is the time from an episode's start to a window's centre. The value is the median over
        the subject's episodes that last so long, and ``n_episodes`` is their number.

        Parameters
        ----------
        variable
            The rate, the cycle length, the amplitude, or any of the study's ``outputs``.
        """
        groups = [name for name in self._subjects if name in self.table]
        return self._course(groups, variable).drop(columns=ON_GRID)

    def plot_time_course(
        self, column: str | None = None, variable: str = RATE, *, ax: Any = None
    ) -> Any:
        """Draw each subject's course from the onset, with its group's quartiles; return the axes.

        Beneath them is the number of subjects that remain. Each label is drawn on its own.

        Parameters
        ----------
        column
            One of the subjects' groups, or "form". Each of its values gets a colour.
        variable
            As in :meth:`time_course`.
        ax
            Where to draw. Default: a new pyplot figure.
        """
        from .course_figure import plot_course

        columns = [] if column is None else [column]
        return plot_course(self._course(columns, variable), columns, variable, ax)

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


def _beside(ours: pd.DataFrame, taken: pd.Index) -> pd.DataFrame:
    """Rename those of our columns whose names a user's have, so that both are kept."""
    return ours.rename(columns={name: f"fibfreq_{name}" for name in ours if name in taken})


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

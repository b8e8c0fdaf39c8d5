"""A study as one HTML page, which needs no other file."""

import base64
from collections.abc import Sequence
from html import escape
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._citing.citation import cite
from .._episodes.course import ON_GRID, SLOPE
from .._io.writing.tables import printable
from .._review.record import action_in_words
from .._shared.errors import caught_warnings, texts_of
from .._shared.steps import RECORD
from .._version import __version__
from .batch import Done, Job, Opened, attempt, stamp_of
from .course_figure import plot_course
from .figures import NO_RHYTHM, WIDTH, as_png, plot_subjects, recording_figure
from .pooling import RATE
from .readable import output_names, readable, shortened

_MOST_OPEN_ROWS = 16  # a recording's longer table starts folded
_MOST_LEVEL_HEADINGS = 12  # more stand upright, so that the table fits an A4 page
_MOST_GROUPS = 6  # a column with more values is a measurement, and is not drawn
_MOST_DRAWN = 4  # of the outputs; the tables have them all
_CHANGED = (
    "This recording or its review has changed since it was measured, so it has no figure. The "
    "table is of the earlier one. Run the study again."
)
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 1040px; margin: 2em auto; }
section { border-top: 1px solid #ccc; margin-top: 2em; } h2 { overflow-wrap: anywhere; }
table { border-collapse: collapse; margin: 1em 0; font-size: 12px;
  width: 100%; } td, th { padding: 2px 4px; text-align: left; vertical-align: bottom; }
.number { white-space: nowrap; }
.wide th { writing-mode: vertical-rl; rotate: 180deg; text-align: left; border: none; }
@media print { body { margin: 0; font-size: 12px; } table { font-size: 8px; }
  td, th { padding: 1px 2px; } tr, img { break-inside: avoid; } }
th { border-bottom: 1px solid #888; } .number { text-align: right; } img { max-width: 100%; }
.warning { color: #8a5a00; } .error { color: #b00020; }
"""
# Even if some text were to escape, the page could run nothing and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(study: Any, outcomes: Sequence[Done], job: Job, groups: Sequence[str]) -> str:
    """`study` is the `Study`, and `groups` the columns of its subjects."""
    names = shortened([done.file for done in outcomes])
    links = "".join(
        f'<li><a href="#file-{index}">{escape(names[index])}</a>{_outcome(done)}'
        for index, done in enumerate(outcomes)
    )
    n_failed = sum(bool(done.error) and not done.is_skipped for done in outcomes)
    own = dict(list(study.table.drop(columns=["subject", *groups]).groupby("file")))
    sections = [
        _section(index, names[index], done, own.get(printable(done.file)), job)
        for index, done in enumerate(outcomes)
    ]
    return (
        f'<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>fibfreq report</title><style>{_STYLE}</style><h1>Frequency report</h1>"
        f"<p>Made by fibfreq-xr {__version__}. For research, not diagnosis. "
        f"Files: {len(outcomes)}; failed: {n_failed}.</p>{_overview(study, groups, outcomes)}"
        f"<h2>Recordings</h2><ul>{links}</ul>\n"
        + "\n".join(sections)
        + _methods(study)
        + "</html>\n"
    )


def _outcome(done: Done) -> str:
    reviewed = " (reviewed)" if done.actions else ""
    if done.error:
        return reviewed + (" (no episodes)" if done.is_skipped else " (failed)")
    return reviewed


def _overview(study: Any, groups: Sequence[str], outcomes: Sequence[Done]) -> str:
    is_lone = "label" not in study.table and study.table["file"].nunique() == 1
    if is_lone or study.table["frequency_hz"].isna().all():
        return ""
    with caught_warnings() as caught:
        table = study.by_subject().dropna(subset="frequency_hz")
    labels = [*table.columns[: table.columns.get_loc(RATE)], "n_episodes", "duration_s"]
    labels += [name for name in ("n_outside_band", "outside_band") if table[name].any()]
    outputs = output_names(study.table)
    table = table[[*labels, RATE, "cycle_length_ms", *outputs]]
    touched = study._subjects["subject"][
        [printable(d.file) for d in outcomes if d.actions]
    ].unique()
    if len(touched):
        table = table.assign(corrected=np.where(table["subject"].isin(touched), "yes", ""))
        labels.append("corrected")
    if "label" not in table:
        labels = [name for name in labels if name not in ("n_episodes", "duration_s")]
    drawn = [name for name in groups if 1 < study.table[name].nunique() <= _MOST_GROUPS]
    drawn = drawn or ["label" if "label" in table and table["label"].nunique() > 1 else "subject"]
    figures = []
    for column, variable in product(drawn, [RATE, *outputs[:_MOST_DRAWN]]):
        figure = Figure((WIDTH, 3.6), layout="constrained")
        with caught_warnings():  # the table has given them
            dots = _with_rhythm(study._per_subject([column], variable))
        plot_subjects(dots, column, figure.subplots(), variable)
        figures.append(_image(as_png(figure), "Each subject's median"))
    figures.append(_course(study, [name for name in drawn[:1] if name in groups]))
    notes = _notes("warning", texts_of(caught))
    if len(touched):
        notes += f"<p>A reviewer corrected the recordings of {escape(', '.join(touched))}.</p>"
    return f"<h2>By subject</h2>{_table(_shown(table, labels))}{notes}{''.join(figures)}"


def _with_rhythm(table: pd.DataFrame) -> pd.DataFrame:
    return table[~table["label"].isin(NO_RHYTHM)] if "label" in table else table


def _course(study: Any, columns: Sequence[str]) -> str:
    """Return the figure of the time course, if some episode is long enough to have a slope."""
    if SLOPE not in study.table or _with_rhythm(study.table)[SLOPE].isna().all():
        return ""
    course = _with_rhythm(study._course(columns, RATE)).dropna(subset=columns)
    if not course[ON_GRID].any():  # the long episodes are in no group
        return ""
    figure = Figure((WIDTH, 4.4), layout="constrained")
    plot_course(course, columns, RATE, figure.subplots())
    return _image(as_png(figure), "The rate from the onset of each episode")


def _section(index: int, name: str, done: Done, table: pd.DataFrame | None, job: Job) -> str:
    figure, said = done.figure, done.warnings
    if table is not None and done.table is not None:
        table.attrs = done.table.attrs
    if table is not None and not figure and stamp_of(done.file) != done.stamp:
        said = [*said, _CHANGED]
    elif table is not None and not figure and "duration_s" in table:

        def draw(again: Done) -> None:
            again.figure = recording_figure(Opened(done.file, job), table)

        again = attempt(done.file, draw)
        figure, said = again.figure, list(dict.fromkeys([*said, *again.warnings, again.error]))
    parts = [f'<section id="file-{index}"><h2>{escape(name)}</h2>']
    parts += [
        _notes("warning" if done.is_skipped else "error", [done.error]),
        _notes("warning", said),
    ]
    if done.actions:
        items = "".join(f"<li>{escape(action_in_words(own))}</li>" for own in done.actions)
        parts.append(f"<p>The reviewer's changes:</p><ol>{items}</ol>")
    parts += [_image(figure, "The evidence for the estimates")] if figure else []
    if table is not None and done.table is not None:
        parts.append(_rates(table))
        pairs = [(name, str(value)) for name, value in done.table.attrs.items() if name != RECORD]
        settings = pd.DataFrame(pairs, columns=["setting", "value"])
        parts.append(f"<details><summary>Settings</summary>{_table(settings)}</details>")
    return "".join(parts) + "</section>"


def _rates(table: pd.DataFrame) -> str:
    rated = table.dropna(subset="frequency_hz").dropna(axis=1, how="all")
    text = ""
    if len(rated):
        labels = list(rated.columns[1 : rated.columns.get_loc("n")])
        text = _table(_shown(rated, labels))
    if len(rated) > _MOST_OPEN_ROWS:
        text = f"<details><summary>The table, with {len(rated)} rows</summary>{text}</details>"
    blank = table[table["frequency_hz"].isna()]
    n_excluded = ((blank["n"] == 0) & (blank.get("reviewed", "") != "")).sum()
    if n_excluded:
        text += f"<p>Rows that the reviewer excluded whole: {n_excluded}.</p>"
    if len(blank) > n_excluded:
        text += f"<p>Rows that have no rate, and are left out: {len(blank) - n_excluded}.</p>"
    return text


def _shown(table: pd.DataFrame, labels: Sequence[str]) -> pd.DataFrame:
    """One method is named in the Methods, and needs no column."""
    labels = [name for name in labels if name != "estimator" or table[name].nunique() > 1]
    return readable(table[[n for n in table if n in labels or n != "duration_s"]], labels)


def _methods(study: Any) -> str:
    if not study.table.attrs:
        return ""
    citation = cite(study)
    references = "".join(f"<li>{escape(text)}" for text in citation.references)
    return (
        f"<section><h2>Methods</h2><p>{escape(citation.methods)}</p><ol>{references}</ol></section>"
    )


def _notes(kind: str, texts: Sequence[str]) -> str:
    return "".join(f'<p class="{kind}">{escape(text)}</p>' for text in texts if text)


def _image(png: bytes, description: str) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _table(text: pd.DataFrame) -> str:
    numeric = text.attrs.get("numeric", [False] * text.shape[1])
    kinds = [' class="number"' if is_number else "" for is_number in numeric]

    def row(tag: str, cells: Sequence[object]) -> str:
        pairs = zip(cells, kinds, strict=True)
        return "<tr>" + "".join(f"<{tag}{k}>{escape(str(c))}</{tag}>" for c, k in pairs) + "</tr>"

    rows = [row("th", list(text)), *(row("td", cells) for cells in text.itertuples(index=False))]
    opening = '<table class="wide">' if text.shape[1] > _MOST_LEVEL_HEADINGS else "<table>"
    return f"{opening}{''.join(rows)}</table>"

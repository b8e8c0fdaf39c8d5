"""The steps that a study adds to those of its files: what it selected, left out and pooled."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._review.applying import actions_described, review_step
from .._shared.errors import counted
from .._shared.sentences import NUMBERS, joined_with_and
from .._shared.steps import METHOD, REVIEW, Step, merged, record_after, steps_of
from .batch import Done, Job
from .pooling import RATE
from .statistics import DERRICK, NO_TEST, TESTS

POOLED = Step(
    "pooling",
    "by_subject",
    text="Leads were pooled by their median in each episode, and each subject counted once, with "
    "the median of its episodes.",
)
IN_BAND = Step(
    "pooling",
    "in_band",
    text="Rates outside the band were left out, except where a subject had no others.",
)
COURSE = Step(
    "pooling",
    "time_course",
    text="For the time course, that was done for each window, counted from the episode's onset.",
)


def comparison_attrs(
    attrs: Mapping[Any, Any], tests: Sequence[str], column: str, pair: Sequence[Any], variable: str
) -> dict[Any, Any]:
    """Return the attributes of a comparison, from those of its subjects' table."""
    names = " and the ".join(name for name in tests if name != NO_TEST)
    if not names:
        return {**attrs, "test": ""}
    options = {"column": column, "first": pair[0], "second": pair[1]}
    text = f"Groups of subjects were compared by the {names}{NUMBERS}, two-sided."
    if variable != RATE:
        options["variable"] = variable
        text = text.replace("compared", f"compared in {variable}", 1)
    references = (DERRICK,) if TESTS["partly-paired"] in tests else ()
    step = Step("statistics", names, options, text, references)
    return {**attrs, "test": f"the {names}"} | record_after(attrs, step)


def study_steps(outcomes: Sequence[Done], job: Job) -> list[Step]:
    records = [steps_of(done.table.attrs) for done in outcomes if done.table is not None]
    if not records:
        return []
    steps = [step for step in merged(records) if step.kind != REVIEW]
    first_method = [step.kind for step in steps].index(METHOD)
    steps[first_method:first_method] = _selections(job)
    if reviewed := [done.actions for done in outcomes if done.actions]:
        counts = actions_described(action for own in reviewed for action in own)
        n_opened = sum(done.table is not None or bool(done.actions) for done in outcomes)
        steps.append(
            review_step(f"changes were made in {len(reviewed)} of {n_opened} recordings; {counts}")
        )
    return steps + _lost_files(outcomes)


def _selection(text: str, options: Mapping[str, Any]) -> Step:
    return Step("selection", options=options, text=text)


def _selections(job: Job) -> list[Step]:
    steps = []
    if (leads := job.reading.get("leads")) is not None:
        names = joined_with_and(np.ravel(leads).tolist())
        steps.append(
            _selection(f"The analysis was limited to these leads: {names}.", {"leads": names})
        )
    if job.labels:
        pairs = joined_with_and([f"{given} as {label}" for given, label in job.labels.items()])
        steps.append(_selection(f"Some labels were pooled, counting {pairs}.", job.labels))
    if job.only:
        labels = " or ".join(job.only)
        steps.append(
            _selection(f"Only episodes labelled {labels} were measured.", {"only": labels})
        )
    return steps


def _lost_files(outcomes: Sequence[Done]) -> list[Step]:
    n_empty = sum(done.is_skipped for done in outcomes)
    n_failed = sum(bool(done.error) and not done.is_skipped for done in outcomes)
    counts = {"had no episode to measure": n_empty, "could not be analysed": n_failed}
    losses = [f"{count} {why}" for why, count in counts.items() if count]
    if not losses:
        return []
    text = f"Of {counted(len(outcomes), 'recording')}, {joined_with_and(losses)}."
    return [_selection(text, {"n_without_episodes": n_empty, "n_failed": n_failed})]


def left_out_steps(whole: pd.DataFrame, kept: pd.DataFrame) -> list[Step]:
    """Say what the user has taken out of a study's table."""
    if len(kept) >= len(whole):
        return []
    text = f"The researchers left out {len(whole) - len(kept)} of the table's {len(whole)} rows"
    gone = []
    for column in ("subject", "label", "lead"):
        if column in whole and column in kept:
            values = whole[column][~whole[column].isin(kept[column])].unique().tolist()
            if values:
                gone.append(f"the {column}{'s' if values[1:] else ''} {joined_with_and(values)}")
    if gone:
        text += f", among them all those of {joined_with_and(gone)}"
    return [_selection(f"{text}.", {"n_rows": len(whole) - len(kept)})]

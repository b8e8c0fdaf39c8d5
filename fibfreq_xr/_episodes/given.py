"""Episodes that the user gives: as spans, as a table or its file, or through a function."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._shared.sentences import joined_with_and
from .._shared.steps import EPISODES, Step, record_after, steps_of
from .._summaries.spans import span_table


def given_episodes(by: Any, recording: Any) -> pd.DataFrame | None:
    """Return their table, whose record says where they came from; None for groups in space."""
    if callable(by):
        return episodes_from_function(by, recording)
    table = span_table(by)
    if table is None or steps_of(table.attrs):
        return table
    text = "The episodes were given by the researchers."
    if isinstance(by, Mapping) and by:
        periods = [f'"{label}" ({_in_words(*span)})' for label, span in by.items()]
        text = f"These periods were measured: {joined_with_and(periods)}."
    table.attrs |= record_after({}, Step(EPISODES, "given", text=text))
    return table


def episodes_from_function(function: Any, recording: Any) -> pd.DataFrame:
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    returned = function(recording)
    if (table := span_table(returned)) is None:
        raise ValueError(
            f"The function {name!r} in by= must return a table of episodes, with the columns "
            f"start and end; it returned {type(returned).__name__}."
        )
    if "label" not in table:
        table.insert(0, "label", "episode")
    which = f'the function "{name}"' if name.isidentifier() else "a function of the researchers"
    step = Step(EPISODES, name, text=f"The episodes were those that {which} returned.")
    table.attrs |= record_after(table.attrs, step)
    return table


def _in_words(start: Any, end: Any) -> str:
    def time(bound: Any, otherwise: str) -> str:
        if pd.isna(bound):
            return otherwise
        return f"{bound:g} s" if isinstance(bound, int | float) else str(bound)

    return f"from {time(start, 'the start')} to {time(end, 'the end')}"

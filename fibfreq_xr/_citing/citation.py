"""`cite`: the Methods paragraph, from the record of steps that a result or a table carries."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from .._shared.errors import warn
from .._shared.references import Reference
from .._shared.sentences import joined_with_and
from .._shared.steps import (
    DATA,
    EARLIER,
    NUMBERS,
    RECORD,
    SOFTWARE,
    Step,
    merged,
    parse_record,
    steps_of,
)
from .bibtex import as_bibtex
from .earlier import inferred_steps, settings_in


class Citation(str):
    """A Methods paragraph and its numbered references, as text.

    Attributes
    ----------
    methods : str
        The paragraph alone.
    references : list of str
        The references, in the order of their numbers.
    bibtex : str
        The same references, for a .bib file.
    """

    methods: str
    references: list[str]
    bibtex: str

    def __repr__(self) -> str:
        return str(self)


def cite(anything: Any) -> Citation:
    """Return the Methods paragraph for a result, a table of ours, a comparison or a study.

    It tells the steps that were recorded as they were taken, in their order, so add what you did
    yourself. A reference that the package knows only in part says so.

    Returns
    -------
    Citation
        Text, with a reference for each method, recipe and public dataset. Its ``bibtex`` has the
        same references.

    See Also
    --------
    measure, study : Their tables keep the settings that this reads.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> result = ff.simulate.sinusoid(duration=10).fibfreq.estimate("avp", window=2)
    >>> ff.cite(result).references[1][:40]
    'Diaz-Maue L, Witt A, Elshareif L, Nobach'
    """
    steps = []
    for step in _recorded_steps(anything):
        steps += inferred_steps(step.options) if step.kind == EARLIER else [step]
    if not any(step.kind == SOFTWARE for step in steps):
        raise ValueError(
            "cite takes a whole result, a table or a study as fibfreq made it, and this "
            f"{type(anything).__name__} records no settings. Pass what it was made from."
        )
    cited: list[Reference] = []
    paragraph = " ".join(_sentences(steps, cited))
    references = [str(each) for each in cited]
    listed = "\n".join(f"[{number}] {text}" for number, text in enumerate(references, 1))
    citation = Citation(f"{paragraph}\n\n{listed}")
    citation.methods, citation.references = paragraph, references
    citation.bibtex = as_bibtex(cited)
    return citation


def _recorded_steps(anything: Any) -> list[Step]:
    if isinstance(anything, pd.DataFrame) and not anything.attrs:
        return _steps_in_columns(anything)
    if isinstance(anything, xr.Dataset | xr.DataArray | pd.DataFrame):
        return steps_of(anything.attrs)
    return anything._steps() if hasattr(anything, "_steps") else []  # a study or a comparison


def _steps_in_columns(table: pd.DataFrame) -> list[Step]:
    """Return the steps of a table that was saved and read again."""
    if RECORD in table:
        if len(records := table[RECORD].dropna().unique()):
            return merged(map(parse_record, records))
        warn(
            "These rows lack the record of steps, which stands in each file's first row, so the "
            "Methods may be incomplete. Cite the whole table."
        )
    return steps_of(settings_in(table))


def _sentences(steps: Sequence[Step], cited: list[Reference]) -> list[str]:
    """Word the steps. `cited` gains their references, in the order of their numbers."""

    def numbers(references: Sequence[Reference]) -> str:
        cited.extend(each for each in dict.fromkeys(references) if each not in cited)
        own = sorted({cited.index(each) + 1 for each in references})
        return f" [{', '.join(map(str, own))}]" if own else ""

    releases = []
    for name in sorted({step.name for step in steps if step.kind == SOFTWARE}):
        software = Reference(("The fibfreq-xr developers",), title=name, note="Software")
        releases.append(name + numbers([software]))
    sentences = [f"Signals were analysed with {joined_with_and(releases)}."]
    data = {step.name: step.references for step in steps if step.kind == DATA}
    if public := [f"the {name}{numbers(own)}" for name, own in data.items() if own]:
        sentences.append(f"The recordings include data from {joined_with_and(public)}.")
    if "simulated" in data:
        sentences.append(f"{'Some of the' if public else 'The'} signals were simulated.")
    for step in steps:
        if step.text:
            sentences.append(step.text.replace(NUMBERS, numbers(step.references)))
    return sentences

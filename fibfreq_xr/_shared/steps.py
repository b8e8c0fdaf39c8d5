"""The record of what was done to the data: an ordered list of steps, kept as JSON in one attribute.

Each call appends its steps when it takes them, each with its own options, its sentence and its
references. So the Methods can be written later, and without the plugin that took the step.
"""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from .._version import __version__
from .data_references import data_references
from .references import Reference

RECORD = "fibfreq_steps"  # the attribute, and the column of a saved table
NUMBERS = " [#]"  # in a step's text, where the numbers of its references go

# The kinds of step that other code picks out. The first two are worded together, ahead of the rest.
SOFTWARE, DATA = "software", "data"
EPISODES, PREPARATION, METHOD, REVIEW = "episodes", "preparation", "method", "review"
EARLIER = "earlier"  # the attributes of a release before 1.3, which kept no record

_MOST_LISTED = 12  # numbers of an option; of more, only the ends are kept

Attributes = Mapping[Any, Any]
_Labelled = TypeVar("_Labelled", xr.DataArray, xr.Dataset)


@dataclass
class Step:
    """One thing that was done. `text` is what the Methods say of it."""

    kind: str
    name: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    text: str = ""
    references: tuple[Reference, ...] = ()

    def __post_init__(self) -> None:
        self.options = {str(name): _for_json(value) for name, value in self.options.items()}
        self.references = tuple(self.references)


_Parsed = TypeVar("_Parsed", Step, Reference)
# A plugin's function that infers its steps from the attributes of releases 1.0 to 1.2.
OldSteps = Callable[[Attributes], list[Step]]


def steps_of(attrs: Attributes) -> list[Step]:
    """Return the steps that a signal, a result or a table has been through."""
    if RECORD in attrs:
        return parse_record(attrs[RECORD])
    if "fibfreq_version" in attrs:
        earlier = dict(attrs)
    else:
        earlier = {k: v for k, v in attrs.items() if str(k).startswith("recipe") or k == "light"}
    return [Step(EARLIER, options=earlier)] if earlier else []


def record_after(attrs: Attributes, *steps: Step) -> dict[str, str]:
    """Return the attribute that holds the record of `attrs`, followed by these steps."""
    earlier = steps_of(attrs)
    origins = [software_step(__version__), *data_steps(str(attrs.get("source", "")))]
    return as_record([*(step for step in origins if step not in earlier), *earlier, *steps])


def with_steps(data: _Labelled, *steps: Step) -> _Labelled:
    """Return a signal or a result with these steps added to its record."""
    return with_record(data, record_after(data.attrs, *steps))


def with_record(data: _Labelled, record: Mapping[str, str]) -> _Labelled:
    data = data.assign_attrs(record)
    # One variable of a result has only the coordinates, and `compare` takes such a variable.
    if "estimator" in data.coords:
        data.coords.variables["estimator"].attrs.update(record)
    return data


def merged(records: Iterable[list[Step]]) -> list[Step]:
    """Join the records of several files. A step that only some have follows the one before it."""
    first, *others = records
    steps = list(first)
    for record in others:
        place = 0
        for step in record:
            if step not in steps:
                steps.insert(place, step)
            place = steps.index(step) + 1
    return steps


def software_step(version: str) -> Step:
    return Step(SOFTWARE, f"fibfreq-xr {version}")


def data_steps(source: str) -> list[Step]:
    """Return the step that credits a recording, if it is public or simulated."""
    if source == "simulated":
        return [Step(DATA, "simulated")]
    name, references = data_references(source)
    return [Step(DATA, name, references=references)] if name else []


def as_record(steps: Iterable[Step]) -> dict[str, str]:
    return {RECORD: json.dumps(list(steps), default=_filled_fields, separators=(",", ":"))}


def _filled_fields(item: Step | Reference) -> dict[str, Any]:
    return {name: value for name, value in vars(item).items() if value}


def parse_record(text: Any) -> list[Step]:
    try:
        return [_parsed_step(entry) for entry in json.loads(text)]
    except (ValueError, TypeError, AttributeError):
        raise ValueError(
            f"The record of steps, {RECORD!r}, is damaged: it starts {str(text)[:40]!r}. Restore "
            "it from the original file, or delete that attribute or column."
        ) from None


def _parsed_step(entry: dict[str, Any]) -> Step:
    step = _from_fields(Step, entry)
    step.references = tuple(_from_fields(Reference, each) for each in entry.get("references", ()))
    return step


def _from_fields(kind: type[_Parsed], entry: dict[str, Any]) -> _Parsed:
    """Pass over any field that a later release has added."""
    known = {each.name: entry[each.name] for each in fields(kind) if each.name in entry}
    if "authors" in known:
        known["authors"] = tuple(known["authors"])
    return kind(**known)


def storable(value: Any) -> Any:
    """Return a number, a list of numbers or text: the kinds that both netCDF and JSON hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        return value if isinstance(value, int) else float(value)
    if np.iterable(value) and not isinstance(value, str | Mapping):
        items = np.asarray(value).ravel().tolist() if hasattr(value, "shape") else list(value)
        if items and all(isinstance(item, Real) for item in items):
            return [float(item) for item in items]
    return str(value)


def _for_json(value: Any) -> Any:
    if value is None or isinstance(value, bool):
        return value
    value = storable(value)
    if isinstance(value, list) and len(value) > _MOST_LISTED:
        return f"{len(value)} values from {value[0]:g} to {value[-1]:g}"
    numbers = value if isinstance(value, list) else [value]
    if any(isinstance(number, float) and not math.isfinite(number) for number in numbers):
        return str(value)
    return value

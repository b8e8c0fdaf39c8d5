"""A method's options: read from its signature, and checked before any work."""

import inspect
import math
import re
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, Union

import numpy as np

REQUIRED = inspect.Parameter.empty
_KINDS = {bool: "True or False", int: "a whole number", float: "a finite number", str: "text"}


@dataclass(frozen=True)
class Option:
    """One keyword-only parameter. `kind` is None where the annotation is too rich to check."""

    name: str
    default: Any
    kind: type | None
    choices: tuple[Any, ...]
    optional: bool

    def check(self, value: Any, owner: str) -> Any:
        """Return the value as a plain Python one, or refuse it."""
        if isinstance(value, np.generic):
            value = value.item()
        if value is None and self.optional:
            return None
        if self.choices:
            if isinstance(value, str | int) and value in self.choices:
                return value
            wanted = "one of " + ", ".join(map(repr, self.choices))
        elif self.kind is None:
            return value
        elif _is_kind(value, self.kind):
            return self.kind(value)
        else:
            wanted = _KINDS[self.kind]
        raise ValueError(f"Option {self.name} of {owner!r} must be {wanted}; got {value!r}.")

    def __str__(self) -> str:
        return self.name if self.default is REQUIRED else f"{self.name}={self.default!r}"


def _is_kind(value: Any, kind: type) -> bool:
    if kind in (bool, str):
        return isinstance(value, kind)
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        return False
    return kind is float or isinstance(value, Integral) or float(value).is_integer()


def check_name(name: object) -> str:
    """Return the name of a method, a recipe, a reader or a preset, in lower case."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]*", name):
        raise ValueError(f"A name is a letter, then letters, digits, _ or -; got {name!r}.")
    return name.lower()


def read_options(function: Callable[..., Any]) -> dict[str, Option]:
    """Describe the keyword-only parameters of a function."""
    try:
        hints = typing.get_type_hints(function)
    except (NameError, TypeError):  # annotations that exist only for type checkers
        hints = {}
    return {
        name: _describe(name, parameter.default, hints.get(name))
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }


def _describe(name: str, default: Any, hint: Any) -> Option:
    is_union = typing.get_origin(hint) in (Union, types.UnionType)
    members = typing.get_args(hint) if is_union else (hint,)
    optional = default is None or type(None) in members
    others = [member for member in members if member is not type(None)]
    only = others[0] if len(others) == 1 else None
    choices = typing.get_args(only) if typing.get_origin(only) is Literal else ()
    return Option(name, default, only if only in tuple(_KINDS) else None, choices, optional)


def call_with(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    options: Mapping[str, Any],
    **more: Any,
) -> Any:
    """Call a function such as `requires` or `explain` with the keywords that it asks for.

    ``**kwargs``, or a parameter named ``options``, gets every option; `more` goes by name only.
    """
    parameters = list(inspect.signature(function).parameters.values())[len(arguments) :]
    offered = {"options": dict(options), **more, **options}
    keywords = dict(options) if any(p.kind is p.VAR_KEYWORD for p in parameters) else {}
    for parameter in parameters:
        if parameter.kind is not parameter.VAR_KEYWORD and parameter.name in offered:
            keywords[parameter.name] = offered[parameter.name]
    return function(*arguments, **keywords)

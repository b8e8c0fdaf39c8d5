"""The pluggy hooks. They only register; all work goes through the engine."""

from typing import Any

import pluggy

from .contract import Estimator, Recipe
from .reader_contract import Reader

PROJECT = "fibfreq"

_hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)
"""Marks a plugin's ``fibfreq_estimators``, ``fibfreq_recipes`` or ``fibfreq_readers``."""


@_hookspec
def fibfreq_estimators() -> list[Estimator]:  # type: ignore[empty-body]
    """Return the plugin's estimators."""


@_hookspec
def fibfreq_recipes() -> list[Recipe]:  # type: ignore[empty-body]
    """Return the plugin's preprocessing recipes."""


@_hookspec
def fibfreq_readers() -> list[Reader]:  # type: ignore[empty-body]
    """Return the plugin's file readers."""


@_hookspec
def fibfreq_movie_tools() -> list[Any]:  # type: ignore[empty-body]
    """Private: return one object with the calls that the explorer and the command use on movies."""

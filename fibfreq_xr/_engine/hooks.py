"""The pluggy hooks. They only register; all work goes through the engine."""

from typing import Any

import pluggy

from .contract import Estimator, Recipe

PROJECT = "fibfreq"

_hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)
"""Marks ``fibfreq_estimators`` or ``fibfreq_recipes`` in a plugin's module."""


@_hookspec
def fibfreq_estimators() -> list[Estimator]:  # type: ignore[empty-body]
    """Return the plugin's estimators."""


@_hookspec
def fibfreq_recipes() -> list[Recipe]:  # type: ignore[empty-body]
    """Return the plugin's preprocessing recipes."""


@_hookspec
def fibfreq_movie_tools() -> list[Any]:  # type: ignore[empty-body]
    """Private: return one object with the calls that the explorer and the command use on movies."""

"""The pluggy hooks. They only register; all work goes through the engine."""

import pluggy

from ..._shared.maps import MapView
from ..._shared.steps import OldSteps
from .methods import Estimator, Recipe
from .presets import Preset
from .readers import Reader

PROJECT = "fibfreq"

_hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)
"""Marks a plugin's hook, such as ``fibfreq_estimators``."""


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
def fibfreq_presets() -> list[Preset]:  # type: ignore[empty-body]
    """Return the plugin's presets."""


@_hookspec
def fibfreq_map_views() -> list[MapView]:  # type: ignore[empty-body]
    """Private: return the plugin's ways to map a kind of recording."""


@_hookspec
def fibfreq_old_steps() -> list[OldSteps]:  # type: ignore[empty-body]
    """Private: return functions that find the plugin's steps in the attributes of 1.0 to 1.2."""

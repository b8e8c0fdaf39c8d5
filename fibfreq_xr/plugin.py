"""All that a plugin author imports. Shared numerics are in :mod:`fibfreq_xr.dsp`."""

from .engine.contract import Estimator, Output, Recipe, estimator, recipe
from .engine.errors import FibfreqWarning
from .engine.evidence import Curve, Explanation
from .engine.hooks import hookimpl
from .engine.results import provenance
from .engine.timeaxis import TimeAxis, time_axis, to_seconds

__all__ = [
    "Curve",
    "Estimator",
    "Explanation",
    "FibfreqWarning",
    "Output",
    "Recipe",
    "TimeAxis",
    "estimator",
    "hookimpl",
    "provenance",
    "recipe",
    "time_axis",
    "to_seconds",
]

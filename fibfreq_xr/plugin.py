"""All that a plugin author imports. Shared numerics are in :mod:`fibfreq_xr.dsp`."""

from .engine.contract import Estimator, Output, Recipe, estimator, recipe
from .engine.errors import FibfreqWarning, warn
from .engine.evidence import Curve, Explanation
from .engine.hooks import hookimpl
from .engine.plan import check_band
from .engine.results import provenance, result_coords
from .engine.timeaxis import TimeAxis, time_axis, to_seconds
from .engine.windows import Windows, sliding_windows

__all__ = [
    "Curve",
    "Estimator",
    "Explanation",
    "FibfreqWarning",
    "Output",
    "Recipe",
    "TimeAxis",
    "Windows",
    "check_band",
    "estimator",
    "hookimpl",
    "provenance",
    "recipe",
    "result_coords",
    "sliding_windows",
    "time_axis",
    "to_seconds",
    "warn",
]

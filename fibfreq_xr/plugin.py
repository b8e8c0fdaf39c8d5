"""All that a plugin author imports. Shared numerics are in :mod:`fibfreq_xr.dsp`."""

from ._engine.contract import Estimator, Output, Recipe, estimator, recipe
from ._engine.evidence import Curve, Explanation
from ._engine.hooks import hookimpl
from ._engine.plan import check_band
from ._engine.reader_contract import Reader, reader
from ._engine.recording import LazySamples, Recording, Timing
from ._engine.results import provenance, result_coords
from ._engine.timeaxis import TimeAxis, time_axis, to_seconds
from ._engine.windows import Windows, sliding_windows
from ._shared.errors import FibfreqWarning, warn
from ._shared.read_errors import ReadError, check_size

__all__ = [
    "Curve",
    "Estimator",
    "Explanation",
    "FibfreqWarning",
    "LazySamples",
    "Output",
    "ReadError",
    "Reader",
    "Recipe",
    "Recording",
    "TimeAxis",
    "Timing",
    "Windows",
    "check_band",
    "check_size",
    "estimator",
    "hookimpl",
    "provenance",
    "reader",
    "recipe",
    "result_coords",
    "sliding_windows",
    "time_axis",
    "to_seconds",
    "warn",
]

"""All that a plugin author imports. Shared numerics are in :mod:`fibfreq_xr.dsp`."""

from ._engine.contracts.evidence import Curve, Explanation
from ._engine.contracts.hooks import hookimpl
from ._engine.contracts.methods import Estimator, Output, Recipe, estimator, recipe
from ._engine.contracts.presets import Preset, preset
from ._engine.contracts.readers import Reader, reader
from ._engine.contracts.recording import LazySamples, Recording, Timing
from ._engine.run.plan import check_band
from ._engine.run.results import provenance, result_coords
from ._engine.time.axis import TimeAxis, time_axis, to_seconds
from ._engine.time.windows import Windows, sliding_windows
from ._shared.errors import FibfreqWarning, warn
from ._shared.reading.errors import ReadError, check_size
from ._shared.references import Reference

__all__ = [
    "Curve",
    "Estimator",
    "Explanation",
    "FibfreqWarning",
    "LazySamples",
    "Output",
    "Preset",
    "ReadError",
    "Reader",
    "Recipe",
    "Recording",
    "Reference",
    "TimeAxis",
    "Timing",
    "Windows",
    "check_band",
    "check_size",
    "estimator",
    "hookimpl",
    "preset",
    "provenance",
    "reader",
    "recipe",
    "result_coords",
    "sliding_windows",
    "time_axis",
    "to_seconds",
    "warn",
]

"""The frequency of a cardiac arrhythmia, from xarray. For research, not diagnosis.

Importing this package adds the ``fibfreq`` accessor to every DataArray and Dataset.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import accessor as _accessor  # noqa: F401
from ._engine.contracts.registry import formats, methods, recipes, register
from ._shared.errors import FibfreqWarning
from ._version import __version__

if _TYPE_CHECKING:
    from . import datasets, dsp, plugin, simulate, testing
    from ._agreement.comparison import Comparison, compare
    from ._citing.citation import cite
    from ._compile import compile
    from ._episodes.annotated import episodes
    from ._episodes.finding.find_episodes import find_episodes
    from ._episodes.measuring import measure
    from ._io.reading import read
    from ._live.monitor import Monitor
    from ._live.readings import Reading
    from ._review.review import Review
    from ._study.gathering import study
    from ._study.study import Study
    from ._summaries.consensus import consensus
    from ._summaries.description import describe
    from ._summaries.summary import summarize

__all__ = [
    "Comparison",
    "FibfreqWarning",
    "Monitor",
    "Reading",
    "Review",
    "Study",
    "__version__",
    "cite",
    "compare",
    "compile",
    "consensus",
    "datasets",
    "describe",
    "dsp",
    "episodes",
    "find_episodes",
    "formats",
    "measure",
    "methods",
    "plugin",
    "read",
    "recipes",
    "register",
    "simulate",
    "study",
    "summarize",
    "testing",
]
_LAZY = {
    "Comparison": "._agreement.comparison",
    "Monitor": "._live.monitor",
    "Reading": "._live.readings",
    "Review": "._review.review",
    "Study": "._study.study",
    "cite": "._citing.citation",
    "compare": "._agreement.comparison",
    "compile": "._compile",
    "consensus": "._summaries.consensus",
    "describe": "._summaries.description",
    "episodes": "._episodes.annotated",
    "find_episodes": "._episodes.finding.find_episodes",
    "measure": "._episodes.measuring",
    "read": "._io.reading",
    "study": "._study.gathering",
    "summarize": "._summaries.summary",
}


def __getattr__(name: str) -> object:
    # Loaded on first use, to keep the import quick.
    if name in _LAZY:
        return getattr(_import_module(_LAZY[name], __name__), name)
    if name in __all__:
        return _import_module(f"{__name__}.{name}")
    hint = ""
    if name in ("estimate", "preprocess", "explain", "explore"):
        hint = f'. Use the accessor: xarray.DataArray(x, dims="time").fibfreq.{name}(..., fs=500)'
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}{hint}")


def __dir__() -> list[str]:
    return sorted(__all__)

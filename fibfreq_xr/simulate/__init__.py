"""Simulated signals, seeded, with their truth attached as the coordinate ``true_frequency``."""

from importlib import import_module as _import_module
from typing import Any as _Any

_MODULES = {
    "alternans": "optical",
    "electrogram_train": "trains",
    "noise": "oscillations",
    "oscillator": "oscillations",
    "phase_breaks": "breaks",
    "sinusoid": "oscillations",
    "tissue": "tissue_recording",
    "torso": "torso_recording",
    "vest": "torso_vest",
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> _Any:
    if name in _MODULES:
        return getattr(_import_module(f"{__name__}._{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""The warning and errors that the package raises, and wording that they share."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from importlib import import_module
from types import FrameType, ModuleType


class FibfreqWarning(UserWarning):
    """Some traces gave no answer, or a plugin could not be used."""


class NoAnswerWarning(FibfreqWarning):
    """The count of estimates without a frequency; a caller that says it better can filter it."""


class ContractError(ValueError):
    """A plugin returned something other than what it declared."""


def warn(message: str) -> None:
    """Issue a FibfreqWarning at the user's line, however deep the cause was found."""
    warn_as(message, FibfreqWarning)


def warn_as(message: str, category: type[FibfreqWarning]) -> None:
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("fibfreq_", "xarray.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def suggest(name: object, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest known name, or nothing."""
    by_lower = {item.lower(): item for item in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the package {module.partition('.')[0]!r}. Install it with: "
            f'pip install "fibfreq-xr[{extra}]" (in a clone: pip install ".[{extra}]")'
        ) from error

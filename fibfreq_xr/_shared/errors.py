"""The warning and errors that the package raises, and wording that they share."""

import difflib
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import PurePosixPath
from types import FrameType, ModuleType
from typing import Any

_LISTED = 20  # items that a message names before it counts the rest


class FibfreqWarning(UserWarning):
    """Some traces gave no answer, or a plugin could not be used."""


class NoAnswerWarning(FibfreqWarning):
    """The count of estimates without a frequency; a caller that says it better can filter it."""


class NoEpisodesWarning(FibfreqWarning):
    """A recording has no annotated episodes; a caller that says it better can filter it."""


class ContractError(ValueError):
    """A plugin returned something other than what it declared."""


def warn(message: str) -> None:
    """Issue a FibfreqWarning at the user's line, however deep the cause was found.

    See Also
    --------
    FibfreqWarning

    Examples
    --------
    >>> from fibfreq_xr.plugin import warn
    >>> warn("Two leads were left out.")
    """
    warn_as(message, FibfreqWarning)


def warn_as(message: str, category: type[FibfreqWarning]) -> None:
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("fibfreq_", "xarray.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def caught_warnings() -> Iterator[list[FibfreqWarning]]:
    """Hold back the package's own warnings, in the list that this yields. Others pass through."""
    caught: list[FibfreqWarning] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", FibfreqWarning)
        show = warnings.showwarning

        def hold(message: Any, *arguments: Any, **keywords: Any) -> None:
            if isinstance(message, FibfreqWarning):
                caught.append(message)
            else:
                show(message, *arguments, **keywords)

        warnings.showwarning = hold
        yield caught


def texts_of(messages: Iterable[object]) -> list[str]:
    """Return each message's text once."""
    return list(dict.fromkeys(map(str, messages)))


def warn_once(messages: Sequence[str | FibfreqWarning]) -> None:
    """Issue these as one warning, which keeps its class if it is alone."""
    if messages:
        is_alone = len(messages) == 1 and isinstance(messages[0], FibfreqWarning)
        category: Any = type(messages[0]) if is_alone else FibfreqWarning
        warn_as(" ".join(texts_of(messages)), category)


def suggest(name: object, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest known name, or nothing."""
    by_lower = {item.lower(): item for item in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def suggest_record(name: str, known: Iterable[str]) -> str:
    """As `suggest`, but only with the same numbers: another number is another patient."""

    def numbers(path: str) -> list[str]:
        return [digits.lstrip("0") for digits in re.findall(r"\d+", PurePosixPath(path).stem)]

    wanted = numbers(name)
    return suggest(name, [item for item in known if numbers(item) == wanted])


def listing(items: Iterable[object], most: int = _LISTED) -> str:
    """Join items for a message, and count those beyond the first few."""
    shown = [str(item) for item in items]
    more = len(shown) - most
    return ", ".join(shown[:most]) + (f" and {more} more" if more > 0 else "")


def counted(count: int, noun: str) -> str:
    """Return "1 lead" or "2 leads"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the package {module.partition('.')[0]!r}. Install it with: "
            f'pip install "fibfreq-xr[{extra}]" (in a clone: pip install ".[{extra}]")'
        ) from error

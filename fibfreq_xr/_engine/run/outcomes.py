"""What went wrong in each piece of work, and when the user hears of it.

Only the whole call can tell a bad trace from a method that never works. So pieces of work never
raise for a trace: they report an outcome, and the call concludes from all of them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, Protocol, TypeVar

from ..._shared.errors import warn


class _Outcome(Protocol):
    def causes(self) -> str:
        """Describe the exceptions that were caught, or return ""."""


Outcome = TypeVar("Outcome", bound=_Outcome)
Conclusions = list[Callable[[], None]]
_deferred: ContextVar[Conclusions | None] = ContextVar("deferred", default=None)


@contextmanager
def deferring(conclusions: Conclusions) -> Iterator[None]:
    """Make lazy calls put off their warnings and errors, and leave them in this list.

    It is for a caller that computes the result itself, on threads, and then calls the list's items.
    """
    token = _deferred.set(conclusions)
    try:
        yield
    finally:
        _deferred.reset(token)


class Outcomes(Generic[Outcome]):
    """The outcomes of one call."""

    def __init__(self, conclude: Callable[[Sequence[Outcome]], None]) -> None:
        self._conclude, self._deferred = conclude, _deferred.get()
        self._outcomes: list[Outcome] = []
        self._is_lazy = False

    def reporter(self, lazy: bool) -> Callable[[Outcome], None]:
        """Return the function to which a piece of work gives its outcome."""
        self._is_lazy |= lazy
        return _warn_of_exceptions if lazy and self._deferred is None else self._outcomes.append

    def conclude(self) -> None:
        if self._is_lazy and self._deferred is not None:
            self._deferred.append(lambda: self._conclude(self._outcomes))
        else:
            self._conclude(self._outcomes)


def _warn_of_exceptions(outcome: _Outcome) -> None:
    """A chunk may run long after the call, so it speaks for itself. No status holds the cause."""
    if causes := outcome.causes():
        warn(f"Some traces were lost.{causes}")
    for text in getattr(outcome, "advice", ()):  # without a count, so that Python shows it once
        warn(f"Some estimates: {text}")

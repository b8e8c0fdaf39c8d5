"""What went wrong in each piece of work, and when the user hears of it.

Only the whole call can tell a bad trace from a method that never works. So pieces of work never
raise for a trace: they report an outcome, and the call concludes from all of them.
"""

from collections.abc import Callable, Sequence
from typing import Generic, Protocol, TypeVar

from ..._shared.errors import warn


class _Outcome(Protocol):
    def causes(self) -> str:
        """Describe the exceptions that were caught, or return ""."""


Outcome = TypeVar("Outcome", bound=_Outcome)
# A caller that computes a lazy result itself, on threads, passes a list and then calls its items.
Deferred = list[Callable[[], None]]


class Outcomes(Generic[Outcome]):
    """The outcomes of one call."""

    def __init__(
        self, conclude: Callable[[Sequence[Outcome]], None], deferred: Deferred | None
    ) -> None:
        self._conclude, self._deferred = conclude, deferred
        self._found: list[Outcome] = []

    def reporter(self, lazy: bool) -> Callable[[Outcome], None]:
        """Return the function to which a piece of work gives its outcome."""
        return _warn_of_exceptions if lazy and self._deferred is None else self._found.append

    def conclude(self) -> None:
        if self._deferred is None:
            self._conclude(self._found)
        else:
            self._deferred.append(lambda: self._conclude(self._found))


def _warn_of_exceptions(outcome: _Outcome) -> None:
    """A chunk may run long after the call, so it speaks for itself. No status holds the cause."""
    if causes := outcome.causes():
        warn(f"Some traces were lost.{causes}")
    for text in getattr(outcome, "advice", ()):  # without a count, so that Python shows it once
        warn(f"Some estimates: {text}")

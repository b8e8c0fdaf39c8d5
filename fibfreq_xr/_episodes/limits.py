"""The user's limits on episodes: how likely and how long each must be, and what pause joins two."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from .._engine.run.plan import MethodNames, has_option
from .._engine.time.axis import to_seconds
from .._shared.errors import warn
from .._shared.steps import EPISODES, Step

_ROUNDING = 1e-9  # seconds


@dataclass(frozen=True)
class Limits:
    """Times are in seconds. Each is None unless the user has set it."""

    min_probability: float | None = None
    min_duration: float | None = None
    max_pause: float | None = None

    @classmethod
    def checked(
        cls, min_probability: Any = None, min_duration: Any = None, max_pause: Any = None
    ) -> "Limits":
        if min_probability is not None and not (
            isinstance(min_probability, Real) and 0 < float(min_probability) < 1
        ):
            raise ValueError(f"min_probability must lie between 0 and 1; got {min_probability!r}.")
        return cls(
            None if min_probability is None else float(min_probability),
            _seconds(min_duration, "min_duration"),
            _seconds(max_pause, "max_pause"),
        )

    @classmethod
    def unless_options(
        cls, asked: Mapping[str, Any], method: MethodNames, options: dict[str, Any]
    ) -> "Limits":
        return cls.checked(**unless_options(asked, method, options))

    def joins(self, pause: float) -> bool:
        return self.max_pause is not None and pause <= self.max_pause + _ROUNDING

    def keeps(self, duration: Any) -> Any:
        return duration >= (self.min_duration or 0) - _ROUNDING

    def steps(self) -> list[Step]:
        steps = []
        if self.max_pause is not None:
            text = f"Episodes at most {self.max_pause:g} s apart were joined."
            steps.append(Step(EPISODES, options={"max_pause": self.max_pause}, text=text))
        if self.min_duration:
            text = f"Episodes shorter than {self.min_duration:g} s were left out."
            steps.append(Step(EPISODES, options={"min_duration": self.min_duration}, text=text))
        return steps


def unless_options(
    asked: Mapping[str, Any], method: MethodNames, options: dict[str, Any]
) -> dict[str, Any]:
    """Return those that are set. Move to `options` any whose name was the method's first."""
    ours = {name: value for name, value in asked.items() if value is not None}
    for name in list(ours):
        if has_option(method, name):
            warn(f"{name} goes to the method, which has an option of that name.")
            options[name] = ours.pop(name)
    return ours


def _seconds(duration: Any, name: str) -> float | None:
    if duration is None:
        return None
    return 0.0 if isinstance(duration, Real) and duration == 0 else to_seconds(duration, name)

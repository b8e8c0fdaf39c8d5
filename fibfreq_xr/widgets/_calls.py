"""A chain of calls that can be both run and written as code, so that the two never differ."""

import keyword
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any


@dataclass(frozen=True)
class Call:
    """One link, such as ``.fibfreq.estimate("avp", band=(1, 45))``."""

    name: str
    args: tuple[Any, ...] = ()
    kwargs: dict[Any, Any] = field(default_factory=dict)

    def __call__(self, data: Any) -> Any:
        return attrgetter(self.name)(data)(*self.args, **self.kwargs)

    def __str__(self) -> str:
        return self.written()

    def written(self, *first: str) -> str:
        """Return the code, with the expressions `first` ahead of the arguments."""
        parts = [*first, *(_literal(value) for value in self.args)]
        parts += [
            f"{key}={_literal(value)}" if _is_keyword(key) else f"**{{{key!r}: {_literal(value)}}}"
            for key, value in self.kwargs.items()
        ]
        return f".{self.name}({', '.join(parts)})"


def selection(method: str, indexers: dict[Any, Any]) -> list[Call]:
    """Return the `sel` or `isel` for these indexers, or nothing if there are none."""
    if not indexers:
        return []
    simple = all(
        _is_keyword(key) and key not in ("method", "drop", "tolerance") for key in indexers
    )
    return [Call(method, (), indexers) if simple else Call(method, (indexers,))]


def run(data: Any, calls: list[Call]) -> Any:
    for call in calls:
        data = call(data)
    return data


def _is_keyword(key: object) -> bool:
    return isinstance(key, str) and key.isidentifier() and not keyword.iskeyword(key)


def _literal(value: Any) -> str:
    return f"slice({value.start}, {value.stop})" if isinstance(value, slice) else repr(value)

"""Pick among a file's variables, blocks, leads or rates, or say what there is to pick."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from ..errors import listing, suggest
from ..spelling import argument
from .errors import ReadError

T = TypeVar("T")


def distinct_names(names: Iterable[object], prefix: str = "lead") -> list[str]:
    """Return names that `.sel` can tell apart: a second ``ECG`` becomes ``ECG_2``."""
    given = [str(name or "").strip() or f"{prefix}_{i}" for i, name in enumerate(names, 1)]
    reserved, chosen, counts = set(given), dict[str, None](), dict[str, int]()
    for name in given:
        candidate = name
        while candidate in chosen or (candidate != name and candidate in reserved):
            counts[name] = counts.get(name, 1) + 1
            candidate = f"{name}_{counts[name]}"
        chosen[candidate] = None
    return list(chosen)


def choose(candidates: Mapping[T, str], wanted: T | None, name: str) -> T:
    """Return the candidate asked for with the argument `name`, or the only one.

    The mapping's values describe the candidates in the error.
    """
    if wanted is None and len(candidates) == 1:
        return next(iter(candidates))
    if wanted is not None and wanted in candidates:
        return wanted
    if not candidates:
        raise ReadError("It holds no array of numbers long enough to be a signal.")
    problem = f"It holds several {name}s" if wanted is None else f"It has no {name} {wanted!r}"
    choices = listing(f"{key!r} ({about})" for key, about in candidates.items())
    raise ReadError(f"{problem}. Pick one with {argument(name)}: {choices}.")


def find_leads(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Return the position of each wanted lead; case matters only where it tells two apart."""
    places = {name.lower(): i for i, name in enumerate(names)}
    places |= {name: i for i, name in enumerate(names)}
    found = [places.get(name, places.get(name.lower())) for name in wanted]
    for name, place in zip(wanted, found, strict=True):
        if place is None:
            raise ReadError(
                f"It has no lead {name!r}.{suggest(name, names)} Its leads: {listing(names)}."
            )
    return [place for place in found if place is not None]


def choose_channels(
    names: Iterable[object],
    rates: Sequence[float],
    *,
    leads: Sequence[str] | None,
    rate: float | None,
    fs: float | None,
) -> tuple[list[int], list[str], float]:
    """Return the positions, names and rate of channels that share one rate; none is resampled.

    The keywords are the caller's arguments to ``read``.
    """
    unique = distinct_names(names)
    if not unique:
        raise ReadError("It holds no signals.")
    groups: dict[float, list[int]] = {}
    for channel in find_leads(unique, leads) if leads else range(len(unique)):
        groups.setdefault(float(f"{rates[channel]:.6g}"), []).append(channel)
    wanted = fs if rate is None and len(groups) > 1 else rate
    wanted = next((r for r in groups if wanted and math.isclose(r, wanted, rel_tol=1e-5)), wanted)
    about = {hz: "Hz: " + listing(unique[i] for i in group) for hz, group in groups.items()}
    channels = groups[choose(about, wanted, "rate")]
    return channels, [unique[i] for i in channels], float(rates[channels[0]])

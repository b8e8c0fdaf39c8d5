"""What a reader is asked for, and what it returns."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .._labels import unique_names
from .._shared.errors import suggest

T = TypeVar("T")
MOST_BYTES = 8 << 30  # of samples held in memory at once
_LISTED = 20


class ReadError(ValueError):
    """A file can't be read as asked. `read` puts the file's name in front."""


@dataclass(frozen=True)
class Request:
    """The caller's arguments; see `read`."""

    fs: float | None = None
    leads: Sequence[str] | None = None
    variable: Any = None  # a name, or several for arrays that are one lead each
    sheet: str | int | None = None
    block: int | None = None
    rate: float | None = None
    time_axis: int | None = None
    time_units: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class OnDisk:
    """Samples left in their file. `load` takes one slice per axis, and can be pickled."""

    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[tuple[slice, ...]], np.ndarray]


@dataclass
class Recording:
    """Samples as (lead, time) or (time, y, x), with whatever the file says about them."""

    samples: np.ndarray | OnDisk
    fs: float | None = None
    times: np.ndarray | None = None  # seconds
    names: Sequence[object] | None = None
    units: Sequence[str] | None = None
    annotations: Sequence[tuple[float, str]] = ()
    attrs: dict[str, Any] = field(default_factory=dict)
    no_rate: str = "It states no sampling rate."


def listing(items: Iterable[object]) -> str:
    shown = [str(item) for item in items]
    return ", ".join(shown[:_LISTED]) + (
        f" and {len(shown) - _LISTED} more" * (len(shown) > _LISTED)
    )


def choose(candidates: Mapping[T, str], wanted: T | None, argument: str) -> T:
    """Return the candidate asked for, or the only one. The values describe them for the error."""
    if wanted is None and len(candidates) == 1:
        return next(iter(candidates))
    if wanted is not None and wanted in candidates:
        return wanted
    if not candidates:
        raise ReadError("It holds no array of numbers long enough to be a signal.")
    problem = (
        f"It holds several {argument}s" if wanted is None else f"It has no {argument} {wanted!r}"
    )
    choices = listing(f"{key!r} ({about})" for key, about in candidates.items())
    raise ReadError(f"{problem}. Pick one with {argument}=: {choices}.")


def find_leads(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Return the position of each wanted lead; case matters only where it tells two apart."""
    places = {name.lower(): i for i, name in enumerate(names)} | {
        name: i for i, name in enumerate(names)
    }
    found = [places.get(name, places.get(name.lower())) for name in wanted]
    for name, place in zip(wanted, found, strict=True):
        if place is None:
            raise ReadError(
                f"It has no lead {name!r}.{suggest(name, names)} Its leads: {listing(names)}."
            )
    return [place for place in found if place is not None]


def choose_channels(
    names: Iterable[object], rates: Sequence[float], request: Request
) -> tuple[list[int], list[str], float]:
    """Return the positions, names and rate of channels that share one rate; none is resampled."""
    unique = list(unique_names(names))
    if not unique:
        raise ReadError("It holds no signals.")
    chosen = find_leads(unique, request.leads) if request.leads else list(range(len(unique)))
    groups: dict[float, list[int]] = {}
    for channel in chosen:
        groups.setdefault(float(f"{rates[channel]:.6g}"), []).append(channel)
    wanted = request.fs if request.rate is None and len(groups) > 1 else request.rate
    wanted = next((r for r in groups if wanted and math.isclose(r, wanted, rel_tol=1e-5)), wanted)
    about = {rate: "Hz: " + listing(unique[i] for i in group) for rate, group in groups.items()}
    channels = groups[choose(about, wanted, "rate")]
    return channels, [unique[i] for i in channels], float(rates[channels[0]])


def check_size(n_bytes: float) -> None:
    if n_bytes > MOST_BYTES:
        raise ReadError(
            f"It would take {n_bytes / 2**30:.1f} GiB in memory, and the limit is "
            f"{MOST_BYTES >> 30}. WFDB, EDF, npy, netCDF and Zarr can be read in pieces with "
            "chunks='auto'."
        )

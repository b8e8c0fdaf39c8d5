"""The named arrays of a MAT or npz file, known by their shapes before any is loaded."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .errors import check_size

_SAMPLES_WORD = re.compile(r"^(raw|data)|(data|sig|signal|samples|values|wave|waveform|trace|raw)$")


@dataclass(frozen=True)
class Stored:
    """An array of numbers that is still in its file.

    `read_block`, if the format allows it, takes a slice per axis and can be pickled.
    """

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[], np.ndarray]
    read_block: Callable[[tuple[slice, ...]], np.ndarray] | None = None


@dataclass(frozen=True)
class Unreadable:
    """A variable that is never loaded. `what` follows "holds": "pickled objects, which ..."."""

    what: str
    may_be_signal: bool = True


class PerElement(list[Any]):
    """The values that one field has in each element of an array of structs."""


Array = np.ndarray | Stored


def is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray | Stored) and value.dtype.kind in "iuf"


def squeezed_shape(array: Array) -> tuple[int, ...]:
    return tuple(length for length in array.shape if length != 1)


def read_whole(array: Stored) -> np.ndarray:
    check_size(math.prod(array.shape) * array.dtype.itemsize)
    return array.read()


def loaded(array: Array) -> np.ndarray:
    """Return an array without its axes of length one."""
    return (array if isinstance(array, np.ndarray) else read_whole(array)).squeeze()


def about_signal(name: str, signal: str) -> str:
    """Take a signal's name off another's: beside "ecgdata", "ecgsamplerate" is "samplerate".

    Both are in lower case, with letters and digits alone.
    """
    for own in (signal, _SAMPLES_WORD.sub("", signal)):
        if own and (name.startswith(own) or name.endswith(own)):
            return name.removeprefix(own).removesuffix(own)
    return name

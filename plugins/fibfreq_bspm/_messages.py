"""Gather the warnings of one call into one, and keep its lists short."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from fibfreq_xr.plugin import FibfreqWarning


@contextmanager
def gathered() -> Iterator[list[str]]:
    """Hold back the package's warnings; once the block ends, the list has their texts."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FibfreqWarning)
        yield notes
    for one in caught:
        if issubclass(one.category, FibfreqWarning):
            notes.append(str(one.message))
        else:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)


def listed(names: Collection[object], most: int = 8) -> str:
    """Return the first few names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, list(names)[:most])) + more

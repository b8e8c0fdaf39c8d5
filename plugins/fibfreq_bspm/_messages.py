"""Gather the warnings of one call into one, and keep its lists short."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from fibfreq_xr.plugin import FibfreqWarning

MOST_NAMED = 8  # leads, in a message or a legend


class SteadyRhythmWarning(FibfreqWarning):
    """The recipe's caution, which a caller that looks at the average beat can leave out."""


@contextmanager
def gathered() -> Iterator[list[FibfreqWarning]]:
    """Hold back the package's warnings; once the block ends, the list has them."""
    held: list[FibfreqWarning] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FibfreqWarning)
        yield held
    for one in caught:
        if isinstance(one.message, FibfreqWarning):
            held.append(one.message)
        else:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)

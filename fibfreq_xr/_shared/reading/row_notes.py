"""An annotation that a file puts on a row of samples, and not at a time."""

from typing import NamedTuple


class RowNote(NamedTuple):
    """``read`` finds its time, once it has settled the sampling rate and any lost rows."""

    row: int
    text: str

"""`auto`'s curves, which ``python -m training.fit`` writes."""

from functools import cache
from pathlib import Path

from ..._shared.numerics.curves import Table, read_curves

PATH = Path(__file__).with_name("table.csv")


@cache
def read_table() -> Table:
    return read_curves(PATH)

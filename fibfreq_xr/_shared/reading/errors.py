"""How a reader refuses a file, and the limit on what it may hold in memory."""

from ..errors import warn
from ..spelling import argument

MOST_BYTES = 8 << 30  # of samples held in memory at once


class ReadError(ValueError):
    """A reader's refusal: whole sentences that give the cause and the fix.

    ``read`` puts "Cannot read <file>:" in front, so the text can start with "It".
    """


def check_size(n_bytes: float) -> None:
    """Refuse a file whose samples would take more than 8 GiB of memory.

    A reader calls it with the size that a header claims, before it allocates or unpacks anything.

    See Also
    --------
    reader, LazySamples

    Examples
    --------
    >>> from fibfreq_xr.plugin import check_size
    >>> check_size(12 * 5000 * 8)
    """
    if n_bytes > MOST_BYTES:
        raise ReadError(
            f"It would take {n_bytes / 2**30:.1f} GiB in memory, and the limit is "
            f"{MOST_BYTES >> 30}. A format that formats() lists as lazy can be read in pieces with "
            f"{argument('chunks', repr('auto'))}."
        )


def report_truncation(evidence: str, allow_truncated: bool) -> None:
    """Refuse a file that ends early or, if the caller allows that, warn and carry on.

    `evidence` follows "It is truncated:", as in "its header claims 9 records, and it holds 4".
    """
    if not allow_truncated:
        raise ReadError(
            f"It is truncated: {evidence}. To read it as far as it goes, pass "
            f"{argument('allow_truncated', True)}."
        )
    warn(f"The file is truncated, and was read as far as it goes: {evidence}.")

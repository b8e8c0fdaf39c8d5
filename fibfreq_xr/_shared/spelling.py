"""Name an argument as the user would type it: ``fs=`` in Python, ``--fs`` in a shell."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

# One for the process and not for each thread, so that it reaches the workers of the command.
_flags: dict[str, str] = {}


def argument(name: str, value: object = "") -> str:
    """Return ``name=value``, or the flag that stands for it while the command runs.

    `value` is an example as Python would have it, such as ``5`` or ``"'ms'"``.
    """
    if name not in _flags:
        return f"{name}={value}"
    if _flags[name].endswith(" "):
        return (_flags[name] + str(value).strip("'\"")).rstrip()
    return _flags[name]


def call(name: str, written: str) -> str:
    """Return a call as `written` in Python, or the flag that stands for it."""
    return _flags.get(name, written).rstrip()


@contextmanager
def spelled_as_flags(flags: Mapping[str, str]) -> Iterator[None]:
    """Make `argument` give these flags. One that takes a value ends in a space: ``"--fs "``."""
    _flags.update(flags)
    try:
        yield
    finally:
        _flags.clear()

"""The command's flags for reading files: `read`'s own arguments, and the readers' options."""

import argparse
import ast
import re
from collections.abc import Callable
from typing import Any

from .._engine.contracts.options import Option
from .._engine.contracts.registry import readers

_PREFIX = "reader_option_"  # keeps a reader's option apart from the command's own arguments
_READ_ARGUMENTS: dict[str, tuple[Any, str]] = {
    "fs": (float, "sampling rate in Hz, for files that state none"),
    "leads": (lambda text: text.split(","), "names of the leads to read, separated by commas"),
    "variable": (str, "the array to read from a file that holds several"),
    "sheet": (str, "the sheet to read from a workbook"),
    "block": (int, "the block or trial to read, from 0"),
    "rate": (float, "read the channels with this sampling rate"),
    "time_axis": (int, "which axis of a bare array is time"),
    "time_units": (str, "unit of the time column: s, ms, us or min"),
    "delimiter": (str, "of a text file"),
    "decimal": (str, "decimal mark of a text file"),
    "encoding": (str, "of a text file"),
    "format": (str, "if neither the content nor the extension tells"),
}
_flags: dict[str, str] = {}  # of the readers' options, once the parser has given them out


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def read_flags() -> dict[str, str]:
    """Return the flag for each of `read`'s arguments, as `spelled_as_flags` takes them."""
    return {name: f"{_flag(name)} " for name in _READ_ARGUMENTS} | _flags | {"chunks": "--lazy"}


def add_read_flags(parser: argparse.ArgumentParser) -> None:
    """Call it last: a reader's option that clashes with a flag becomes ``--read-NAME``."""
    group = parser.add_argument_group("reading")
    for name, (kind, text) in _READ_ARGUMENTS.items():
        group.add_argument(_flag(name), type=kind, help=text)
    _flags.clear()
    for name, (option, text) in _reader_options().items():
        is_switch = option.kind is bool and not option.default
        how: dict[str, Any] = {"type": _parser_of(option), "metavar": name.upper()}
        how = {"action": "store_true", "default": None} if is_switch else how
        for flag in (_flag(name), _flag(f"read_{name}")):
            try:
                group.add_argument(flag, dest=_PREFIX + name, help=text.replace("%", "%%"), **how)
            except argparse.ArgumentError:
                continue
            _flags[name] = flag if is_switch else f"{flag} "
            break


def _reader_options() -> dict[str, tuple[Option, str]]:
    """Return each option that only readers declare, with its help."""
    found: dict[str, tuple[Option, str, list[str]]] = {}
    for item in readers():
        for name, option in item._options.items():
            if name not in _READ_ARGUMENTS:
                line = re.search(rf"^{name}: (.+)", item.__doc__ or "", re.MULTILINE)
                first, text, owners = found.get(name, (option, "", []))
                found[name] = first, text or (line[1] if line else ""), [*owners, item.name]
    return {
        name: (option, f"{text.rstrip('.') or 'an option of the format'} ({', '.join(owners)})")
        for name, (option, text, owners) in found.items()
    }


def _parser_of(option: Option) -> Callable[[str], Any]:
    return str if option.kind is str else literal


def literal(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text


def read_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords for `read`."""
    given = {name: getattr(arguments, name) for name in _READ_ARGUMENTS}
    given |= {name: getattr(arguments, _PREFIX + name) for name in _flags}
    return given | {"chunks": "auto" if arguments.lazy else None, "pauses_as_gaps": True}

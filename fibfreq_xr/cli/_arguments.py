"""The command line's grammar."""

import argparse
import ast
from typing import Any

from .._version import __version__
from ._optical import add_optical_flags
from ._reading import add_read_flags


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write it as NAME=VALUE; got {text!r}")
    try:
        return name, ast.literal_eval({"true": "True", "false": "False"}.get(value, value))
    except (ValueError, SyntaxError):
        return name, value


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fibfreq",
        description="Estimate the frequency of cardiac arrhythmias. For research, not diagnosis. "
        "With no command, compare the methods on a simulated rhythm.",
    )
    parser.add_argument("--version", action="version", version=f"fibfreq-xr {__version__}")
    commands = parser.add_subparsers(dest="command")
    commands.add_parser("methods", help="list the methods and recipes, with their options")
    estimate = commands.add_parser(
        "estimate",
        help="estimate the frequency in files",
        epilog="A file that fails is reported and the rest go on; the exit status is then 1.",
    )
    add = estimate.add_argument
    add("files", nargs="+", metavar="FILE")
    add("-m", "--method", action="append", help="a name, or several with commas (default: auto)")
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="in Hz")
    add("--window", help="length of sliding windows: seconds, or such as 500ms")
    add("--step", help="between windows (default: their length)")
    add("--preset", help="mouse, human or af")
    add("--recipe", help="preprocess with this recipe first")
    for flag, owner in (("--option", "method"), ("--recipe-option", "recipe")):
        add(
            flag,
            action="append",
            type=_option,
            default=[],
            metavar="NAME=VALUE",
            help=f"an option of the {owner}; may be repeated",
        )
    add(
        "-o", "--output", metavar="OUT", help="a .csv or .nc file (default: CSV on standard output)"
    )
    add(
        "--lazy", action="store_true", help="read in pieces with dask, for files larger than memory"
    )
    add("--workers", type=int, help="number of threads")
    add("-q", "--quiet", action="store_true", help="show no progress")
    # These were short for --option before there was --optical.
    add("--opt", "--opti", dest="option", action="append", type=_option, help=argparse.SUPPRESS)
    add_optical_flags(estimate)
    add_read_flags(estimate)
    return parser

"""The command line's grammar."""

import argparse
from collections.abc import Sequence
from typing import Any

from .._version import __version__
from ._optical import add_optical_flags
from ._reading import add_read_flags, literal

# Programs may abbreviate these, so a flag added since release 1.0 must not make that ambiguous.
_FIRST_FLAGS = (
    "--band",
    "--block",
    "--decimal",
    "--delimiter",
    "--encoding",
    "--format",
    "--fs",
    "--help",
    "--lazy",
    "--leads",
    "--method",
    "--option",
    "--output",
    "--preset",
    "--quiet",
    "--rate",
    "--recipe",
    "--recipe-option",
    "--sheet",
    "--step",
    "--time-axis",
    "--time-units",
    "--variable",
    "--window",
    "--workers",
)
_LATER_SHORTS = {"--su": "--summary", "--fi": "--fill-gaps"}  # unambiguous in release 1.1


def spelled_out(words: Sequence[str]) -> list[str]:
    """Replace each abbreviation of a first flag by the flag."""
    words = list(words)
    for index, word in enumerate(words if words[:1] == ["estimate"] else ()):
        if word == "--":
            break
        name, equals, value = word.partition("=")
        meant = [flag for flag in _FIRST_FLAGS if flag.startswith(name)]
        meant += [_LATER_SHORTS[name]] if name in _LATER_SHORTS else []
        if name.startswith("--") and len(meant) == 1:
            words[index] = meant[0] + equals + value
    return words


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write it as NAME=VALUE; got {text!r}")
    return name, literal(value)


def _add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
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


def _add_live(live: argparse.ArgumentParser) -> None:
    live.epilog = "For bench research. It must never drive a device connected to a patient."
    source, add = live.add_mutually_exclusive_group(required=True), live.add_argument
    source.add_argument("--lsl", metavar="NAME", help="a Lab Streaming Layer stream")
    source.add_argument("--replay", metavar="FILE", help="a recording, played at its own pace")
    add("--no-pace", action="store_true", help="replay as fast as possible")
    add("-m", "--method", default="auto", help="one method (default: auto)")
    add("--window", default="2", help="seconds, or such as 500ms (default: 2)")
    add("--step", default="0.1", help="between readings (default: 0.1)")
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="in Hz")
    add("--preset", help="mouse, human, vf or af")
    add("--lazy", action="store_true", help="read the recording in pieces, with dask")
    _add_options(live)
    add_read_flags(live)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fibfreq",
        description="Estimate the frequency of cardiac arrhythmias. For research, not diagnosis. "
        "With no command, compare the methods on a simulated rhythm.",
    )
    parser.add_argument("--version", action="version", version=f"fibfreq-xr {__version__}")
    commands = parser.add_subparsers(dest="command")
    commands.add_parser("methods", help="list the methods and recipes, with their options")
    compiling = commands.add_parser("compile", help="compile every method now, on all cores")
    compiling.add_argument("--workers", type=int, help="number of cores to use")
    compiling.add_argument("-q", "--quiet", action="store_true", help="say nothing")
    _add_live(commands.add_parser("live", help="print a line of JSON for each reading of a stream"))
    estimate = commands.add_parser(
        "estimate",
        help="estimate the frequency in files",
        epilog="A file that fails is reported and the rest go on; the exit status is then 1.",
    )
    add = estimate.add_argument
    add("files", nargs="+", metavar="FILE", help="recordings, or folders of them")
    add("-m", "--method", action="append", help="a name, or several with commas (default: auto)")
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="in Hz")
    add("--window", help="length of sliding windows: seconds, or such as 500ms")
    add("--step", help="between windows (default: their length)")
    add("--preset", help="mouse, human, vf or af")
    add(
        "--fill-gaps",
        nargs="?",
        const="0.02",
        metavar="SECONDS",
        help="first interpolate gaps up to this long (default: 0.02)",
    )
    _add_options(estimate)
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="a .csv, .nc or .xlsx file (default: a table on a terminal, and else CSV)",
    )
    add(
        "--lazy", action="store_true", help="read in pieces with dask, for files larger than memory"
    )
    add("--workers", type=int, help="number of cores to use")
    add("-q", "--quiet", action="store_true", help="show no progress")
    add = estimate.add_argument_group("answers").add_argument
    add("--summary", action="store_true", help="give each lead's median and quartiles instead")
    add("--episodes", action="store_true", help="the same, for each annotated episode")
    add("--find-episodes", action="store_true", help="the same, for the VT and VF that it finds")
    add("--faster-than", type=float, metavar="HZ", help="the same, for the spans above this rate")
    add("--min-probability", type=float, metavar="P", help="of VT or VF (default: 0.5)")
    add("--min-duration", metavar="SECONDS", type=literal, help="leave out shorter episodes")
    add("--max-pause", metavar="SECONDS", type=literal, help="join episodes at most this far apart")
    add(
        "--since-onset",
        nargs=2,
        type=float,
        metavar=("FROM", "TO"),
        help="only this part of each, in seconds",
    )
    add("--outputs", metavar="NAMES", help="also the medians of these outputs, with commas, or all")
    add("--subjects", metavar="SHEET", help="a table with the columns file, subject and any groups")
    add("--consensus", action="store_true", help="let the leads vote, for one rate in each window")
    add("--report", metavar="PAGE.html", help="also write each file's figure, summary and settings")
    add_optical_flags(estimate)
    add_read_flags(estimate)
    return parser


def by_of(arguments: argparse.Namespace) -> str | None:
    """Return where the episodes come from, if any are asked for."""
    if arguments.find_episodes or arguments.faster_than is not None:
        return "found"
    return "annotations" if arguments.episodes else None


def methods_of(arguments: argparse.Namespace) -> list[str]:
    return [name for text in arguments.method or ["auto"] for name in text.split(",")]


def outputs_of(arguments: argparse.Namespace) -> str | list[str] | None:
    names: str | None = arguments.outputs
    return names if names is None or names == "all" else [n.strip() for n in names.split(",")]

"""Private: the ``fibfreq`` command."""

import argparse
import os
import sys
from collections.abc import Sequence

from .._shared.compiling.notice import quietly
from ._arguments import make_parser, spelled_out
from ._batch import estimate_files
from ._tables import print_demonstration, print_methods


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0 if all went well, 1 if a file failed, 2 for a bad call."""
    arguments = make_parser().parse_args(spelled_out(sys.argv[1:] if argv is None else argv))
    try:
        if arguments.command == "estimate":
            with quietly(arguments.quiet):
                return estimate_files(arguments)
        if arguments.command == "live":
            from ._live import follow

            return follow(arguments)
        if arguments.command == "compile":
            return _compile_all(arguments)
        (print_methods if arguments.command == "methods" else print_demonstration)()
    except BrokenPipeError:  # as in `fibfreq methods | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError) as error:
        print(f"fibfreq: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _compile_all(arguments: argparse.Namespace) -> int:
    from .._compile import compile

    if not arguments.quiet:
        print("fibfreq: compiling every method, for up to a minute or two.", file=sys.stderr)
    compile(workers=arguments.workers)
    return 0

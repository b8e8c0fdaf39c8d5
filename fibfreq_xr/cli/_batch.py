"""``fibfreq estimate``: each file on its own, and one output for all."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from .._engine.contracts.registry import registry
from .._engine.run.plan import check_preset, resolve_options
from .._engine.run.workers import count_workers
from .._engine.time.axis import to_seconds
from .._shared.errors import listing
from .._shared.spelling import spelled_as_flags
from ._arguments import methods_of
from ._done import Done
from ._files import find_recordings
from ._joining import printable
from ._one_file import FLAGS
from ._optical import OpticalMaps, refuse_stray_flags
from ._output import Output, check_target, replacing
from ._parallel import process_all

_MOST_NAMED = 10  # files, in a closing line


class _Bar(tqdm):
    monitor_interval = 0  # its thread could hold a lock at the moment that a process is forked


def estimate_files(arguments: argparse.Namespace) -> int:
    _check_call(arguments)
    files, skipped = find_recordings(arguments.files, arguments.format)
    if not files:
        raise ValueError(
            f"There is no recording in {_some(arguments.files)}. ff.formats() lists the kinds."
            + f" Skipped: {', '.join(skipped)}" * bool(skipped)
        )
    output = Output(arguments.output, files, arguments.summary or arguments.episodes)
    if arguments.report:
        check_target(arguments.report, (".html", ".htm"), files)
    with spelled_as_flags(FLAGS):
        maps = OpticalMaps(arguments, files) if arguments.optical else None
    everything = []
    is_quiet = arguments.quiet or len(files) == 1
    for done in _Bar(
        process_all(files, arguments, maps),
        total=len(files),
        unit="file",
        disable=is_quiet,
        leave=False,
    ):
        wants_table = maps is None or arguments.output or arguments.summary or arguments.episodes
        if done.result is not None and wants_table:
            try:
                output.add(done.file, done.result, done.rows, done.summary)
            except ValueError as error:
                done = Done(done.file, error=str(error))
        for level, text in (
            *[("skipped" if done.is_skipped else "error", done.error)] * bool(done.error),
            *(("warning", w) for w in done.warnings),
        ):
            _say(f"{level}: {text if done.file in text else f'{done.file}: {text}'}")
        everything.append(done)
    if skipped:
        _say(f"skipped, as they hold no recording: {', '.join(skipped)}")
    try:
        output.write()
    finally:  # one that can't be written must not cost the other
        if arguments.report:
            from ._report import page

            with replacing(Path(arguments.report)) as partial:
                partial.write_text(printable(page(everything)), "utf-8")
    return _close(everything, arguments)


def _check_call(arguments: argparse.Namespace) -> None:
    """Refuse once, at the start, what would fail on every file."""
    preset = check_preset(arguments.preset)
    methods = [registry().estimators.get(name) for name in methods_of(arguments)]
    resolve_options(methods, preset, dict(arguments.option))
    if arguments.recipe:
        resolve_options(
            [registry().recipes.get(arguments.recipe)], preset, dict(arguments.recipe_option)
        )
    elif arguments.recipe_option:
        raise ValueError("--recipe-option needs --recipe.")
    for name in ("window", "step", "fill_gaps"):
        if getattr(arguments, name) is not None:
            to_seconds(getattr(arguments, name), f"--{name.replace('_', '-')}")
    if arguments.episodes and arguments.window is None:
        raise ValueError(
            "--episodes needs --window, with a length that is shorter than the episodes."
        )
    count_workers(arguments.workers)
    if not arguments.optical:
        refuse_stray_flags(arguments)


def _close(everything: Sequence[Done], arguments: argparse.Namespace) -> int:
    """Say what was written and what failed, and return the exit status."""
    failed = [done.file for done in everything if done.result is None and not done.is_skipped]
    count = sum(done.result is not None for done in everything)
    named = [arguments.output if count else None, arguments.report]
    written = [name for name in (*named, *(p for done in everything for p in done.saved)) if name]
    if written and not arguments.quiet:
        _say(f"saved {_some(written)}, from {count} recording{'s' * (count != 1)}.")
    if failed:
        _say(f"{len(failed)} of {len(everything)} files failed: {_some(failed)}")
    return 1 if failed else 0


def _some(names: Sequence[str]) -> str:
    return listing(names, _MOST_NAMED)


def _say(text: str) -> None:
    tqdm.write(printable(f"fibfreq: {text}"), file=sys.stderr)

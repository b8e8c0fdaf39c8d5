"""``fibfreq estimate``: each file on its own, and one output for all."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tqdm import tqdm

from .._io.writing.tables import printable
from .._shared.errors import caught_warnings, counted, listing, texts_of
from .._shared.saving import check_target
from .._shared.spelling import spelled_as_flags
from .._study.batch import Done
from .._study.files import find_recordings
from .._study.study import Study
from .._study.subjects import subjects_of
from ._arguments import by_of
from ._one_file import FLAGS, job_of
from ._optical import OpticalMaps, refuse_stray_flags
from ._output import ResultWriter
from ._parallel import process_all

_MOST_NAMED = 10  # files, in a closing line


class _Bar(tqdm):
    monitor_interval = 0  # its thread could hold a lock at the moment that a process is forked


def estimate_files(arguments: argparse.Namespace) -> int:
    job = job_of(arguments)
    with spelled_as_flags(FLAGS):
        job.check()
    _check_flags(arguments)
    files, skipped = find_recordings(arguments.files, arguments.format, arguments.subjects)
    if not files:
        message = (
            f"There is no recording in {_some(arguments.files)}. ff.formats() lists the kinds."
        )
        if skipped:
            message += f" Skipped: {', '.join(skipped)}"
        raise ValueError(message)
    inputs = [*files, *filter(None, [arguments.subjects])]
    output = ResultWriter(arguments.output, inputs, bool(arguments.summary or job.by))
    if arguments.report:
        check_target(arguments.report, (".html", ".htm"), inputs)
    with spelled_as_flags(FLAGS), _warnings_said():
        maps = OpticalMaps(arguments, files) if arguments.optical else None
        subjects = subjects_of(files, arguments.subjects)
    wants_table = maps is None or arguments.output or arguments.summary or job.by
    everything = []
    is_quiet = arguments.quiet or len(files) == 1
    outcomes = process_all(files, arguments, maps)
    for done in _Bar(outcomes, total=len(files), unit="file", disable=is_quiet, leave=False):
        if done.result is not None and wants_table:
            try:
                output.add(done.file, done.result, done.rows)
            except ValueError as error:
                done = Done(done.file, error=str(error))
        _report_on(done)
        everything.append(done)
    if skipped:
        _say(f"skipped, as they hold no recording: {', '.join(skipped)}")
    # Programs that know only the older flags may rely on each label as it is annotated.
    study = Study(everything, job, subjects, skipped, {} if arguments.subjects else None)
    with _warnings_said():
        try:
            if wants_table:
                output.write(study)
        finally:  # one that can't be written must not cost the other
            if arguments.report:
                study.report(arguments.report)
    return _close(everything, arguments)


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.recipe_option and not arguments.recipe:
        raise ValueError("--recipe-option needs --recipe.")
    if arguments.since_onset and (not by_of(arguments) or arguments.optical):
        raise ValueError("--since-onset needs --episodes or --find-episodes, and no --optical.")
    if not arguments.optical:
        refuse_stray_flags(arguments)
    elif by_of(arguments) and arguments.window is None:
        raise ValueError("With --optical, episodes need --window.")


def _report_on(done: Done) -> None:
    notes = [("skipped" if done.is_skipped else "error", done.error)] if done.error else []
    for level, text in [*notes, *(("warning", text) for text in done.warnings)]:
        _say(f"{level}: {text if done.file in text else f'{done.file}: {text}'}")


@contextmanager
def _warnings_said() -> Iterator[None]:
    with caught_warnings() as caught:
        yield
    for text in texts_of(caught):
        _say(f"warning: {text}")


def _close(everything: Sequence[Done], arguments: argparse.Namespace) -> int:
    """Say what was written and what failed, and return the exit status."""
    failed = [done.file for done in everything if done.error and not done.is_skipped]
    count = sum(not done.error for done in everything)
    named = [arguments.output if count else None, arguments.report]
    written = [name for name in (*named, *(p for done in everything for p in done.saved)) if name]
    if written and not arguments.quiet:
        _say(f"saved {_some(written)}, from {counted(count, 'recording')}.")
    if failed:
        _say(f"{len(failed)} of {len(everything)} files failed: {_some(failed)}")
    return 1 if failed else 0


def _some(names: Sequence[str]) -> str:
    return listing(names, _MOST_NAMED)


def _say(text: str) -> None:
    tqdm.write(printable(f"fibfreq: {text}"), file=sys.stderr)

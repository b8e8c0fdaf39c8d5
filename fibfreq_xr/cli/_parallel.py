"""Work on several files at once. Short ones are mostly Python's work, so they need processes."""

import argparse
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial

from .._engine.run.workers import count_workers, end_with_parent
from .._shared.compiling.notice import stay_quiet
from .._study.batch import Done
from ._one_file import process
from ._optical import OpticalMaps

# Forked processes start at once and inherit the compiled methods, but only Linux forks safely.
_START = "fork" if sys.platform == "linux" else "spawn"
_WORTHWHILE = 0.5 if _START == "fork" else 8.0  # seconds of work left, to pay for starting them
_TIMED_FILES = 2  # are done here first: one to compile the method, and one to time it
_TASK_SECONDS = 0.1  # of work in one message to a process
_MOST_PROCESSES = 61  # that Windows allows in a pool
_LARGEST_BYTES = 100e6  # larger files go one at a time, on threads, to bound the memory


def process_all(
    files: Sequence[str], arguments: argparse.Namespace, maps: OpticalMaps | None
) -> Iterator[Done]:
    """Yield what each file gave, in their order."""
    workers = count_workers(arguments.workers)
    may_share = workers > 1 and maps is None and not arguments.lazy and all(map(_is_small, files))
    index, began = 0, time.monotonic()
    while index < len(files):
        yield process(files[index], arguments, maps)
        index += 1
        if index == 1:
            began = time.monotonic()
        elif may_share and index >= _TIMED_FILES and len(rest := files[index:]) > 1:
            each = (time.monotonic() - began) / (index - 1)
            if each * len(rest) > _WORTHWHILE:
                yield from _in_processes(
                    rest, arguments, workers, max(1, int(_TASK_SECONDS / each))
                )
                return


def _is_small(file: str) -> bool:
    samples = os.path.splitext(file)[0] + ".dat"  # of a WFDB header
    sizes = [os.path.getsize(path) for path in (file, samples) if os.path.isfile(path)]
    return not os.path.isdir(file) and sum(sizes) < _LARGEST_BYTES


def _in_processes(
    files: Sequence[str], arguments: argparse.Namespace, workers: int, per_task: int
) -> Iterator[Done]:
    own = argparse.Namespace(**vars(arguments) | {"workers": 1, "quiet": True})
    work, n_done = partial(process, arguments=own), 0
    while n_done < len(files):
        pool = _pool(min(workers, len(files) - n_done))
        try:
            for done in pool.map(work, files[n_done:], chunksize=per_task):
                n_done += 1
                yield done
        except BrokenProcessPool:  # a crash in some library, which must cost only its own file
            with _pool(1) as alone:
                try:
                    yield alone.submit(work, files[n_done]).result()
                except BrokenProcessPool:
                    yield Done(files[n_done], error="The process crashed, or ran out of memory.")
            n_done += 1
        finally:
            pool.shutdown(cancel_futures=True)


def _pool(workers: int) -> ProcessPoolExecutor:
    workers = min(workers, _MOST_PROCESSES)
    return ProcessPoolExecutor(workers, multiprocessing.get_context(_START), _start_worker)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command itself stops them
    if parent := multiprocessing.parent_process():
        end_with_parent(parent.join)
    stay_quiet()
    if _START != "fork":
        from ._arguments import make_parser

        make_parser()  # which learns the readers' flags

"""Run tasks on threads, with a progress bar once the work has lasted a while."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
_QUIET_SECONDS = 2.0
_MOST_DEFAULT_WORKERS = 8  # each holds a batch and its temporaries


def count_workers(workers: int | None) -> int:
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    if workers is None:
        return min(cores, _MOST_DEFAULT_WORKERS)
    if isinstance(workers, Integral) and (workers >= 1 or workers == -1):
        return cores if workers == -1 else int(workers)
    raise ValueError(f"workers must be 1 or more, or -1 for every core; got {workers!r}.")


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing each batch's temporaries back to the system, to be faulted in anew.

    It keeps free memory up to twice the largest block that it has seen freed, if that is under
    32 MB. Without this, a fresh process spends up to three quarters of `maxp` on page faults.
    """
    np.empty(30 << 20, dtype=np.uint8)  # never touched, so it costs nothing


def run_tasks(
    work: Callable[[T], None], tasks: Sequence[T], workers: int, progress: bool | None
) -> None:
    """Do every task, on this thread and `workers` - 1 others. The first error stops them all."""
    _keep_freed_memory()
    pending = iter(tasks)
    lock = threading.Lock()
    errors: list[BaseException] = []
    done = 0
    bar: Any = None
    began = time.monotonic()

    def show() -> None:
        nonlocal bar
        overdue = progress is None and time.monotonic() - began > _QUIET_SECONDS
        if bar is None and (progress or (overdue and done < len(tasks))):
            from tqdm.auto import tqdm  # slow to import, and most calls never need it

            bar = tqdm(total=len(tasks), initial=done, desc="fibfreq", unit="batch", leave=False)
        if bar is not None:
            bar.update(done - bar.n)

    def drain(after_each: Callable[[], None] = lambda: None) -> None:
        nonlocal done
        try:
            while not errors:
                with lock:
                    task = next(pending, None)
                if task is None:
                    return
                work(task)
                with lock:
                    done += 1
                after_each()
        except BaseException as error:  # an interrupt too must stop the other threads
            errors.append(error)

    threads = [threading.Thread(target=drain) for _ in range(min(workers, len(tasks)) - 1)]
    for thread in threads:
        thread.start()
    drain(show)  # only this thread draws, so the bar lands in the calling notebook cell
    for thread in threads:
        thread.join()
    if bar is not None:
        show()  # a notebook's bar that closes short of its end stays, in red
        bar.close()
    if errors:
        raise errors[0]


def end_with_parent(wait_for_parent: Callable[[], object]) -> None:
    """End this worker process as soon as a call returns. A killed parent can't stop it itself."""

    def watch() -> None:
        wait_for_parent()
        os._exit(1)

    threading.Thread(target=watch, name="fibfreq parent", daemon=True).start()

"""Say once in a process that it is compiling, since that can look like a hang."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")
NOTICE = (
    "fibfreq: compiling for first use, which can take 20 s. It is kept for next time; "
    "ff.compile() or `fibfreq compile` does every method at once."
)
_WITHOUT_CACHE = (
    "fibfreq: compiling, which can take 20 s. To keep it for next time, set NUMBA_CACHE_DIR to a "
    "folder that can be written."
)


class _State:
    """Shared by all threads: a kernel compiles in whichever first needs it."""

    lock = threading.Lock()
    depth, is_quiet, is_said = 0, False, False


def announce(is_kept: bool = True) -> None:
    if not _State.is_quiet and not _State.is_said and sys.stderr:
        _State.is_said = True
        print(NOTICE if is_kept else _WITHOUT_CACHE, file=sys.stderr, flush=True)


def stay_quiet() -> None:
    _State.is_said = True


@contextmanager
def quietly(is_quiet: bool) -> Iterator[None]:
    """Let the outermost call decide: those within it turn their own progress bars off."""
    with _State.lock:
        if not _State.depth:
            _State.is_quiet = is_quiet
        _State.depth += 1
    try:
        yield
    finally:
        with _State.lock:
            _State.depth -= 1
            _State.is_quiet &= _State.depth > 0


def heeds_progress(function: Callable[P, R]) -> Callable[P, R]:
    """Make a public call compile in silence if it is given ``progress=False``."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        is_quiet = kwargs.get("progress") is False
        with quietly(is_quiet):
            result = function(*args, **kwargs)
        if is_quiet and not _State.depth and _is_lazy(result):  # it compiles when it is computed
            stay_quiet()
        return result

    return call


def _is_lazy(result: object) -> bool:
    return hasattr(result, "__dask_graph__") and result.__dask_graph__() is not None

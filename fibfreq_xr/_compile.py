"""`compile`: run every method once, in several processes that share the work."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from . import simulate
from ._engine.contracts.methods import Estimator, Recipe
from ._engine.contracts.registry import registry
from ._engine.run.workers import count_workers, end_with_parent
from ._episodes.measuring import measure
from ._shared.compiling.notice import quietly

_MOST_PROCESSES = 8  # more gain nothing, as `auto` alone is a quarter of the work
_WORKER = """
import sys
sys.path[:] = sys.argv[2:]
from fibfreq_xr._compile import _work
_work(sys.argv[1])
"""


def compile(*, workers: int | None = None) -> None:
    """Compile every method and recipe now, so that no later call waits for that.

    It takes about a minute on one core, and a few seconds where all is compiled already. Use it
    before a class, in building an image, or before starting a cluster. The command is ``fibfreq
    compile``. The code is kept beside the package, or in ``NUMBA_CACHE_DIR`` if you set that.

    Parameters
    ----------
    workers
        The number of processes. Default: one for each core, up to 8.

    Raises
    ------
    OSError
        If there is no folder in which to keep the code.

    See Also
    --------
    methods : What is compiled.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.compile()  # doctest: +SKIP
    """
    from ._shared.compiling.cache import is_kept
    from ._shared.compiling.kernels import fill_phasor

    count = min(count_workers(workers), _MOST_PROCESSES)
    if not is_kept(fill_phasor):
        raise OSError("There is nowhere to keep compiled code. Set NUMBA_CACHE_DIR to a folder.")
    with tempfile.TemporaryDirectory() as claims, ExitStack() as stack:
        # New interpreters: multiprocessing would need a guard in the user's script, or a fork.
        command = [sys.executable, "-c", _WORKER, claims, *sys.path]
        log = stack.enter_context(tempfile.TemporaryFile("w+", errors="replace"))
        start = partial(subprocess.Popen, command, stdin=subprocess.PIPE, stderr=log)
        processes = [stack.enter_context(start()) for _ in range(count)]
        for process in processes:
            stack.callback(process.kill)
        if any(process.wait() for process in processes):
            log.seek(0)
            raise OSError(f"A process failed while compiling:\n{log.read()}")


def _work(claims: str) -> None:
    """Do each job that no other process has claimed."""
    end_with_parent(partial(os.read, sys.stdin.fileno(), 1))  # the pipe closes when it dies
    warnings.simplefilter("ignore")
    with quietly(True):
        for number, job in enumerate(_jobs()):
            try:
                Path(claims, str(number)).mkdir()
            except FileExistsError:
                continue
            job()


def _jobs() -> list[Callable[[], Any]]:
    """The longest come first, so that the processes end together."""
    known = registry()
    names = sorted(known.estimators.items, key=lambda name: name != "auto")
    recipes = [partial(_recipe, name) for name in known.recipes.items]
    return [*(partial(_method, name) for name in names), _maps, *recipes, _amplitude]


@cache
def _signals() -> list[xr.DataArray]:
    """Each kernel is compiled when it is first reached, so these reach the rarer ones too."""
    beats = simulate.electrogram_train([1.3, 4.0, 5.5], duration=8, fs=500, jitter=0.05, snr=20)
    time, dirty = beats["time"].values, beats.copy()
    dirty[0] += 0.5 * np.sin(2 * np.pi * 50 * time) + 30 * (time > 5)
    dirty[1] = np.sin(2 * np.pi * 5 * time) + 9 * (np.arange(len(time)) % 400 == 9)
    dirty[2] = simulate.noise("pink", n_traces=1, duration=8, fs=500).values.ravel()
    paired = simulate.electrogram_train(3.0, duration=3, pattern="alternans", double=0.06, snr=30)
    slow = simulate.sinusoid(0.25, duration=40, fs=100, snr=20)
    return [beats, dirty, paired, slow, simulate.oscillator(n_traces=4, duration=1)]


@lru_cache(maxsize=32)
def warm_up(method: Estimator, recipe: Recipe | None) -> None:
    """Compile one method and recipe in this process."""
    _method(method)
    if recipe is not None:
        _recipe(recipe)


def _method(name: str | Estimator) -> None:
    beats, dirty, paired, slow, mouse = _signals()
    is_auto = getattr(name, "name", name) == "auto"
    calls = [
        *(partial(one.fibfreq.estimate, preset="vf") for one in (beats, dirty)),
        *(partial(one.fibfreq.estimate, preset="mouse") for one in (paired, mouse)),
        partial(slow.fibfreq.estimate, band=(0.1, 2)),
        *(one.fibfreq.estimate for one in (dirty if is_auto else mouse, paired)),
        paired.fibfreq.explain,
        paired.fibfreq.events,
    ]
    for call in calls:
        with suppress(Exception):  # a method may refuse a signal, or need an option
            call(name)


def _recipe(name: str | Recipe) -> None:
    leads = simulate.electrogram_train([1.2] * 2, shape="qrs", duration=10, jitter=0.1, snr=25)
    with suppress(Exception):
        leads.rename(trace="lead").fibfreq.preprocess(name)


def _amplitude() -> None:
    measure(simulate.sinusoid(5.0), method="maxp")


def _maps() -> None:
    trace = simulate.sinusoid(5.0, duration=1, fs=200).values.reshape(-1, 1, 1)
    for kind in (np.uint8, np.uint16, np.float32, np.float64):
        frames = (100 + 50 * trace * np.ones((8, 8))).astype(kind)
        with suppress(ValueError):  # without the plugin
            xr.DataArray(frames, dims=("time", "y", "x")).fibfreq.frequency_map("maxp", fs=200)

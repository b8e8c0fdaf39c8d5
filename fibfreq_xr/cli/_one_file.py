"""All that is done for one file. It may run in a process of its own."""

import argparse
import warnings

import xarray as xr

from .._answers.consensus import consensus
from .._answers.episodes import episodes
from .._answers.summary import summarize
from .._engine.run.estimate import estimate
from .._engine.run.fill_gaps import fill_gaps
from .._engine.run.outcomes import Deferred
from .._engine.run.preprocess import preprocess
from .._io.reading import read
from .._shared.errors import FibfreqWarning
from .._shared.spelling import spelled_as_flags
from ._arguments import methods_of
from ._done import Done
from ._joining import as_rows, printable
from ._optical import FLAGS as OPTICAL_FLAGS
from ._optical import OpticalMaps
from ._reading import read_flags, read_options

FLAGS = {"window": "--window ", "step": "--step ", "fill_gaps": "--fill-gaps"}
FLAGS |= {"episodes": "--episodes", "preset": "--preset "} | OPTICAL_FLAGS


def process(file: str, arguments: argparse.Namespace, maps: OpticalMaps | None = None) -> Done:
    done = Done(file)
    with warnings.catch_warnings(record=True) as caught, spelled_as_flags(read_flags() | FLAGS):
        warnings.simplefilter("always", FibfreqWarning)
        try:
            _process(done, arguments, maps)
        except Exception as error:  # whatever one file does, the rest go on
            done = Done(file, error=str(error) or repr(error))
    texts = (str(w.message) for w in caught if issubclass(w.category, FibfreqWarning))
    done.warnings = [] if done.is_skipped else list(dict.fromkeys(texts))
    return done


def _process(done: Done, arguments: argparse.Namespace, maps: OpticalMaps | None) -> None:
    data = read(done.file, **read_options(arguments))
    groups = episodes(data) if arguments.episodes else None
    if groups is not None and groups.empty:
        done.is_skipped, done.error = True, "It has no annotated episodes."
        return
    if arguments.fill_gaps is not None:
        data = fill_gaps(data, arguments.fill_gaps, None, "time")
    progress = False if arguments.quiet else None
    if maps is None:
        data, result = _estimate(data, arguments, progress)
    else:
        maps.check_targets(done.file)
        given = {name: getattr(arguments, name) for name in ("band", "window", "step", "preset")}
        given |= {"workers": arguments.workers, "progress": progress} | dict(arguments.option)
        result = maps.estimate(data, methods_of(arguments), **given)
        saved = maps.save(done.file, result)
        done.saved, done.figure = list(map(str, saved)), saved[-1].read_bytes()
    if arguments.report and maps is None:
        from ._report import draw

        done.figure = draw(data, result, arguments)
    if arguments.consensus:
        traces = [dim for dim in data.dims if dim != "time"]
        result = consensus(result, "lead" if "lead" in traces else traces)
    texts = {name: printable(text) for name, text in result.attrs.items() if isinstance(text, str)}
    done.result, output = result.assign_attrs(texts), str(arguments.output).lower()
    if not output.endswith(".nc"):
        done.rows = as_rows(printable(done.file), done.result)
    if arguments.summary or arguments.episodes or arguments.report or output.endswith(".xlsx"):
        done.summary = summarize(result, groups)
        done.summary = done.summary.drop(columns="file", errors="ignore")
        done.summary.insert(0, "file", printable(done.file))


def _estimate(
    data: xr.DataArray, arguments: argparse.Namespace, progress: bool | None
) -> tuple[xr.DataArray, xr.Dataset]:
    """Return the signal as the method saw it, and the result."""
    conclusions: Deferred = []
    common = {
        "deferred": conclusions,
        "preset": arguments.preset,
        "workers": arguments.workers,
        "progress": progress,
    }
    if arguments.recipe:
        if arguments.lazy:
            data = data.chunk({dim: -1 if dim == "time" else "auto" for dim in data.dims})
        data = preprocess(data, arguments.recipe, dict(arguments.recipe_option), **common)
    span = {"band": arguments.band, "window": arguments.window, "step": arguments.step}
    result = estimate(data, methods_of(arguments), dict(arguments.option), **span, **common)
    result = result.compute(scheduler="threads")
    for conclude in conclusions:  # so that --lazy warns and fails as a plain run does
        conclude()
    return data, result

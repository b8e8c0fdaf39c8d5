"""``fibfreq estimate``: each file on its own, and one output for all."""

import argparse
import glob
import os
import sys
import warnings

import xarray as xr
from tqdm import tqdm

from .._engine.estimate import estimate
from .._engine.outcomes import Deferred
from .._engine.plan import check_preset, resolve_options
from .._engine.preprocess import preprocess
from .._engine.registry import registry
from .._engine.timeaxis import to_seconds
from .._engine.workers import count_workers
from .._io.reading import read
from .._shared.errors import FibfreqWarning
from .._shared.spelling import spelled_as_flags
from ._optical import FLAGS, OpticalMaps, refuse_stray_flags
from ._output import Output, printable
from ._reading import read_flags, read_options

_FLAGS = {"window": "--window ", "step": "--step "} | FLAGS


def estimate_files(arguments: argparse.Namespace) -> int:
    methods = [name for text in arguments.method or ["auto"] for name in text.split(",")]
    # Windows shells leave wildcards to the program.
    files = [
        f
        for given in arguments.files
        for f in ([] if os.path.exists(given) else sorted(glob.glob(given))) or [given]
    ]
    files = list(dict.fromkeys(files))
    _check_call(arguments, methods)
    output = Output(arguments.output, files)
    with spelled_as_flags(_FLAGS):
        maps = OpticalMaps(arguments, files) if arguments.optical else None
    failed = 0
    for file in tqdm(files, unit="file", disable=arguments.quiet or len(files) == 1, leave=False):
        with (
            warnings.catch_warnings(record=True) as caught,
            spelled_as_flags(read_flags() | _FLAGS),
        ):
            warnings.simplefilter("always", FibfreqWarning)
            try:
                if maps is None:
                    output.add(file, _estimate_file(file, methods, arguments))
                else:
                    _map_movie(file, methods, arguments, maps, output)
            except Exception as error:  # whatever one file does, the rest go on
                _report(file, "error", error)
                failed += 1
        for warning in caught:
            if issubclass(warning.category, FibfreqWarning):
                _report(file, "warning", warning.message)
    output.write()
    if failed:
        print(f"fibfreq: {failed} of {len(files)} files failed.", file=sys.stderr)
    return 1 if failed else 0


def _check_call(arguments: argparse.Namespace, methods: list[str]) -> None:
    """Refuse once, at the start, what would fail on every file."""
    preset = check_preset(arguments.preset)
    resolve_options(
        [registry().estimators.get(name) for name in methods], preset, dict(arguments.option)
    )
    if arguments.recipe:
        resolve_options(
            [registry().recipes.get(arguments.recipe)], preset, dict(arguments.recipe_option)
        )
    elif arguments.recipe_option:
        raise ValueError("--recipe-option needs --recipe.")
    for name in ("window", "step"):
        if getattr(arguments, name) is not None:
            to_seconds(getattr(arguments, name), f"--{name}")
    count_workers(arguments.workers)
    if not arguments.optical:
        refuse_stray_flags(arguments)


def _estimate_file(file: str, methods: list[str], arguments: argparse.Namespace) -> xr.Dataset:
    data = read(file, **read_options(arguments))
    conclusions: Deferred = []
    common = {
        "deferred": conclusions,
        "preset": arguments.preset,
        "workers": arguments.workers,
        "progress": False if arguments.quiet else None,
    }
    if arguments.recipe:
        if arguments.lazy:
            data = data.chunk({dim: -1 if dim == "time" else "auto" for dim in data.dims})
        data = preprocess(data, arguments.recipe, dict(arguments.recipe_option), **common)
    span = {"band": arguments.band, "window": arguments.window, "step": arguments.step}
    result = estimate(data, methods, dict(arguments.option), **span, **common)
    result = result.compute(scheduler="threads")
    for conclude in conclusions:  # so that --lazy warns and fails as a plain run does
        conclude()
    return result


def _map_movie(
    file: str, methods: list[str], arguments: argparse.Namespace, maps: OpticalMaps, output: Output
) -> None:
    movie = read(file, **read_options(arguments))
    maps.check_targets(file)
    names = ("band", "window", "step", "preset", "workers")
    given = {name: getattr(arguments, name) for name in names} | dict(arguments.option)
    result = maps.estimate(movie, methods, progress=False if arguments.quiet else None, **given)
    if arguments.output is not None:
        output.add(file, result)
    saved = maps.save(file, result)
    if not arguments.quiet:
        tqdm.write(printable(f"fibfreq: saved {' and '.join(map(str, saved))}"), file=sys.stderr)


def _report(file: str, level: str, problem: object) -> None:
    text = str(problem)
    line = f"fibfreq: {level}: {text if file in text else f'{file}: {text}'}"
    tqdm.write(printable(line), file=sys.stderr)

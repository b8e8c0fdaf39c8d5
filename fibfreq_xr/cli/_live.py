"""``fibfreq live``: a line of JSON for each reading."""

import argparse
import json
import math
import sys
import warnings
from dataclasses import asdict
from typing import Any

from .._io.reading import read
from .._live.monitor import Monitor
from .._live.readings import Reading
from ._reading import read_options


def follow(arguments: argparse.Namespace) -> int:
    settings = {name: getattr(arguments, name) for name in ("method", "window", "step", "band")}
    settings |= {"preset": arguments.preset, "recipe": arguments.recipe, "keep": 1}
    settings |= {"recipe_options": dict(arguments.recipe_option), **dict(arguments.option)}
    with warnings.catch_warnings():
        warnings.showwarning = _say
        if arguments.lsl is not None:
            settings |= {} if arguments.fs is None else {"fs": arguments.fs}
            monitor = Monitor.from_lsl(arguments.lsl, leads=arguments.leads, **settings)
        else:
            data = read(arguments.replay, **read_options(arguments))
            monitor = Monitor.from_recording(data, paced=not arguments.no_pace, **settings)
        try:
            monitor.start(_print).wait()
        except KeyboardInterrupt:  # the usual way to end it
            pass
        finally:
            monitor.stop()
    if monitor.n_skipped:
        _say(f"{monitor.n_skipped} readings were skipped, to keep up.")
    if monitor.latest is None:
        _say("It ended before the first window was full.")
    return 0


def _say(message: Any, *_: Any, **__: Any) -> None:
    print(f"fibfreq: {message}", file=sys.stderr, flush=True)


def _print(reading: Reading) -> None:
    cells = asdict(reading)
    for name, value in cells.items():
        if isinstance(value, float):
            cells[name] = None if math.isnan(value) else round(value, 6)  # JSON has no NaN
    print(json.dumps(cells), flush=True)

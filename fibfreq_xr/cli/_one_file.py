"""What the command's flags ask of one file."""

import argparse
from functools import partial

from .._episodes.leads import electrical_leads
from .._episodes.limits import Limits
from .._io.writing.tables import printable
from .._shared.spelling import spelled_as_flags
from .._study.batch import Done, Job, Opened, attempt
from .._summaries.consensus import consensus, voters
from .._summaries.summary import summarize
from ._arguments import by_of, methods_of, outputs_of
from ._joining import as_rows
from ._optical import FLAGS as OPTICAL_FLAGS
from ._optical import OpticalMaps
from ._reading import read_flags, read_options

FLAGS = {"window": "--window ", "step": "--step ", "fill_gaps": "--fill-gaps"}
FLAGS |= {"episodes": "--episodes", "preset": "--preset "} | OPTICAL_FLAGS
FLAGS |= {"find_episodes": "--find-episodes", "faster_than": "--faster-than "}


def job_of(arguments: argparse.Namespace) -> Job:
    names = ("band", "window", "step", "preset", "workers")
    settings = {name: getattr(arguments, name) for name in names}
    return Job(
        read_options(arguments),
        methods_of(arguments),
        dict(arguments.option),
        settings | {"progress": False if arguments.quiet else None},
        by_of(arguments),
        arguments.faster_than,
        arguments.consensus,
        arguments.fill_gaps,
        arguments.recipe,
        dict(arguments.recipe_option),
        Limits.checked(arguments.min_probability, arguments.min_duration, arguments.max_pause),
        measuring={"outputs": outputs_of(arguments), "since_onset": arguments.since_onset},
    )


def process(file: str, arguments: argparse.Namespace, maps: OpticalMaps | None = None) -> Done:
    with spelled_as_flags(read_flags() | FLAGS):
        return attempt(file, partial(_process, arguments=arguments, maps=maps))


def _process(done: Done, arguments: argparse.Namespace, maps: OpticalMaps | None) -> None:
    job, output = job_of(arguments), str(arguments.output).lower()
    opened = Opened(done.file, job)
    if maps is None:
        done.actions = opened.actions()
    if job.by and maps is None:
        opened.measure(done)
    if arguments.report and maps is None:
        from .._study.figures import recording_figure

        done.figure = recording_figure(opened, done.table)
    if done.table is not None and not (output.endswith(".xlsx") and arguments.window):
        return
    if maps is None:
        result = opened.estimate()
    else:
        spans = opened.episodes() if job.by else None
        maps.check_targets(done.file)
        with opened.concluding():
            result = maps.estimate(opened.data, job.method, **job.settings, **job.options)
        saved = maps.save(done.file, result)
        done.saved, done.figure = list(map(str, saved)), saved[-1].read_bytes()
    if arguments.consensus:
        result = consensus(electrical_leads(result), voters(opened.data, "time"))
    texts = {name: printable(text) for name, text in result.attrs.items() if isinstance(text, str)}
    done.result = result = result.assign_attrs(texts)
    if not output.endswith(".nc"):
        done.rows = as_rows(printable(done.file), result)
    is_summarized = arguments.summary or job.by or arguments.report or arguments.subjects
    if done.table is None and (is_summarized or output.endswith(".xlsx")):
        done.table = summarize(
            result, None if maps is None else spans, outputs=outputs_of(arguments)
        )

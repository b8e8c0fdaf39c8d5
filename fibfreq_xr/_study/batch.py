"""All that is done for one file of many. It may run in a process of its own."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from .._engine.contracts.registry import registry
from .._engine.run.estimate import estimate
from .._engine.run.fill_gaps import fill_gaps
from .._engine.run.outcomes import Conclusions, deferring
from .._engine.run.plan import MethodNames, check_preset, find_estimators, resolve_options
from .._engine.run.preprocess import preprocess
from .._engine.run.workers import count_workers
from .._engine.time.axis import TimeAxis, time_axis, to_seconds
from .._episodes.annotated import episodes, within_limits
from .._episodes.course import Course, checked_part
from .._episodes.finding.find_episodes import find_episodes
from .._episodes.given import given_episodes
from .._episodes.leads import electrical_leads
from .._episodes.limits import Limits
from .._episodes.measuring import OTHER_SIGNALS, measured, own_episodes
from .._io.reading import read
from .._review.fingerprint import is_same
from .._review.record import OF_EPISODES, Change, actions
from .._review.review import OtherRecording, Review
from .._shared.data_references import DATABASES
from .._shared.errors import NoEpisodesWarning, caught_warnings, texts_of, warn
from .._shared.reading.sheets import names_a_sheet
from .._shared.spelling import argument, call
from .._shared.steps import RECORD, data_steps, with_steps
from .._summaries.outputs import chosen_outputs
from .files import review_beside, reviews_beside
from .subjects import pooled_labels

_FOUND = 'by="found"'
_PARTS = (".dat", ".mat", ".bin", ".atr")  # where a header's samples and labels usually lie
WINDOW = 5  # seconds, unless the caller says otherwise


@dataclass(frozen=True)
class Job:
    """What to do with each file. `settings` are the engine's, such as ``band``."""

    reading: Mapping[str, Any]
    method: MethodNames
    options: Mapping[str, Any]
    settings: Mapping[str, Any]
    by: Any
    faster_than: float | None
    consensus: bool
    fill_gaps: Any
    recipe: str | None
    recipe_options: Mapping[str, Any]
    limits: Limits = field(default_factory=Limits)
    labels: Mapping[str, str] = field(default_factory=dict)
    only: Sequence[str] = ()
    measuring: Mapping[str, Any] = field(default_factory=dict)  # more arguments of `measure`

    def check(self) -> None:
        """Refuse once, at the start, what would fail on every file."""
        preset = check_preset(self.settings.get("preset"))
        methods = find_estimators(self.method)[0]
        resolve_options(methods, preset, self.options)
        numeric = [
            name for one in methods for name, output in one.outputs.items() if not output._is_text
        ]
        chosen_outputs(self.measuring.get("outputs"), dict.fromkeys(numeric))
        checked_part(self.measuring.get("since_onset"))
        if self.recipe:
            resolve_options([registry().recipes.get(self.recipe)], preset, self.recipe_options)
        for name, value in {**self.settings, "fill_gaps": self.fill_gaps}.items():
            if name in ("window", "step", "fill_gaps") and value is not None:
                to_seconds(value, argument(name).rstrip("="))
        count_workers(self.settings.get("workers"))
        is_known = not isinstance(self.by, str) or self.by in ("annotations", "found")
        if not is_known and not names_a_sheet(self.by):
            raise ValueError(
                f'by takes "annotations", "found", None, spans or a function; got {self.by!r}.'
            )
        source = self.by if isinstance(self.by, str) else None
        if self.limits.min_probability and (source != "found" or self.faster_than):
            raise ValueError(
                f"min_probability needs {call('find_episodes', _FOUND)}, for VT or VF."
            )
        if self.limits != Limits() and source not in ("annotations", "found"):
            raise ValueError("min_duration and max_pause are for found or annotated episodes.")
        if self.faster_than is not None and not self.faster_than > 0:
            raise ValueError(f"faster_than must be a positive rate; got {self.faster_than!r}.")


@dataclass
class Done:
    """What one file gave. If it gave nothing, `error` says why."""

    file: str
    table: pd.DataFrame | None = None
    course: Course | None = None
    lead_units: dict[str, str] = field(
        default_factory=dict
    )  # where they differ; "" for a consensus
    stamp: list[tuple[int, int]] = field(default_factory=list)  # of its files, when it was measured
    result: xr.Dataset | None = None
    actions: list[list[Change]] = field(default_factory=list)  # of its review
    rows: pd.DataFrame | None = None
    figure: bytes = b""
    saved: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    is_skipped: bool = False  # it has no episodes, which is no fault of the file's
    lacks_annotations: bool = False


class NoEpisodes(ValueError):
    """A recording has nothing to measure."""


class NoAnnotations(NoEpisodes):
    """Its annotations were asked for, and it has none at all."""


def stamp_of(file: str) -> list[tuple[int, int]]:
    """Return the size and time of change of a recording's file, its samples' and its review."""
    path = Path(file)
    parts = [file, *map(str, reviews_beside(file))]
    parts += [str(path.parent / path.stem) + ending for ending in _PARTS]
    found = [os.stat(part) for part in parts if os.path.isfile(part)]
    return [(one.st_size, one.st_mtime_ns) for one in found]


def attempt(file: str, work: Callable[[Done], None]) -> Done:
    """Let `work` fill in a file's outcome. Whatever it does, the other files go on."""
    done = Done(file, stamp=stamp_of(file))
    with caught_warnings() as caught:
        try:
            work(done)
        except NoEpisodes as error:
            done = Done(file, error=str(error), is_skipped=True, actions=done.actions)
            done.lacks_annotations = isinstance(error, NoAnnotations)
        except Exception as error:
            done = Done(file, error=str(error) or repr(error))
    done.warnings = texts_of(caught)
    return done


class Opened:
    """A file's recording, `raw` and as the job prepares it."""

    def __init__(self, file: str, job: Job) -> None:
        self.job, self._file, self._conclusions = job, file, Conclusions()
        self.raw = data = read(file, **job.reading)
        folder = Path(file).absolute().parent
        if folder.name in DATABASES and (folder / "SHA256SUMS.txt").is_file():
            self.database = f"PhysioNet {folder.name}"
            self.raw = data = with_steps(data, *data_steps(self.database))
        else:
            self.database = ""
        # Unless the caller asked for it, only a pause that would fill memory makes it lazy.
        self._has_long_pause = data.chunks is not None and job.reading.get("chunks") is None
        if self._has_long_pause and job.recipe:
            raise ValueError(
                "A recipe needs the whole recording in memory, and this one has a pause of many "
                "hours. Give each stretch its own file."
            )
        if job.fill_gaps is not None:
            data = fill_gaps(data, job.fill_gaps, None, "time")
        if job.recipe:
            if data.chunks is not None:
                data = data.chunk({dim: -1 if dim == "time" else "auto" for dim in data.dims})
            shared = self._settings("preset", "workers", "progress")
            with deferring(self._conclusions):
                data = preprocess(data, job.recipe, job.recipe_options, **shared)
        self.data = data
        self._review_path = review_beside(file)

    def _review(self, episodes: Any = None) -> Review | None:
        if self._review_path is None:
            return None
        try:
            review = Review(self.raw, self._review_path, episodes=episodes)
        except OtherRecording:  # it may have been made on the prepared signal
            review = Review(self.data, self._review_path, episodes=episodes)
            if not is_same(review._recording, review._checked):
                raise
        review._signal = self.data
        return review

    @cached_property
    def _plain_review(self) -> Review | None:
        return self._review()

    def actions(self) -> list[list[Change]]:
        return actions(self._plain_review._record.read()) if self._plain_review else []

    def _revise(self, found: xr.Dataset) -> xr.Dataset:
        return self._plain_review._for_plot(found) if self._plain_review else found

    @property
    def axis(self) -> TimeAxis:
        return time_axis(self.data)

    def _settings(self, *names: str) -> dict[str, Any]:
        return {name: self.job.settings.get(name) for name in names}

    @contextmanager
    def concluding(self) -> Iterator[None]:
        """Make a lazy run that is computed in this block warn and fail as a plain one does."""
        with deferring(self._conclusions):
            yield
        while self._conclusions:
            self._conclusions.pop(0)()

    def estimate(self) -> xr.Dataset:
        job = self.job
        if self._has_long_pause and job.settings.get("window") is None:
            raise ValueError(
                f"It has a pause of many hours, so it has no one rate. Pass {argument('window')}."
            )
        with self.concluding():
            if review := self._plain_review:
                return review.estimate(job.method, **job.settings, **job.options)
            result = estimate(self.data, job.method, job.options, **job.settings)
            return result.compute(scheduler="threads")

    def measure(self, done: Done) -> None:
        job, review = self.job, self._plain_review
        done.actions = self.actions()
        settings = {**job.settings, "window": job.settings.get("window") or WINDOW, **job.measuring}
        of = review._measured if review else partial(measured, self.data)
        with self.concluding():
            table, course = of(
                self.episodes(), job.method, job.options, consensus=job.consensus, **settings
            )
        table.attrs["source"] = self.database or table.attrs.get("source", "")
        done.table, done.course = table, course
        if "lead_units" in self.data.coords:
            done.lead_units = self.data["lead_units"].to_series().to_dict()
            if len(of_voters := set(electrical_leads(self.data)["lead_units"].values)) == 1:
                done.lead_units[""] = of_voters.pop()

    def plot(self, picks: Mapping[Any, Any], ax: Any, **more: Any) -> None:
        from .._plot.trace import plot_trace

        job, settings = self.job, self._settings("band", "step", "preset")
        plot_trace(
            self.data.isel(picks),
            job.method,
            job.options,
            ax,
            revise=self._revise,
            **settings,
            **more,
        )

    def strip(self, picks: Mapping[Any, Any], ax: Any, title: str) -> None:
        """Draw one trace with its activations."""
        from .._plot.trace import plot_strip

        job, trace = self.job, self.data.isel(picks)
        plot_strip(
            trace,
            job.method,
            job.options,
            ax,
            title,
            revise=self._revise,
            **self._settings("band", "preset"),
        )

    def episodes(self) -> Any:
        by = self.job.by
        source = by if isinstance(by, str) else None
        is_annotated = source == "annotations"
        if source == "found":
            shared = self._settings("workers", "progress")
            limits = {k: v for k, v in vars(self.job.limits).items() if v is not None}
            found = find_episodes(self.raw, faster_than=self.job.faster_than, **limits, **shared)
        elif is_annotated:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", category=NoEpisodesWarning)
                found = episodes(self.raw)
        elif by is None and self.job.only:
            found = own_episodes(self.raw, time_axis(self.raw))
        elif (found := given_episodes(by, self.raw)) is None:
            return by
        elif "file" in found and not callable(by):
            found = found[found["file"] == self._file].drop(columns="file")
            if found.empty:
                raise NoEpisodes("The table of episodes has no row for it.")
        review = self._review(None if is_annotated else found)
        if review and source is None and not callable(by) and not review._is_of_given_episodes():
            if any(change.kind in OF_EPISODES for change in review._record.read()):
                warn("The episodes that its review changed are not those that were given.")
        elif review:
            if is_annotated and review._record.episodes is not None:
                warn("Its review's own episodes were measured, and not the annotations.")
            n_before, found = len(found), review.episodes()
            if n_before and found.empty:
                raise NoEpisodes("The reviewer rejected every episode in it.")
        if is_annotated and self.job.limits != Limits():
            found = within_limits(found, self.job.limits, time_axis(self.raw))
        if found.empty:
            advice = f"It has no annotated episodes. {call('find_episodes', _FOUND)} proposes some."
            if is_annotated and "annotation_time" not in self.raw.attrs:
                raise NoAnnotations(advice)
            raise NoEpisodes(advice if is_annotated else "No episode was found in it.")
        if only := list(self.job.only):
            labels = pooled_labels(
                pd.Series([*only, *found.get("label", [""] * len(found))]), self.job.labels
            )
            found = found[labels[len(only) :].isin(labels[: len(only)]).to_numpy()]
            if found.empty:
                raise NoEpisodes(f"It has no episode with the label {' or '.join(only)}.")
        return found


def settings_of(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the settings that made a result or a table, as cells of a table."""
    settings = {
        k: v
        for k, v in attrs.items()
        if k not in ("method", "source", "band", RECORD, OTHER_SIGNALS)
    }
    settings = {k: str(v) if isinstance(v, list) else v for k, v in settings.items()}
    low, high = attrs["band"]
    return {"band_low": low, "band_high": high, **settings}

"""All that is done for one file of many. It may run in a process of its own."""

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
from .._episodes.finding.find_episodes import find_episodes
from .._episodes.given import episodes_from_function
from .._episodes.limits import Limits
from .._episodes.measuring import OTHER_SIGNALS, measure
from .._io.reading import read
from .._review.review import OtherRecording, Review
from .._shared.errors import NoEpisodesWarning, caught_warnings, texts_of
from .._shared.reading.sheets import names_a_sheet
from .._shared.references import DATABASE_NAMES
from .._shared.spelling import argument, call
from .._shared.steps import RECORD, data_steps, with_steps
from .files import REVIEW_ENDING
from .subjects import pooled_labels

_FOUND = 'by="found"'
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

    def check(self) -> None:
        """Refuse once, at the start, what would fail on every file."""
        preset = check_preset(self.settings.get("preset"))
        resolve_options(find_estimators(self.method)[0], preset, self.options)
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
    result: xr.Dataset | None = None
    rows: pd.DataFrame | None = None
    figure: bytes = b""
    saved: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    is_skipped: bool = False  # it has no episodes, which is no fault of the file's


class NoEpisodes(ValueError):
    """A recording has nothing to measure."""


def attempt(file: str, work: Callable[[Done], None]) -> Done:
    """Let `work` fill in a file's outcome. Whatever it does, the other files go on."""
    done = Done(file)
    with caught_warnings() as caught:
        try:
            work(done)
        except NoEpisodes as error:
            done = Done(file, error=str(error), is_skipped=True)
        except Exception as error:
            done = Done(file, error=str(error) or repr(error))
    done.warnings = texts_of(caught)
    return done


class Opened:
    """A file's recording, `raw` and as the job prepares it."""

    def __init__(self, file: str, job: Job) -> None:
        self.job, self._conclusions = job, Conclusions()
        self.raw = data = read(file, **job.reading)
        folder = Path(file).absolute().parent
        if folder.name in DATABASE_NAMES and (folder / "SHA256SUMS.txt").is_file():
            self.database = f"PhysioNet {folder.name}"
            self.raw = data = with_steps(data, *data_steps(self.database))
        else:
            self.database = ""
        if job.fill_gaps is not None:
            data = fill_gaps(data, job.fill_gaps, None, "time")
        if job.recipe:
            if data.chunks is not None:
                data = data.chunk({dim: -1 if dim == "time" else "auto" for dim in data.dims})
            shared = self._settings("preset", "workers", "progress")
            with deferring(self._conclusions):
                data = preprocess(data, job.recipe, job.recipe_options, **shared)
        self.data = data
        path = Path(file)
        beside = (
            path.with_name(name + REVIEW_ENDING) for name in (path.name, path.stem) if path.name
        )
        self._review_path = next((each for each in beside if each.is_file()), None)

    def _review(self, episodes: Any = None) -> Review | None:
        if self._review_path is None:
            return None
        try:
            review = Review(self.raw, self._review_path, episodes=episodes)
        except OtherRecording:  # it may have been made on the prepared signal
            review = Review(self.data, self._review_path, episodes=episodes)
        review._signal = self.data
        return review

    @cached_property
    def _plain_review(self) -> Review | None:
        return self._review()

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
        with self.concluding():
            if review := self._plain_review:
                return review.estimate(job.method, **job.settings, **job.options)
            result = estimate(self.data, job.method, job.options, **job.settings)
            return result.compute(scheduler="threads")

    def measure(self) -> pd.DataFrame:
        job, review = self.job, self._plain_review
        settings = {**job.settings, "window": job.settings.get("window") or WINDOW}
        of = review.measure if review else partial(measure, self.data)
        with self.concluding():
            table = of(
                self.episodes(), job.method, consensus=job.consensus, **settings, **job.options
            )
        table.attrs["source"] = self.database or table.attrs.get("source", "")
        return table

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
        if not callable(by) and not (isinstance(by, str) and by in ("annotations", "found")):
            return by
        is_annotated = by == "annotations"
        if callable(by):
            found = episodes_from_function(by, self.raw)
        elif by == "found":
            shared = self._settings("workers", "progress")
            limits = {k: v for k, v in vars(self.job.limits).items() if v is not None}
            found = find_episodes(self.raw, faster_than=self.job.faster_than, **limits, **shared)
        else:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", category=NoEpisodesWarning)
                found = episodes(self.raw)
        if review := self._review(None if is_annotated else found):
            found = review.episodes()
        if is_annotated and self.job.limits != Limits():
            found = within_limits(found, self.job.limits, time_axis(self.raw))
        if found.empty:
            advice = f"It has no annotated episodes. {call('find_episodes', _FOUND)} proposes some."
            raise NoEpisodes(advice if is_annotated else "No episode was found in it.")
        if only := list(self.job.only):
            labels = pooled_labels(pd.Series([*only, *found["label"]]), self.job.labels)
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

"""Run a recipe on plain arrays, keeping gaps, dead stretches and bad leads to themselves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._shared.errors import ContractError
from ..._shared.numerics.gaps import DEAD_SECONDS, dead_stretches, runs
from ..contracts.methods import Recipe
from .plan import find_lack
from .traces import Batch, batches
from .workers import run_tasks

REJECTED = "rejected"


@dataclass
class Preprocessed:
    """How a recipe fared."""

    has_output: bool = False
    errors: list[Exception] = field(default_factory=list)
    lacks: list[str] = field(default_factory=list)  # of stretches between gaps
    n_leads: int = 0
    n_rejected: int = 0

    def causes(self) -> str:
        return f" The recipe raised {self.errors[0]!r}." if self.errors else ""


def preprocess_traces(
    samples: np.ndarray,
    *,
    recipe: Recipe,
    fs: float,
    options: dict[str, Any],
    workers: int,
    progress: bool | None,
    report: Callable[[Preprocessed], None],
) -> np.ndarray:
    """Filter each finite stretch along the last axis."""
    size = samples.shape[-1]
    result = np.full((samples.size // size, size), np.nan)
    outcome = Preprocessed()

    def run(x: np.ndarray) -> np.ndarray:
        y = _checked(recipe(x.copy(), fs, **options), x.shape, recipe)
        _still_dead_stretches(x, y, min(x.shape[1], max(2, round(DEAD_SECONDS * fs))))
        outcome.has_output = True
        return y

    def run_stretches(x: np.ndarray, out: np.ndarray) -> None:
        for start, stop in runs(np.isfinite(x)):
            if lack := find_lack(recipe, fs, int(stop - start), options):
                outcome.lacks.append(lack)
                continue
            try:
                out[start:stop] = run(x[None, start:stop])[0]
            except (ContractError, MemoryError):
                raise
            except Exception as error:
                outcome.errors.append(error)

    def work(batch: Batch) -> None:
        x, out = batch.samples(), result[batch.rows]
        whole = np.isfinite(x).all(axis=1)
        try:
            if whole.any():
                out[whole] = run(x[whole])
        except (ContractError, MemoryError):
            raise
        except Exception:
            whole[:] = False  # try them one by one
        for row in np.flatnonzero(~whole):
            run_stretches(x[row], out[row])

    run_tasks(work, batches(samples, np.zeros(1, dtype=int), size), workers, progress)
    report(outcome)
    return result.reshape(samples.shape)


def _still_dead_stretches(x: np.ndarray, y: np.ndarray, shortest: int) -> None:
    """Keep a dead lead flat: a filter's ringing and rounding there would pass for a rhythm."""
    for row, start, stop in dead_stretches(x, shortest):
        y[row, start:stop] = y[row, (start + stop - 1) // 2]


def _checked(returned: Any, shape: tuple[int, ...], recipe: Recipe) -> np.ndarray:
    if np.shape(returned) != shape:
        raise ContractError(
            f"The recipe {recipe.name!r} returned shape {np.shape(returned)}; it must keep its "
            f"input's, {shape}."
        )
    return np.require(returned, float, "W")


def preprocess_leads(
    samples: np.ndarray,
    *,
    recipe: Recipe,
    fs: float,
    leads: list[str],
    options: dict[str, Any],
    report: Callable[[Preprocessed], None],
) -> tuple[np.ndarray, np.ndarray]:
    """Filter each (lead, time) recording in `samples`. Also return a dict about each lead."""
    result = np.full(samples.shape, np.nan)
    notes = np.empty(samples.shape[:-1], dtype=object)
    outcome = Preprocessed(n_leads=notes.size)
    for index in np.ndindex(samples.shape[:-2]):
        try:
            returned = recipe(
                np.array(samples[index], float, order="C"), fs, list(leads), **options
            )
        except MemoryError:
            raise
        except Exception as error:  # this recording can't be done; the others may
            outcome.errors.append(error)
            returned = result[index], [str(error) or repr(error)] * len(leads)
        else:
            outcome.has_output = True
        values, about = returned if isinstance(returned, tuple) else (returned, {})
        columns = _by_name(about, leads, recipe)
        result[index] = _checked(values, samples.shape[-2:], recipe)
        notes[index] = [
            {name: column[row] for name, column in columns.items()} for row in range(len(leads))
        ]
        is_rejected = np.array(columns[REJECTED]) != ""
        result[index][is_rejected] = np.nan
        outcome.n_rejected += int(is_rejected.sum())
    report(outcome)
    return result, notes


def _by_name(about: Any, leads: list[str], recipe: Recipe) -> dict[str, list[Any]]:
    """Return a value for each lead under each name, from whichever form the recipe gave."""
    if not isinstance(about, Mapping):
        about = {REJECTED: list(about)}
    elif not any(np.ndim(values) for values in about.values()):  # reasons, by the leads' names
        about = {REJECTED: [about.get(lead, "") for lead in leads]}
    columns = {str(name): list(np.atleast_1d(np.array(v, object))) for name, v in about.items()}
    columns[REJECTED] = [str(why or "") for why in columns.get(REJECTED, [""] * len(leads))]
    for name, column in columns.items():
        if np.shape(column) != (len(leads),):
            what = "reason" if name == REJECTED else f"value of {name!r}"
            raise ContractError(f"The recipe {recipe.name!r} must give one {what} for each lead.")
    return columns

"""Run a plan on a plain array: batches in, one table of results out."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._shared.errors import ContractError
from ..contracts.methods import Estimator
from .drift import flag_drift
from .left_out import Reasons
from .plan import Plan
from .traces import Batch, batches, centre
from .workers import run_tasks

Table = dict[str, np.ndarray]
_ADVICE = "_advice"  # how a method's advice travels, as another may have an output "advice"
_FEWEST_CYCLES = 2  # a slower rhythm is at the edge of what the window can resolve


@dataclass(frozen=True)
class Estimated:
    """By estimator: how often it gave each status, and the first exception that it raised."""

    statuses: dict[str, Counter[str]]
    errors: dict[str, Exception]
    advice: Counter[str] = field(default_factory=Counter)  # how many estimates each text is about
    has_run: set[str] = field(default_factory=set)  # the estimators that got through some trace

    def causes(self) -> str:
        return "".join(f" {name!r} raised {error!r}." for name, error in self.errors.items())


def estimate_array(
    samples: np.ndarray,
    starts: np.ndarray,
    plan: Plan,
    workers: int,
    progress: bool | None,
    report: Callable[[Estimated], None],
    reasons: Reasons | None = None,
) -> Table:
    """Estimate each window of `samples`, whose last axis is time.

    Returns an array (estimator, ..., window) for each output.
    """
    shape = (len(plan.estimators), samples.size // samples.shape[-1], len(starts))
    table = {name: blank(shape, output._is_text) for name, output in plan.outputs.items()}
    errors: dict[str, Exception] = {}
    advice: list[str] = []

    def work(batch: Batch) -> None:
        x, gap, flat = centre(batch.samples())
        live = ~(gap | flat)
        if not (all_live := live.all()):
            x = x[live]
        for index, estimator in enumerate(plan.estimators):
            # An estimator may work in place, so only the last gets the batch itself.
            own = x if index == len(plan.estimators) - 1 else x.copy()
            try:
                values = _call(estimator, own, plan, index) if len(x) else {}
            except (ContractError, MemoryError):
                raise
            except Exception:
                values = _call_singly(
                    estimator, centre(batch.samples())[0][live], plan, index, errors
                )
            advice.extend(filter(None, values.get(_ADVICE, ())))
            for name, column in table.items():
                target = column[index, batch.rows, batch.windows]
                if name in values and all_live:
                    target[...] = values[name].reshape(target.shape)
                elif name in values:
                    target[live.reshape(target.shape)] = values[name]
            if not all_live:
                status = table["status"][index, batch.rows, batch.windows]
                status[gap.reshape(status.shape)] = "gap"
                status[flat.reshape(status.shape)] = "flat"

    run_tasks(work, batches(samples, starts, plan.n_samples), workers, progress)
    _settle(table, plan)
    advice += flag_drift(table["frequency"], table["status"], plan)
    statuses = _count_statuses(table, plan)
    has_run = {
        name for name, counts in statuses.items() if counts.keys() - {"failed", "gap", "flat"}
    }
    if reasons is not None:
        reasons.name_gaps(table["status"])
        statuses = _count_statuses(table, plan)
    report(Estimated(statuses, errors, Counter(advice), has_run))
    final = (shape[0], *samples.shape[:-1], shape[2])
    return {name: column.reshape(final) for name, column in table.items()}


def _count_statuses(table: Table, plan: Plan) -> dict[str, Counter[str]]:
    return {
        estimator.name: Counter(status.ravel().tolist())
        for estimator, status in zip(plan.estimators, table["status"], strict=True)
    }


def blank(shape: tuple[int, ...], is_text: bool) -> np.ndarray:
    values = np.empty(shape, dtype=object if is_text else float)
    values.fill("" if is_text else np.nan)
    return values


def _call(estimator: Estimator, x: np.ndarray, plan: Plan, index: int) -> Table:
    if estimator._asks_if_band_given:
        returned = estimator(x, plan.fs, plan.band, plan.band_given, **plan.options[index])
    else:
        returned = estimator(x, plan.fs, plan.band, **plan.options[index])
    who = f"The estimator {estimator.name!r} (in {estimator.function.__module__})"
    if not isinstance(returned, Mapping):
        raise ContractError(f"{who} must return a dict; it returned {type(returned).__name__}.")
    declared = {"frequency", *estimator.outputs}
    if "advice" in returned and "advice" not in declared:
        returned = dict(returned)
        advice = returned.pop("advice")
        returned[_ADVICE] = [advice] * len(x) if np.ndim(advice) == 0 else advice
    if missing := sorted(declared - returned.keys()):
        raise ContractError(f"{who} did not return {missing}.")
    if extra := sorted(returned.keys() - declared - {"status", _ADVICE}):
        raise ContractError(f"{who} returned {extra}. Declare each in outputs=.")
    is_text = {name: output._is_text for name, output in plan.outputs.items()} | {_ADVICE: True}
    for name in plan.withheld[index]:
        is_text.pop(name, None)
    return {
        name: _column(value, len(x), is_text[name], f"{who} returned {name!r}")
        for name, value in returned.items()
        if name in is_text
    }


def _column(value: Any, n_traces: int, is_text: bool, what: str) -> np.ndarray:
    try:
        column = np.asarray(value, dtype=object if is_text else float)
    except (TypeError, ValueError) as error:
        raise ContractError(f"{what} as something other than numbers: {error}") from error
    if column.shape != (n_traces,):
        raise ContractError(
            f"{what} with shape {column.shape}; it must have one value per trace, ({n_traces},)."
        )
    return column


def _call_singly(
    estimator: Estimator, x: np.ndarray, plan: Plan, index: int, errors: dict[str, Exception]
) -> Table:
    """Retry a batch that raised, so that only the traces at fault are lost."""
    values = {name: blank((len(x),), output._is_text) for name, output in plan.outputs.items()}
    for row in range(len(x)):
        try:
            for name, column in _call(estimator, x[row : row + 1], plan, index).items():
                values.setdefault(name, blank((len(x),), True))[row] = column[0]
        except ContractError:
            raise
        except Exception as error:
            errors.setdefault(estimator.name, error)
            values["status"][row] = "failed"
    return values


def _settle(table: Table, plan: Plan) -> None:
    """Make frequency, status and cycle length agree, whatever the estimator said."""
    frequency, status = table["frequency"], table["status"]
    status[status == ""] = "ok"
    answered = status == "ok"
    answered[~answered] = status[~answered] == "band_edge"
    valid = np.isfinite(frequency) & (frequency > 0)
    status[answered & ~valid] = "no_rhythm"
    frequency[~(answered & valid)] = np.nan
    low, high = plan.band
    slowest = _FEWEST_CYCLES * plan.fs / plan.n_samples * (1 - 1e-9)
    edge = (frequency <= low * (1 + 1e-9)) | (frequency >= high * (1 - 1e-9))
    status[edge | (frequency < slowest)] = "band_edge"
    np.divide(1000.0, frequency, out=table["cycle_length"])

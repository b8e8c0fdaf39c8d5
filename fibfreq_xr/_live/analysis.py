"""From the samples up to some moments, to each moment's estimate. It keeps no samples."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .._engine.contracts.evidence import Explanation
from .._engine.contracts.methods import Estimator, Recipe
from .._engine.contracts.registry import registry
from .._engine.run.estimate_arrays import Estimated, Table, estimate_array
from .._engine.run.plan import check_requirements, find_lack, make_plan, resolve_options
from .._engine.run.preprocess_arrays import Preprocessed, preprocess_leads, preprocess_traces
from .._engine.run.results import settings
from .._engine.time.axis import TimeAxis
from .._shared.errors import warn
from .._shared.numerics.gaps import dead_stretches
from .._shared.sentences import recipe_step
from .._shared.steps import record_after
from .._summaries.consensus import SAME_RATE, vote
from .readings import Estimate

_SETTLING = 8.0  # seconds before the window that a recipe gets too: enough beats for a template
_SATURATED = 0.15  # seconds for which a lead holds its extreme; a clipped QRS is briefer
_FLAT, _FLAT_CYCLES = 0.25, 1.5  # seconds and cycles; a clean baseline may hold for nearly a cycle


class Analysis:
    """`size` is the window's length in samples, and `reach` that with what a recipe needs too."""

    def __init__(
        self,
        fs: float,
        size: int,
        method: str | Estimator,
        band: Any,
        preset: str | None,
        options: Mapping[str, Any],
        recipe: str | Recipe | None,
        recipe_options: Mapping[str, Any],
    ) -> None:
        if not isinstance(method, str | Estimator):
            raise ValueError(f"A monitor takes one method; got {method!r}. Make one for each.")
        self.fs, self.size, self.reach = fs, size, size
        self.plan = make_plan(TimeAxis("time", fs, size), method, band, None, preset, options)
        self._running = self.plan
        if (marking := self.plan.estimators[0]._marking) is not None:
            outputs = self.plan.outputs | marking.outputs
            self._running = replace(self.plan, estimators=(marking,), outputs=outputs)
        self.recipe = registry().recipes.get(recipe) if isinstance(recipe, str) else recipe
        if self.recipe is not None:
            (self._recipe_options,) = resolve_options(
                [self.recipe], self.plan.preset, recipe_options
            )
            self.reach += round(_SETTLING * fs)
        elif recipe_options:
            raise ValueError("recipe_options needs a recipe.")
        self.said: set[str] = set()  # the errors that have been warned of

    def check_leads(self, leads: list[str]) -> None:
        if self.recipe is not None:
            check_requirements(self.recipe, self.fs, self.reach, self._recipe_options, leads=leads)

    def attrs(self, earlier: Mapping[Any, Any]) -> dict[str, Any]:
        """Return a result's attributes. `earlier` are those of the recording, if there is one."""
        source = xr.DataArray(attrs=dict(earlier))
        if (recipe := self.recipe) is not None:
            own = self._recipe_options
            step = recipe_step(recipe.name, own, recipe.references, recipe._sentence(own))
            source.attrs |= record_after(earlier, step) | {"recipe": recipe.name}
        return settings(source, None, self.plan)

    def estimates(
        self,
        stretches: Sequence[np.ndarray],
        times: Sequence[float],
        leads: list[str],
        voters: np.ndarray,
    ) -> Iterator[Estimate]:
        """Each stretch is (lead, time), and ends at its time. `voters` are the leads that count."""
        raw = np.stack([stretch[voters, -self.size :] for stretch in stretches])
        windows, lost = raw, [""] * len(raw)
        if self.recipe is not None:
            pairs = [self._prepared(self.recipe, stretch, leads) for stretch in stretches]
            windows = np.stack([x[voters, -self.size :] for x, _ in pairs])
            lost = [why for _, why in pairs]
        found = estimate_array(windows, np.zeros(1, int), self._running, 1, False, self._note)
        table = {name: values[0, ..., 0] for name, values in found.items()}
        for index, time in enumerate(times):
            own = {name: values[index] for name, values in table.items()}
            if lost[index]:
                own["status"][np.isfinite(raw[index]).all(axis=1)] = lost[index]
            self._blank_held_leads(raw[index], own)
            yield self._estimate(time, windows[index], own)

    def _prepared(self, recipe: Recipe, x: np.ndarray, leads: list[str]) -> tuple[np.ndarray, str]:
        """Also return the status of all the leads, if the recipe could not be run."""
        how: dict[str, Any] = {"recipe": recipe, "fs": self.fs, "options": self._recipe_options}
        if find_lack(recipe, self.fs, x.shape[1], self._recipe_options, leads=leads):
            return np.full(x.shape, np.nan), "too_short"
        for row, start, stop in dead_stretches(x[:, : -self.size], _SATURATED * self.fs):
            if _is_saturation(x[row], x[row, start]):  # a filter would ring on after the shock
                x[row, start:stop] = np.nan
        outcomes: list[Preprocessed] = []
        if recipe.across_leads:
            x, _ = preprocess_leads(x, leads=leads, report=outcomes.append, **how)
        else:
            x = preprocess_traces(x, workers=1, progress=False, report=outcomes.append, **how)
        for error in outcomes[0].errors:
            self._say(f"The recipe {recipe.name!r} raised {error!r}.")
        return x, "failed" if outcomes[0].errors and not outcomes[0].has_output else ""

    def _note(self, outcome: Estimated) -> None:
        if outcome.errors:
            self._say(outcome.causes().strip())

    def _say(self, text: str) -> None:
        """Warn of each kind of error once, and not ten times a second."""
        if (kind := text.partition("(")[0]) not in self.said:
            self.said.add(kind)
            warn(f"{text} Such readings have no rate, and the monitor goes on.")

    def _blank_held_leads(self, raw: np.ndarray, own: Table) -> None:
        """A lead that is off for part of a window would still give the rate of the rest."""
        for row, start, stop in dead_stretches(raw, _SATURATED * self.fs):
            if own["status"][row] == "gap":
                continue
            lead, cycle = raw[row], 1 / own["frequency"][row]
            if _is_saturation(lead, lead[start]):
                own["status"][row], own["frequency"][row] = "saturated", np.nan
            elif (stop - start) / self.fs > np.fmax(_FLAT, _FLAT_CYCLES * cycle):
                own["status"][row], own["frequency"][row] = "flat", np.nan

    def _estimate(self, time: float, windows: np.ndarray, own: Table) -> Estimate:
        rates, statuses = own["frequency"], own["status"]
        sureness = np.full(len(rates), np.nan)
        if "confidence" in own and own["confidence"].dtype.kind == "f":
            sureness = np.where(np.isfinite(rates), own["confidence"], 0.0)
        if len(rates) == 1:
            rate, confidence, status = rates[0], sureness[0], statuses[0]
        else:
            rate, _, confidence, status, _ = (one[()] for one in vote(rates, sureness, statuses, 1))
        if np.isnan(rate):
            return Estimate(time, str(status), confidence=float(confidence))
        agrees = np.abs(rates / rate - 1) <= SAME_RATE
        surest = int(np.argmax(np.where(agrees, np.nan_to_num(sureness), -1)))
        marks = time - self.size / self.fs + self._marks(windows[surest], own, surest)
        return Estimate(time, str(status), float(rate), float(confidence), marks.tolist())

    def _marks(self, window: np.ndarray, own: Table, lead: int) -> np.ndarray:
        try:
            found: Explanation = (
                self.plan.explain(window - window.mean())
                if self._running is self.plan
                else own["marks"][lead]
            )
        except Exception as error:  # the rate still holds
            self._say(f"The method's explanation raised {error!r}.")
            return np.empty(0)
        return np.asarray([] if found.events is None else found.events, float)


def _is_saturation(lead: np.ndarray, held: float) -> bool:
    """Say whether a value that a lead holds is its extreme, and not its baseline."""
    low, middle, high = np.nanquantile(lead, (0, 0.5, 1))
    return bool(held in (low, high) and abs(held - middle) > (high - low) / 3)

"""`preprocess`: run a recipe on labelled data, eagerly or chunk by chunk."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from operator import methodcaller
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ..._shared.errors import warn
from ..._shared.sentences import recipe_step
from ..._shared.steps import record_after, storable
from ..contracts.methods import Output, Recipe
from ..contracts.registry import registry
from ..time.axis import time_axis
from .lazy_results import marked_as_text
from .outcomes import Outcomes
from .pieces import in_pieces
from .plan import check_preset, check_requirements, resolve_options
from .preprocess_arrays import REJECTED, Preprocessed, preprocess_leads, preprocess_traces
from .results import signal_units
from .traces import signals
from .workers import count_workers

Data = TypeVar("Data", xr.DataArray, xr.Dataset)


def preprocess(
    data: Data,
    recipe: str | Recipe,
    options: Mapping[str, Any],
    *,
    fs: float | None = None,
    dim: Hashable = "time",
    lead_dim: Hashable = "lead",
    preset: str | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Data:
    found = recipe if isinstance(recipe, Recipe) else registry().recipes.get(recipe)
    (resolved,) = resolve_options([found], check_preset(preset), options)
    outcomes = Outcomes(partial(_conclude, recipe=found))
    step = recipe_step(found.name, resolved, found.references, found._sentence(resolved))
    done = {}
    for name, array in signals(data, dim).items():
        axis = time_axis(array, fs=fs, dim=dim)
        report = outcomes.reporter(lazy=array.chunks is not None)
        if found.across_leads:
            result = _across_leads(array, found, axis.fs, resolved, dim, lead_dim, report)
        else:
            check_requirements(found, axis.fs, axis.size, resolved)
            lazy = _check_chunks(array, [dim], found)
            threads = 1 if lazy and workers is None else count_workers(workers)
            run = partial(
                preprocess_traces,
                recipe=found,
                fs=axis.fs,
                options=resolved,
                workers=threads,
                progress=False if lazy else progress,
                report=report,
            )
            result = _copy_with(array, _apply(run, array.variable, [dim], [[dim]], [float]))
        if fs is not None:
            # The caller's rate must reach the next call too.
            result = result.assign_coords({dim: axis.labels(np.arange(axis.size))})
            result.attrs["fs"] = axis.fs
        earlier = array.attrs.get("recipe")
        result.attrs["recipe"] = f"{earlier}, {found.name}" if earlier else found.name
        result.attrs |= {f"recipe_{found.name}_{k}": storable(v) for k, v in resolved.items()}
        done[name] = result.assign_attrs(record_after(array.attrs, step))
    outcomes.conclude()
    if isinstance(data, xr.DataArray):
        return done[data.name]
    timed = next(iter(done.values()))
    return (data if fs is None else data.assign_coords({dim: timed[dim]})).assign(done)


def _conclude(outcomes: Sequence[Preprocessed], recipe: Recipe) -> None:
    errors = [error for outcome in outcomes for error in outcome.errors]
    if errors and not any(outcome.has_output for outcome in outcomes):
        raise errors[0]
    lacks = dict.fromkeys(lack for outcome in outcomes for lack in outcome.lacks)
    notes = [f"Stretches between gaps were set to NaN, as it needs {lack}." for lack in lacks]
    if errors and (recipe.piece or not recipe.across_leads):
        notes.append(f"{len(errors)} stretches were set to NaN, as it raised {errors[0]!r}.")
    if n_rejected := sum(outcome.n_rejected for outcome in outcomes):
        count = f"{n_rejected} of {sum(outcome.n_leads for outcome in outcomes)}"
        if recipe.piece is None:
            notes.append(
                f"{count} leads were rejected and set to NaN; the coordinate `rejected` says why."
            )
        elif not errors:
            notes.append(f"{count} pieces of leads were rejected and set to NaN.")
    if notes:
        warn(f"Recipe {recipe.name!r}: " + " ".join(notes))


def _check_chunks(array: xr.DataArray, dims: list[Hashable], recipe: Recipe) -> bool:
    """Say whether the array is lazy, and refuse chunks that the recipe can't work on."""
    if array.chunks is None:
        return False
    if any(len(array.chunksizes[d]) > 1 for d in dims):
        fix = {d: -1 if d in dims else "auto" for d in array.dims}
        raise ValueError(
            f"The recipe {recipe.name!r} needs all of {' and '.join(map(repr, dims))} in one "
            f"chunk. Rechunk first: .chunk({fix})."
        )
    return True


def _apply(
    function: Any,
    samples: xr.Variable,
    core: list[Hashable],
    outputs: list[list[Hashable]],
    dtypes: list[type],
) -> Any:
    return xr.apply_ufunc(
        function,
        samples,
        input_core_dims=[core],
        output_core_dims=outputs,
        output_dtypes=dtypes,
        dask="parallelized",
        keep_attrs=False,
    )


def _copy_with(array: xr.DataArray, values: xr.Variable) -> xr.DataArray:
    result = array.copy(deep=False, data=values.transpose(*array.dims).data)
    result.encoding = {}  # the input's integer packing would round the filtered signal away
    return result


def _across_leads(
    array: xr.DataArray,
    recipe: Recipe,
    fs: float,
    options: dict[str, Any],
    dim: Hashable,
    lead_dim: Hashable,
    report: Callable[[Preprocessed], None],
) -> xr.DataArray:
    single = lead_dim not in array.dims
    if single and lead_dim != "lead" and lead_dim not in array.coords:
        raise ValueError(f"lead_dim={lead_dim!r} is not among the dimensions {array.dims}.")
    leads = array.expand_dims(lead_dim) if single else array
    names = [str(name) for name in leads[lead_dim].values]
    check_requirements(recipe, fs, leads.sizes[dim], options, leads=names)
    run = partial(
        preprocess_leads,
        recipe=recipe,
        fs=fs,
        leads=names,
        options=options,
        report=report,
    )

    def apply(part: xr.Variable) -> tuple[xr.Variable, xr.Variable]:
        values, notes = _apply(run, part, core, [core, [lead_dim]], [float, object])
        return values, notes

    core = [lead_dim, dim]
    if recipe.piece is None:
        _check_chunks(leads, core, recipe)
        values, notes = apply(leads.variable)
    else:
        values, notes = in_pieces(apply, leads.variable, lead_dim, dim, fs, recipe.piece)
    if single:
        values, notes = values.squeeze(lead_dim), notes.squeeze(lead_dim)
    return _copy_with(array, values).assign_coords(_lead_coordinates(notes, array, recipe))


def _lead_coordinates(
    notes: xr.Variable, array: xr.DataArray, recipe: Recipe
) -> dict[str, xr.Variable]:
    """`notes` has a dict for each lead, of what the recipe returned for it by name."""
    outputs = {REJECTED: Output("", "why the lead was rejected", str)} | recipe.outputs
    for note in notes.values.flat if notes.chunks is None else ():
        for name, value in note.items():
            is_text = isinstance(value, str)
            outputs.setdefault(name, Output("", name.replace("_", " "), str if is_text else float))
    coordinates = {}
    for name, output in outputs.items():
        attrs = {"long_name": output.long_name}
        if output.units:
            attrs["units"] = signal_units(output.units, array)
        earlier = array.coords.variables.get(name)
        is_from_recipe = earlier is not None and earlier.attrs == attrs
        if name != REJECTED and (
            name in array.dims or (earlier is not None and not is_from_recipe)
        ):
            warn(f"{recipe.name!r} leaves out its {name!r}, as the input has one of that name.")
            continue
        blank, dtype = ("", object) if output._is_text else (np.nan, float)
        pick = np.vectorize(methodcaller("get", name, blank), otypes=[dtype])
        values = xr.apply_ufunc(pick, notes, dask="parallelized", output_dtypes=[dtype])
        if name == REJECTED and is_from_recipe:  # a lead keeps the reason for which it first went
            values = values.where(earlier == "", earlier)
        values.attrs = attrs
        coordinates[name] = marked_as_text(values) if output._is_text else values
    return coordinates

"""Which of a method's outputs a table has a column for, and under what name."""

from collections.abc import Collection, Hashable, Iterable, Sequence

import xarray as xr

from .._shared.errors import listing, suggest
from .._shared.sentences import joined_with_and
from .._shared.steps import Step

Outputs = str | Sequence[str] | None

# What a table of ours has, or may come to have, apart from its groups' own columns.
OWN_COLUMNS = frozenset(
    {"file", "subject", "variable", "lead", "estimator", "label", "start", "end", "duration_s", "n"}
    | {"probability", "answered", "frequency_hz", "q25_hz", "q75_hz", "cycle_length_ms"}
    | {"at_band_edge", "confidence", "agreement", "amplitude", "slope_hz_per_s", "since_onset_s"}
    | {"repeatability", "form", "reviewed", "automatic_frequency_hz", "n_episodes"}
    | {"n_outside_band", "outside_band"}
)
_NO_OUTPUTS = ("frequency", "cycle_length", "automatic_frequency", "agreement", "n_outside_band")


def chosen_outputs(outputs: Outputs, numeric: Iterable[Hashable]) -> list[str]:
    """Return the names that `outputs` asks for, among the `numeric` ones that there are."""
    known = [str(name) for name in numeric if name not in _NO_OUTPUTS]
    if outputs is None:
        return []
    if isinstance(outputs, str):
        outputs = known if outputs == "all" else [outputs]
    for name in outputs:
        if name not in known:
            raise ValueError(
                f"The method has no numeric output {name!r}.{suggest(name, known)} It has "
                f"{listing(known, 20) or 'none'}."
            )
    return list(dict.fromkeys(outputs))


def output_columns(
    result: xr.Dataset, outputs: Outputs, taken: Collection[Hashable]
) -> dict[str, xr.DataArray]:
    """Return the chosen variables by the names of their columns."""
    rates = result["frequency"]
    numeric = [name for name, values in result.items() if values.dtype.kind in "iuf"]
    columns = {}
    for name in chosen_outputs(outputs, numeric):
        column = f"output_{name}" if name in OWN_COLUMNS or name in taken else name
        columns[column] = result[name].broadcast_like(rates).assign_attrs(result[name].attrs)
    return columns


def output_units(columns: dict[str, xr.DataArray]) -> dict[str, str]:
    return {f"{name}_units": str(values.attrs.get("units", "")) for name, values in columns.items()}


def output_steps(columns: dict[str, xr.DataArray], is_consensus: bool = False) -> list[Step]:
    if not columns:
        return []
    names = [f"{values.attrs.get('long_name', name)} ({name})" for name, values in columns.items()]
    leads = ", in the leads that agreed on the rate" if is_consensus else ""
    text = f"Medians were also taken of the {joined_with_and(names)}{leads}."
    return [Step("pooling", "outputs", {"outputs": ", ".join(columns)}, text)]

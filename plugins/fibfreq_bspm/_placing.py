"""Match a layout to the leads of a recording or a result."""

from collections import Counter
from collections.abc import Hashable
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from fibfreq_xr._shared.errors import listing
from fibfreq_xr._shared.reading.sheet_columns import name_key
from fibfreq_xr._shared.steps import NUMBERS, Step, steps_of, with_steps
from fibfreq_xr.plugin import Reference, warn

from ._layouts import Layout, get_layout

MOST_NAMED = 8  # leads, in a message or a legend

_Data = TypeVar("_Data", xr.DataArray, xr.Dataset)
STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", *(f"V{k}" for k in range(1, 7)))
_PLACES = ("map_x", "map_y", "side")
# The licence of map3d, which has this torso, asks for the citation.
_DALHOUSIE = Step(
    "layout",
    "dalhousie",
    text=f"The leads were placed on the Dalhousie torso that comes with map3d{NUMBERS}.",
    references=(
        Reference(
            ("MacLeod, RS", "Johnson, CR"),
            1993,
            "Map3d: Interactive scientific visualization for bioengineering data",
            journal="IEEE Engineering in Medicine and Biology Society 15th Annual International "
            "Conference",
            pages="30–31",
        ),
    ),
)


def with_layout(
    data: _Data,
    layout: Layout | None = None,
    *,
    orientation: str | None = None,
    lead_dim: Hashable = "lead",
) -> _Data:
    """Return a recording or a result with each lead's place on the unrolled torso.

    The places are the coordinates ``map_x``, ``map_y`` (upward) and, if known, ``side``. Names
    match whatever their case, and "007" matches 7. Leads with no names are taken in order.

    Parameters
    ----------
    layout, orientation
        As in :func:`get_layout`. Default: the data's own coordinates ``map_x`` and ``map_y``, or
        ``x``, ``y`` and perhaps ``z``; else "chest", if some leads have its names.
    lead_dim
        The dimension of the leads.

    Warns
    -----
    FibfreqWarning
        With the names of the leads that the layout lacks. Their positions are NaN.

    See Also
    --------
    get_layout : The known layouts, and the forms that your own may take.
    plot_torso : Draw values at these places.

    Examples
    --------
    >>> import xarray as xr
    >>> from fibfreq_bspm import with_layout
    >>> rates = xr.DataArray([6.1, 5.8], {"lead": ["a", "b"]})
    >>> with_layout(rates, {"A": (0, 0), "B": (3, 1)}).map_x.values
    array([0., 3.])
    """
    if lead_dim not in data.dims:
        raise ValueError(
            f"There is no dimension {lead_dim!r}; the dimensions are {tuple(data.dims)}. Name the "
            "one that holds the leads with lead_dim=."
        )
    own = {name: c.values for name, c in data.coords.items() if c.dims == (lead_dim,)}
    names = data[lead_dim].values
    if layout is None and {"map_x", "map_y"} <= own.keys():
        return data
    if layout is None and {"x", "y"} <= own.keys():
        columns = {name: own[name] for name in ("x", "y", "z", "side") if name in own}
        found = get_layout(pd.DataFrame(columns), orientation=orientation)
        rows = found.indexes["lead"].get_indexer(pd.RangeIndex(len(names)))
    else:
        found = get_layout("chest" if layout is None else layout, orientation=orientation)
        in_order = lead_dim not in data.coords and len(names) == found.sizes["lead"]
        rows = np.arange(len(names)) if in_order else _match(names, found["lead"].values)
        if (rows < 0).all() and np.array_equal(names, np.arange(found.sizes["lead"])):
            rows = np.arange(len(names))  # numbers that only count the leads are no names
    if (rows < 0).all():
        raise ValueError(
            "The leads have no positions. Pass layout= ('vest', 'dalhousie', 'chest' or a table), "
            "or give them the coordinates x and y."
            if layout is None
            else f"No lead ({listing(names, 4)}) is in the layout "
            f"({listing(found['lead'].values, 4)}). Rename them to match: "
            f".assign_coords({lead_dim}=[...])."
        )
    if len(lacking := names[rows < 0]):
        shown = listing(lacking, MOST_NAMED)
        warn(f"{len(lacking)} of {len(names)} leads have no position: {shown}.")
    places = {}
    for name in _PLACES:
        if name in found.coords:
            values = np.where(rows < 0, "" if name == "side" else np.nan, found[name].values[rows])
            places[name] = (lead_dim,), values, found[name].attrs
    if found["map_x"].attrs.get("layout") == "dalhousie" and _DALHOUSIE not in steps_of(data.attrs):
        data = with_steps(data, _DALHOUSIE)
    return data.drop_vars(_PLACES, errors="ignore").assign_coords(places)


def lead_label(name: object) -> str:
    """Return a name for a figure: "avr" as a cardiologist writes it, and any other as it is."""
    return next((lead for lead in STANDARD_LEADS if lead.casefold() == name_key(name)), str(name))


def _match(names: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return each name's row in the layout, or -1."""
    keys, wanted = [name_key(name) for name in known], [name_key(name) for name in names]
    if twice := [key for key, count in Counter(keys).items() if count > 1]:
        raise ValueError(
            f"The layout lists {listing(twice, MOST_NAMED)} more than once. List each lead once."
        )
    if "1" in keys and "1" in wanted and ("0" in keys) != ("0" in wanted):
        from_zero, from_one = (keys, wanted) if "0" in keys else (wanted, keys)
        # Matching these would put every lead on its neighbour's place.
        if str(len(from_one)) in set(from_one) - set(from_zero):
            raise ValueError(
                "Of the leads and the layout, one is numbered from 0 and the other from 1. Number "
                "them alike, or give the table a column `lead` with the names."
            )
    rows = {key: row for row, key in enumerate(keys)}
    return np.array([rows.get(key, -1) for key in wanted])

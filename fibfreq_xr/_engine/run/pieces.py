"""Run a recipe across leads on one piece of a recording at a time, in memory or lazily."""

from collections.abc import Callable, Hashable
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

_MARGIN = 2.0  # seconds on each side of a piece, which the recipe sees and which are then cut off
_PIECE = "fibfreq_piece"  # a dimension that no recording has

Pair = tuple[xr.Variable, xr.Variable]  # the samples, and a dict of notes for each lead


def in_pieces(
    apply: Callable[[xr.Variable], Pair],
    samples: xr.Variable,
    lead_dim: Hashable,
    dim: Hashable,
    fs: float,
    seconds: float,
) -> Pair:
    """The pieces depend on the length alone, so that chunks never change the result."""
    size, margin = samples.sizes[dim], round(_MARGIN * fs)
    edges = np.linspace(0, size, max(round(size / fs / seconds), 1) + 1).astype(int)
    values, notes = [], []
    for start, stop in pairwise(edges):
        first = max(start - margin, 0)
        piece = samples.isel({dim: slice(first, stop + margin)})
        if piece.chunks is not None:
            piece = piece.chunk({lead_dim: -1, dim: -1})
        filtered, about = apply(piece)
        values.append(filtered.isel({dim: slice(start - first, stop - first)}))
        notes.append(about)
    every = xr.Variable.concat(notes, _PIECE)
    merged = xr.apply_ufunc(
        _merged,
        every if every.chunks is None else every.chunk({_PIECE: -1}),
        input_core_dims=[[_PIECE]],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[object],
    )
    return xr.Variable.concat(values, str(dim)), merged


def _merged(notes: np.ndarray) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for name in dict.fromkeys(name for note in notes for name in note):
        values = [note[name] for note in notes if name in note]
        if isinstance(values[0], str):
            merged[name] = values[0] if len(set(values)) == 1 else ""
        else:
            merged[name] = np.mean(values)
    return merged

"""`df_map`: from raw leads to a frequency at each."""

import inspect
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.errors import NoAnswerWarning
from fibfreq_xr._shared.types import Band, Duration
from fibfreq_xr.plugin import Estimator, warn

from ._atrial import atrial
from ._layouts import Layout
from ._messages import gathered
from ._placing import with_layout

_RECIPE_OPTIONS = inspect.getfullargspec(atrial.function).kwonlyargs


def df_map(
    data: xr.DataArray,
    method: str | Estimator | Sequence[str | Estimator] = "four_lms",
    *,
    band: Band | None = None,
    window: Duration | None = None,
    step: Duration | None = None,
    layout: Layout | None = None,
    orientation: str | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    lead_dim: Hashable = "lead",
    preset: str | None = "af",
    workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> xr.Dataset:
    """Return the atrial frequency of each raw surface lead: the "atrial" recipe, then `method`.

    Parameters
    ----------
    data
        Raw human ECG leads over time, in any unit. Each recording along a further dimension is
        treated on its own.
    method
        Any estimator's name, or a list of them.
    band
        (low, high) in Hz. Default: the preset's, 3 to 12 Hz.
    window, step
        Estimate in sliding windows. The QRST is still cancelled over the whole recording.
    layout, orientation
        Electrode positions for the result, as in :func:`with_layout`. Positions that are already
        coordinates of `data` are kept.
    fs, dim, lead_dim, preset, workers, progress
        As in ``da.fibfreq.estimate`` and ``da.fibfreq.preprocess``.
    **options
        The recipe's (`cancel`, `reject`, `wilson`, `mains`, `highpass`, `lowpass`) and the
        methods' own.

    Returns
    -------
    xarray.Dataset
        As from ``estimate``. A rejected lead has NaN, the status "rejected", and the reason in the
        coordinate ``rejected``.

    Raises
    ------
    ValueError
        If there are too few beats to cancel. ``cancel=False`` skips the cancellation.

    Warns
    -----
    FibfreqWarning
        Once per call, about leads that were rejected, have no position or gave no frequency.
    """
    if not isinstance(data, xr.DataArray):
        raise ValueError(
            f"df_map takes a (lead, time) DataArray; got {type(data).__name__}. Pick a Dataset's "
            "variable, or stack one variable per lead with .to_dataarray('lead')."
        )
    cleaning = {name: options.pop(name) for name in _RECIPE_OPTIONS if name in options}
    with gathered() as held:
        if layout is not None or orientation is not None:
            data = with_layout(data, layout, orientation=orientation, lead_dim=lead_dim)
        signal = data.fibfreq.preprocess(atrial, fs=fs, dim=dim, lead_dim=lead_dim, **cleaning)
        result: xr.Dataset = signal.fibfreq.estimate(
            method,
            band=band,
            window=window,
            step=step,
            dim=dim,
            preset=preset,
            workers=workers,
            progress=progress,
            **options,
        )
    status = result["status"]
    result["status"] = status.copy(data=status.where(result["rejected"] == "", "rejected").data)
    statuses = np.empty(0, dtype=object) if status.chunks is not None else result["status"].values
    # The engine's count takes rejected leads for gaps, so it is kept only to tell of an error.
    has_failed = (statuses == "failed").any()
    notes = [str(one) for one in held if has_failed or not isinstance(one, NoAnswerWarning)]
    notes += _count_lost(statuses)
    if notes:
        warn(" ".join(dict.fromkeys(notes)))
    return result


def _count_lost(status: np.ndarray) -> list[str]:
    lost = Counter(s for s in status.flat if s not in ("ok", "band_edge", "rejected"))
    counts = ", ".join(f"{count} {name}" for name, count in lost.items())
    text = f"{lost.total()} estimates on good leads have no frequency ({counts}); see `status`."
    return [text] if lost else []

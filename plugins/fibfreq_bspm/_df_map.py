"""`df_map`: from raw leads to a frequency at each."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from fibfreq_xr._shared.compiling.notice import heeds_progress
from fibfreq_xr._shared.errors import FibfreqWarning, caught_warnings, warn_once
from fibfreq_xr._shared.types import Band, Duration
from fibfreq_xr.plugin import Estimator

from ._atrial import atrial
from ._atrial_rate import cautions
from ._layouts import Layout
from ._placing import with_layout
from ._preparing import RECIPE_OPTIONS, check_leads


@heeds_progress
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
        coordinate ``rejected``. Without f-waves, ``frequency`` says so in its attribute
        ``caution``, which :func:`plot_torso` writes on the figure.

    Raises
    ------
    ValueError
        If there are too few beats to cancel. ``cancel=False`` skips the cancellation.

    Warns
    -----
    FibfreqWarning
        Once per call: if :func:`atrial_rate` would find no f-waves or be undecided; if some rates
        are harmonics of a flutter, with the band that avoids them; and about leads that were
        rejected, have no position or gave no frequency. Lazy input is not checked.

    See Also
    --------
    atrial_rate : One rate for the whole recording, or none if it holds no f-waves.
    plot_torso : Draw the result.

    References
    ----------
    The recipe and the default method follow a study of phase breaks in body-surface maps of AF,
    whose corresponding author is Aline Cabasson (Laboratoire I3S), sections 3 and 5.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_bspm import df_map
    >>> leads = ff.simulate.torso(duration=20, n_bad=0).sel(lead=["F55", "B30"])
    >>> df_map(leads).frequency.values.round(1)
    array([7.4, 5.2])
    """
    cleaning = {name: options.pop(name) for name in RECIPE_OPTIONS if name in options}
    prepared = prepare(
        data, layout=layout, orientation=orientation, fs=fs, dim=dim, lead_dim=lead_dim, **cleaning
    )
    span = {"band": band, "window": window, "step": step, "preset": preset}
    return estimate_prepared(
        prepared, method, workers=workers, progress=progress, **span, **options
    )


@dataclass(frozen=True)
class Prepared:
    """Leads before and after the recipe, with the warnings that it gave."""

    raw: xr.DataArray
    signal: xr.DataArray
    dim: Hashable
    lead_dim: Hashable
    notes: list[FibfreqWarning]


def prepare(
    data: xr.DataArray,
    *,
    layout: Layout | None = None,
    orientation: str | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    lead_dim: Hashable = "lead",
    **cleaning: Any,
) -> Prepared:
    check_leads(data, "df_map")
    with caught_warnings() as caught:
        if layout is not None or orientation is not None:
            data = with_layout(data, layout, orientation=orientation, lead_dim=lead_dim)
        signal = data.fibfreq.preprocess(atrial, fs=fs, dim=dim, lead_dim=lead_dim, **cleaning)
    return Prepared(data, signal, dim, lead_dim, caught)


def estimate_prepared(prepared: Prepared, method: Any, **arguments: Any) -> xr.Dataset:
    signal, dim = prepared.signal, prepared.dim
    with caught_warnings() as caught:
        result: xr.Dataset = signal.fibfreq.estimate(method, dim=dim, **arguments)
    is_lazy = signal.chunks is not None
    doubts = [] if is_lazy else cautions(prepared.raw, signal, result, dim, prepared.lead_dim)
    if doubts:
        result["frequency"].attrs["caution"] = " ".join(doubts)  # a figure outlives the warning
    warn_once([*doubts, *prepared.notes, *caught])
    return result

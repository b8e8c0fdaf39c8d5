"""`atrial_rate`: one atrial frequency for a recording, or none if it holds no f-waves."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.types import LAZY_TEXT, Band
from fibfreq_xr.plugin import provenance, result_coords, warn

from ._atrial import atrial
from ._f_waves import find_f_waves
from ._messages import gathered
from ._preparing import atrial_signal, check_leads, ranges, recipes_of
from ._regularity import regular_rhythms

_NUMBERS = {
    "frequency": ("Hz", "frequency"),
    "cycle_length": ("ms", "cycle length"),
    "agreement": ("1", "weighted share of the traces within 5%"),
    "f_wave_prominence": ("1", "height of the f-waves' peak over the background"),
    "f_wave_threshold": ("1", "least prominence that counts as f-waves"),
    "n_leads": ("1", "number of usable leads"),
}


def atrial_rate(
    leads: xr.DataArray,
    *,
    band: Band | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    lead_dim: Hashable = "lead",
    **options: Any,
) -> xr.Dataset:
    """Return the atrial frequency of a surface ECG, or NaN if it holds no f-waves.

    The QRST is cancelled and the leads' spectra are averaged, each with the same weight. There are
    f-waves if a peak stands out from the background by more than a threshold, which is higher for
    short recordings and few leads. The rate is the frequency of that peak. This is no diagnosis:
    tremor can pass for f-waves, and flutter with fixed conduction is cancelled with the QRST.

    Parameters
    ----------
    leads
        One or more human ECG leads over time, in any unit: raw, or as the "atrial" recipe returned
        them. Each recording along a further dimension is treated on its own.
    band
        (low, high) in Hz, in which to look for the rate. Default: 3 to 12 Hz.
    fs, dim, lead_dim
        As in ``da.fibfreq.preprocess``.
    **options
        The recipe's, for raw leads: `cancel`, `reject`, `wilson`, `mains`, `highpass`, `lowpass`.

    Returns
    -------
    xarray.Dataset
        Without the leads and time: ``frequency``, ``cycle_length`` and ``status``, which is
        "no_rhythm" without f-waves and "rejected" without a usable lead; ``agreement``, the share
        of the ``n_leads`` usable leads whose own peak is within 5% of the rate; and
        ``f_wave_prominence``, with the ``f_wave_threshold`` that it must exceed.

    Raises
    ------
    ValueError
        If no recording has enough beats to cancel.

    Warns
    -----
    FibfreqWarning
        Once per call, about rejected leads and recordings without f-waves. With raw leads, also if
        there is a rate although the ventricular rhythm is regular. Lazy input is not checked.

    See Also
    --------
    plot_atrial_rate : The f-waves and the spectrum behind this result.
    df_map : A frequency for each lead, and over time.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_bspm import atrial_rate
    >>> leads = ff.simulate.torso(6.2, duration=10, n_bad=0).isel(lead=slice(0, None, 16))
    >>> round(atrial_rate(leads).frequency.item())
    6
    """
    check_leads(leads, "atrial_rate")
    with gathered() as held:
        signal = atrial_signal(leads, fs, dim, lead_dim, options)
    result = _rates(signal, *ranges(signal, band, dim), dim, lead_dim)
    notes = [str(one) for one in held]
    if signal.chunks is None:
        notes = _count_lacking(result, "so the frequency is NaN") + notes
        if atrial.name not in recipes_of(leads):
            notes += regular_rhythms(leads, signal, result, dim, lead_dim)
    if notes:
        warn(" ".join(dict.fromkeys(notes)))
    return result


def lacking_f_waves(
    signal: xr.DataArray, band: Any, dim: Hashable, lead_dim: Hashable
) -> list[str]:
    """Return `df_map`'s sentence on recordings without f-waves, if there are any."""
    try:
        result = _rates(signal, *ranges(signal, band, dim), dim, lead_dim)
    except ValueError:  # a map may be made with filters or a band that leave nothing to judge by
        return []
    return _count_lacking(result, "so the frequencies there are likely to be those of noise")


def _count_lacking(result: xr.Dataset, consequence: str) -> list[str]:
    count, total = int((result["status"] == "no_rhythm").sum()), result["status"].size
    where = "the recording" if total == 1 else f"{count} of {total} recordings"
    return [f"No f-waves were found in {where}, {consequence}."] if count else []


def _rates(
    signal: xr.DataArray, fs: float, band: Band, background: Band, dim: Hashable, lead_dim: Hashable
) -> xr.Dataset:
    if lead_dim not in signal.dims:
        signal = signal.drop_vars("rejected", errors="ignore").expand_dims(lead_dim)
    if signal.chunks is not None:
        signal = signal.chunk({lead_dim: -1, dim: -1})
    of_leads = [name for name, values in signal.coords.items() if lead_dim in values.dims]
    coords = result_coords(signal.drop_vars(of_leads), dim, [*_NUMBERS, "status"])
    *numbers, status = xr.apply_ufunc(
        partial(_judge_each, fs=fs, band=band, background=background),
        signal.variable,
        input_core_dims=[[lead_dim, dim]],
        output_core_dims=[[]] * (len(_NUMBERS) + 1),
        output_dtypes=[float] * len(_NUMBERS) + [LAZY_TEXT],
        dask="parallelized",
        keep_attrs=False,
    )
    for variable, (units, long_name) in zip(numbers, _NUMBERS.values(), strict=True):
        variable.attrs = {"units": units, "long_name": long_name}
    if status.chunks is None:  # as in `estimate`: objects, whatever pandas would infer
        status = xr.Variable(status.dims, np.asarray(status.values, dtype=object), fastpath=True)
    status.attrs = {"units": "", "long_name": "status of the estimate"}
    status.attrs |= {"no_rhythm": "no f-waves", "rejected": "no answer: no lead is usable"}
    variables = list(zip(_NUMBERS, numbers, strict=True))
    variables.insert(2, ("status", status))
    return xr.Dataset(dict(variables), coords, provenance(signal, "atrial_rate", fs, band=band))


def _judge_each(x: np.ndarray, fs: float, band: Band, background: Band) -> tuple[np.ndarray, ...]:
    """Return the arrays of `_NUMBERS` and the status, for (..., lead, time)."""
    numbers = {name: np.full(x.shape[:-2], np.nan) for name in _NUMBERS}
    numbers["n_leads"][...] = 0
    status = np.full(x.shape[:-2], "rejected", dtype=object)
    for index in np.ndindex(status.shape):
        if (found := find_f_waves(x[index], fs, band, background)) is None:
            continue
        row = found.rate, 1000 / found.rate, found.agreement, found.prominence, found.threshold
        for array, value in zip(numbers.values(), (*row, found.n_leads), strict=True):
            array[index] = value
        status[index] = found.status
    return *numbers.values(), status

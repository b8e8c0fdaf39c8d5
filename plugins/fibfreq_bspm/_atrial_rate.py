"""`atrial_rate`: one atrial frequency for a recording, or none if it holds no f-waves."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.errors import caught_warnings, warn_once
from fibfreq_xr._shared.presets import PRESET_BANDS
from fibfreq_xr._shared.sentences import band_step, method_step, window_step
from fibfreq_xr._shared.steps import Attributes, Step, record_after, with_steps
from fibfreq_xr._shared.types import LAZY_TEXT, Band, Duration
from fibfreq_xr.plugin import provenance, result_coords, sliding_windows, time_axis, warn

from ._atrial import SteadyRhythmWarning
from ._preparing import atrial_signal, check_leads, has_beats, ranges
from ._verdict import conduction_rates, judge

_NUMBERS = {
    "frequency": ("Hz", "frequency"),
    "cycle_length": ("ms", "cycle length"),
    "agreement": ("1", "weighted share of the traces within 5%"),
    "f_wave_prominence": ("1", "height of the f-waves' peak over the background"),
    "f_wave_threshold": ("1", "prominence that chance seldom reaches"),
    "n_leads": ("1", "number of usable leads"),
    "confidence": ("1", "probability that there are atrial waves"),
    "ventricular_frequency": ("Hz", "rate of the ventricles"),
}
_LATER = ("confidence", "ventricular_frequency")  # added after 1.1, so a user's label wins
_PRIVATE = ("_is_comb", "_is_in_step", "_change", "_ventricular")  # only for the warnings
_SAMPLE = "sample in window"
_REGULAR = 0.05  # median change between intervals, over the interval; AF gives about 0.2
_SAME_LINE = 0.03  # a lead this near a multiple of the flutter's rate, as a share, is on a harmonic
_LOWEST_EDGE = 2.0  # Hz, of the band that is advised for flutter


def atrial_rate(
    leads: xr.DataArray,
    *,
    band: Band | None = None,
    window: Duration | None = None,
    step: Duration | None = None,
    fs: float | None = None,
    dim: Hashable = "time",
    lead_dim: Hashable = "lead",
    **options: Any,
) -> xr.Dataset:
    """Return the atrial frequency of a surface ECG, or NaN if it holds no f-waves.

    The QRST is cancelled, and a fitted table weighs the spectra of what is left together with the
    beats. The rate is that of a peak, or the fundamental of a comb of lines. Flutter with fixed
    conduction is cancelled with the QRST, and is sought in the average beat. This is no diagnosis:
    tremor can pass for f-waves.

    Parameters
    ----------
    leads
        One or more human ECG leads over time, in any unit: raw, or as the "atrial" recipe returned
        them. Raw leads are better, as only they have the beats. Each recording along a further
        dimension is treated on its own.
    band
        (low, high) in Hz, in which to look for the rate. Default: 3 to 12 Hz.
    window, step
        Follow the rate in sliding windows, each of which is a recording of its own. Use 10 s or
        more.
    fs, dim, lead_dim
        As in ``da.fibfreq.preprocess``.
    **options
        The recipe's, for raw leads: `cancel`, `reject`, `wilson`, `mains`, `highpass`, `lowpass`.

    Returns
    -------
    xarray.Dataset
        Without the leads and time: ``frequency``, ``cycle_length`` and ``status``, which is
        "no_rhythm" without f-waves, "undecided" where flutter could be hidden in the beats,
        "vt_or_vf" where raw leads show those for over a quarter of the time, and "rejected" without
        a usable lead; the ``confidence`` that there are atrial waves;
        ``agreement``, the share of the ``n_leads`` usable leads whose own peak is within 5% of the
        rate; ``ventricular_frequency``; and ``f_wave_prominence``, whose ratio to
        ``f_wave_threshold`` is one of the table's inputs.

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
    df_map : A frequency for each lead.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_bspm import atrial_rate
    >>> leads = ff.simulate.torso(6.2, duration=10, n_bad=0).isel(lead=slice(0, None, 16))
    >>> round(atrial_rate(leads).frequency.item())
    6
    """
    check_leads(leads, "atrial_rate")
    if window is not None:
        return _over_time(leads, window, step, fs, dim, band=band, lead_dim=lead_dim, **options)
    if step is not None:
        raise ValueError("step has no meaning without window. Pass window= too.")
    with caught_warnings() as held:
        signal = atrial_signal(leads, fs, dim, lead_dim, options)
        result = _rates(leads, signal, band, dim, lead_dim)
    notes = [str(one) for one in held if not isinstance(one, SteadyRhythmWarning)]
    if signal.chunks is None:
        notes = _lacking(result, "so the frequency is NaN") + notes + _regular(result)
    warn_once(notes)
    return result.drop_vars(list(_PRIVATE))


def _over_time(
    leads: xr.DataArray,
    window: Duration,
    step: Duration | None,
    fs: float | None,
    dim: Hashable,
    **arguments: Any,
) -> xr.Dataset:
    """Treat each window as a recording of its own."""
    axis = time_axis(leads, fs=fs, dim=dim)
    windows = sliding_windows(axis, window, step)
    timed = [name for name, values in leads.coords.items() if dim in values.dims]
    bare = leads.drop_vars(timed).assign_attrs(fs=axis.fs)
    cut = bare.rolling({dim: windows.length}).construct(_SAMPLE, keep_attrs=True)
    cut = cut.isel({dim: windows.starts + windows.length - 1})
    if cut.chunks is not None:
        cut = cut.chunk(dict.fromkeys(cut.dims, -1) | {dim: "auto"})
    result = atrial_rate(cut, dim=_SAMPLE, **arguments)
    lengths = {"window": windows.length / axis.fs, "step": windows.stride / axis.fs}
    result = with_steps(result, window_step(**lengths))
    return result.assign_coords({dim: windows.centres}).assign_attrs(lengths)


def cautions(
    leads: xr.DataArray, signal: xr.DataArray, mapped: xr.Dataset, dim: Hashable, lead_dim: Hashable
) -> list[str]:
    """Return `df_map`'s sentences on recordings without f-waves, and on harmonics of flutter."""
    low, high = mapped.attrs["band"]
    try:
        result = _rates(leads, signal, (low, high), dim, lead_dim)
        if high < PRESET_BANDS["af"][1] and result["frequency"].isnull().any():
            # The band that avoids a flutter's harmonics also leaves out most of its evidence.
            wide = _rates(leads, signal, (low, PRESET_BANDS["af"][1]), dim, lead_dim)
            result = result.where(~(wide["frequency"] < high), wide)
    except ValueError:  # a map may be made with filters or a band that leave nothing to judge by
        return []
    notes = _lacking(result, "so the frequencies there are likely to be those of noise")
    if (is_in_step := result["_is_in_step"] == 1).any():
        notes.append(
            f"Flutter at {float(result['frequency'].where(is_in_step).median()):.1f} Hz keeps step "
            "with the beats and is cancelled with them, so the frequencies there are likely to be "
            "those of noise. Use atrial_rate."
        )
    rate = result["frequency"].where((result["_is_comb"] == 1) & ~is_in_step).variable
    multiple = mapped["frequency"].variable / rate
    is_harmonic = (multiple > 1.5) & (abs(multiple / multiple.round() - 1) < _SAME_LINE)
    if count := int(is_harmonic.sum()):
        own = rate.where(is_harmonic)
        low, high = max(float(own.min()) - 1, _LOWEST_EDGE), 1.6 * float(own.min())
        notes.append(
            f"The atrial waves are regular, as in flutter, at {float(own.median()):.1f} Hz. "
            f"{count} of the frequencies are harmonics of that, and no fast regions. Pass "
            f"band=({low:.1f}, {high:.1f})."
        )
    return notes


def _lacking(result: xr.Dataset, consequence: str) -> list[str]:
    notes, status = [], result["status"].values

    def where(count: int) -> str:
        return (
            "the recording"
            if status.size == 1
            else f"{count} of {status.size} recordings or windows"
        )

    if count := int((status == "no_rhythm").sum()):
        notes.append(f"No f-waves were found in {where(count)}, {consequence}.")
    if count := int((status == "vt_or_vf").sum()):
        notes.append(f"VT or VF hides the atria in {where(count)}, {consequence}.")
    if count := int((status == "undecided").sum()):
        rates = conduction_rates(result["_ventricular"].values[status == "undecided"][0])
        notes.append(
            f"Flutter may be hidden in the steady beats of {where(count)}, which is undecided, "
            f"{consequence}. {'In the first, it' if count > 1 else 'It'} would be {rates}. Look at "
            "it with plot_atrial_rate."
        )
    return notes


def _regular(result: xr.Dataset) -> list[str]:
    """The rate stands, as AF may be paced or come with AV block."""
    count = int((result["frequency"].notnull() & (result["_change"] < _REGULAR)).sum())
    where = "" if result["status"].size == 1 else f" in {count} of the recordings with a rate"
    note = (
        f"The ventricular rhythm is regular{where}, which is rare in AF unless it is paced. The "
        "waves may be flutter, tremor or an artefact: look at them with plot_atrial_rate."
    )
    return [note] if count else []


def _rates(
    leads: xr.DataArray, signal: xr.DataArray, band: Any, dim: Hashable, lead_dim: Hashable
) -> xr.Dataset:
    fs, band, background = ranges(signal, band, dim)
    arrays = [signal, *([leads] if has_beats(leads, signal) else [])]
    if lead_dim not in signal.dims:
        arrays = [
            one.drop_vars("rejected", errors="ignore").expand_dims(lead_dim) for one in arrays
        ]
    if signal.chunks is not None:
        arrays = [one.chunk(dict(arrays[0].chunksizes) | {lead_dim: -1, dim: -1}) for one in arrays]
    of_leads = [name for name, values in arrays[0].coords.items() if lead_dim in values.dims]
    labelled = arrays[0].drop_vars(of_leads)
    taken = [name for name in _LATER if name in labelled.coords or name in labelled.dims]
    coords = result_coords(labelled, dim, [n for n in (*_NUMBERS, "status") if n not in taken])
    names = [*_NUMBERS, *_PRIVATE]
    *numbers, status = xr.apply_ufunc(
        partial(_judge_each, fs=fs, band=band, background=background),
        *(one.variable for one in arrays),
        input_core_dims=[[lead_dim, dim]] * len(arrays),
        output_core_dims=[[]] * (len(names) + 1),
        output_dtypes=[float] * len(names) + [LAZY_TEXT],
        dask="parallelized",
        keep_attrs=False,
    )
    for variable, (units, long_name) in zip(numbers, _NUMBERS.values(), strict=False):
        variable.attrs = {"units": units, "long_name": long_name}
    variables = list(zip(names, numbers, strict=True))
    if status.chunks is None:  # as in `estimate`: objects, whatever pandas would infer
        status = xr.Variable(status.dims, np.asarray(status.values, dtype=object), fastpath=True)
    status.attrs = {"units": "", "long_name": "status of the estimate"}
    status.attrs |= {"no_rhythm": "no f-waves", "rejected": "no answer: no lead is usable"}
    status.attrs["vt_or_vf"] = "no atrial rate: the ventricles are in VT or VF"
    status.attrs["undecided"] = "undecided: flutter may be hidden in the beats"
    if status.chunks is None and status.size == 1 and status.values.item() == "undecided":
        status.attrs["undecided"] += (
            f" ({conduction_rates(dict(variables)['ventricular_frequency'].values.item())})"
        )
    variables.insert(2, ("status", status))
    for name in taken:
        warn(f"atrial_rate leaves out its {name!r}, as the input has one of that name.")
    kept = {name: variable for name, variable in variables if name not in taken}
    attrs = provenance(signal, "atrial_rate", fs, band=band)
    return xr.Dataset(kept, coords, attrs | record_after(signal.attrs, _step({}), band_step(band)))


def _judge_each(
    x: np.ndarray, raw: np.ndarray | None = None, *, fs: float, band: Band, background: Band
) -> tuple[np.ndarray, ...]:
    """Return the arrays of `_NUMBERS` and `_PRIVATE` and the status, for (..., lead, time)."""
    numbers = {name: np.full(x.shape[:-2], np.nan) for name in (*_NUMBERS, *_PRIVATE)}
    numbers["n_leads"][...] = 0
    status = np.full(x.shape[:-2], "rejected", dtype=object)
    for index in np.ndindex(status.shape):
        if (
            found := judge(None if raw is None else raw[index], x[index], fs, band, background)
        ) is None:
            continue
        waves, beats = found.waves, found.beats
        row = {
            "frequency": found.rate,
            "cycle_length": 1000 / found.rate,
            "agreement": np.nan if found.is_in_step else waves.agreement(found.rate),
            "f_wave_prominence": waves.prominence,
            "f_wave_threshold": waves.threshold,
            "n_leads": waves.n_leads,
            "confidence": found.confidence,
            "ventricular_frequency": beats.rate if beats else np.nan,
            "_ventricular": beats.rate if beats else np.nan,
            "_is_comb": waves.is_comb,
            "_is_in_step": found.is_in_step,
            "_change": beats.features["usual_change"] if beats else np.nan,
        }
        for name, value in row.items():
            numbers[name][index] = value
        status[index] = found.status
    return *numbers.values(), status


def _step(options: Attributes) -> Step:
    summary = "The peak of the leads' atrial spectrum, or in flutter its fundamental."
    return method_step("atrial_rate", options, summary)


def old_steps(settings: Attributes) -> list[Step]:
    return [_step({})] if settings.get("method") == "atrial_rate" else []

"""`fit_harmonics`: the paper's table of spectral parameters, for many traces at once."""

from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.sentences import band_step, method_step
from fibfreq_xr._shared.steps import Attributes, Step, record_after
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import provenance, result_coords, time_axis, warn

from ._references import BARQUERO_PEREZ

_ENVELOPE_STEP = 0.25  # Hz: finer than the harmonics of any heart are spaced
# By their own dimension: units, where "signal" stands for the input's, and long names.
_VARIABLES = {
    None: {
        "frequency": ("Hz", "fundamental frequency"),
        "p1": ("1", "share of the energy in the near-periodic part"),
        "pe": ("1", "share of the energy left unexplained"),
        "dominant_frequency": ("Hz", "dominant frequency of the raw signal"),
        "dominant_power": ("1/Hz", "normalised power at the dominant frequency"),
        "dominant_width": ("Hz", "width of the dominant peak at 75% of its height"),
    },
    "harmonic": {
        "harmonic_frequency": ("Hz", "frequency of harmonic"),
        "harmonic_power": ("1/Hz", "normalised power at harmonic"),
        "harmonic_width": ("Hz", "width of harmonic at 75% of its height"),
        "lower_amplitude": ("signal", "amplitude of lower sideband"),
        "harmonic_amplitude": ("signal", "amplitude of harmonic"),
        "upper_amplitude": ("signal", "amplitude of upper sideband"),
        "modulus": ("signal", "modulus of harmonic and sidebands"),
    },
    "envelope_frequency": {"spectral_envelope": ("1", "normalised spectral envelope")},
}


def fit_harmonics(
    da: xr.DataArray,
    f0: float | xr.DataArray | None = None,
    *,
    band: Band | None = None,
    preset: str | None = None,
    max_harmonic_frequency: float | None = None,
    segment: float = 4.0,
    fs: float | None = None,
    dim: Hashable = "time",
) -> xr.Dataset:
    """Fit `foa`'s model to every trace, and return each harmonic's amplitude, power and width.

    Parameters
    ----------
    da
        Signals with a time dimension and any others. A dask array is loaded.
    f0
        The fundamental in Hz: one number, or one for each trace, such as a pacing rate or another
        method's ``frequency``. Default: the one that `foa` finds.
    band, preset, max_harmonic_frequency, fs, dim
        As in ``estimate("foa")``. `band` limits the dominant frequency too.
    segment
        Seconds in each Welch segment of the untapered spectrum, as in `dfa`.

    Returns
    -------
    xarray.Dataset
        For each trace: ``frequency`` (f0), ``status``, ``p1``, ``pe``, ``dominant_frequency``
        (fd), ``dominant_power`` (Pn(fd)) and ``dominant_width`` (bw(fd)). Pn is the spectrum with
        unit area up to the Nyquist frequency.

        Over ``harmonic``, which counts from 1 and is padded with NaN: ``harmonic_frequency``,
        ``harmonic_power`` (Pn(k·f0)), ``harmonic_width``, ``harmonic_amplitude`` (A_k), the
        sidebands' ``lower_amplitude`` and ``upper_amplitude``, and their sum ``modulus`` (M_k).

        Over ``envelope_frequency``: ``spectral_envelope``, a curve through the moduli divided by
        the largest. All traces share its grid, so it can be averaged over any group. It is NaN
        below a trace's f0 and above its last harmonic.

    See Also
    --------
    plot_envelope : Draw one trace's amplitudes.

    References
    ----------
    Barquero-Pérez et al. (2010). Fundamental frequency and regularity of cardiac electrograms with
    Fourier organization analysis. IEEE Trans. Biomed. Eng. 57(9):2168-2177, Table I and Fig. 5.
    doi:10.1109/TBME.2010.2049574

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_foa import fit_harmonics
    >>> found = fit_harmonics(ff.simulate.sinusoid([4.0, 5.0], duration=4), f0=5.0)
    >>> found.harmonic_amplitude.sel(harmonic=1).values.round(2)
    array([0., 1.])
    >>> mean_envelope = found.spectral_envelope.mean("trace")
    """
    from ._harmonics import describe, fundamental_limits  # importing the plugin loads no numba

    if not isinstance(da, xr.DataArray):
        raise ValueError(f"fit_harmonics takes a DataArray; got {type(da).__name__}.")
    axis, da = time_axis(da, fs=fs, dim=dim), da.compute()
    given = None if f0 is None else _per_trace(f0, da.isel({dim: 0}, drop=True))
    common: dict[str, Any] = {"band": band, "preset": preset, "fs": fs, "dim": dim}
    reach = max_harmonic_frequency
    limit = {} if reach is None else {"max_harmonic_frequency": reach}  # None would undo a preset
    found = da.fibfreq.estimate("foa", **common, **limit)
    peaks = da.fibfreq.estimate("dfa", rectify=False, segment=segment, **common)
    status, tops = found["status"].values.astype(object), found["max_harmonic_frequency"].values
    rates = found["frequency"].values if given is None else given
    if given is not None:
        slowest, fastest = fundamental_limits(axis.fs, axis.size)
        readable, possible = np.isfinite(tops), (given >= slowest) & (given <= fastest)
        status[readable] = np.where(possible, "ok", "no_fit")[readable]
        rates = np.where(readable & possible, given, np.nan)
        rule = f"f0 must be from {slowest:.3g} Hz, which is four cycles, to {fastest:.4g} Hz"
        if not possible.any():
            raise ValueError(f"{rule}; got {given.flat[0]:g}.")
        if not possible.all():
            warn(f'{np.sum(~possible)} of {given.size} traces have the status "no_fit": {rule}.')
    x = da.transpose(*found["status"].dims, dim).values.reshape(-1, axis.size)
    highest = np.nan_to_num(np.fmax(tops, rates)).max()
    grid = _ENVELOPE_STEP * np.arange(1, highest / _ENVELOPE_STEP + 1)
    dominant = peaks["dominant_frequency"].values.ravel()
    table = describe(x, axis.fs, rates.ravel(), tops.ravel(), dominant, segment, grid)

    names = [name for group in _VARIABLES.values() for name in group]
    coords = result_coords(da, dim, [*names, "status", "harmonic", "envelope_frequency"])
    attrs = provenance(da, "fit_harmonics", axis.fs, band=found.attrs["band"], segment=segment)
    steps = [_step({"segment": segment})]
    if band is not None:
        steps.append(band_step(attrs["band"]))
    attrs |= record_after(da.attrs, *steps)
    result = xr.Dataset({"status": found["status"].variable.copy(data=status)}, coords, attrs)
    for own, group in _VARIABLES.items():
        for name, (units, label) in group.items():
            units = str(da.attrs.get("units") or "a.u.") if units == "signal" else units
            values = table[name].reshape(status.shape + table[name].shape[1:])
            dims = found["status"].dims if own is None else (*found["status"].dims, own)
            result[name] = dims, values, {"units": units, "long_name": label}
    return result.assign_coords(
        harmonic=np.arange(1, result.sizes["harmonic"] + 1),
        envelope_frequency=("envelope_frequency", grid, {"units": "Hz", "long_name": "frequency"}),
    )


def _per_trace(f0: float | xr.DataArray, traces: xr.DataArray) -> np.ndarray:
    if isinstance(f0, Real) and not isinstance(f0, bool):
        return np.full(traces.shape, float(f0))
    if isinstance(f0, xr.DataArray) and set(f0.dims) <= set(traces.dims):
        try:
            rates, _ = xr.align(f0, traces, join="right")
        except ValueError as error:
            raise ValueError(f"f0 does not match the signal's traces: {error}") from error
        return rates.broadcast_like(traces).transpose(*traces.dims).values.astype(float)
    raise ValueError(
        f"f0 must be a number in Hz, or a DataArray over the dimensions {traces.dims}, such as a "
        "result's frequency for one method."
    )


def _step(options: Attributes) -> Step:
    summary = "A series of harmonics fitted by least squares."
    return method_step("fit_harmonics", options, summary, [BARQUERO_PEREZ])


def old_steps(settings: Attributes) -> list[Step]:
    return [_step({})] if settings.get("method") == "fit_harmonics" else []

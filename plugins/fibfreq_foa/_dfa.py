"""DFA: dominant frequency analysis of the rectified signal, with the organization indices."""

import numpy as np

from fibfreq_xr._shared.numerics.deflections import DEFLECTION_BAND, keep_deflections
from fibfreq_xr._shared.numerics.events import status_where
from fibfreq_xr._shared.numerics.peaks import highest_peak, low_welch, low_welch_area
from fibfreq_xr._shared.numerics.rows import TINY
from fibfreq_xr._shared.numerics.spectra import welch_area
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Curve, Explanation, Output, estimator

from ._botteron import LOWPASS, MOUSE_LOWPASS, lacks_for_filters, lacks_pair, pulses
from ._indices import indices, peak_edges, raw_spectrum
from ._peak_shares import HALF_WIDTH, SHARES, lacks_width, peak_shares, usable_width
from ._rate import fundamentals
from ._references import BARQUERO_PEREZ, BOTTERON
from ._smoothness import ADVICE, smoothness

_RESOLUTION = 0.06  # Hz: a coarser grid misses rates between its bins
_POINTS_PER_BIN = 4  # at least, where a long segment resolves more than that grid
_FEWEST_SAMPLES = 16  # in a segment


def _searched(band: Band, seconds: float, rectify: bool, lowpass: float) -> Band:
    """Return the part of the band that a segment resolves and the low-pass leaves."""
    return max(band[0], 1 / seconds), min(band[1], 2 * lowpass) if rectify else band[1]


def _seconds(n_samples: int, fs: float, segment: float) -> float:
    return min(n_samples, round(segment * fs)) / fs


def _requires(
    fs: float,
    n_samples: int,
    band: Band,
    rectify: bool,
    segment: float,
    index_band: Band,
    passband: Band,
    lowpass: float,
    half_width: float,
) -> str | None:
    if lack := lacks_pair("index_band", index_band) or lacks_width(half_width):
        return lack
    if rectify and (lack := lacks_for_filters(fs, n_samples, passband, lowpass)):
        return f"{lack}. For a smooth signal, pass rectify=False"
    if index_band[0] >= fs / 2:
        return f"an index_band that starts below the Nyquist frequency; got {index_band!r}"
    if rectify and band[0] >= 2 * lowpass:
        return f"a band that starts below {2 * lowpass:g} Hz, or a higher lowpass="
    highest = _searched(band, 1, rectify, lowpass)[1]
    shortest = max(2 / highest, _FEWEST_SAMPLES / fs)
    if _seconds(n_samples, fs, segment) < shortest:
        return (
            f"a record and a segment= of at least {shortest:.3g} s for rates up to {highest:g} Hz"
        )
    return None


def _rate(
    x: np.ndarray, fs: float, seconds: float, searched: Band, is_pulses: bool
) -> tuple[np.ndarray, float, np.ndarray]:
    """Return each row's Welch peak, with the spectrum's step in Hz and the spectrum."""
    low, high = searched
    step, power = low_welch(
        x, fs, seconds, "hann", min(_RESOLUTION, 1 / (_POINTS_PER_BIN * seconds)), high
    )
    peak = highest_peak(power, step, low, high)
    f0 = fundamentals(power, step, peak, max(low, 2 / seconds)) if is_pulses else peak
    return f0, step, power


def _explain(
    x: np.ndarray,
    fs: float,
    band: Band,
    rectify: bool,
    segment: float,
    index_band: Band,
    passband: Band,
    lowpass: float,
) -> Explanation:
    row, seconds = x[None], _seconds(len(x), fs, segment)
    low, high = _searched(band, seconds, rectify, lowpass)
    envelope = pulses(keep_deflections(row, fs, passband), fs, lowpass) if rectify else row
    f0, rate_step, rate_power = _rate(envelope, fs, seconds, (low, high), rectify)
    dominant = indices(row, fs, band, seconds, index_band, f0)["dominant_frequency"]
    peaks = np.column_stack([f0, dominant])
    step, power = raw_spectrum(row, fs, seconds, max(min(index_band[1], fs / 2), peaks.max()))
    raw = _unit_area(step, power, welch_area(row, round(seconds * fs), "boxcar"), "raw spectrum")
    rate_area = low_welch_area(envelope, fs, seconds, "hann")
    searched = _unit_area(rate_step, rate_power, rate_area, "normalised spectrum")
    curves = {"spectrum": searched, "raw_spectrum": raw}
    edges, values = np.concatenate(peak_edges(power, step, peaks, 1 / seconds)).T, {}
    for name, pair in zip(("fundamental", "dominant"), edges, strict=True):
        heights = np.interp(pair, np.asarray(raw.x), np.asarray(raw.y))
        label = f"{name} peak at 75%"
        curves[f"{name}_edges"] = Curve(pair, heights, "1/Hz", label, style="points")
        values[f"{name}_width"] = pair[1] - pair[0], "Hz"
    if rectify:
        time = np.arange(len(x)) / fs
        curves["envelope"] = Curve(time, envelope[0], "signal", "rectified signal", over="time")
    return Explanation(curves, values=values)


def _unit_area(step: float, power: np.ndarray, area: np.ndarray, long_name: str) -> Curve:
    density = power[0] / max(area[0], TINY)
    return Curve(step * np.arange(len(density)), density, "1/Hz", long_name)


@estimator(
    "dfa",
    purpose="electrograms, rectified",
    spectral=True,
    outputs={
        "dominant_frequency": Output("Hz", "dominant frequency of the raw signal"),
        "peak_width": Output("Hz", "width of the dominant peak at 75% of its height"),
        "regularity_index": Output("1", "regularity index"),
        "organization_index": Output("1", "organization index"),
        **SHARES,
    },
    presets={"mouse": {"lowpass": MOUSE_LOWPASS, "index_band": (2.0, 180.0)}},
    requires=_requires,
    explain=_explain,
    references=[BARQUERO_PEREZ, BOTTERON],
)
def dfa(
    x: np.ndarray,
    fs: float,
    band: Band,
    *,
    rectify: bool = True,
    segment: float = 4.0,
    index_band: Band = (2.0, 30.0),
    passband: Band = DEFLECTION_BAND,
    lowpass: float = LOWPASS,
    half_width: float = HALF_WIDTH,
) -> dict[str, np.ndarray]:
    """The Welch peak of the band-passed, rectified signal: dominant frequency analysis.

    Where that peak is one of a series of harmonics that all reach 75% of it, the answer is their
    fundamental. It warns of traces without sharp deflections, such as VF in an ECG: use `df` there.

    `spectral_regularity` and `spectral_organization` are those of `df`, on the rectified signal.
    `dominant_frequency` is the Welch peak of the raw signal. The rest come from the raw signal's
    spectrum without a taper (Barquero-Pérez et al. 2010, section II): `peak_width` is
    the dominant peak's at 75% of its height, `regularity_index` the share of the power within that
    width, and `organization_index` the share within those of `frequency` and four harmonics.

    Parameters
    ----------
    rectify
        Apply the "botteron" recipe first. Turn it off for smooth signals, such as optical ones.
    segment
        Seconds in each Welch segment, or the whole trace if that is shorter. They overlap by half.
    index_band
        In Hz. The paper's two indices count only the power in it. It uses (2, 15) in VF.
    passband, lowpass
        The recipe's filters, in Hz.
    half_width
        In Hz, for the two spectral indices, as in `df`.
    """
    seconds = _seconds(x.shape[1], fs, segment)
    low, high = _searched(band, seconds, rectify, lowpass)
    envelope = x
    is_leakage = is_smooth = np.zeros(len(x), dtype=bool)
    if rectify:
        sharp = keep_deflections(x, fs, passband)
        is_leakage, is_smooth = smoothness(x, sharp, fs, passband[0])
        envelope = pulses(sharp, fs, lowpass)
    f0, step, power = _rate(envelope, fs, seconds, (low, high), rectify)
    at_edge = (f0 < max(low + step / 2, 2 / seconds)) | (f0 > high - step / 2)
    status = status_where(at_edge, "band_edge")
    status[is_leakage] = "no_deflections"
    found = indices(x, fs, band, seconds, index_band, f0)
    found |= peak_shares(power, step, (low, high), f0, usable_width(half_width, seconds))
    for name in ("organization_index", *SHARES):
        found[name][is_leakage] = np.nan
    advice = np.array(["", ADVICE], dtype=object)[is_smooth.astype(np.intp)]
    return {"frequency": f0, **found, "status": status, "advice": advice}

"""DF: the dominant frequency as most papers mean it, the peak of a Welch spectrum."""

from typing import NamedTuple

import numpy as np

from fibfreq_xr._shared.numerics.events import status_where
from fibfreq_xr._shared.numerics.fine_spectra import fine_spectrum
from fibfreq_xr._shared.numerics.peaks import highest_peak
from fibfreq_xr._shared.numerics.rows import TINY
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Curve, Explanation, estimator

from ._peak_shares import HALF_WIDTH, MAIN_LOBE, SHARES, lacks_width, peak_shares, usable_width
from ._references import WELCH

_DEFAULT_BAND = (0.5, 45.0)  # Hz: above breathing and drift, and below the mains
_POINTS_PER_BIN = 3  # the logarithm of a peak is then nearly a parabola
_FEWEST_SAMPLES = 16  # in a segment
_FEWEST_CYCLES = 2  # in a segment, at the top of the band
_LEAK_BINS = 24  # beyond them, the sidelobes are 90 dB down
_LEAK_MARGIN = 4.0  # times a line's sidelobes in power, as drift is more than one line


class _Peaks(NamedTuple):
    frequency: np.ndarray
    status: np.ndarray
    power: np.ndarray  # (trace, bin), from 0 Hz
    step: float  # Hz between bins
    searched: Band
    seconds: float  # in a segment


def _searched(band: Band, band_given: bool, fs: float, seconds: float) -> Band:
    low, high = band if band_given else _DEFAULT_BAND
    return max(low, 1 / seconds), min(high, fs / 2)


def _requires(
    fs: float, n_samples: int, band: Band, band_given: bool, segment: float, half_width: float
) -> str | None:
    high = _searched(band, band_given, fs, 1.0)[1]
    if high <= _DEFAULT_BAND[0] and not band_given:
        return f"a band, as the sampling rate is only {fs:g} Hz"
    shortest = max(_FEWEST_CYCLES / high, _FEWEST_SAMPLES / fs)
    if not min(n_samples / fs, segment) >= shortest:
        return f"a record and a segment= of at least {shortest:.3g} s for rates up to {high:g} Hz"
    return lacks_width(half_width)


def _leakage(bins_away: np.ndarray) -> np.ndarray:
    """Return the most of a line's power that a Hann taper spreads that far, with a margin."""
    away = np.maximum(bins_away, 1)
    return _LEAK_MARGIN / np.maximum((np.pi * away * (away**2 - 1)) ** 2, _LEAK_MARGIN)


def _find_peaks(x: np.ndarray, fs: float, band: Band, band_given: bool, segment: float) -> _Peaks:
    length = round(min(x.shape[1], segment * fs))
    seconds = length / fs
    low, high = _searched(band, band_given, fs, seconds)
    step, power = fine_spectrum(x, fs, length, "hann", 1 / (_POINTS_PER_BIN * seconds), high)
    below = power[:, : int(low / step) + 1]
    drift_height, drift_frequency = below.max(axis=1), step * below.argmax(axis=1)
    if not band_given:
        # Strong drift reaches into the band through the taper, so what it explains is left out.
        above = power[:, below.shape[1] :][:, : _LEAK_BINS * _POINTS_PER_BIN]
        leaked = _leakage(np.arange(above.shape[1]) * step * seconds)
        above[above <= drift_height[:, None] * leaked] = 0
        below *= above[:, :1] > 0  # it stays only as the flank of a slow rhythm's peak
    frequency = highest_peak(power, step, low, high)
    nearest = np.rint(np.nan_to_num(frequency) / step).astype(int)
    height = power[np.arange(len(x)), nearest]
    bins_away = (frequency - drift_frequency) * seconds
    is_sidelobe = (bins_away > MAIN_LOBE) & (height <= drift_height * _leakage(bins_away))
    status = status_where((frequency <= low) | (frequency >= high) | is_sidelobe, "band_edge")
    is_empty = ~(height > 0) | (is_sidelobe & (not band_given))
    status[is_empty], frequency[is_empty] = "no_rhythm", np.nan
    return _Peaks(frequency, status, power, step, (low, high), seconds)


def _explain(
    x: np.ndarray, fs: float, band: Band, band_given: bool, segment: float, half_width: float
) -> Explanation:
    found = _find_peaks(x[None], fs, band, band_given, segment)
    (low, high), width = found.searched, usable_width(half_width, found.seconds)
    frequencies = found.step * np.arange(found.power.shape[1])
    inside = (frequencies >= low) & (frequencies <= high)
    density = found.power[0] / max(found.step * found.power[0, inside].sum(), TINY)
    curves = {"spectrum": Curve(frequencies, density, "1/Hz", "normalised spectrum")}
    if np.isfinite(found.frequency[0]):
        edges = np.clip(found.frequency + np.array([-width, width]), low, high)
        heights = np.interp(edges, frequencies, density)
        curves["peak_edges"] = Curve(edges, heights, "1/Hz", "ends of the peak", style="points")
    values = {"lowest_searched": low, "highest_searched": high, "peak_half_width": width}
    return Explanation(curves, values={name: (hz, "Hz") for name, hz in values.items()})


@estimator(
    "df",
    purpose="dominant frequency",
    spectral=True,
    outputs=SHARES,
    requires=_requires,
    explain=_explain,
    references=[WELCH],
)
def df(
    x: np.ndarray,
    fs: float,
    band: Band,
    band_given: bool = True,
    *,
    segment: float = 4.0,
    half_width: float = HALF_WIDTH,
) -> dict[str, np.ndarray]:
    """The peak of the Welch spectrum of the signal as given: the plain dominant frequency.

    Nothing is rectified, so it suits smooth signals: VF in an ECG, f-waves and optical signals. The
    taper is Hann's, and the peak is placed between bins. Without a band it searches 0.5 to 45 Hz,
    which leaves out the mains, and passes over what baseline wander leaks into that range.

    `spectral_regularity` is the share of the band's power within `half_width` of the peak.
    `spectral_organization` adds that around the peak's harmonics in the band. A pure tone gives 1.

    Parameters
    ----------
    segment
        Seconds in each Welch segment, or the whole trace if that is shorter. They overlap by half.
    half_width
        In Hz. It is widened to the taper's main lobe, 2 / segment, where that is more.
    """
    found = _find_peaks(x, fs, band, band_given, segment)
    width = usable_width(half_width, found.seconds)
    shares = peak_shares(found.power, found.step, found.searched, found.frequency, width)
    return {"frequency": found.frequency, **shares, "status": found.status}

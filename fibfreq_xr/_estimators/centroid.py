"""The shape of VF's spectrum, as the resuscitation literature measures it."""

import numpy as np
import scipy.fft

from .._shared.numerics.events import status_where
from .._shared.numerics.rows import sum_of_squares
from .._shared.numerics.spectra import EMPTY_SHARE, band_bins, lacks_bins, power_of, taper_weights
from .._shared.references import Reference
from .._shared.types import Band
from ..plugin import Curve, Explanation, Output, estimator

_USUAL_BAND = (2.0, 48.0)  # Hz: above chest compressions, and below the mains
_PIECE = 2.048  # seconds. AMSA grows with the length of its transform, so that is fixed.
_FEWEST_BINS = 3

_UNCHECKED = "[Not checked against the paper: do that before you cite it.]"
_REFERENCES = [
    Reference(
        ("Dzwonczyk, R", "Brown, CG", "Werman, HA"),
        1990,
        "The median frequency of the ECG during ventricular fibrillation: its use in an algorithm "
        "for estimating the duration of cardiac arrest",
        journal="IEEE Trans. Biomed. Eng.",
        volume="37",
        pages="640–646",
        note=_UNCHECKED,
    ),
    Reference(
        ("Marn-Pernat, A", "Weil, MH", "Tang, W", "Pernat, A", "Bisera, J"),
        2001,
        "Optimizing timing of ventricular defibrillation",
        journal="Crit. Care Med.",
        volume="29",
        pages="2360–2365",
        note=_UNCHECKED,
    ),
    Reference(
        ("Neurauter, A", "Eftestøl, T", "Kramer-Johansen, J", "others"),
        2007,
        "Prediction of countershock success using single features from multiple ventricular "
        "fibrillation frequency bands and feature combinations using neural networks",
        journal="Resuscitation",
        volume="73",
        pages="253–263",
    ),
]


def _band(fs: float, band: Band, band_given: bool) -> Band:
    return band if band_given else (_USUAL_BAND[0], min(_USUAL_BAND[1], fs / 2))


def _requires(fs: float, n_samples: int, band: Band, band_given: bool) -> str | None:
    length = min(round(_PIECE * fs), n_samples)
    return lacks_bins(fs, length, _band(fs, band, band_given), _FEWEST_BINS)


def _spectra(x: np.ndarray, fs: float, band: Band) -> tuple[np.ndarray, np.ndarray]:
    """Return the band's frequencies, and the squared amplitudes as (trace, piece, frequency)."""
    length = min(round(_PIECE * fs), x.shape[1])
    starts = np.linspace(0, x.shape[1] - length, -(-x.shape[1] // length)).round().astype(int)
    pieces = np.stack([x[:, start : start + length] for start in starts], axis=1)
    pieces -= pieces.mean(axis=2, keepdims=True)
    pieces *= taper_weights("hann", length)
    first, last = band_bins(band, fs, length)
    # A sine on a bin fills it to a quarter of the length, and each neighbour to an eighth.
    squared = power_of(scipy.fft.rfft(pieces)[..., first : last + 1]) * (2 / length) ** 2
    return np.arange(first, last + 1) * fs / length, squared


def _median_slope(x: np.ndarray, fs: float, band: Band) -> np.ndarray:
    """The cosine transform mirrors the ends, and the slope of each cosine is a sine."""
    n = x.shape[1]
    hertz = np.arange(1, n) * fs / (2 * n)
    gain = 2 * np.pi * hertz * ((band[0] <= hertz) & (hertz <= band[1]))
    slope = scipy.fft.idst(scipy.fft.dct(x)[:, 1:] * gain, n=n)
    ranked = np.sort(np.abs(slope, out=slope))
    return np.asarray(ranked[:, (n - 1) // 2] + ranked[:, n // 2]) / 2


def _explain(x: np.ndarray, fs: float, band: Band, band_given: bool) -> Explanation:
    frequencies, squared = _spectra(x[None], fs, _band(fs, band, band_given))
    amplitudes = np.sqrt(squared[0]).mean(axis=0)
    return Explanation({"spectrum": Curve(frequencies, amplitudes, "signal", "amplitude")})


@estimator(
    "centroid",
    purpose="VF's median frequency, AMSA and median slope",
    outputs={
        "amsa": Output("signal Hz", "amplitude spectrum area"),
        "median_slope": Output("signal/s", "median slope"),
    },
    requires=_requires,
    explain=_explain,
    references=_REFERENCES,
    sentence=f"It is the centre of mass of the power spectrum, by default from {_USUAL_BAND[0]:g} "
    f"to {_USUAL_BAND[1]:g} Hz. The spectrum and its amplitude spectrum area (AMSA) were averaged "
    f"over Hann-tapered pieces of {_PIECE:g} s.",
)
def centroid(x: np.ndarray, fs: float, band: Band, band_given: bool) -> dict[str, np.ndarray]:
    """The power spectrum's centre of mass, with the amplitude spectrum area and the median slope.

    It is often called VF's median frequency. Harmonics raise it, so it is no activation rate. All
    three are taken from 2 to 48 Hz, unless a band or a preset is given. The spectrum is the mean
    over Hann-tapered pieces of 2.048 s, and a sine of 1 mV on a bin at 5 Hz has an `amsa` of 5.
    """
    band = _band(fs, band, band_given)
    frequencies, squared = _spectra(x, fs, band)
    power = squared.mean(axis=1)
    total = power.sum(axis=1)
    is_empty = total <= EMPTY_SHARE * sum_of_squares(x) / x.shape[1]
    return {
        "frequency": (power * frequencies).sum(axis=1) / np.where(is_empty, np.nan, total),
        "amsa": (np.sqrt(squared).mean(axis=1) * frequencies).sum(axis=1),
        "median_slope": _median_slope(x, fs, band),
        "status": status_where(is_empty, "no_rhythm"),
    }

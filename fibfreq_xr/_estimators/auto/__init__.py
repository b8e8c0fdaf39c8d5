"""Auto: the mean activation rate, from whichever evidence a trace holds."""

import numpy as np

from ..._shared.events import status_where
from ..._shared.spectra import Band, lacks_bins
from ...dsp import spectral_peak
from ...plugin import Curve, Explanation, Output, estimator
from ..common import EVENT_OUTPUTS
from .weighing import BASES, search_band, weigh

_FEWEST_SAMPLES = 32
_VERDICTS = np.array(["none", "irregular", "regular"], dtype=object)


def _requires(fs: float, n_samples: int, band: Band) -> str | None:
    if n_samples < _FEWEST_SAMPLES:
        return f"at least {_FEWEST_SAMPLES} samples"
    return lacks_bins(fs, n_samples, search_band(fs, band), 3)


def _explain(x: np.ndarray, fs: float, band: Band, remove_hum: bool) -> Explanation:
    found = weigh(x[None], fs, band, remove_hum, thorough=True)
    power = found.cleaned.power[0]
    frequencies = np.arange(len(power)) * found.cleaned.step
    shown = frequencies >= search_band(fs, band)[0] - found.cleaned.step
    amplitude = np.sqrt(power[shown] / max(power[shown].max(), np.finfo(float).tiny))
    candidates = np.append(found.candidates, spectral_peak(x[None], fs, band))
    events = np.empty(0)
    rejected: list[float] = []
    for _, rhythm in found.rhythms:
        events = rhythm.events[0, : rhythm.counts[0]] / fs
        candidates = candidates[np.abs(candidates / rhythm.frequency[0] - 1) > 0.05]
    for candidate in np.sort(candidates[np.isfinite(candidates)]):
        if not rejected or candidate > 1.05 * rejected[-1]:
            rejected.append(candidate)
    spectrum = Curve(frequencies[shown], amplitude, "1", "relative amplitude")
    return Explanation({"spectrum": spectrum}, events=events, candidates=rejected)


@estimator(
    "auto",
    outputs={
        "verdict": Output("", "regular, irregular or none", str),
        "frequency_low": Output("Hz", "lower end of the 95% interval"),
        "frequency_high": Output("Hz", "upper end of the 95% interval"),
        "dominant_frequency": Output("Hz", "dominant frequency of the raw signal"),
        "basis": Output("", "evidence that gave the frequency", str),
        **EVENT_OUTPUTS,
    },
    requires=_requires,
    explain=_explain,
)
def auto(x: np.ndarray, fs: float, band: Band, *, remove_hum: bool = True) -> dict[str, np.ndarray]:
    """The mean activation rate, with a 95% interval and a verdict; none for noise.

    Three kinds of evidence are weighed, and `basis` names the one used. Sharp "activations" are
    counted. Failing that, a series of "harmonics" gives its fundamental. Failing that, an
    "oscillation" gives the centre of its spectral hump. With none of them, the `verdict` is "none".

    Parameters
    ----------
    remove_hum
        Remove lines at 50 or 60 Hz and their harmonics first. Turn it off for a rhythm that fast.
    """
    found = weigh(x, fs, band, remove_hum)
    frequency, low, high, cv, n_events = np.full((5, len(x)), np.nan)
    verdict = np.zeros(len(x), dtype=np.intp)
    for rows, rhythm in found.rhythms:
        frequency[rows], low[rows], high[rows] = rhythm.frequency, rhythm.low, rhythm.high
        # Where the small beats were inferred, their intervals were never measured.
        cv[rows], n_events[rows] = np.where(rhythm.is_doubled, np.nan, rhythm.cv), rhythm.counts
        verdict[rows] = 1 + rhythm.is_regular
    return {
        "frequency": frequency,
        "status": status_where(verdict == 0, "no_rhythm"),
        "verdict": _VERDICTS[verdict],
        "frequency_low": low,
        "frequency_high": high,
        "dominant_frequency": spectral_peak(x, fs, band),
        "basis": np.array(BASES, dtype=object)[found.basis],
        "cv": cv,
        "n_events": n_events,
    }

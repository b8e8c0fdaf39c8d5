"""Median_ssa: the median instantaneous frequency of the oscillation that SSA keeps."""

import numpy as np
import scipy.fft

from fibfreq_xr._shared.numerics.events import status_where
from fibfreq_xr._shared.numerics.quantiles import row_quantiles
from fibfreq_xr._shared.numerics.spectra import power_of
from fibfreq_xr._shared.references import PHASE_BREAKS
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Curve, Explanation, estimator

from ._analytic import analytic_phase, phase_curve
from ._outputs import SSA_OUTPUTS
from ._ssa import lacks_window, leading_pair

_MARGIN = 4 / 3  # beyond the band by this factor, power is not the rhythm's own skirt
_MOST_PULL = 0.02  # of the frequency: the error that earns a flag


def _rate(phase: np.ndarray, fs: float) -> np.ndarray:
    """Return the derivative of the unwrapped phase, in Hz."""
    turns = np.diff(phase) / (2 * np.pi)
    return fs * (turns - np.rint(turns))


def _is_pulled(pair: np.ndarray, fs: float, band: Band) -> np.ndarray:
    """Say where drift or hum that leaked into the pair moves its spectral centroid.

    A weak second tone moves the median instantaneous frequency by as much.
    """
    taper = np.hanning(pair.shape[1])  # or a short trace's own leakage would count
    size = scipy.fft.next_fast_len(len(taper), real=True)
    power = power_of(scipy.fft.rfft(pair * taper, size))
    frequencies = scipy.fft.rfftfreq(size, 1 / fs)
    near = (frequencies >= band[0] / _MARGIN) & (frequencies <= band[1] * _MARGIN)
    with np.errstate(invalid="ignore"):
        whole, own = (
            np.einsum("ij,j", power, weights * frequencies) / np.einsum("ij,j", power, weights)
            for weights in (np.ones(len(near)), near.astype(float))
        )
    return np.abs(whole - own) > _MOST_PULL * own


def _explain(x: np.ndarray, fs: float, band: Band, ssa_window: float | None) -> Explanation:
    (pair,), _ = leading_pair(x[None], fs, band, ssa_window)
    phase = analytic_phase(pair)
    middles = (np.arange(len(x) - 1) + 0.5) / fs
    rate = Curve(middles, _rate(phase, fs), "Hz", "instantaneous frequency", over="time")
    return Explanation(phase_curve(phase, fs) | {"instantaneous_frequency": rate}, fitted=pair)


@estimator(
    "median_ssa",
    purpose="f-waves",
    spectral=True,
    outputs=SSA_OUTPUTS,
    requires=lacks_window,
    explain=_explain,
    references=[PHASE_BREAKS],
)
def median_ssa(
    x: np.ndarray, fs: float, band: Band, *, ssa_window: float | None = None
) -> dict[str, np.ndarray]:
    """The median instantaneous frequency, after singular spectrum analysis.

    It is the median derivative of the analytic signal's unwrapped phase (the phase-break paper,
    section 3). A phase break disturbs only the samples near it, which the median ignores. The
    status is "band_edge" where drift or hum from beyond the band pulls the answer by more than
    about 2%.

    Parameters
    ----------
    ssa_window
        As in `fft_ssa`.
    """
    pair, outputs = leading_pair(x, fs, band, ssa_window)
    frequency = row_quantiles(_rate(analytic_phase(pair), fs), 0.5)
    status = status_where(_is_pulled(pair, fs, band), "band_edge")
    return outputs | {"frequency": frequency, "status": status}

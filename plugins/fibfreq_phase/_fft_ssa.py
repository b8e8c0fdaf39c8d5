"""FFT_ssa: the spectral peak of the oscillation that SSA keeps."""

import numpy as np

from fibfreq_xr._shared.references import PHASE_BREAKS
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Curve, Explanation, estimator

from ._four import spectrum, spectrum_peak
from ._grid import lacks_grid, make_grid
from ._outputs import SSA_OUTPUTS
from ._ssa import lacks_window, leading_pair


def _requires(fs: float, n_samples: int, band: Band, ssa_window: float | None) -> str | None:
    return lacks_window(fs, n_samples, ssa_window) or lacks_grid(fs, n_samples, band)


def _explain(x: np.ndarray, fs: float, band: Band, ssa_window: float | None) -> Explanation:
    (pair,), _ = leading_pair(x[None], fs, band, ssa_window)
    curve = Curve(*spectrum(pair, fs, band), "1", "share of the SSA pair's variance")
    return Explanation({"spectrum": curve}, fitted=pair)


@estimator(
    "fft_ssa",
    purpose="f-waves",
    spectral=True,
    outputs=SSA_OUTPUTS,
    requires=_requires,
    explain=_explain,
    references=[PHASE_BREAKS],
)
def fft_ssa(
    x: np.ndarray, fs: float, band: Band, *, ssa_window: float | None = None
) -> dict[str, np.ndarray]:
    """The spectral peak of the oscillation that singular spectrum analysis keeps.

    SSA keeps the pair of components that leads in the band, and `explained_variance` is that pair's
    share of the variance. The spectrum and its grid are those of `four` (the phase-break paper,
    sections 3 and 4).

    Parameters
    ----------
    ssa_window
        The embedding window in seconds. Default: one cycle of the spectral peak in the band.
    """
    pair, outputs = leading_pair(x, fs, band, ssa_window)
    return outputs | spectrum_peak(pair, fs, make_grid(fs, x.shape[1], band))

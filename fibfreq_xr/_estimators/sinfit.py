"""SinFit: the sinusoid that fits best."""

import numpy as np
from numpy.typing import ArrayLike

from .._shared.numerics.events import status_where
from .._shared.numerics.rows import sum_of_squares
from .._shared.numerics.sinusoid import sinusoid_coefficients, sinusoid_energy
from .._shared.numerics.sinusoid_search import best_sinusoid
from .._shared.numerics.spectra import EDGE_ROUNDING
from .._shared.references import DIAZ_MAUE
from .._shared.spelling import argument
from .._shared.types import Band
from ..plugin import Curve, Explanation, Output, estimator
from .common import EXPLAINED_VARIANCE

_BLOCK_ENTRIES = 1 << 21  # of (trace, frequency) at a time
_MOST_TERMS = 5e8  # of an uneven list of frequencies, which no FFT can serve
# Spacings that differ by less than either are even: in cycles over the trace, and per sample.
_EVEN_OVER_TRACE, _EVEN_PER_SAMPLE = 1e-10, 1e-15
_DRAWN_PER_BIN = 8  # points of the curve


def _listed(frequencies: ArrayLike, band: Band) -> np.ndarray:
    listed = np.unique(np.asarray(frequencies, dtype=float))
    return listed[
        (listed > 0)
        & (listed >= band[0] * (1 - EDGE_ROUNDING))
        & (listed <= band[1] * (1 + EDGE_ROUNDING))
    ]


def _requires(fs: float, n_samples: int, band: Band, frequencies: ArrayLike | None) -> str | None:
    if frequencies is None:
        if band[1] * n_samples / fs > 1:
            return None
        return f"more than one cycle at the top of the band: over {1 / band[1]:g} s"
    given = np.asarray(frequencies)
    if (
        given.dtype.kind not in "iuf"
        or given.ndim != 1
        or not ((given >= 0) & (given <= fs / 2)).all()
    ):
        return f"frequencies to be a list of numbers from 0 to the Nyquist frequency, {fs / 2:g} Hz"
    listed = _listed(given, band)
    if not len(listed):
        return f"some of the frequencies to lie in the band ({band[0]:g}, {band[1]:g}) Hz"
    if (
        len(listed) * n_samples > _MOST_TERMS
        and np.ptp(np.diff(listed)) > max(_EVEN_OVER_TRACE / n_samples, _EVEN_PER_SAMPLE) * fs
    ):
        return f"evenly spaced frequencies on a record this long, or else {argument('window')}"
    return None


def _explain(x: np.ndarray, fs: float, band: Band, frequencies: ArrayLike | None) -> Explanation:
    best = sinfit(x[None], fs, band, frequencies=frequencies)["frequency"]
    if frequencies is None:
        step = fs / (_DRAWN_PER_BIN * len(x))
        grid = step * np.arange(max(np.ceil(band[0] / step), _DRAWN_PER_BIN), band[1] / step)
    else:
        grid = _listed(frequencies, band)
    fit = sinusoid_coefficients(x[None], fs, best)
    energy = np.append(sinusoid_energy(x[None], fs, grid) if len(grid) else [], fit["energy"])
    grid, order = np.unique(np.append(grid, best), return_index=True)
    wave = np.sin(2 * np.pi * best * np.arange(len(x)) / fs + fit["phase"])
    return Explanation(
        {"fit": Curve(grid, energy[order] / (x @ x), "1", "explained variance")},
        fitted=fit["offset"] + fit["amplitude"] * wave,
    )


def _searches_the_band(frequencies: object) -> bool:
    return frequencies is None


@estimator(
    "sinfit",
    purpose="one sinusoid",
    spectral=_searches_the_band,
    outputs={
        **EXPLAINED_VARIANCE,
        "amplitude": Output("signal", "amplitude of the fitted sinusoid"),
        "phase": Output("rad", "phase of the fitted sine at the first sample"),
    },
    requires=_requires,
    explain=_explain,
    references=[DIAZ_MAUE],
)
def sinfit(
    x: np.ndarray, fs: float, band: Band, *, frequencies: ArrayLike | None = None
) -> dict[str, np.ndarray]:
    """The frequency of the offset plus sinusoid that fits best by least squares.

    The model is offset + amplitude·sin(2π·f·t + phase), and `explained_variance` is one minus the
    residual's variance over the trace's (Diaz-Maue et al. 2026).

    Parameters
    ----------
    frequencies
        Search only those of these that lie in the band. Default: the whole band, to full precision.
    """
    if frequencies is None:
        best, at_end = best_sinusoid(x, fs, band), np.zeros(len(x), dtype=bool)
    else:
        listed = _listed(frequencies, band)
        parts = np.array_split(x, min(len(x), 1 + len(x) * len(listed) // _BLOCK_ENTRIES))
        index = np.concatenate([sinusoid_energy(part, fs, listed).argmax(axis=1) for part in parts])
        best, at_end = listed[index], (index == 0) | (index == len(listed) - 1)
    fit = sinusoid_coefficients(x, fs, best)
    return {
        "frequency": best,
        "explained_variance": fit["energy"] / sum_of_squares(x),
        "amplitude": fit["amplitude"],
        "phase": fit["phase"],
        "status": status_where(at_end, "band_edge"),
    }

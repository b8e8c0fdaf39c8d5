"""How much each pixel takes from its neighbours: a Gaussian that stops at a change of rhythm.

A plain Gaussian carries every second beat across a border of 2:1 block, where it looks like
alternans at the faster rate. So a pixel is averaged only with the neighbours that resemble it
nearly as well as its best neighbour does. Noise lowers all of a pixel's correlations alike, and a
passing wave hardly differs from one pixel to the next, so neither stops the smoothing.

Smoothing also blunts the upstrokes, so by default a pixel gets only as much as its noise calls for.
"""

import math

import numpy as np

from ._survey import Survey

_WIDEST_AUTOMATIC = 2.0  # pixels; it lowers the noise as a mean of 50 pixels would
_WANTED_SNR = 10**2.8  # in a survey's bins: the small beat of a severe alternans then stands clear
_PASSES_PER_VARIANCE = 1.5  # per pixel²; with fewer, a neighbour would outweigh the pixel
# Of the best neighbour's correlation. Every beat against every second one gives 0.71 at most.
_UNLIKE, _ALIKE = 0.75, 0.9
_ALLOWANCE = 2.0  # standard errors, so that noise does not make a border
_CLEAN_SHARE = 0.6  # a clean trace expects this share of its smoothness from its best neighbour


def count_passes(sigma: float | None) -> int:
    """Return how many passes over 3 x 3 pixels make a Gaussian; for None, the widest automatic."""
    return math.ceil((_WIDEST_AUTOMATIC if sigma is None else sigma) ** 2 * _PASSES_PER_VARIANCE)


def needed_sigma(survey: Survey) -> np.ndarray:
    """Return the Gaussian that each pixel needs. It averages about 1 + 4π sigma² pixels."""
    with np.errstate(divide="ignore", invalid="ignore"):
        n_pixels = _WANTED_SNR * survey.noise / np.maximum(survey.variance - survey.noise, 0)
    return np.sqrt(np.fmax(n_pixels - 1, 0) / (4 * np.pi)).clip(max=_WIDEST_AUTOMATIC)


def neighbour_weights(
    survey: Survey, sharing: np.ndarray, sigma: np.ndarray, n_passes: int
) -> np.ndarray:
    """Return (9, rows, columns): one pass's weights, which sum to 1 at each pixel.

    Pixels that are not `sharing` neither give nor take.
    """
    around = np.lib.stride_tricks.sliding_window_view(np.pad(sharing, 1), sharing.shape)
    correlations = survey.correlations()
    linked = around & sharing & np.isfinite(correlations)
    correlations = np.where(linked, correlations, 0)
    best = np.maximum(correlations.max(axis=(0, 1)), _CLEAN_SHARE * survey.smoothness())
    allowance = _ALLOWANCE * (1 - best) / math.sqrt(survey.n_bins)
    likeness = (correlations + allowance) / np.where(best > 0, best, np.inf)
    gates = linked * np.clip((likeness - _UNLIKE) / (_ALIKE - _UNLIKE), 0, 1)
    gates[1, 1] = 1
    variance = sigma**2 / max(n_passes, 1)
    taps = np.array([variance / 2, 1 - variance, variance / 2])
    weights = gates * taps[:, None] * taps[None, :]
    return (weights / weights.sum(axis=(0, 1))).reshape(9, *sharing.shape).astype(np.float32)

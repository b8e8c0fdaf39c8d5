"""Prepare a batch for the generators: without trend and hum, and once more without artefacts.

A sharp electrogram can look like a pacing spike, and a large ectopic beat like an artefact. So a
trace in which either is found goes on in two versions, and the chooser weighs both.
"""

from dataclasses import dataclass

import numpy as np

from ..._shared.numerics.spikes import remove_spikes
from .artefacts import bridge, find_artefacts
from .hum import remove_hum
from .spectrum import Spectrum, hann_spectrum

# Shares of a trace's variance that rounding, or an imperfect removal, leaves behind.
_LEFT_BY_TREND, _LEFT_BY_HUM = 1e-10, 3e-4


@dataclass(frozen=True)
class Versions:
    """The traces with all that is suspect removed, and then the changed ones as recorded.

    Attributes
    ----------
    x
        (version, time), each at a standard deviation of 1.
    trace
        The row of the batch that each version is of. The first `n_traces` are the rows in order.
    is_empty
        Nothing was left of the version.
    left_out, spike_width
        (trace, time): the artefacts, and at each spike its width in samples.
    spectrum
        Of the first `n_traces` versions.
    hum_share
        Of each trace's variance.
    """

    x: np.ndarray
    fs: float
    n_traces: int
    trace: np.ndarray
    is_empty: np.ndarray
    left_out: np.ndarray
    spike_width: np.ndarray
    spectrum: Spectrum
    hum_share: np.ndarray

    def as_recorded(self, rows: np.ndarray) -> np.ndarray:
        """Return those traces with only their trend and hum removed."""
        last = np.arange(self.n_traces)
        last[self.trace[self.n_traces :]] = np.arange(self.n_traces, len(self.trace))
        return self.x[last[rows]]


def variance(x: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", x, x) / x.shape[1]


def _standardised(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows without their trend, at unit size; and the variance that each had left."""
    n = x.shape[1]
    time = (np.arange(n) - (n - 1) / 2).astype(x.dtype)
    x = x - np.einsum("ij,j->i", x, time / (time @ time))[:, None] * time
    x -= x.mean(axis=1, keepdims=True)
    left = variance(x)
    x *= (left[:, None] + np.finfo(x.dtype).tiny) ** -0.5
    # Single precision is ample at this size. It also hides the rounding of a scale or an offset.
    return x.astype(np.float32, copy=False), left


def clean(x: np.ndarray, fs: float, hum: bool, blanked: np.ndarray | None = None) -> Versions:
    """`blanked` samples are bridged in every version, and are no artefact."""
    whole = variance(x)
    recorded, left = _standardised(x if blanked is None else bridge(x, blanked).astype(float))
    is_empty = left < _LEFT_BY_TREND * whole
    spectrum, hum_share = hann_spectrum(recorded, fs), np.zeros(len(x))
    with_hum = recorded.copy()
    had_hum = remove_hum(recorded, fs, spectrum) if hum else np.zeros(len(x), dtype=bool)
    if had_hum.any():
        recorded[had_hum], left = _standardised(recorded[had_hum])
        hum_share[had_hum] = 1 - left
        is_empty[had_hum] |= left < _LEFT_BY_HUM

    cleaned, spike_width = remove_spikes(recorded, fs)
    # A trace without hum stands in for itself, so that the others in its batch make no difference.
    before = np.where(had_hum[:, None], with_hum, cleaned) if had_hum.any() else None
    left_out = find_artefacts(cleaned, fs, before)
    if (has_artefact := left_out.any(axis=1)).any():
        cleaned[has_artefact] = bridge(cleaned[has_artefact], left_out[has_artefact])
    changed = np.flatnonzero(has_artefact | spike_width.any(axis=1))
    is_empty = np.append(is_empty, is_empty[changed])
    if len(changed):
        cleaned[changed], left = _standardised(cleaned[changed])
        is_empty[changed] |= left < _LEFT_BY_TREND
        cleaned = np.concatenate([cleaned, recorded[changed]])
    if len(stale := np.union1d(changed, np.flatnonzero(had_hum))):
        spectrum.power[stale] = hann_spectrum(cleaned[stale], fs).power
    trace = np.append(np.arange(len(x)), changed)
    return Versions(
        cleaned, fs, len(x), trace, is_empty, left_out, spike_width, spectrum, hum_share
    )

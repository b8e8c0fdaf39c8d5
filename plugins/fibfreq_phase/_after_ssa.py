"""FFT_ssa, WA_cycle and Median_ssa: the frequency of the one oscillation that SSA keeps."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from fibfreq_xr.plugin import Curve, Explanation, Output, estimator

from ._four import spectrum, spectrum_peak
from ._grid import LONG_RECORD, lacks_grid, make_grid
from ._outputs import SSA_OUTPUTS, Band, edge_status
from ._ssa import lacks_window, leading_pair

_FEWEST_CYCLES = 2
_MARGIN = 4 / 3  # beyond the band by this factor, power is not the rhythm's own skirt
_MOST_PULL = 0.02
_LEAST_SPREAD = 1e-9  # rad per sample: a pure tone's cycles differ only by rounding


def _phase(x: np.ndarray) -> np.ndarray:
    """Return the angle of the analytic signal along the last axis, from -π to π."""
    n = x.shape[-1]
    size = n if n <= LONG_RECORD else scipy.fft.next_fast_len(n, real=True)
    # The inverse real transform ignores the imaginary parts at 0 Hz and Nyquist, as it must.
    return np.arctan2(scipy.fft.irfft(-1j * scipy.fft.rfft(x, size), size)[..., :n], x)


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
    spectrum = scipy.fft.rfft(pair * taper, size)
    power = spectrum.real**2 + spectrum.imag**2
    frequencies = scipy.fft.rfftfreq(size, 1 / fs)
    near = (frequencies >= band[0] / _MARGIN) & (frequencies <= band[1] * _MARGIN)
    with np.errstate(invalid="ignore"):
        whole, own = (
            np.einsum("ij,j", power, weights * frequencies) / np.einsum("ij,j", power, weights)
            for weights in (np.ones(len(near)), near.astype(float))
        )
    return np.abs(whole - own) > _MOST_PULL * own


class _Cycles(NamedTuple):
    """One trace's cycles, each from one wrap of the phase to the next."""

    wraps: np.ndarray  # the sample before each
    frequency: np.ndarray
    weight: np.ndarray  # 0 for a cycle that is dropped


def _cycles(phase: np.ndarray, fs: float, band: Band) -> _Cycles:
    steps = np.diff(phase)
    wraps = np.flatnonzero(steps < -np.pi)
    if len(wraps) < 2:
        return _Cycles(wraps, np.empty(0), np.empty(0))
    counts, starts = np.diff(wraps) - 1, wraps[:-1] - wraps[0]
    steps = steps[wraps[0] : wraps[-1]]
    steps[starts] = 0  # the wrap itself is no part of a cycle
    mean = np.add.reduceat(steps, starts) / np.maximum(counts, 1)
    steps -= mean.repeat(counts + 1)
    steps[starts] = 0
    spread = np.sqrt(np.add.reduceat(steps**2, starts) / np.maximum(counts - 1, 1))
    frequency = mean * fs / (2 * np.pi)
    kept = (counts >= 2) & (frequency >= band[0]) & (frequency <= band[1])
    return _Cycles(wraps, frequency, kept / np.maximum(spread, _LEAST_SPREAD))


def _requires_spectrum(
    fs: float, n_samples: int, band: Band, ssa_window: float | None
) -> str | None:
    return lacks_window(fs, n_samples, ssa_window) or lacks_grid(fs, n_samples, band)


def _explain_spectrum(
    x: np.ndarray, fs: float, band: Band, ssa_window: float | None
) -> Explanation:
    pair = leading_pair(x[None], fs, band, ssa_window)[0][0]
    curve = Curve(*spectrum(pair, fs, band), "1", "share of the SSA pair's variance")
    return Explanation({"spectrum": curve}, fitted=pair)


def _phase_curve(phase: np.ndarray, fs: float) -> dict[str, Curve]:
    time = np.arange(len(phase)) / fs
    return {"analytic_phase": Curve(time, phase, "rad", "phase", over="time")}


def _explain_cycles(x: np.ndarray, fs: float, band: Band, ssa_window: float | None) -> Explanation:
    pair = leading_pair(x[None], fs, band, ssa_window)[0][0]
    phase = _phase(pair)
    wraps, frequency, weight = _cycles(phase, fs, band)
    times, kept = (wraps + 0.5) / fs, weight > 0
    middles = (times[1:] + times[:-1])[kept] / 2
    points = {
        "cycle_frequency": (frequency[kept], "Hz", "frequency of each cycle"),
        "cycle_weight": (weight[kept] / weight.sum(), "1", "weight of each cycle"),
    }
    curves = {name: Curve(middles, *parts, "time", "points") for name, parts in points.items()}
    return Explanation(_phase_curve(phase, fs) | curves, events=times, fitted=pair)


def _explain_median(x: np.ndarray, fs: float, band: Band, ssa_window: float | None) -> Explanation:
    pair = leading_pair(x[None], fs, band, ssa_window)[0][0]
    phase = _phase(pair)
    middles = (np.arange(len(x) - 1) + 0.5) / fs
    rate = Curve(middles, _rate(phase, fs), "Hz", "instantaneous frequency", over="time")
    return Explanation(_phase_curve(phase, fs) | {"instantaneous_frequency": rate}, fitted=pair)


@estimator("fft_ssa", outputs=SSA_OUTPUTS, requires=_requires_spectrum, explain=_explain_spectrum)
def fft_ssa(
    x: np.ndarray, fs: float, band: Band, *, ssa_window: float | None = None
) -> dict[str, np.ndarray]:
    """The spectral peak of the oscillation that singular spectrum analysis keeps.

    SSA keeps the pair of components that leads in the band, and `explained_variance` is that
    pair's share of the variance. The spectrum and its grid are those of `four` (Cabasson et al.,
    sections 3 and 4).

    Parameters
    ----------
    ssa_window
        The embedding window in seconds. Default: one cycle of the spectral peak in the band.
    """
    pair, outputs = leading_pair(x, fs, band, ssa_window)
    return outputs | spectrum_peak(pair, fs, make_grid(fs, x.shape[1], band))


@estimator(
    "wa_cycle",
    outputs={**SSA_OUTPUTS, "n_cycles": Output("1", "number of cycles averaged")},
    requires=lacks_window,
    explain=_explain_cycles,
)
def wa_cycle(
    x: np.ndarray, fs: float, band: Band, *, ssa_window: float | None = None
) -> dict[str, np.ndarray]:
    """The weighted mean of each cycle's frequency, after singular spectrum analysis.

    A cycle lies between two wraps of the analytic signal's phase. Its frequency is the mean of the
    phase's derivative there, and its weight one over that derivative's standard deviation. Cycles
    outside the band are dropped (Cabasson et al., section 3). If most are, the status is
    "band_edge", as the rest are only the tail of a rhythm that lies elsewhere.

    Parameters
    ----------
    ssa_window
        As in `fft_ssa`.
    """
    pair, outputs = leading_pair(x, fs, band, ssa_window)
    frequency, (n_kept, n_all) = np.full(len(x), np.nan), np.zeros((2, len(x)))
    for row, phase in enumerate(_phase(pair)):
        cycles = _cycles(phase, fs, band)
        n_kept[row], n_all[row] = np.count_nonzero(cycles.weight), len(cycles.weight)
        if n_kept[row]:
            frequency[row] = np.average(cycles.frequency, weights=cycles.weight)
    status = edge_status(2 * n_kept < n_all)
    status[n_kept < _FEWEST_CYCLES] = "too_few_cycles"
    return outputs | {"frequency": frequency, "n_cycles": n_kept, "status": status}


@estimator("median_ssa", outputs=SSA_OUTPUTS, requires=lacks_window, explain=_explain_median)
def median_ssa(
    x: np.ndarray, fs: float, band: Band, *, ssa_window: float | None = None
) -> dict[str, np.ndarray]:
    """The median instantaneous frequency, after singular spectrum analysis.

    It is the median derivative of the analytic signal's unwrapped phase (Cabasson et al., section
    3). A phase break disturbs only the samples near it, which the median ignores. The status is
    "band_edge" where drift or hum from beyond the band pulls the answer by more than about 2%.

    Parameters
    ----------
    ssa_window
        As in `fft_ssa`.
    """
    pair, outputs = leading_pair(x, fs, band, ssa_window)
    frequency = np.median(_rate(_phase(pair), fs), axis=1)
    return outputs | {"frequency": frequency, "status": edge_status(_is_pulled(pair, fs, band))}

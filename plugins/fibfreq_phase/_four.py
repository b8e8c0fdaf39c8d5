"""Four: the sinusoid of constant magnitude and phase that fits best."""

import math

import numpy as np
import scipy.fft

from fibfreq_xr import dsp
from fibfreq_xr.plugin import Explanation, estimator

from ._grid import LONG_RECORD, Grid, lacks_grid, make_grid
from ._outputs import (
    AMPLITUDE,
    FIT_OUTPUTS,
    Band,
    edge_status,
    error_curve,
    fit_outputs,
    sum_of_squares,
)

_BLOCK_ENTRIES, _PART = 1 << 20, 1 << 16
_EMPTY_SHARE = 1e-20  # a band with less of the power than this holds only rounding errors


def _energy(x: np.ndarray, fs: float, step: float, first: int, last: int) -> np.ndarray:
    """Return the sum of squares explained at each grid point from `first` to `last`."""
    n = x.shape[1]
    if n <= LONG_RECORD:
        return dsp.sinusoid_energy(x, fs, step * np.arange(first, last + 1), offset=False)
    # The same formula in parts, as millions of frequencies at once would need a gigabyte.
    sums = scipy.fft.rfft(x, round(fs / step))
    energy = np.empty((len(x), last + 1 - first))
    for start in range(first, last + 1, _PART):
        stop = min(start + _PART, last + 1)
        omega = 2 * np.pi * step / fs * np.arange(start, stop)
        centred = sums[:, start:stop] * np.exp(0.5j * (n - 1) * omega)
        folded = np.minimum(omega, np.pi - omega)
        sign = np.where(omega > folded, (-1) ** (n - 1), 1)
        excess = sign * np.sinc(n * folded / np.pi) / np.sinc(folded / np.pi)
        # At the Nyquist frequency one column is zero, and explains nothing.
        cosine, sine = (
            np.where(share > 1e-10, share, np.inf) for share in (1 + excess, 1 - excess)
        )
        energy[:, start - first : stop - first] = centred.real**2 / cosine + centred.imag**2 / sine
    energy *= 2 / n
    return energy


def spectrum(x: np.ndarray, fs: float, band: Band) -> tuple[np.ndarray, np.ndarray]:
    """Return the grid in Hz, and the share of one trace that a sinusoid explains at each point."""
    grid = make_grid(fs, len(x), band)
    energy = _energy(x[None], fs, grid.step, grid.first, grid.last)[0]
    return grid.step * np.arange(grid.first, grid.last + 1), energy / (x @ x)


def spectrum_peak(x: np.ndarray, fs: float, grid: Grid) -> dict[str, np.ndarray]:
    """Return the `frequency` at which a sinusoid explains most of each row, and its `status`."""
    margin = math.ceil(1.25 * grid.per_bin) + 1
    first, last = max(grid.first - margin, 1), min(grid.last + margin, grid.top)
    index, most, at_edge = np.empty(len(x), int), np.empty(len(x)), np.empty(len(x), bool)
    n_rows = max(1, _BLOCK_ENTRIES // (last - first))
    for row in range(0, len(x), n_rows):
        rows = slice(row, row + n_rows)
        energy = _energy(x[rows], fs, grid.step, first, last)
        inside = energy[:, grid.first - first : grid.last - first + 1]
        index[rows], most[rows] = grid.first + inside.argmax(axis=1), inside.max(axis=1)
        points, outside = grid.next_lobes(index[rows])
        larger = np.take_along_axis(energy, points - first, axis=1) > most[rows, None]
        at_edge[rows] = (larger & outside).any(axis=1)
    status = edge_status(at_edge | grid.at_end(index))
    status[most <= _EMPTY_SHARE * sum_of_squares(x)] = "no_rhythm"
    return {"frequency": index * grid.step, "status": status}


def _explain(x: np.ndarray, fs: float, band: Band) -> Explanation:
    frequencies, share = spectrum(x, fs, band)
    best = frequencies[[share.argmax()]]
    fit = dsp.sinusoid_coefficients(x[None], fs, best, offset=False)
    wave = np.sin(2 * np.pi * best * np.arange(len(x)) / fs + fit["phase"])
    return Explanation(error_curve(frequencies, 1 - share), fitted=fit["amplitude"] * wave)


@estimator("four", outputs={**FIT_OUTPUTS, **AMPLITUDE}, requires=lacks_grid, explain=_explain)
def four(x: np.ndarray, fs: float, band: Band) -> dict[str, np.ndarray]:
    """The frequency at which one steady sinusoid leaves the least error.

    `fit_error` is ‖x − x̂‖ / ‖x‖ for the least-squares a·cos + b·sin (Cabasson et al., eq. 4). The
    band is searched in steps of 0.02 Hz, or of 1 / (4·duration) if that is finer.
    """
    peak = spectrum_peak(x, fs, make_grid(fs, x.shape[1], band))
    fit = dsp.sinusoid_coefficients(x, fs, peak["frequency"], offset=False)
    unexplained = 1 - fit["energy"] / sum_of_squares(x)
    return {**peak, **fit_outputs(unexplained), "amplitude": fit["amplitude"]}

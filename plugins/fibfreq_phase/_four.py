"""Four: the sinusoid of constant magnitude and phase that fits best."""

import math

import numpy as np
import scipy.fft

from fibfreq_xr._shared.numerics.events import status_where
from fibfreq_xr._shared.numerics.rows import sum_of_squares
from fibfreq_xr._shared.numerics.sinusoid import grid_energy, sinusoid_coefficients, sinusoid_energy
from fibfreq_xr._shared.numerics.sinusoid_search import best_angle
from fibfreq_xr._shared.numerics.spectra import EMPTY_SHARE
from fibfreq_xr._shared.references import PHASE_BREAKS
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Explanation, estimator

from ._grid import LOBE_BINS, LONG_RECORD, Grid, lacks_grid, make_grid
from ._outputs import AMPLITUDE, FIT_OUTPUTS, error_curve, fit_outputs

_BLOCK_ENTRIES = 1 << 20  # of (trace, frequency) at a time
_FEWEST_TO_CLIMB = 6  # points of the grid to a bin
_FAINT = 1e-6  # of the energy: single precision, which starts the climb, can't rank weaker peaks


def _energy(x: np.ndarray, fs: float, step: float, first: int, last: int) -> np.ndarray:
    """Return the sum of squares explained at each grid point from `first` to `last`."""
    if x.shape[1] <= LONG_RECORD:
        return sinusoid_energy(x, fs, step * np.arange(first, last + 1), offset=False)
    n_fft = round(fs / step)  # a long record's grid is that of a fast FFT
    return grid_energy(scipy.fft.rfft(x, n_fft), x.shape[1], n_fft, first, last, offset=False)


def spectrum(x: np.ndarray, fs: float, band: Band) -> tuple[np.ndarray, np.ndarray]:
    """Return the grid in Hz, and the share of one trace that a sinusoid explains at each point."""
    grid = make_grid(fs, len(x), band)
    energy = _energy(x[None], fs, grid.step, grid.first, grid.last)[0]
    return grid.step * np.arange(grid.first, grid.last + 1), energy / (x @ x)


def spectrum_peak(x: np.ndarray, fs: float, grid: Grid) -> dict[str, np.ndarray]:
    """Return the `frequency` at which a sinusoid explains most of each row, and its `status`.

    Where the grid is far finer than the spectrum, climbing its peaks beats visiting every point.
    """
    if grid.per_bin < _FEWEST_TO_CLIMB:
        return _scan(x, fs, grid)
    angle = 2 * np.pi * grid.step / fs
    best, most = best_angle(x, angle * grid.first, angle * grid.last, False, angle)
    index = np.rint(best / angle).astype(int)
    _, outside = grid.next_lobes(index)
    doubtful = outside.any(axis=1) | grid.at_end(index) | (most < _FAINT * sum_of_squares(x))
    peak = {"frequency": index * grid.step, "status": np.full(len(x), "ok", dtype=object)}
    if doubtful.any():
        for name, values in _scan(x[doubtful], fs, grid).items():
            peak[name][doubtful] = values
    return peak


def _scan(x: np.ndarray, fs: float, grid: Grid) -> dict[str, np.ndarray]:
    """Visit every point of the grid, and those just beyond the band's ends."""
    margin = math.ceil(LOBE_BINS * grid.per_bin) + 1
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
    status = status_where(at_edge | grid.at_end(index), "band_edge")
    status[most <= EMPTY_SHARE * sum_of_squares(x)] = "no_rhythm"
    return {"frequency": index * grid.step, "status": status}


def _explain(x: np.ndarray, fs: float, band: Band) -> Explanation:
    frequencies, share = spectrum(x, fs, band)
    best = frequencies[[share.argmax()]]
    fit = sinusoid_coefficients(x[None], fs, best, offset=False)
    wave = np.sin(2 * np.pi * best * np.arange(len(x)) / fs + fit["phase"])
    return Explanation(error_curve(frequencies, 1 - share), fitted=fit["amplitude"] * wave)


@estimator(
    "four",
    purpose="f-waves",
    spectral=True,
    outputs={**FIT_OUTPUTS, **AMPLITUDE},
    requires=lacks_grid,
    explain=_explain,
    references=[PHASE_BREAKS],
)
def four(x: np.ndarray, fs: float, band: Band) -> dict[str, np.ndarray]:
    """The frequency at which one steady sinusoid leaves the least error.

    `fit_error` is ‖x − x̂‖ / ‖x‖ for the least-squares a·cos + b·sin (the phase-break paper, eq. 4).
    The band is searched in steps of 0.02 Hz, or of 1 / (4·duration) if that is finer.
    """
    peak = spectrum_peak(x, fs, make_grid(fs, x.shape[1], band))
    fit = sinusoid_coefficients(x, fs, peak["frequency"], offset=False)
    unexplained = 1 - fit["energy"] / sum_of_squares(x)
    return {**peak, **fit_outputs(unexplained), "amplitude": fit["amplitude"]}

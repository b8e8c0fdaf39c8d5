"""Take mains hum out of traces."""

import numpy as np

from ..._shared.compiling.kernels import inner_kernel, lean_kernel
from ..._shared.numerics.peaks import highest_peak
from .spectrum import Spectrum

_MAINS = (50.0, 60.0)  # Hz
_LINES = sorted({mains * k for mains in _MAINS for k in range(1, 11)})
_TOLERANCE = 0.01  # of the nominal frequency: grids and recorders' clocks stay within this
# A rhythm's own harmonic has others this many Hz below or above it, and hum has none.
_BELOW, _ABOVE = 24.0, 32.0
_STANDS_OUT = 3.0  # times the power of the highest neighbour
_HARMLESS = 0.003  # a line with less of both the trace's power and its slope's misleads nothing
_SMOOTHING = 0.5  # seconds; hum may wander more slowly than this


def is_mains(rate: np.ndarray) -> np.ndarray:
    """Say which rates are a mains frequency or one of its harmonics."""
    return (np.abs(rate[:, None] / np.array(_LINES) - 1) < _TOLERANCE).any(axis=1)


def remove_hum(x: np.ndarray, fs: float, spectrum: Spectrum) -> np.ndarray:
    """Subtract lines at 50 or 60 Hz and their harmonics, in place; return which rows had any."""
    power, step = spectrum.power, spectrum.step
    main_lobe = 2 * fs / x.shape[1]
    slope_gain = np.arange(power.shape[1], dtype=np.float32) ** 2
    total, slope_total = power.sum(axis=1), np.einsum("ij,j->i", power, slope_gain)
    had_hum = np.zeros(len(x), dtype=bool)
    for nominal in _LINES:
        width = max(_TOLERANCE * nominal, main_lobe / 4)
        if nominal + width + main_lobe > fs / 2:
            break
        offsets = np.array([width + main_lobe, width])
        start, below, first = np.ceil((nominal - np.append(_BELOW, offsets)) / step).astype(int)
        stop, above, last = np.ceil((nominal + np.append(_ABOVE, offsets)) / step).astype(int)
        if below <= start or last <= first:
            continue
        line = power[:, first:last].max(axis=1)
        rows = np.flatnonzero(line > _HARMLESS * np.minimum(total, slope_total / slope_gain[first]))
        if not len(rows):
            continue
        around = np.maximum(
            power[rows, start:below].max(axis=1), power[rows, above:stop].max(axis=1, initial=0)
        )
        if len(rows := rows[line[rows] > _STANDS_OUT * around]):
            found = highest_peak(power[rows, : last + 2], step, nominal - width, nominal + width)
            reach = max(1, round(_SMOOTHING * fs / 2))
            _subtract_lines(x, rows, 2 * np.pi * found / fs, reach, *np.empty((6, x.shape[1] + 1)))
            had_hum[rows] = True
    return had_hum


@inner_kernel
def _smooth_twice(values: np.ndarray, n: int, reach: int, totals: np.ndarray) -> None:
    """Replace each value by the sum of those within `reach`, twice over."""
    for _ in range(2):
        totals[0] = 0.0
        for i in range(n):
            totals[i + 1] = totals[i] + values[i]
        for i in range(n):
            values[i] = totals[min(i + reach + 1, n)] - totals[max(i - reach, 0)]


@lean_kernel
def _subtract_lines(
    x: np.ndarray,
    rows: np.ndarray,
    angles: np.ndarray,
    reach: int,
    fade: np.ndarray,
    weight: np.ndarray,
    in_phase: np.ndarray,
    quadrature: np.ndarray,
    totals: np.ndarray,
    cosine: np.ndarray,
) -> None:
    """Follow each line's amplitude and phase by demodulation. `angles` are radians per sample."""
    n = x.shape[1]
    for i in range(n):
        # Fading the ends keeps drift and the carrier's mirror image out of the average there.
        rise = min((min(i, n - 1 - i) + 0.5) / reach, 1.0)
        weight[i] = fade[i] = rise * rise * (3 - 2 * rise)
    _smooth_twice(weight, n, reach, totals)
    for k in range(len(rows)):
        trace, turn_cos, turn_sin = x[rows[k]], np.cos(angles[k]), np.sin(angles[k])
        cos, sin = 1.0, 0.0
        for i in range(n):
            in_phase[i], quadrature[i] = trace[i] * fade[i] * cos, trace[i] * fade[i] * sin
            cosine[i] = cos
            cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
        _smooth_twice(in_phase, n, reach, totals)
        _smooth_twice(quadrature, n, reach, totals)
        sin = 0.0
        for i in range(n):
            trace[i] -= 2 * (in_phase[i] * cosine[i] + quadrature[i] * sin) / weight[i]
            sin = sin * turn_cos + cosine[i] * turn_sin

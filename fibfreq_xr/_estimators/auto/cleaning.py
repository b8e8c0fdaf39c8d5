"""Take the trend and the mains hum out of raw traces."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from ..._shared.spectra import power_of, taper_weights
from ...dsp import highest_peak

_LINES = sorted({mains * k for mains in (50.0, 60.0) for k in range(1, 6)})
_TOLERANCE = 0.01  # of the nominal frequency
_NEIGHBOURHOOD = 24.0  # Hz
_STANDS_OUT = 3.0  # over its neighbours, which for a harmonic of the rhythm are other harmonics
_SMOOTHING = 0.5  # seconds; hum may wander more slowly than this
_LEFT_BY_TREND, _LEFT_BY_HUM = 1e-20, 3e-4  # shares of the power that removal leaves behind


@dataclass(frozen=True)
class Cleaned:
    """Traces at unit size, with their Hann spectra on a twice-oversampled grid of `step` Hz."""

    x: np.ndarray
    power: np.ndarray
    step: float
    is_empty: np.ndarray  # there was nothing but trend and hum
    quantum: np.ndarray  # the step of a coarsely quantised trace, else 0


def clean(x: np.ndarray, fs: float, hum: bool) -> Cleaned:
    n = x.shape[1]
    size = 2 * scipy.fft.next_fast_len(n, real=True)

    def spectra(rows: np.ndarray) -> np.ndarray:
        return power_of(scipy.fft.rfft(rows * taper_weights("hann", n), size))

    x = x * (np.einsum("ij,ij->i", x, x) / n)[:, None] ** -0.5
    quantum = _quantum(x)
    time = np.arange(n) - (n - 1) / 2
    x -= np.einsum("ij,j->i", x, time / np.sum(time**2))[:, None] * time
    power, least = spectra(x), np.full(len(x), _LEFT_BY_TREND)
    if hum and (rows := _remove_hum(x, fs, np.arange(power.shape[1]) * fs / size, power)).any():
        power[rows], least[rows] = spectra(x[rows]), _LEFT_BY_HUM
    return Cleaned(x, power, fs / size, np.einsum("ij,ij->i", x, x) < least * n, quantum)


def _quantum(x: np.ndarray) -> np.ndarray:
    """Return the step of each trace that often stands still: its stairs are no strokes."""
    quantum = np.zeros(len(x))
    if (rows := 4 * np.count_nonzero(x[:, 1:] == x[:, :-1], axis=1) > x.shape[1]).any():
        steps = np.abs(np.diff(x[rows]))
        least = steps.min(axis=1, where=steps > 0, initial=np.inf)
        quantum[rows] = np.where(
            2.5 * least < np.ptp(x[rows], axis=1), least, 0
        )  # not a pulse train
    return quantum


def _remove_hum(x: np.ndarray, fs: float, frequencies: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Subtract lines at 50 or 60 Hz and their harmonics, in place; return which rows had any."""
    lobe = 2 * fs / x.shape[1]
    changed = np.zeros(len(x), dtype=bool)
    faint = 1e-6 * power.max(axis=1)  # a fainter line does no harm
    for nominal in _LINES:
        width = max(_TOLERANCE * nominal, lobe / 4)
        offsets = np.array(
            [-_NEIGHBOURHOOD, -width - lobe, -width, width, width + lobe, _NEIGHBOURHOOD]
        )
        start, below, first, last, above, stop = np.searchsorted(frequencies, nominal + offsets)
        if nominal + width + lobe > fs / 2 or below <= start or last <= first:
            continue
        around = np.maximum(
            power[:, start:below].max(axis=1), power[:, above:stop].max(axis=1, initial=0)
        )
        rows = power[:, first:last].max(axis=1) > _STANDS_OUT * around + faint
        if rows.any():
            line = highest_peak(power[rows], frequencies[1], nominal - width, nominal + width)
            x[rows] -= _follow_line(x[rows], line / fs, round(_SMOOTHING * fs))
            changed |= rows
    return changed


def _follow_line(x: np.ndarray, cycles_per_sample: np.ndarray, length: int) -> np.ndarray:
    """Return a line's waveform, following its amplitude and phase by demodulation."""

    def smooth(values: np.ndarray) -> np.ndarray:
        return uniform_filter1d(
            uniform_filter1d(values, length, mode="constant"), length, mode="constant"
        )

    carrier = np.exp(2j * np.pi * cycles_per_sample[:, None] * np.arange(x.shape[1]))
    # Fading the ends keeps drift and the carrier's mirror image out of the average there.
    fade = faded_ends(x.shape[1], length / 2)
    return 2 * (smooth(x * fade * carrier.conj()) / smooth(fade) * carrier).real


def faded_ends(n: int, length: float) -> np.ndarray:
    """Return weights that rise from 0 to 1 over `length` samples at each end."""
    from_end = np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(from_end / length, 1)) ** 2

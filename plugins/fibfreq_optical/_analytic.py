"""The phase of each pixel's analytic signal within a band."""

import numpy as np
from scipy import fft

from fibfreq_xr._shared.types import Band

_BLOCK = 1 << 19  # samples at a time, to stay in the cache
_ORDER = 4  # of the Butterworth edges, whose gain is that of a filter run both ways
_PADDING = 2.0  # cycles of the band's lower edge, so that the movie's ends do not meet


def write_phase(
    signal: np.ndarray, active: np.ndarray, phase: np.ndarray, fs: float, band: Band
) -> np.ndarray:
    """Fill and return `phase`, which may be `signal` itself. Both are (time, rows, columns)."""
    n_frames, n_rows, n_columns = signal.shape
    low, high = band
    length = fft.next_fast_len(n_frames + min(n_frames, int(_PADDING * fs / low)), real=True)
    frequencies = fft.rfftfreq(length, 1 / fs)
    rising, falling = (frequencies / low) ** (2 * _ORDER), (frequencies / high) ** (2 * _ORDER)
    gain = (rising / (1 + rising) / (1 + falling)).astype(np.float32)[:, None]
    width = max(1, _BLOCK // length)
    for row in range(n_rows):
        for start in range(0, n_columns, width):
            part = np.s_[:, row, start : start + width]
            traces = np.array(signal[part])
            missing = np.isnan(traces)
            traces[missing] = 0
            traces -= traces.sum(axis=0) / np.maximum(n_frames - missing.sum(axis=0), 1)
            traces[missing] = 0
            spectrum = fft.rfft(traces, length, axis=0)
            spectrum *= gain
            real = fft.irfft(spectrum, length, axis=0)[:n_frames]
            spectrum *= np.complex64(-1j)
            imaginary = fft.irfft(spectrum, length, axis=0, overwrite_x=True)[:n_frames]
            angles = np.arctan2(imaginary, real)
            angles[missing | ~active[part[1:]]] = np.nan
            phase[part] = angles
    return phase

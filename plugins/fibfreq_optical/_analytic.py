"""The phase of each pixel's analytic signal within a band."""

import numpy as np
from scipy import fft

from fibfreq_xr._shared.compiling.kernels import kernel, lean_kernel
from fibfreq_xr._shared.types import Band

_BLOCK = 1 << 18  # samples at a time, to stay in the cache
_ORDER = 4  # of the Butterworth edges, whose gain is that of a filter run both ways
_PADDING = 2.0  # cycles of the band's lower edge, so that the movie's ends do not meet
# The odd powers of arctan on 0 to 1: Abramowitz and Stegun, 4.4.47.
_ARCTAN = tuple(map(np.float32, (0.9998660, -0.3302995, 0.1801410, -0.0851330, 0.0208351)))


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
            if not active[part[1:]].any():
                phase[part] = np.nan
                continue
            traces = np.zeros((length, signal[part].shape[1]), dtype=np.float32)
            _centre(signal[part], traces)
            spectrum = fft.rfft(traces, axis=0)
            spectrum *= gain
            real = fft.irfft(spectrum, length, axis=0)
            spectrum *= np.complex64(-1j)
            imaginary = fft.irfft(spectrum, length, axis=0, overwrite_x=True)
            _to_angles(real.reshape(-1), imaginary.reshape(-1))
            _store(real, signal[part], active[part[1:]], phase[part])
    return phase


@kernel
def _centre(signal: np.ndarray, traces: np.ndarray) -> None:
    """Copy (time, pixel) samples less their means. A missing one becomes 0."""
    n_frames, n_pixels = signal.shape
    totals, counts = np.zeros(n_pixels), np.zeros(n_pixels)
    for t in range(n_frames):
        for i in range(n_pixels):
            traces[t, i] = signal[t, i]
        for i in range(n_pixels):
            is_known = traces[t, i] == traces[t, i]
            totals[i] += traces[t, i] if is_known else 0.0
            counts[i] += is_known
    means = (totals / counts).astype(np.float32)
    for t in range(n_frames):
        for i in range(n_pixels):
            value = traces[t, i] - means[i]
            traces[t, i] = value if value == value else np.float32(0)


@lean_kernel
def _to_angles(real: np.ndarray, imaginary: np.ndarray) -> None:
    """Put arctan2(imaginary, real) in `real`, to 1e-5 rad. NumPy's is slow without AVX-512."""
    c1, c3, c5, c7, c9 = _ARCTAN
    for i in range(len(real)):
        x, y = abs(real[i]), abs(imaginary[i])
        ratio = (y if y < x else x) / (x if y < x else y)
        square = ratio * ratio
        angle = ratio * (c1 + square * (c3 + square * (c5 + square * (c7 + square * c9))))
        angle = angle if y < x else np.float32(np.pi / 2) - angle
        angle = np.float32(np.pi) - angle if real[i] < 0 else angle
        real[i] = -angle if imaginary[i] < 0 else angle


@lean_kernel
def _store(angles: np.ndarray, signal: np.ndarray, active: np.ndarray, phase: np.ndarray) -> None:
    for t in range(len(phase)):
        for i in range(len(active)):
            has_phase = active[i] & (signal[t, i] == signal[t, i])
            phase[t, i] = angles[t, i] if has_phase else np.float32(np.nan)

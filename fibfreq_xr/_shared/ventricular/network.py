"""A small convolutional network that marks VT or VF in one ECG lead, applied with NumPy.

It is a one-dimensional U-net. The way down halves the time resolution at each level, so that the
last level sees about five seconds on either side. The way up restores the resolution, taking in
each level's own view. For every frame of 64 ms it gives two log odds: that the rhythm is VT or VF,
and that a heart can be seen in the lead at all.

Nothing here depends on the lead's sign, offset, gain or sampling rate. After any change, fit it
again with ``python -m training.finding.fit``.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

PATH = Path(__file__).with_name("network.npz")
RATE = 125  # Hz, at which the network takes the signal
FRAME = 8  # samples for each output
COARSEST = 64  # samples for each value of the last level
N_DOWN, N_UP, DILATIONS = 5, 3, (1, 3)

_WANDER = 0.7  # Hz: the corner of the high-pass
_PASSED, _STOPPED = 35.0, 45.0  # Hz: the low-pass leaves the QRS, and removes the mains
_SETTLING = 2.0  # seconds that the filters need at each end
_SCALE_SECONDS = 8.0  # over which a lead's size is taken: longer than a brief run of VT
_ROUNDING = 1e-6  # of the largest size; what is smaller is the filter's rounding error
# In one product of matrices. Larger ones start BLAS's threads, which then fight with our workers.
_ROWS_AT_ONCE = 32

Weights = Mapping[str, np.ndarray]


@cache
def read_weights() -> Weights:
    with np.load(PATH) as saved:
        return {name: saved[name].astype(np.float32) for name in saved if name != "about"}


def band_passed(trace: np.ndarray, fs: float) -> np.ndarray:
    """Return a finite trace at `RATE`, without baseline wander and mains hum."""
    n_out, n_settling = round(len(trace) * RATE / fs), round(_SETTLING * RATE)
    padded_out = scipy.fft.next_fast_len(n_out + 2 * n_settling, real=True)
    before = round(_SETTLING * fs)
    after = round(padded_out * fs / RATE) - len(trace) - before
    padded = np.pad((trace - trace.mean()).astype(np.float32), (before, after), "reflect")
    spectrum = scipy.fft.rfft(padded, norm="forward")[: padded_out // 2 + 1]
    hertz = np.arange(len(spectrum), dtype=np.float32) * (RATE / padded_out)
    high_pass = hertz**4 / (hertz**4 + _WANDER**4)
    low_pass = np.clip((_STOPPED - hertz) / (_STOPPED - _PASSED), 0, 1)
    filtered = scipy.fft.irfft(spectrum * (high_pass * low_pass), padded_out, norm="forward")
    return np.asarray(filtered[n_settling : n_settling + n_out])


def scaled(filtered: np.ndarray) -> np.ndarray:
    """Divide by the size of the surrounding seconds, and compress tall spikes."""
    size = uniform_filter1d(np.abs(filtered), round(_SCALE_SECONDS * RATE))
    return np.arcsinh(filtered / (size + _ROUNDING * size.max() + np.finfo(np.float32).tiny))


def log_odds(signal: np.ndarray, weights: Weights) -> np.ndarray:
    """Return (frame, 2) for a `scaled` signal: the log odds of VT or VF, and of a visible heart."""

    def layer(name: str, x: np.ndarray, stride: int = 1, dilation: int = 1) -> np.ndarray:
        x = _convolved(x, weights[name], stride, dilation)
        x += weights[f"{name}_bias"]
        return np.maximum(x, 0, out=x)

    x = np.pad(signal, (0, -len(signal) % COARSEST))[:, None]
    # The first filters have no bias and are rectified, so the lead's sign is lost here.
    x = np.abs(_convolved(x, weights["first"], stride=2))
    levels = []
    for level in range(N_DOWN):
        x = layer(f"down{level}", x, stride=2)
        levels.append(x)
    x = levels.pop()
    for dilation in DILATIONS:
        x = x + layer(f"wide{dilation}", x, dilation=dilation)
    for level in range(N_UP):
        x = layer(f"up{level}", np.hstack([x.repeat(2, axis=0), levels.pop()]))
    outputs = _convolved(x, weights["last"]) + weights["last_bias"]
    return np.asarray(outputs[: len(signal) // FRAME])


def _convolved(x: np.ndarray, kernel: np.ndarray, stride: int = 1, dilation: int = 1) -> np.ndarray:
    """Slide a (tap, input, output) kernel along (time, input), with zeros beyond the ends."""
    n_taps, _, n_outputs = kernel.shape
    reach = dilation * (n_taps // 2)
    n_rows = len(x) // stride
    n_spare = -n_rows % _ROWS_AT_ONCE
    padded = np.zeros((len(x) + 2 * reach + n_spare * stride, x.shape[1]), np.float32)
    padded[reach : reach + len(x)] = x
    taps = sliding_window_view(padded, 2 * reach + 1, axis=0)[::stride, :, ::dilation]
    kernel = kernel.reshape(-1, n_outputs)
    rows = np.ascontiguousarray(taps.transpose(0, 2, 1)).reshape(-1, _ROWS_AT_ONCE, len(kernel))
    return np.asarray(rows @ kernel).reshape(-1, n_outputs)[:n_rows]

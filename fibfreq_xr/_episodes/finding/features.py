"""What tells VT and VF from other rhythms and from noise, in a few seconds of one lead.

A conducted beat is a brief steep QRS on a quiet baseline. In VT and VF the signal never rests and
has no steep part, and unlike noise it repeats. No feature depends on the gain, the polarity or the
sampling rate. After any change here, fit the trees again with ``python -m training.episodes``.
"""

import numpy as np
import scipy.fft

from ..._shared.numerics.spectra import power_of
from ..._shared.numerics.spikes import remove_spikes

WINDOW = 4.0  # seconds
_RATE = 80  # Hz, at which the features are taken
_SAMPLES = round(WINDOW * _RATE)
_HERTZ = np.arange(_SAMPLES // 2 + 1) / WINDOW
_LOW, _HIGH = 1.0, 30.0  # Hz; the band that leaves out wander and hum
_PASSED = (1 / (1 + (_LOW / np.maximum(_HERTZ, 1e-3)) ** 6) / (1 + (_HERTZ / _HIGH) ** 12)).astype(
    "f4"
)
_SLOPE = (1j * _HERTZ).astype("c8")
_BAND_EDGES = (1.5, 2.5, 4, 6.5, 10, 15, 22)  # Hz
_FAST_CYCLES, _SLOW_CYCLES = (0.12, 0.55), (0.55, 1.6)  # seconds
_ENVELOPE = round(0.1 * _RATE)  # samples: about a QRS
_QUIET = 0.12  # of the usual steepest slope, below which the signal is at rest
_LIMIT = 2.0  # times the median slope
_NEARLY = 0.85  # of the best repeat; a shorter lag that does this well is the cycle
_TINY = np.float32(1e-12)
Features = dict[str, np.ndarray]


def features(x: np.ndarray, fs: float) -> Features:
    """Return the features of each row, which lasts `WINDOW` seconds."""
    x = remove_spikes(x, fs)[0]
    x -= np.outer(x[:, -1] - x[:, 0], np.linspace(-0.5, 0.5, x.shape[1]))  # so that its ends meet
    x /= x.std(axis=1, keepdims=True) + 1e-300
    raw = np.zeros((len(x), len(_HERTZ)), "c8")
    whole = scipy.fft.rfft(x.astype("f4"))[:, : len(_HERTZ)]
    raw[:, 1 : whole.shape[1]] = whole[:, 1:]
    spectrum = raw * _PASSED
    signal, slope = (
        _standardised(scipy.fft.irfft(s, _SAMPLES)) for s in (spectrum, spectrum * _SLOPE)
    )
    steepness = np.abs(slope)
    running = np.cumsum(steepness, axis=1)
    envelope = running[:, _ENVELOPE:] - running[:, :-_ENVELOPE]
    power = power_of(spectrum)
    found = {"wander": 1 - power.sum(axis=1) / (power_of(raw).sum(axis=1) + _TINY)}
    found |= _spectral(power) | _heights(signal) | _slopes(slope, steepness, envelope)
    found |= _repeats("signal", signal)
    # With its peaks cut off, a fibrillation shows beneath pacing and jolts.
    limit = _LIMIT * np.sort(steepness, axis=1)[:, _SAMPLES // 2, None]
    limited = _standardised(np.clip(slope, -limit, limit))
    beneath = _spectral(power_of(scipy.fft.rfft(limited)) * _PASSED / (_HERTZ + 2).astype("f4"))
    found |= {f"limited_{name}": values for name, values in beneath.items()}
    found |= _repeats("limited", limited)
    return found | _repeats("envelope", _standardised(envelope))


def _standardised(x: np.ndarray) -> np.ndarray:
    x = x - x.mean(axis=1, keepdims=True)
    return x / (np.sqrt(np.mean(x * x, axis=1, keepdims=True)) + _TINY)


def _spectral(power: np.ndarray) -> Features:
    shares = power / (power.sum(axis=1, keepdims=True) + _TINY)
    below = np.cumsum(shares, axis=1)
    peak = shares.argmax(axis=1)
    lines = shares[:, :-2] + shares[:, 1:-1] + shares[:, 2:]
    centre = shares @ _HERTZ
    return {
        "peak_hz": _HERTZ[peak],
        "peak_share": lines.max(axis=1),
        "centre_hz": centre,
        "spread": np.sqrt(np.maximum(shares @ _HERTZ**2 / (centre**2 + _TINY) - 1, 0)),
        "concentration": np.sum(shares * shares, axis=1),
        **{f"above_{edge:g}_hz": 1 - below[:, round(edge * WINDOW)] for edge in _BAND_EDGES},
    }


def _by_second(x: np.ndarray) -> np.ndarray:
    return x.reshape(len(x), -1, _RATE)


def _heights(signal: np.ndarray) -> Features:
    squares, size = signal * signal, np.abs(signal)
    tallest = np.sort(_by_second(size).max(axis=2), axis=1)
    usual = tallest[:, -2] + _TINY  # the tallest of all may be an artefact
    strength = _by_second(squares).mean(axis=2)
    return {
        "kurtosis": np.mean(squares * squares, axis=1),
        "skewness": np.abs(np.mean(squares * signal, axis=1)),
        "mean_height": size.mean(axis=1) / usual,
        "near_baseline": np.mean(size < 0.2 * usual[:, None], axis=1),
        "steadiness": tallest[:, 0] / (tallest[:, -1] + _TINY),
        "weakest_second": strength.min(axis=1),
        "crossings": np.mean(signal[:, 1:] * signal[:, :-1] < 0, axis=1),
    }


def _slopes(slope: np.ndarray, steepness: np.ndarray, envelope: np.ndarray) -> Features:
    squares = slope * slope
    usual = np.sort(_by_second(steepness).max(axis=2), axis=1)[:, -2] + _TINY
    ranked = np.sort(envelope, axis=1)
    lowest, low, middle, high = (
        ranked[:, round(q * ranked.shape[1])] for q in (0.1, 0.25, 0.5, 0.95)
    )
    is_high = envelope > (low + high)[:, None] / 2
    return {
        "slope_kurtosis": np.mean(squares * squares, axis=1),
        "slope_skewness": np.abs(np.mean(squares * slope, axis=1)),
        "mean_slope": steepness.mean(axis=1) / usual,
        "at_rest": np.mean(steepness < _QUIET * usual[:, None], axis=1),
        "envelope_floor": lowest / (high + _TINY),
        "envelope_quartile": low / (high + _TINY),
        "envelope_median": middle / (high + _TINY),
        "bursts": np.sum(is_high[:, 1:] & ~is_high[:, :-1], axis=1) / WINDOW,
    }


def _repeats(name: str, x: np.ndarray) -> Features:
    """Say how well standardised rows repeat at a tachycardia's cycle, and at a slower one."""
    longest, n = round(_SLOW_CYCLES[1] * _RATE), x.shape[1]
    padded = scipy.fft.next_fast_len(n + longest, real=True)
    products = scipy.fft.irfft(power_of(scipy.fft.rfft(x, padded)), padded)[:, :longest]
    likeness = products / np.arange(n, n - longest, -1, dtype="f4")
    first, split = (round(seconds * _RATE) for seconds in _FAST_CYCLES)
    middle = likeness[:, first:-1]
    is_peak = (middle >= likeness[:, first - 1 : -2]) & (middle > likeness[:, first + 1 :])
    peaks = np.where(is_peak, middle, 0)
    lag = first + np.argmax(peaks >= _NEARLY * peaks.max(axis=1, keepdims=True), axis=1)
    return {
        f"{name}_repeats_fast": peaks[:, : split - first].max(axis=1),
        f"{name}_repeats_slowly": peaks[:, split - first :].max(axis=1),
        f"{name}_opposes": likeness[:, :split].min(axis=1),
        f"{name}_cycle": lag / _RATE,
    }

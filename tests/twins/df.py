"""The plain dominant frequency and its two indices, on `scipy.signal.welch` and a fine grid."""

import numpy as np
from scipy.signal import welch


def df(x, fs, band, segment=4.0, half_width=0.375, peak=None):
    """With `peak`, the indices are taken there instead of at the spectrum's maximum."""
    n = min(len(x), round(segment * fs))
    frequencies, power = welch(x, fs, "hann", nperseg=n, nfft=256 * n)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    frequencies, power = frequencies[inside], power[inside]
    peak = frequencies[power.argmax()] if peak is None else peak
    half_width = max(half_width, 2 * fs / n)
    harmonics = peak * np.arange(1, int(band[1] / peak) + 1)
    is_near = np.abs(frequencies - harmonics[:, None]) <= half_width
    return {
        "frequency": peak,
        "spectral_regularity": power[is_near[0]].sum() / power.sum(),
        "spectral_organization": power[is_near.any(axis=0)].sum() / power.sum(),
    }

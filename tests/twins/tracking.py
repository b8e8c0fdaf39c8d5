"""Spectral peak tracking, one frame and one peak at a time."""

import numpy as np
from scipy.signal import periodogram


def frame_peaks(samples, fs, band, floor, noise_band):
    """Return (frequency, power) of each peak, strongest first."""
    if not np.isfinite(samples).all() or np.ptp(samples) == 0:
        return []
    f, power = periodogram(samples, fs, "barthann")
    bins = [
        i
        for i in range(2, len(f) - 1)
        if band[0] <= f[i] <= band[1] and power[i - 1] < power[i] >= power[i + 1]
    ]
    if noise_band is None:
        spread = np.unique(np.linspace(1, len(f) - 2, 127).astype(int))
        least = max(floor * max(power[bins], default=0), 20 * np.median(power[spread]))
    else:
        least = power[(f >= noise_band[0]) & (f <= noise_band[1])].max()
    peaks, top = [], power.argmax()
    for i in bins:
        side_lobe = 0 if i == top else power[top] * (0.5 / (i - top) ** 2) ** 2
        if power[i] > max(least, side_lobe):
            parabola = np.polyfit([-1, 0, 1], power[i - 1 : i + 2] ** (1 / 8), 2)
            shift = -parabola[1] / (2 * parabola[0])
            peaks.append(((i + shift) * f[1], np.polyval(parabola, shift) ** 8))
    return sorted(peaks, key=lambda peak: -peak[1])


def is_multiple(peak, peaks, resolution):
    for base in peaks:
        k = round(peak[0] / base[0])
        margin = min(k * resolution / 2, base[0] / 8)
        below = any(abs(p[0] - (k - 1) * base[0]) <= margin for p in peaks if p is not peak)
        if k >= 2 and abs(peak[0] - k * base[0]) <= margin and (base[1] > peak[1] or below):
            return True
    return False


def track_peaks(x, fs, window, step, band, floor=0.1, noise_band=None, keep_harmonics=False):
    """Return the tracks in order of birth, each as rows of (frame, frequency, power)."""
    n, tracks, alive = round(window * fs), [], []
    for frame in range(len(x)):
        start = int(frame * round(step * fs, 9) + 0.5)
        if start + n > len(x):
            break
        peaks = frame_peaks(x[start : start + n], fs, band, floor, noise_band)
        free, alive = alive, []
        for peak in peaks:
            moves = [abs(track[-1][1] - peak[0]) for track in free]
            if moves and min(moves) <= fs / n:
                track = free.pop(int(np.argmin(moves)))
            else:
                tracks.append(track := [])
            track.append((frame, *peak, is_multiple(peak, peaks, fs / n)))
            alive.append(track)
    tables = [np.array(track) for track in tracks]
    return [table[:, :3] for table in tables if keep_harmonics or table[:, 3].mean() <= 0.5]

"""The time-domain mode at a given threshold, step by step."""

import numpy as np
from scipy.signal import butter, sosfiltfilt


def filtered(x, fs):
    high = min(250, 0.45 * fs)
    sos = butter(3, (min(40, high / 3), high), "bandpass", fs=fs, output="sos")
    return sosfiltfilt(sos, x)


def events(x, fs, threshold, merge):
    """Return event positions in samples."""
    slope = np.gradient(filtered(x, fs))
    groups = []
    for i in range(1, len(x) - 2):
        size = slope[i] - slope[i + 1]
        if slope[i] > 0 >= slope[i + 1] and size > threshold:
            position = i + slope[i] / size
            if groups and position - groups[-1][0] <= merge * fs:
                groups[-1].append(position)
            else:
                groups.append([position])
    return np.array([np.mean(group) for group in groups])


def mode(logs, narrowest=0.35, widest=0.35):
    """Return the density's highest point, found on a grid, then refined as its kernel adapts."""

    def kernel(at, width):
        return np.maximum(1 - ((logs - at) / width) ** 2, 0)

    grid = np.linspace(logs.min(), logs.max(), 1000)
    centre, width = grid[np.argmax((kernel(grid[:, None], 0.35) ** 3).sum(axis=1))], 0.35
    for _ in range(200):
        weights = kernel(centre, width) ** 2
        spread = np.sqrt(np.average((logs - centre) ** 2, weights=weights))
        centre, width = np.average(logs, weights=weights), np.clip(5 * spread, narrowest, widest)
    return centre


def avt(x, fs, threshold, merge=0.06):
    found = events(x, fs, threshold, merge)
    cycles = np.diff(found)
    rates = fs / cycles
    frequency = np.exp(mode(np.log(rates), 0.02 + 2 * len(found) / len(x), 0.5))
    regular = [
        abs(rate - frequency) <= rates.std(ddof=1) / 2 or abs(cycle - fs / frequency) <= 1
        for rate, cycle in zip(rates, cycles, strict=True)
    ]
    return {
        "frequency": frequency,
        "mean_frequency": rates.mean(),
        "beat_regularity": np.mean(regular),
        "cv": cycles.std(ddof=1) / cycles.mean(),
        "n_events": len(found),
    }


def mode_variance(found, fs, n_samples):
    """Return the steadiness of the mode over 5 s windows that overlap by half."""
    logs = np.log(np.diff(found))
    overall = mode(logs)
    squares = np.minimum(np.abs([*(logs - overall), 0.35, 0.35]), 0.35) ** 2
    expected = squares.mean() / (len(logs) * min(1, 5 * fs / n_samples))
    shifts = []
    for start in np.arange(0, n_samples - 5 * fs + 1, 2.5 * fs):
        inside = found[(found >= start) & (found < start + 5 * fs)]
        shift = mode(np.log(np.diff(inside))) - overall if len(inside) > 1 else 0.35
        shifts.append(min(abs(shift), 0.1))
    return expected + (np.mean(np.square(shifts)) if len(shifts) > 1 else 0)

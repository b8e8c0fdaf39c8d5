"""The phase-break methods, written out as their definitions read."""

import numpy as np
from scipy.optimize import minimize
from scipy.signal import hilbert


def ssa(x, length, band=None):
    """Embed, keep the two leading singular triples, and average along antidiagonals.

    With a band in cycles per sample, they are the two of the first eight with most power in it.
    """
    n_windows = len(x) - length + 1
    trajectory = np.array([x[i : i + n_windows] for i in range(length)])
    left, singular, right = np.linalg.svd(trajectory, full_matrices=False)
    kept = [0, 1]
    if band is not None:
        power = np.abs(np.fft.rfft([np.convolve(x, u) for u in left.T[:8]], 16 * len(x))) ** 2
        frequencies = np.fft.rfftfreq(16 * len(x))
        inside = power[:, (frequencies >= band[0]) & (frequencies <= band[1])]
        kept = np.argsort(singular[:8] ** 2 * inside.sum(axis=1) / power.sum(axis=1))[-2:]
    pair = left[:, kept] * singular[kept] @ right[kept]
    rebuilt = [pair[::-1].diagonal(k).mean() for k in range(1 - length, n_windows)]
    return np.array(rebuilt), np.sum(singular[kept] ** 2) / np.sum(singular**2)


def grid(n_samples, fs, band):
    step = min(0.02, fs / (4 * n_samples))
    multiples = step * np.arange(int(fs / step))
    return multiples[
        (multiples > max(band[0], fs / n_samples) - 1e-9) & (multiples < band[1] + 1e-9)
    ]


def four_errors(x, fs, frequencies):
    """Equations 3 and 4."""
    errors = []
    for frequency in frequencies:
        angle = 2 * np.pi * frequency * np.arange(len(x)) / fs
        model = np.c_[np.cos(angle), np.sin(angle)]
        model /= np.linalg.norm(model, axis=0)
        fitted = model @ np.linalg.solve(model.T @ model, model.T @ x)
        errors.append(np.linalg.norm(x - fitted) / np.linalg.norm(x))
    return np.array(errors)


def lms(x, fs, frequencies, time_constant, magnitude=None):
    """Return the error and the predictions at each frequency; equation 5 with `magnitude`."""
    mu = 2 / (time_constant * fs)
    angle = 2 * np.pi * np.multiply.outer(np.arange(len(x)) / fs, frequencies)
    cos, sin = np.cos(angle), np.sin(angle)
    a = b = np.zeros(angle.shape[1:])
    if magnitude is not None:
        first = slice(round(time_constant * fs))
        a, b = np.tensordot(x[first], cos[first], 1), np.tensordot(x[first], sin[first], 1)
    fitted = []
    for n in range(len(x)):
        if magnitude is not None:
            a, b = np.array([a, b]) * magnitude / np.sqrt(a**2 + b**2)
        fitted.append(a * cos[n] + b * sin[n])
        error = x[n] - fitted[-1]
        a, b = a + mu * error * cos[n], b + mu * error * sin[n]
    fitted = np.moveaxis(fitted, 0, -1)
    return np.linalg.norm(x - fitted, axis=-1) / np.linalg.norm(x), fitted


def lms_mod_by_simplex(x, fs, frequency, time_constant):
    """Return the least error and its magnitude, by the simplex method from equation 3's."""
    angle = 2 * np.pi * frequency * np.arange(len(x)) / fs
    start = np.hypot(*np.linalg.lstsq(np.c_[np.cos(angle), np.sin(angle)], x)[0])
    found = minimize(
        lambda d: lms(x, fs, frequency, time_constant, d[0])[0], [start], method="Nelder-Mead"
    )
    return found.fun, found.x[0]


def wa_cycle(pair, fs, band):
    derivative = np.diff(np.angle(hilbert(pair)))
    spikes = [n for n, step in enumerate(derivative) if step < -np.pi]
    means, weights = [], []
    for before, after in zip(spikes, spikes[1:], strict=False):  # noqa: RUF007
        cycle = derivative[before + 1 : after] * fs / (2 * np.pi)
        if len(cycle) >= 2 and band[0] <= cycle.mean() <= band[1]:
            means.append(cycle.mean())
            weights.append(1 / cycle.std(ddof=1))
    return np.dot(means, weights) / np.sum(weights), len(means)


def median_ssa(pair, fs):
    return np.median(np.diff(np.unwrap(np.angle(hilbert(pair))))) * fs / (2 * np.pi)

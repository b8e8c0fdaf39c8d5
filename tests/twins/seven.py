"""Slow, literal transcriptions of the seven estimators. Each takes one zero-mean trace."""

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import get_window


def inside(frequency, band):
    return band[0] * (1 - 1e-12) <= frequency <= band[1] * (1 + 1e-12)


def dft(x, m):
    return np.sum(x * np.exp(-2j * np.pi * m * np.arange(len(x)) / len(x)))


def maxp(x, fs, band, taper=None):
    x = x * get_window(taper or "boxcar", len(x))
    power = {m * fs / len(x): abs(dft(x, m)) ** 2 for m in range(1, len(x) // 2 + 1)}
    best = max((f for f in power if inside(f, band)), key=power.get)
    return {"frequency": best, "explained_variance": power[best] / sum(power.values())}


def avp(x, fs, band):
    n = len(x)
    lags = (np.arange(n)[None, :] - np.arange(n)[:, None]).ravel()
    products = np.outer(x, x).ravel()
    values = []
    for p in range(n // 2, n + 1):
        correlation = np.bincount(lags % p, products) / np.bincount(lags % p)
        spectrum = 2 * np.fft.fft(correlation).real
        values += [(spectrum[m], m * fs / p) for m in range(1, p // 2 + 1)]
    value, frequency = max(item for item in values if inside(item[1], band))
    return {"frequency": frequency, "explained_variance": value / np.sum(x**2)}


def lorentz(x, fs, band, start="mean"):
    step = fs / len(x)
    bins = [m for m in range(1, len(x) // 2 + 1) if inside(m * step, band)]
    f, y = np.array(bins) * step, np.array([abs(dft(x, m)) for m in bins])
    y /= y.max()

    def model(p):
        return p[0] / np.pi * p[2] / ((f - p[1]) ** 2 + p[2] ** 2)

    centre = np.average(f, weights=y)
    width = np.sqrt(np.average((f - centre) ** 2, weights=y))
    if start == "peak":
        centre, width = f[y.argmax()], step
    bounds = [0, band[0], 0.01 * step], [np.inf, band[1], np.inf]
    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "max_nfev": 5000}
    p = least_squares(
        lambda p: model(p) - y, [y.sum() * step, centre, width], bounds=bounds, **tight
    ).x
    return {
        "frequency": p[1],
        "width": p[2],
        "explained_variance": np.sum(model(p) ** 2) / np.sum(y**2),
    }


def sine_fit(x, fs, frequency, offset=True):
    angle = 2 * np.pi * frequency * np.arange(len(x)) / fs
    design = np.column_stack([np.sin(angle), np.cos(angle), np.ones(len(x))][: 2 + offset])
    coefficients = np.linalg.lstsq(design, x, rcond=1e-9)[0]
    return {
        "frequency": frequency,
        "explained_variance": 1 - np.sum((x - design @ coefficients) ** 2) / np.sum(x**2),
        "amplitude": np.hypot(*coefficients[:2]),
        "phase": np.arctan2(coefficients[1], coefficients[0]),
    }


def sinfit(x, fs, band, frequencies):
    fits = [sine_fit(x, fs, f) for f in frequencies if inside(f, band)]
    return max(fits, key=lambda fit: fit["explained_variance"])


def from_events(events, fs):
    if len(events) < 3:
        return {"frequency": np.nan, "cv": np.nan, "n_events": len(events)}
    intervals = np.diff(events) / fs
    mean = intervals.mean()
    return {"frequency": 1 / mean, "cv": intervals.std(ddof=1) / mean, "n_events": len(events)}


def uzc(x, fs, band, subsample=False):
    events = [i for i in range(1, len(x)) if x[i - 1] < 0 < x[i]]
    if subsample:
        events = [np.interp(0, x[i - 1 : i + 1], [i - 1, i]) for i in events]
    return from_events(events, fs)


def maxima(x, span):
    half, found = span // 2, []
    for start in range(1, len(x)):
        end = start
        while end + 1 < len(x) and x[end + 1] == x[start]:
            end += 1
        before, after = x[max(start - half, 0) : start], x[end + 1 : end + 1 + half]
        middle = (start + end) / 2
        if (
            half <= middle <= len(x) - 1 - half
            and len(after)
            and before.max() < x[start] >= after.max()
        ):
            found.append(middle)
    return found


def m2m(x, fs, band, span=11):
    return from_events(maxima(x, span), fs)


def icd(x, fs, band, hold=None, floor=None, span=11, blanking=0):
    hold = hold or min(0.6 / maxp(x, fs, band)["frequency"], 0.156)
    floor = np.percentile(x, 60) if floor is None else floor
    hold, candidates = int(round(hold * fs, 6) + 0.5), maxima(x, span)
    peaks, position, height = [], 0, -np.inf
    while True:
        fallen = [i for i in range(position, len(x)) if x[i] <= max(floor, height / 2)]
        if not fallen:
            break
        above = [
            x[i] > max(floor, height / 4 * 0.875 ** ((i - fallen[0]) // hold))
            for i in range(fallen[0], len(x))
        ]
        upward = [fallen[0] + i for i in range(1, len(above)) if above[i] and not above[i - 1]]
        if peaks:  # a deflection that peaks within the blanking period is ignored
            end = peaks[-1] + round(blanking * fs)
            upward = [i for i in upward if not any(i <= c < end for c in candidates)]
        later = [c for c in candidates if upward and c >= upward[0]]
        if not later:
            break
        soon = [c for c in later if c <= upward[0] + hold] or later[:1]
        peaks.append(max(soon, key=lambda c: x[int(c)]))
        position, height = int(peaks[-1]), x[int(peaks[-1])]
    return from_events(peaks, fs)

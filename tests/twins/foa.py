"""Slow, literal versions of `foa` and `dfa`, for one zero-mean trace."""

import numpy as np
from scipy import fft, signal


def fit(x, fs, f0, count, sides=(-1, 0, 1)):
    """Return the least-squares fit of eq. 1, and its amplitudes as (side, harmonic)."""
    time = np.arange(len(x)) / fs
    frequencies = f0 * np.arange(1, count + 1) + fs / len(x) * np.array(sides)[:, None]
    angles = 2 * np.pi * time[:, None] * frequencies.ravel()
    design = np.hstack([np.cos(angles), np.sin(angles)])
    coefficients = np.linalg.lstsq(design, x, rcond=None)[0]
    return design @ coefficients, np.hypot(*coefficients.reshape(2, *frequencies.shape))


def foa(x, fs, band, top):
    """Call lstsq for each candidate, with harmonics up to `top` Hz."""
    resolution = fs / len(x)
    low, high = max(band[0], 4 * resolution), min(band[1], top)
    cosines = fft.dct(x, norm="ortho")
    cosines[: int(2 * low / resolution) - 2] = 0
    cosines[1:] /= np.hypot(1, min(1.0, 2 * low) / (np.arange(1, len(x)) * resolution / 2))
    steady = fft.idct(cosines, norm="ortho")
    within_reach = np.sum(cosines[: int(2 * top / resolution) + 3] ** 2)

    def share(f0, count, sides):
        return np.sum(fit(steady, fs, f0, count, sides)[0] ** 2) / within_reach

    def count_of(f0):
        return int(top / f0 + 1e-9)

    grid = np.geomspace(low, high, int(top / resolution * np.log(high / low)) + 2)
    p = np.array([share(f0, count_of(f0), (-1, 0, 1)) for f0 in grid])
    chance = 3 * resolution / grid
    score = (p - chance - 2 * chance**4 * (1 - p)) * grid**0.15
    start = grid[score.argmax()]

    count = count_of(start)
    ends = max(start - 1.5 * resolution, low), min(start + 1.5 * resolution, high)
    near = np.linspace(*ends, 12 * count + 13)
    shares = np.array([share(f0, count, (0,)) for f0 in near])
    f0 = near[best := shares.argmax()]
    if 0 < best < len(near) - 1:
        a, b, _ = np.polyfit(near[best - 1 : best + 2] - f0, shares[best - 1 : best + 2], 2)
        f0 -= b / (2 * a)

    fitted, amplitudes = fit(x, fs, f0, count_of(f0))
    side, harmonic = np.unravel_index(amplitudes.argmax(), amplitudes.shape)
    return {
        "frequency": f0,
        "p1": np.sum(fitted**2) / np.sum(x**2),
        "pe": np.sum((x - fitted) ** 2) / np.sum(x**2),
        "strongest_harmonic": (harmonic + 1) * f0 + (side - 1) * resolution,
        "n_harmonics": count_of(f0),
        "score": score,
        "fitted": fitted,
        "amplitudes": amplitudes,
    }


def botteron(x, fs, lowpass=20.0):
    passband = signal.butter(3, (40, min(250, 0.45 * fs)), "bandpass", fs=fs, output="sos")
    smooth = signal.butter(3, min(lowpass, 0.45 * fs), fs=fs, output="sos")
    return signal.sosfiltfilt(smooth, np.abs(signal.sosfiltfilt(passband, x)))


def dfa(x, fs, band, segment=4.0, index_band=(2, 30), rectify=True, ties=True):
    """Pad every spectrum very finely, and count its bins. `ties` applies the rule for harmonics."""
    n = min(len(x), round(segment * fs))

    def spectrum(values, taper):
        return signal.welch(values, fs, taper, n, nfft=256 * n)

    def peak(power, low, high):
        return np.where((f >= low) & (f <= high), power, 0).argmax()

    def width_at(frequency):
        top = peak(raw, frequency - fs / n, frequency + fs / n)
        fallen = np.flatnonzero(raw <= 0.75 * raw[top])
        return (f > f[fallen[fallen < top][-1]]) & (f < f[fallen[fallen > top][0]])

    f, raw = spectrum(x, "boxcar")
    _, searched = spectrum(botteron(x, fs) if rectify else x, "hann")
    f0 = top = f[peak(searched, *band)]
    for k in range(2, 7) if rectify and ties else ():
        teeth, between = (np.interp(top * np.arange(a, k) / k, f, searched) for a in (1, 1.5))
        height = np.interp(top, f, searched)
        is_comb = teeth.min() > 0.75 * height and between.max() < height / 2
        if is_comb and top / k >= max(band[0], 2 * fs / n):
            f0 = top / k
    dominant = f[peak(spectrum(x, "hann")[1], *band)]
    counted = (f >= index_band[0]) & (f <= index_band[1])
    harmonics = np.any([width_at(k * f0) for k in range(1, 6) if k * f0 < 0.45 * fs], axis=0)
    return {
        "frequency": f0,
        "dominant_frequency": dominant,
        "peak_width": width_at(dominant).sum() * f[1],
        "regularity_index": raw[width_at(dominant) & counted].sum() / raw[counted].sum(),
        "organization_index": raw[harmonics & counted].sum() / raw[counted].sum(),
    }

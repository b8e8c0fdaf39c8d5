"""The "mouse", "human" and "atrial" recipes, one lead and one beat at a time."""

import numpy as np
from scipy import ndimage, signal


def mouse(x, fs, lowpass=45.0):
    y = signal.sosfiltfilt(signal.butter(5, lowpass, fs=fs, output="sos"), x - x.mean(), padlen=15)
    return y - y.mean()


def human(x, fs, lowpass=20.0, highpass=0.5):
    y, time = mouse(x, fs, lowpass), np.arange(len(x)) / fs
    for frequency in np.arange(1, len(x) // 2) * fs / len(x):
        if frequency < highpass:
            wave = np.exp(2j * np.pi * frequency * time)
            y = y - 2 * np.real(np.mean(y * wave.conj()) * wave)
    return y


def band_pass(x, fs, low, high):
    """Third order, forward and backward, on ends mirrored for 1.5 periods of the lowest edge."""
    high = high if high and high < 0.48 * fs else None
    kind = "bandpass" if low and high else "highpass" if low else "lowpass"
    sos = signal.butter(3, (low, high) if low and high else low or high, kind, fs=fs, output="sos")
    pad = round(1.5 * fs / (low or high))
    return signal.sosfiltfilt(sos, np.pad(x, pad, "reflect"), padlen=0)[pad:-pad]


def local_rms(x, fs, seconds):
    box = np.ones(2 * int(seconds * fs / 2) + 1)
    triangle = np.convolve(box, box) / len(box) ** 2
    return np.sqrt(ndimage.convolve1d(x**2, triangle))


def shifted(x, fraction):
    """Read five samples and a fraction ahead, by a five-lobed Lanczos kernel."""
    distance = np.arange(-5, 6) - fraction
    taps = np.sinc(distance) * np.sinc(distance / 5) * (np.abs(distance) < 5)
    return np.correlate(x, taps / taps.sum())


def plateau(lags, begin, end, fade):
    def step(at):
        return (1 + np.sin(np.pi * np.clip((lags - at) / fade, -0.5, 0.5))) / 2

    return step(begin) - step(end)


def ventricular(x, fs, positions, shapes, atrial_level=None):
    """Return each beat's group mean in its place, plus what varies too strongly to be atrial."""
    before, after = round(0.34 * fs), round(0.84 * fs)
    lags, times, margin = np.arange(-before, after + 1) / fs, positions / fs, 2 * after
    lead_ins = [0.3, *(np.clip(0.7 * interval - 0.2, 0.11, 0.3) for interval in np.diff(times))]
    ends = [*np.minimum(np.diff(times) - lead_ins[1:], 0.8), 0.5]
    padded = np.pad(np.pad(x, 5, "edge"), margin - 5, constant_values=np.nan)
    model, fade = np.zeros(len(padded)), 2 * int(0.02 * fs) + 1
    for shape in set(shapes) - {-1}:
        group = np.flatnonzero(shapes == shape)
        owns, waves, weights = [], [], []
        for beat in group:
            whole = round(positions[beat] - before)
            around = padded[margin + whole - 5 : margin + whole + len(lags) + 5]
            wave = shifted(around, positions[beat] - before - whole)
            present = ndimage.minimum_filter1d(np.isfinite(wave) * 1.0, fade)
            owns.append(plateau(lags, -lead_ins[beat], ends[beat], 0.08))
            weights.append(owns[-1] * ndimage.uniform_filter1d(present, fade))
            waves.append(np.nan_to_num(wave))
        owns, waves, weights = np.array([owns, waves, weights])
        mean = (weights * waves).sum(axis=0) / np.maximum(weights.sum(axis=0), 3)
        templates = owns * mean
        qrs = plateau(lags, -0.07, 0.07, 0.04)
        for part in () if atrial_level is None else (qrs, 1 - qrs):
            left, singular, right = np.linalg.svd(weights * (waves - mean) * part, False)
            atrial_energy = atrial_level**2 * np.sum((owns * part) ** 2) / 2
            for u, s, v in zip(left.T, singular, right, strict=True):
                if s**2 > atrial_energy:
                    templates += (s - atrial_energy / s) * np.outer(u, v)
        for beat, template in zip(group, templates, strict=True):
            whole = round(positions[beat] - before)
            moved = shifted(np.pad(template, 5), whole - (positions[beat] - before))
            model[margin + whole : margin + whole + len(lags)] += moved
    return model[margin:-margin]


def cancel_qrst(x, fs, positions, shapes):
    def median(values):
        return np.quantile(values, 0.5, method="lower")

    rest = x - ventricular(x, fs, positions, shapes)
    baseline = band_pass(rest, fs, None, 2)
    atrial_level = median(local_rms(rest - baseline, fs, 0.1))
    rest = x - baseline - ventricular(x - baseline, fs, positions, shapes, atrial_level)
    rest -= band_pass(rest, fs, None, 2)
    level = local_rms(rest, fs, 0.05)
    return rest / (1 + (level / (1.5 * median(level))) ** 8) ** 0.25


def atrial(leads, fs, find_beats, mains=(50, 60), highpass=3.0, lowpass=100.0):
    """Treat good leads, given by name. `find_beats` returns their beats' positions and shapes."""
    hum = [k * f for f in mains for k in (1, 2) if k * f < fs / 2 - 1]
    notches = [np.concatenate(signal.iirnotch(f, f / 2, fs)) for f in hum]
    leads = {
        name: band_pass(signal.sosfiltfilt(notches, x), fs, 1, max(lowpass, 100))
        for name, x in leads.items()
    }
    wilson = (leads["RA"] + leads["LA"] + leads["LL"]) / 3 if "RA" in leads else 0
    referred = np.array([x - wilson for x in leads.values()])
    beats = find_beats(referred)
    return [
        band_pass(cancel_qrst(x, fs, *beats), fs, highpass, lowpass if lowpass < 100 else None)
        for x in referred
    ]

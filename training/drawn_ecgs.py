"""Drawn ECGs, with what the recordings have too little of: odd waves, ectopy, pacing and VT."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from training.examples import Examples, log_uniform

_MOST_BEATS = 60
_PATTERNS = ("N", "N", "N", "N", "NV", "NNV", "NNNNNNV", "NNNNNI", "NNNNVV", "NNNNA", "NNNNNB")


def _wave(since, centre, width):
    return np.exp(-0.5 * ((since - centre) / width) ** 2)


def _complexes(since, rate, width, rng, t_wave):
    """Return a QRS of height 1 and its T wave, as (time, beat)."""
    parts = ((-1, 0.2), (0, 1), (1, 0.6))
    qrs = sum(rng.normal(0, size) * _wave(since, k * 2.2 * width, width) for k, size in parts)
    qrs /= abs(qrs).max(initial=0) + 1e-9
    delay = rng.uniform(0.24, 0.36) / np.sqrt(rate) + width
    if t_wave is None:  # after a wide complex it points the other way
        t_wave = -np.sign(qrs.sum()) * rng.uniform(0.2, 0.7)
    return qrs + t_wave * _wave(since, delay, rng.uniform(0.03, 0.065) / np.sqrt(rate))


def _beats(rate, jitter, rng):
    """Return the beats' times and kinds: N normal, V and I (interpolated) ventricular, A atrial."""
    pattern = rng.choice(_PATTERNS)
    kinds = np.roll(np.resize(list(pattern), _MOST_BEATS), rng.integers(len(pattern)))
    cycles = rng.lognormal(0, jitter, _MOST_BEATS) / rate
    coupling = max(rng.uniform(0.45, 0.75) / rate, 0.26)
    for i, kind in enumerate(kinds[:-1]):
        if kind in "VIA":
            cycles[i] = coupling * rng.uniform(0.95, 1.05)
            rest = {"V": 2, "I": 1.1, "A": 1.7}[kind] / rate - coupling
            cycles[i + 1] = max(rest, 0.33)
        elif kind == "B":  # after a blocked beat
            cycles[i] *= rng.uniform(1.6, 2)
    return np.cumsum(cycles) - rng.uniform(1, 2) / rate, kinds


def _atrial_waves(n_samples, fs, rng):
    """Return flutter or f-waves of height about 1. The rate that is sought is still the QRS's."""
    rate = rng.uniform(4, 8)
    wander = gaussian_filter1d(rng.standard_normal((2, n_samples)), fs / rate)
    wander *= rng.uniform(0.1, 1) / wander.std()
    phase = 2 * np.pi * rate * np.cumsum(1 + 0.12 * wander[0]) / fs
    return (1 + 0.3 * wander[1]) * (np.sin(phase) + rng.uniform(0, 0.4) * np.sin(2 * phase))


def ecgs(rng, n_beats=None):
    rate, fs = log_uniform(rng, 0.55, 2.6), rng.choice([125, 250, 360, 500, 1000])
    time = np.arange(round(fs * (n_beats or log_uniform(rng, 5, 16)) / rate)) / fs
    rows, truth = [], []
    for _ in range(8):
        jitter = rng.choice([0.005, 0.02, 0.05, 0.2])
        beats, kinds = _beats(rate, jitter, rng)
        is_shown = beats < time[-1] + 0.3
        beats, is_wide = beats[is_shown], np.isin(kinds[is_shown], ["V", "I"])
        since = time[:, None] - beats
        width, delay = log_uniform(rng, 0.007, 0.028), rng.uniform(0.12, 0.26) / max(rate, 1) ** 0.5
        normal = _complexes(since[:, ~is_wide], rate, width, rng, rng.normal(0, 0.5))
        p_wave = (jitter < 0.1) * rng.normal(0, 0.2)
        normal += p_wave * _wave(since[:, ~is_wide], -delay, rng.uniform(0.014, 0.028))
        trace = normal @ rng.lognormal(0, rng.uniform(0, 0.15), normal.shape[1])
        wide = _complexes(since[:, is_wide], rate, rng.uniform(0.018, 0.035), rng, None)
        trace += log_uniform(rng, 0.4, 3) * wide.sum(axis=1)
        if rng.random() < (0.7 if jitter > 0.1 else 0.1):
            trace += log_uniform(rng, 0.04, 0.4) * _atrial_waves(len(time), fs, rng)
        if rng.random() < 0.2:  # paced, in one chamber or two
            for before in (3 * width, delay + 0.04)[: rng.integers(1, 3)]:
                height = rng.choice([-1, 1]) * log_uniform(rng, 0.5, 5)
                for at in ((beats[~is_wide] - before) * fs).astype(int):
                    trace[max(at, 0) : max(at + 1 + (fs > 400), 0)] += height
        inside = beats[(beats >= 0) & (beats <= time[-1])]
        rows.append(trace)
        truth.append(1 / np.diff(inside).mean() if len(inside) > 2 else np.nan)
    return Examples("simulated ECGs", rows, fs, truth)


def rodent_ecgs(rng, rate, fs):
    """Sinus rhythm with a QRS of about 1, which runs into its T wave as a mouse's does."""
    time, rows = np.arange(round(fs * log_uniform(rng, 1.5, 6))) / fs, []
    for _ in range(8):
        beats = np.arange(-1, time[-1] * rate + 2) + rng.random()
        beats = (beats + rng.normal(0, log_uniform(rng, 0.001, 0.02), len(beats))) / rate
        since, width = time[:, None] - beats, rng.uniform(0.0015, 0.004)
        waves = _wave(since, 0, width) + rng.uniform(-0.8, 0.1) * _wave(since, 2.5 * width, width)
        waves += rng.normal(0.1, 0.15) * _wave(since, 6 * width, rng.uniform(0.004, 0.012))
        waves += rng.normal(0.05, 0.1) * _wave(since, -rng.uniform(0.03, 0.045), 0.004)
        rows.append(rng.choice([-1, 1]) * waves @ rng.lognormal(0, 0.04, len(beats)))
    return Examples("simulated ECGs", rows, fs, rate)


def tachycardias(rng):
    """Monomorphic VT: wide, often notched, and with no baseline between the complexes."""
    rate, fs = log_uniform(rng, 1.7, 5), rng.choice([125, 250, 250, 500, 1000])
    n_samples = round(fs * log_uniform(rng, 3, 10))
    wander = gaussian_filter1d(rng.standard_normal((8, n_samples)), fs / rate)
    speed = 1 + rng.uniform(0, 0.04) * wander / wander.std()
    phase = 2 * np.pi * (np.cumsum(speed, axis=1) * rate / fs + rng.random((8, 1)))
    x = np.sin(phase)
    richness, fading = rng.uniform(0.15, 0.75, (8, 1)), rng.uniform(0.3, 0.7, (8, 1))
    for k in range(2, 9):
        size = richness * fading ** (k - 2) * rng.uniform(0.5, 1.2, (8, 1))
        x += size * np.sin(k * phase + rng.uniform(0, 7, (8, 1)))
    if rng.random() < 0.5:  # steep on both flanks
        x = np.tanh(rng.uniform(0.7, 2) * (x + rng.normal(0, 0.3, (8, 1)))) + 0.3 * x
    if rng.random() < 0.5:  # a wide complex with abrupt flanks, and then its T wave
        cycle, edge = phase / (2 * np.pi) % 1, rng.uniform(0.015, 0.05, (8, 1))
        width = rng.uniform(0.25, 0.55, (8, 1))
        x = np.tanh((cycle - 0.15) / edge) - np.tanh(
            (cycle - 0.15 - width) / edge / rng.uniform(0.6, 1.6)
        )
        x += rng.uniform(0, 0.9, (8, 1)) * np.sin(phase + rng.uniform(0, 7, (8, 1)))
    x *= 1 + rng.uniform(0, 0.15) * wander[::-1] / wander.std()
    return Examples("simulated VT", x, fs, rate * speed.mean(axis=1))

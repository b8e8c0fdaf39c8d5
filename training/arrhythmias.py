"""Simulated arrhythmias for the fit: each pattern of beats in each waveform, and sharp pairs.

Each function gives a batch of eight traces. The labels of sharp pairs follow the convention in
docs/background/auto.md.
"""

from dataclasses import replace

import numpy as np
import scipy.signal
from scipy.ndimage import gaussian_filter1d

import fibfreq_xr as ff
from fibfreq_xr.simulate._patterns import PATTERNS, mean_rate, patterned_beats
from training.examples import Examples, log_uniform
from training.simulations import SHARP_SHAPES, maybe, noisy, seed_from, with_slow_dye

_WHOLE = ("unipolar", "qrs", "voltage", "calcium")  # waveforms with their own repolarisation
_PATTERNS = (*PATTERNS, "alternans", "bigeminy", "bigeminy", "changing_block", "wenckebach")
_EDGE = 0.2  # cycles; a beat nearer than this to an end is half seen, and so would blur the label


def _drawn(kind, times, sizes, rate, duration, fs, rng):
    """Return one trace. `rate` sets how long each beat lasts."""
    beats = {"activations": times, "sizes": sizes, "duration": duration, "fs": fs}
    beats["seed"] = seed_from(rng)
    if kind in ("voltage", "calcium"):
        brevity = maybe(rng, 0.6, log_uniform(rng, 1, 3 if rate < 4 else 1.8), 1)
        blur = maybe(rng, 0.4, rng.uniform(0, 0.05))
        pixel = ff.simulate.alternans(
            rate * brevity, kind=kind, n_traces=1, snr=None, blur=blur, **beats
        )
        return pixel.values[0]
    if kind == "qrs":
        width = min(log_uniform(rng, 0.008, 0.03), rng.uniform(0.025, 0.06) / rate)
    else:
        width = min(log_uniform(rng, 0.0015, 0.009), rng.uniform(0.015, 0.04) / rate)
    brevity = max(1, rng.uniform(1, 2) / rate)  # in a slow rhythm the T wave keeps to its QRS
    return ff.simulate.electrogram_train(rate * brevity, shape=kind, width=width, **beats).values


def _batch(name, rows, fs, truth, rng, cleanest=45):
    x = np.array(rows) * rng.choice([-1, 1], (len(rows), 1))
    examples = Examples(name, x, fs, truth).take(np.isfinite(truth))
    return examples if rng.random() < 0.15 else noisy(examples, rng, 10, cleanest)


def _is_half_seen(times, rate, duration):
    return min(abs(times).min(), abs(times - duration).min()) < _EDGE / rate


def _is_paired(times):
    """Say whether long and short intervals alternate, which in a sharp train is another matter."""
    intervals = np.diff(times)
    return np.allclose(intervals[2:], intervals[:-2]) and not np.allclose(*intervals[:2])


def patterned(rng):
    rate = log_uniform(rng, 0.8, 22)
    fs = rng.choice([250, 500, 1000, 1000] if rate < 7 else [1000, 1000, 2000])
    duration = min(log_uniform(rng, 9, 45) / rate, 30)
    rows, truth = [], []
    while len(rows) < 8:
        kind = rng.choice(_WHOLE) if rng.random() < 0.75 else rng.choice(SHARP_SHAPES)
        strength = maybe(rng, 0.85, rng.uniform(0, 0.58 if kind in _WHOLE else 0.3))
        times, sizes = patterned_beats(rng.choice(_PATTERNS), rate, duration, strength, rng)
        if kind not in _WHOLE and _is_paired(times):
            continue
        if rng.random() < 0.15:  # every third or fourth beat is weak, or all wax and wane
            sizes = 1 - strength * np.cos(np.pi * np.arange(len(times)) / rng.integers(3, 9)) ** 2
        times = times + rng.normal(0, rng.choice([0, 0.004, 0.015]) / rate, len(times))
        sizes = sizes * rng.lognormal(0, rng.choice([0, 0.02, 0.06]), len(times))
        if not _is_half_seen(times, rate, duration):
            rows.append(_drawn(kind, times, sizes, rate, duration, fs, rng))
            truth.append(mean_rate(times, duration))
    return _batch("simulated patterns", rows, fs, truth, rng)


def sharp_pairs(rng):
    """Two sharp deflections in each cycle: beats, a double potential, or, by lot, either."""
    rate, fs = log_uniform(rng, 0.6, 9), rng.choice([500, 1000, 1000, 2000])
    duration = np.clip(log_uniform(rng, 6, 35) / rate, 1.5, 15)
    rows, truth = [], []
    for _ in range(8):
        # The second deflection's place in the cycle, its size, and the beats in each cycle.
        place, size, n_beats = (
            ((0.47, 0.53), (0.7, 1), 2),
            ((0.5, 0.5), (0.7, 0.9), 2),
            ((0.15, 0.42), (0.45, 0.85), 1),
            ((0.35, 0.42), (0.6, 0.85), 1),
            ((0.25, 0.62), (0.15, 0.45), 1),
            ((0.25, 0.62), (-1, -0.3), 1),
            ((0.46, 0.55), (0.52, 0.63), rng.integers(1, 3)),
            ((0.25, 0.44), (0.92, 1), rng.integers(1, 3)),
        )[rng.choice(8, p=(0.25, 0.15, 0.15, 0.08, 0.12, 0.13, 0.07, 0.05))]
        train = ff.simulate.electrogram_train(
            rate,
            duration=duration,
            fs=fs,
            jitter=rng.choice([0, 0.005, 0.015, 0.03]),
            amplitude_variation=rng.choice([0, 0.05, 0.1]),
            shape=rng.choice(SHARP_SHAPES),
            width=min(log_uniform(rng, 0.0015, 0.009), 0.02 / rate),
            double=rng.uniform(*place),
            double_size=rng.uniform(*size),
            seed=seed_from(rng),
        )
        rows.append(train.values)
        truth.append(n_beats * train["true_frequency"].item())
    return _batch("simulated pairs", rows, fs, truth, rng)


def _fibrillating(rate, duration, rng):
    """Return irregular beats that now and then fail, and sizes that follow the time to recover."""
    cycles = rng.lognormal(0, rng.uniform(0.05, 0.35), round(3 * rate * duration) + 8)
    cycles *= np.where(rng.random(len(cycles)) < maybe(rng, 0.5, rng.uniform(0, 0.3)), 1.7, 1)
    cycles = np.maximum(cycles, rng.uniform(0.4, 0.7))
    sizes = np.minimum(cycles, 1.2) ** rng.uniform(0, 1.2) * rng.lognormal(0, 0.05, len(cycles))
    return (np.cumsum(cycles) - 4) / rate, sizes


def irregular(rng):
    """Whole waveforms in fibrillation. An electrogram's shape turns with the wavefront."""
    rate, fs = log_uniform(rng, 2.5, 14), rng.choice([500, 1000, 1000])
    duration = log_uniform(rng, 10, 35) / rate
    rows, truth = [], []
    for kind in rng.choice(["unipolar", "unipolar", "voltage", "voltage", "calcium"], 8):
        times, sizes = _fibrillating(rate, duration, rng)
        if kind == "unipolar":  # each beat has one of three shapes, and each shape its own T wave
            which = np.append(np.repeat(np.arange(3), 2), rng.integers(3, size=len(times) - 6))
            parts = ((times[which == k], sizes[which == k]) for k in range(3))
            signs = (1, 1, 1) if rng.random() < 0.5 else (1, -1, rng.uniform(0.4, 1))
            x = sum(
                sign * _drawn(kind, *part, rate, duration, fs, rng)
                for sign, part in zip(signs, parts, strict=True)
            )
            x = gaussian_filter1d(x, log_uniform(rng, 0.003, 0.03) * fs / rate)
        else:
            x = _drawn(kind, times, sizes, rate, duration, fs, rng)
        rows.append(x)
        truth.append(mean_rate(times, duration))
    return _batch("simulated AF", rows, fs, truth, rng, cleanest=35)


def high_grade_block(rng):
    """Pixels beyond a block, through which a fast rhythm passes in runs with long gaps between."""
    rate, fs = log_uniform(rng, 3, 14), rng.choice([250, 500, 1000])
    duration = rng.uniform(18, 40) / rate
    rows, truth = [], []
    for kind in rng.choice(["voltage", "voltage", "calcium"], 8):
        turns = np.arange(rng.uniform(0.3, 1), duration * rate - 0.3)
        readiness = np.convolve(rng.standard_normal(len(turns) + 1), [1, 0.6], "valid")
        passes = readiness > np.quantile(readiness, rng.uniform(0.25, 0.6))
        times = (turns[passes] + rng.normal(0, 0.03, passes.sum())) / rate
        rows.append(
            _drawn(kind, times, rng.lognormal(0, 0.05, len(times)), rate, duration, fs, rng)
        )
        truth.append(mean_rate(times, duration))
    return _batch("simulated optical", rows, fs, truth, rng, cleanest=35)


def slow_transients(rng):
    """Cells and cultures at the slow end of what is sought with no band, from a noisy detector."""
    rate, fs = log_uniform(rng, 0.4, 1.3), rng.choice([100, 200, 500, 1000])
    pixels = ff.simulate.alternans(
        rate,
        kind=rng.choice(["voltage", "calcium", "calcium"]),
        strength=maybe(rng, 0.2, rng.uniform(0, 0.5)),
        n_traces=8,
        duration=log_uniform(rng, 4, 12) / rate,
        fs=fs,
        snr=None,
        blur=maybe(rng, 0.5, rng.uniform(0, 0.05)),
        seed=seed_from(rng),
    )
    examples = Examples("simulated optical", pixels.values * rng.choice([-1, 1]), fs, rate)
    return noisy(examples, rng, -3, 25)


def severe_alternans(rng):
    """Calcium whose small beat is only a shoulder on the decay of the large one."""
    rate = rng.uniform(3, 14)
    pixels = ff.simulate.alternans(
        rate,
        strength=rng.uniform(0.65, 0.88),
        n_traces=8,
        duration=log_uniform(rng, 8, 30) / rate,
        fs=rng.choice([500, 1000]),
        snr=None,
        blur=rng.uniform(0, 0.08),
        seed=seed_from(rng),
    )
    examples = Examples("simulated optical", pixels.values, pixels.attrs["fs"], rate)
    return noisy(maybe(rng, 0.6, with_slow_dye(examples, rate, rng), examples), rng, 4, 25)


def device_electrograms(rng):
    """VT and VF as a defibrillator stores them: wide deflections that ring in its narrow filter."""
    rate, fs = log_uniform(rng, 2.5, 7), rng.choice([200, 250, 250, 500])
    train = ff.simulate.electrogram_train(
        [rate] * 8,
        duration=rng.uniform(3, 8),
        fs=fs,
        jitter=rng.uniform(0.01, 0.22),
        amplitude_variation=rng.uniform(0.05, 0.35),
        amplitude_range=log_uniform(rng, 1.2, 5),
        shape=rng.choice(SHARP_SHAPES),
        width=log_uniform(rng, 0.008, 0.025),
        double=maybe(rng, 0.5, rng.uniform(0.1, 0.3), None),
        double_size=rng.uniform(-0.7, 0.7),
        seed=seed_from(rng),
    )
    passed = rng.uniform(8, 20), rng.uniform(30, 70)
    sections = scipy.signal.butter(rng.integers(1, 4), passed, "bandpass", fs=fs, output="sos")
    examples = Examples("simulated VF", train.values, fs, train["true_frequency"].values)
    examples = noisy(examples, rng, 8, 30)
    return noisy(replace(examples, x=scipy.signal.sosfilt(sections, examples.x)), rng, 10, 40)

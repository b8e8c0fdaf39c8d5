"""Simulated rhythms that anyone could count by eye: each pattern of beats in each waveform.

They are written apart from `ff.simulate` and from `training`, with other formulas, so that a score
here is not a score on what the table was fitted on.
"""

import numpy as np
import scipy.signal

from benchmarks.accuracy.folds import as_array
from training.examples import Examples

FS, N_BEATS = 1000, 24
RATES = (1.0, 1.7, 2.8, 4.0, 5.5, 7.5, 10.0, 16.0)  # Hz, of the basic cycle
SNRS = (np.inf, 30, 18)  # dB


def bipolar(age, cycle, room, rng):
    age = age / min(rng.uniform(0.003, 0.008), 0.03 * cycle)
    return np.cos(1.3 * age + rng.uniform(0, 7)) / np.cosh(np.clip(age, -30, 30)) ** 1.5


def _hump(age, start, length):
    return np.sin(np.pi * np.clip((age - start) / length, 0, 1)) ** 2


def unipolar(age, cycle, room, rng):
    width, end = min(rng.uniform(0.004, 0.01), 0.03 * cycle), min(0.65 * cycle, 0.85 * room, 0.42)
    t_wave = rng.choice([-1, 1]) * rng.uniform(0.15, 0.4) * _hump(age, 0.5 * end, 0.5 * end)
    return -2 * (age / width) / (1 + (age / width) ** 2) ** 1.5 + t_wave


def qrs(age, cycle, room, rng):
    width, end = min(rng.uniform(0.07, 0.14), 0.25 * cycle), min(0.7 * cycle, 0.9 * room, 0.45)
    s_wave = rng.uniform(0.1, 0.7) * _hump(age, 0.1 * width, 0.5 * width)
    t_wave = rng.uniform(-0.4, 0.4) * _hump(age, 0.45 * end, 0.55 * end)
    return _hump(age, -0.35 * width, 0.7 * width) - s_wave + t_wave


def action_potential(age, cycle, room, rng):
    rise = min(rng.uniform(0.003, 0.012), 0.06 * cycle)
    lasts = min(rng.uniform(0.4, 0.75) * cycle, 0.9 * room, 0.4)
    fallen = np.clip(age / lasts, 0, 1) ** rng.uniform(1.2, 4)
    return np.clip(age / rise + 0.5, 0, 1) * np.cos(np.pi / 2 * fallen) ** 2


def calcium(age, cycle, room, rng):
    rise, decay = min(rng.uniform(0.008, 0.02), 0.06 * cycle), rng.uniform(0.2, 0.5) * cycle
    return np.exp(-age.clip(0) / decay) - np.exp(-age.clip(0) / rise)


WAVEFORMS = (bipolar, unipolar, qrs, action_potential, calcium)
_HALF = N_BEATS // 2
# The intervals in basic cycles, and the size of the beat that opens each; both repeat.
PATTERNS = {
    "steady": ([1], [1]),
    "alternans of 10%": ([1], [1, 0.9]),
    "alternans of 20%": ([1], [1, 0.8]),
    "alternans of 28%": ([1], [1, 0.72]),
    "alternans of 50%": ([1], [1, 0.5]),
    "every third beat small": ([1], [1, 1, 0.65]),
    "alternating cycles": ([0.95, 1.05], [1, 0.9]),
    "bigeminy": ([0.72, 1.28], [1, 0.8]),
    "early bigeminy": ([0.6, 1.4], [1, 0.9]),
    "trigeminy": ([1, 0.65, 1.35], [1, 1, 0.8]),
    "couplets": ([1, 1, 0.65, 0.6, 1.5], [1, 1, 1, 0.8, 0.8]),
    "Wenckebach 3:2": ([1.2, 1.8], [1, 0.9]),
    "Wenckebach 4:3": ([1.2, 1.08, 1.72], [1, 0.9, 0.85]),
    "Wenckebach 6:5": ([1.2, 1.1, 1.05, 1.02, 1.63], [1]),
    "every fifth beat blocked": ([1, 1, 1, 2], [1]),
    "high-grade block": ([1, 1, 4, 2, 1, 1, 1, 5, 1, 2, 3], [1]),
    "2:1 to 1:1": ([2] * 8 + [1.06, 0.94] * 8, [1] * 8 + [1, 0.75] * 8),
    "1:1 to 2:1": ([1] * 16 + [2] * 8, [0.85] * 16 + [1] * 8),
    "suddenly faster": ([1.5] * _HALF + [1] * _HALF, [1]),
    "suddenly slower": ([1] * _HALF + [1.8] * _HALF, [1]),
    "speeding up": (np.linspace(1.6, 0.9, N_BEATS), [1]),
    "one pause": ([1] * 10 + [3] + [1] * 13, [1]),
    "a run of six": ([1.3] * 9 + [0.7] * 6 + [1.3] * 9, [1] * 10 + [0.8] * 6 + [1] * 8),
    "irregular": (1 + 0.3 * np.sin(2.4 * np.arange(N_BEATS) ** 1.3), [1, 0.85, 1.1, 0.9, 1]),
    "waxing and waning": ([1], 0.7 + 0.3 * np.cos(0.7 * np.arange(N_BEATS))),
}
# In a sharp train, the convention takes these for double potentials or leaves them open.
NOT_FOR_BIPOLES = ("alternans of 50%", "bigeminy", "early bigeminy", "Wenckebach 3:2")


def draw(waveform, intervals, sizes, rate, snr, rng):
    """Return the trace and its true rate. No beat lies at an end, where it is half seen."""
    intervals = np.resize(intervals, N_BEATS) * rng.normal(1, 0.004, N_BEATS) / rate
    times = np.cumsum([0, *intervals[:-1]]) + rng.uniform(0.25, 0.55) / rate
    time, seed = np.arange(round(FS * (times[-1] + 0.55 * intervals[-1]))) / FS, rng.integers(1e9)
    x = sum(
        size * waveform(time - at, 1 / rate, room, np.random.default_rng(seed))
        for at, size, room in zip(times, np.resize(sizes, N_BEATS), intervals, strict=True)
    )
    x = rng.choice([-1, 1]) * x + x.std() * 10 ** (-snr / 20) * rng.standard_normal(len(x))
    return x, 1 / np.diff(times).mean()


def _array(x, truth, **labels):
    return as_array(Examples("grid", x, FS, truth)).assign_coords(labels)


def grid(rates=RATES, snrs=SNRS, seed=0):
    rng = np.random.default_rng(seed)
    return [
        _array(*draw(waveform, *beats, rate, snr, rng), pattern=name, waveform=waveform.__name__)
        for name, beats in PATTERNS.items()
        for waveform in WAVEFORMS
        if waveform is not bipolar or name not in NOT_FOR_BIPOLES
        for rate in rates
        for snr in snrs
    ]


def pairs(places, sizes, rates=(2.0, 3.0, 4.0, 5.0, 6.5), seed=0):
    """Return sharp trains with a second deflection at each place in the cycle, of each size."""
    rng = np.random.default_rng(seed)
    return [
        _array(draw(bipolar, [2 * place, 2 - 2 * place], [1, size], 2 * rate, snr, rng)[0], rate)
        for place in places
        for size in sizes
        for rate in rates
        for snr in SNRS
    ]


def double_potentials():
    early = pairs((0.2, 0.28, 0.35, 0.41), (0.5, 0.7, 0.83))
    return early + pairs((0.3, 0.42, 0.5, 0.58), (-0.9, -0.7, -0.4, 0.25, 0.43))


def open_pairs():
    """Return what the convention leaves open. The truth is the rate of the pairs."""
    return pairs((0.45, 0.5, 0.55), (0.5, 0.58, 0.66)) + pairs((0.3, 0.38, 0.445), (0.9, 1.0))


def flutter_bipoles(count=300):
    """Return steady bipoles whose size varies by a quarter, at random or from beat to beat."""
    rng, found = np.random.default_rng(0), []
    for index in range(count):
        swing = rng.uniform(0, 0.25) * (index % 2) * (np.arange(N_BEATS) % 2)
        sizes = (1 - swing) * rng.lognormal(0, 0.05 if index % 2 else 0.2, N_BEATS)
        intervals = rng.normal(1, 0.015, N_BEATS)
        found.append(_array(*draw(bipolar, intervals, sizes, rng.uniform(3.3, 6), 20, rng)))
    return found


def cultures(rate, count=60, seconds=60, fs=100):
    """Return slow calcium transients, action potentials and field potentials, with drift."""
    rng, rows, truth = np.random.default_rng(0), [], []
    time = np.arange(seconds * fs) / fs
    for index in range(count):
        times = (np.cumsum(rng.normal(1, rng.uniform(0, 0.1), 40)) - rng.uniform(1.2, 1.8)) / rate
        times, slowing = times[times < seconds - 0.5], rng.uniform(2, 8)
        waveform, seed = (calcium, action_potential, unipolar)[index % 3], rng.integers(1e9)
        x = sum(
            waveform((time - at) / slowing, 0.6, np.inf, np.random.default_rng(seed))
            for at in times
        )
        drift = scipy.signal.detrend(rng.standard_normal(len(x)).cumsum()) + 30 * time / seconds
        noise = 10 ** (-rng.uniform(10, 30) / 20) * rng.standard_normal(len(x))
        rows.append(x / x.std() + noise + rng.uniform(0, 0.7) * drift / drift.std())
        truth.append(1 / np.diff(times[times > 0]).mean())
    return [as_array(Examples("cultures", rows, fs, truth))]

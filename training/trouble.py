"""Add to traces the trouble that real recordings have."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.ndimage
import scipy.signal
import scipy.stats
from scipy.ndimage import gaussian_filter1d

from training import recordings
from training.examples import EVERY_FOLD, log_uniform

ARTEFACTS = ("step", "spike", "lead-off", "burst")


def resampled(x, fs, new_fs):
    ratio = Fraction(new_fs / fs).limit_denominator(50)
    x = scipy.signal.resample_poly(x, ratio.numerator, ratio.denominator, axis=1, padtype="line")
    return x, fs * float(ratio)


def sped_up(examples, factor):
    """Play the traces faster, which makes a human's heart a rabbit's or a mouse's."""
    return replace(examples, fs=examples.fs * factor, truth=examples.truth * factor)


def noise_cuts(kind, fold, shape, rng):
    """Return stretches of nstdb noise. Their seconds have an RMS of 1, as nstdb measures it."""
    source = recordings.noise(kind, fold)
    seconds = source[:, : source.shape[1] // 360 * 360].reshape(len(source), -1, 360)
    level = scipy.stats.trim_mean(seconds.std(axis=2), 0.05, axis=1)
    leads = np.arange(shape[0])[:, None] % len(source)
    starts = rng.integers(0, source.shape[1] - shape[1], (shape[0] + 1) // 2).repeat(2)[
        : shape[0], None
    ]
    return source[leads, starts + np.arange(shape[1])] / level[leads]


def qrs_rms(x, fs):
    """Return the signal's size as nstdb defines it: the QRS's range over the root of 8."""
    width = round(0.1 * fs)
    swing = scipy.ndimage.maximum_filter1d(x, width) - scipy.ndimage.minimum_filter1d(x, width)
    parts = np.array_split(swing, max(1, round(x.shape[1] / fs / 1.5)), axis=1)
    return np.median([part.max(axis=1) for part in parts], axis=0)[:, None] / np.sqrt(8)


def with_artefact(trace, kind, fs, rng, size=1.0, seconds=1.0):
    """At size 1: a step of 20 SD, a 3-sample spike of 50 SD, lead-off, or noise of 5 SD."""
    trace, spread = trace.copy(), size * trace.std() * rng.choice([-1, 1])
    length = min(round(seconds * fs), len(trace) // 4)
    at = rng.integers(1, len(trace) - length)
    if kind == "step":
        trace[at:] += 20 * spread
    elif kind == "spike":
        trace[at : at + 3] += 50 * spread
    elif kind == "lead-off":
        trace[at : at + length] = rng.choice([0.0, trace[at], trace.mean() + 8 * spread])
    elif kind == "burst":
        trace[at : at + length] += 5 * spread * rng.standard_normal(length)
    elif kind == "pop":  # an electrode's step, as a high-pass filter leaves it
        decay = log_uniform(rng, 0.02, 0.5) * fs
        trace[at:] += 20 * spread * np.exp(-np.arange(len(trace) - at) / decay)
    else:  # a slow lurch
        lurch = gaussian_filter1d(rng.standard_normal(length), log_uniform(rng, 0.004, 0.04) * fs)
        trace[at : at + length] += 7 * spread * np.hanning(length) * lurch / lurch.std()
    return trace


def spikes(n, fs, rate, rng):
    """Return pacing spikes of height 1, in one chamber or two, as some recorder would show them."""
    at = np.arange(rng.uniform(0, 1 / rate), n / fs, 1 / rate)
    if rng.random() < 0.3:
        at = np.append(at, at + rng.uniform(0.12, 0.25) * min(1 / rate, 1))
    train = np.bincount((at * fs).astype(int), rng.uniform(rng.choice([0.4, 1]), 1, len(at)), n)[:n]
    shapes = [[1], [1], [1, 1], [1, -0.4], [0.4, 1, 0.3], [1, -0.25, -0.1, -0.04]]
    # After a unipolar stimulus the electrode recovers slowly.
    shapes.append(
        [1, *-rng.uniform(0.2, 0.8) * np.exp(-np.arange(fs / 4) / (rng.uniform(0.01, 0.06) * fs))]
    )
    return rng.choice([-1, 1]) * np.convolve(train, shapes[rng.integers(len(shapes))])[:n]


def hum(n, fs, rng):
    """Return mains hum with harmonics, at a standard deviation of 1."""
    mains = rng.choice([50, 60]) * rng.uniform(0.997, 1.003)
    phase = 2 * np.pi * mains * np.arange(n) / fs
    richness, total = rng.choice([0.0, 0.3, 0.8]), np.zeros(n)
    # Where a recorder's filter lets them through, high harmonics alias.
    for k in range(1, 20 if rng.random() < 0.2 else max(2, min(12, int(fs / 2 / mains) + 1))):
        size = (
            1.0
            if k == 1
            else richness * rng.random() * (1 if k % 2 else 0.3) * min(1, (fs / 2 / mains / k) ** 2)
        )
        total += size * np.sin(k * phase + rng.uniform(0, 7))
    return total / total.std() * (1 + rng.uniform(0, 0.1) * np.sin(phase / mains * rng.random()))


def troubled(examples, rng, chance=0.12, paced=0.08):
    """Give each trace each kind of trouble with that chance."""
    x, fs = examples.x.copy(), examples.fs
    n = x.shape[1]
    for row, trace in enumerate(x):
        spread, swing = trace.std(), np.ptp(trace)
        rate = examples.truth[row] if np.isfinite(examples.truth[row]) else 1.0
        if rng.random() < paced:
            pacing = rng.uniform(0.8, 2) * max(1, rate / 7)
            trace += swing * log_uniform(rng, 0.3, 4) * spikes(n, fs, pacing, rng)
        if rng.random() < 2 * chance:
            slow = log_uniform(rng, 0.03, 0.25) * min(rate, 5)
            phase = 2 * np.pi * slow * np.arange(n) / fs + rng.uniform(0, 7)
            trace += spread * log_uniform(rng, 0.3, 8) * np.sin(phase)
        if rng.random() < chance and fs > 150:
            trace += spread * log_uniform(rng, 0.05, 5) * hum(n, fs, rng)
        if rng.random() < 1.5 * chance:
            kind = rng.choice([*ARTEFACTS, "pop", "lurch"])
            seconds = rng.uniform(0.04, 0.2) * n / fs
            trace[:] = with_artefact(trace, kind, fs, rng, log_uniform(rng, 0.4, 2.5), seconds)
        if rng.random() < chance / 3:
            step = swing / log_uniform(rng, 6, 40)
            trace[:] = np.rint(trace / step)
    return replace(examples, x=x)


def with_artefacts(sources, rng):
    """Yield some traces of each source, with one gross artefact in each and no other trouble."""
    for source in sources:
        some = source.take(rng.permutation(len(source.x))[:48], name="ECGs with an artefact")
        for trace in some.x:
            size, seconds = log_uniform(rng, 0.5, 2), rng.uniform(0.4, 1.6)
            trace[:] = with_artefact(trace, rng.choice(ARTEFACTS), some.fs, rng, size, seconds)
        yield some


def with_pacing(sources, rng):
    """Yield each source with spikes that do not capture, and no other trouble."""
    for source in sources:
        n = source.x.shape[1]
        trains = np.array([spikes(n, source.fs, rng.uniform(0.8, 2), rng) for _ in source.x])
        heights = np.ptp(source.x, axis=1) * log_uniform(rng, 0.5, 3, len(trains))
        yield replace(source, name="VT and VF under pacing", x=source.x + heights[:, None] * trains)


def troubled_recordings(
    sources,
    name,
    count,
    rng,
    real_noise=0.5,
    paced=0.08,
    kinds=("em", "em", "ma", "bw"),
    chance=0.12,
):
    """Yield `count` small batches drawn from `sources`, at other rates and speeds, in trouble."""
    sizes = np.sqrt([len(source.x) for source in sources])
    for index in rng.choice(len(sources), count, p=sizes / sizes.sum()):
        source = sources[index]
        assert source.fold != EVERY_FOLD
        some = source.take(rng.permutation(len(source.x))[:12], name=name)
        if rng.random() < real_noise:
            x, fs = resampled(some.x, some.fs, 360)
            kind = rng.choice(kinds)
            level = qrs_rms(x, fs) * 10 ** (-rng.uniform(2, 18, (len(x), 1)) / 20)
            some = replace(some, x=x + level * noise_cuts(kind, some.fold, x.shape, rng), fs=fs)
        if rng.random() < 0.3:
            x, fs = resampled(some.x, some.fs, rng.choice([125, 128, 200, 250, 500, 1000]))
            some = replace(some, x=x, fs=fs)
        if np.isfinite(some.truth).all() and rng.random() < 0.3:
            some = sped_up(some, log_uniform(rng, 1.3, 18 / max(some.truth.max(), 2) * 1.3 + 1.3))
        elif rng.random() < 0.3:
            some = sped_up(some, log_uniform(rng, 0.7, 1.5))
        yield troubled(some, rng, chance, paced)

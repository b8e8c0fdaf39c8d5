"""The simulated signals that `auto` is fitted on. Their seeds lie apart from the benchmark's."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

import fibfreq_xr as ff
from fibfreq_xr._estimators.auto.hum import is_mains
from training import drawn_ecgs, sheets, trouble
from training.examples import Examples, log_uniform

SHARP_SHAPES = ("monophasic", "biphasic", "triphasic")


def seed_from(rng):
    return int(rng.integers(10**6, 10**9))


def _examples(name, array):
    return Examples(name, array.values, array.attrs["fs"], array["true_frequency"].values)


def maybe(rng, chance, value, otherwise=0.0):
    return value if rng.random() < chance else otherwise


def _now_and_then_longer(rng, seconds):
    """Users estimate whole records too, and not only windows."""
    return seconds * maybe(rng, 0.04, rng.uniform(4, 10), 1)


def noisy(examples, rng, low, high):
    """Add noise that is white, or coloured as a filter or a drifting baseline makes it."""
    noise = rng.standard_normal(examples.x.shape)
    if rng.random() < 0.3:
        noise = gaussian_filter1d(noise, log_uniform(rng, 0.7, 3))
    level = examples.x.std(axis=1, keepdims=True) / noise.std()
    level *= 10 ** (-rng.uniform(low, high, (len(noise), 1)) / 20)
    return replace(examples, x=examples.x + level * noise)


def with_slow_dye(examples, rate, rng):
    lag = rng.uniform(0.03, 0.3) * examples.fs / rate
    smear = np.exp(-np.arange(5 * lag) / lag)
    x = np.array([np.convolve(row - row.mean(), smear)[: len(row)] for row in examples.x])
    return replace(examples, x=x)


def electrograms(rng):
    """Paced and flutter electrograms, with double potentials in many."""
    rate = log_uniform(rng, 0.8, 12) * maybe(rng, 0.12, 3, 1)
    fs = rng.choice([128, 250, 500, 1000, 1000, 2000]) * (1 if rate < 10 else 2)
    shape = rng.choice(SHARP_SHAPES)
    is_unlike = rng.random() < 0.3
    double = maybe(rng, 0.45, maybe(rng, 0.3, 0.5, rng.uniform(0.1, 0.62)), None)
    size = rng.choice([-1, 1]) * rng.uniform(0.2, 1.0 if is_unlike else 0.8)
    if double is not None and double > 0.42 and not is_unlike:  # any larger, it could be a beat
        size = min(size, 0.45)
    train = ff.simulate.electrogram_train(
        rate * rng.uniform(0.9, 1.1, 8),
        duration=_now_and_then_longer(rng, np.clip(log_uniform(rng, 6, 50) / rate, 1, 12)),
        fs=fs,
        jitter=rng.choice([0, 0.005, 0.02, 0.04, 0.08]),
        amplitude_variation=rng.choice([0, 0.05, 0.1, 0.2]),
        shape=shape,
        width=min(log_uniform(rng, 0.0015, 0.012), 0.04 / rate),
        double=double if double is None or double < 0.4 * rate else None,
        double_size=size,
        double_shape=rng.choice([s for s in SHARP_SHAPES if s != shape]) if is_unlike else None,
        seed=seed_from(rng),
    )
    examples = _examples("simulated electrograms", train)
    return (
        examples
        if rng.random() < 0.06
        else noisy(examples, rng, *rng.choice([(-9, 8), (5, 35), (15, 35)]))
    )


def noisy_bipoles(rng):
    """Whole records of AF from a bipole with poor contact."""
    train = ff.simulate.electrogram_train(
        [log_uniform(rng, 3.5, 8)] * 8,
        duration=log_uniform(rng, 8, 40),
        fs=rng.choice([500, 1000]),
        jitter=rng.uniform(0.05, 0.2),
        amplitude_variation=rng.uniform(0.1, 0.35),
        amplitude_range=log_uniform(rng, 1.5, 6),
        shape=rng.choice(SHARP_SHAPES),
        width=log_uniform(rng, 0.002, 0.008),
        seed=seed_from(rng),
    )
    return noisy(_examples("simulated AF", train), rng, -12, 0)


def stimulated_electrograms(rng):
    """Paced electrograms beside the stimulus, whose artefact has a slow tail and an uneven size."""
    rate, fs = log_uniform(rng, 1.5, 8), rng.choice([500, 1000, 2000])
    cycles = rate * np.arange(round(fs * log_uniform(rng, 6, 20) / rate)) / fs
    rows = []
    for start in rng.uniform(0, 1, 8):
        beat, age = np.divmod(cycles + start, 1)
        sizes = rng.lognormal(np.log(log_uniform(rng, 0.3, 4)), rng.uniform(0, 1), 30)
        artefact = sizes[beat.astype(int)] * np.exp(-age / log_uniform(rng, 0.01, 0.2))
        latency = maybe(rng, 0.5, rng.uniform(0.44, 0.56), rng.uniform(0.1, 0.6))
        since = (age - latency + 0.5) % 1 - 0.5  # in cycles, from the response
        lag, turn = since / rate / log_uniform(rng, 0.003, 0.016), rng.uniform(0, 7)
        response = (np.cos(turn) + 1.6 * np.sin(turn) * lag) * np.exp(-(lag**2) / 2)
        t_wave = rng.normal(0, 0.15) * np.exp(-(((since - 0.3) / 0.08) ** 2) / 2)
        rows.append(rng.choice([-1, 1]) * artefact + response + t_wave)
    return noisy(Examples("simulated electrograms", rows, fs, rate), rng, 12, 40)


def fibrillation_electrograms(rng):
    """AF bipoles: irregular, of very uneven size, fractionated, and with far-field complexes."""
    rate, fs = log_uniform(rng, 3.5, 9), rng.choice([500, 1000, 1000, 2000])
    width = log_uniform(rng, 0.0015, 0.01)
    train = ff.simulate.electrogram_train(
        [rate] * 8,
        duration=_now_and_then_longer(rng, log_uniform(rng, 2, 8)),
        fs=fs,
        jitter=rng.uniform(0.04, 0.25),
        amplitude_variation=rng.uniform(0.05, 0.35),
        amplitude_range=log_uniform(rng, 1.5, 15),
        shape=rng.choice(SHARP_SHAPES),
        width=width,
        double=maybe(rng, 0.5, rng.uniform(0.04, 0.22), None),
        double_size=rng.choice([-1, 1]) * rng.uniform(0.2, 0.9),
        double_shape=rng.choice(SHARP_SHAPES),
        far_field=maybe(rng, 0.4, log_uniform(rng, 0.05, 0.6)),
        far_field_rate=rng.uniform(0.8, 2.2),
        seed=seed_from(rng),
    )
    examples = _examples("simulated AF", train)
    if rng.random() < 0.6:  # the wavefront's direction changes the shape from beat to beat
        other = np.gradient(examples.x, axis=1) * width * fs
        turn = gaussian_filter1d(rng.standard_normal(other.shape), 0.3 * fs / rate)
        turn *= rng.uniform(0.3, 2) / turn.std()
        examples = replace(examples, x=np.cos(turn) * examples.x + np.sin(turn) * other)
    return noisy(examples, rng, *rng.choice([(-4, 8), (3, 15), (10, 35), (15, 35)]))


def blocked_electrograms(rng):
    """Electrograms beyond a block, through which a fast rhythm passes only now and then."""
    rate, fs = log_uniform(rng, 3, 9), rng.choice([500, 1000])
    n_samples, width = round(fs * rng.uniform(18, 40) / rate), log_uniform(rng, 0.002, 0.008) * fs
    rows, truth = [], []
    for _ in range(8):
        turns = np.arange(rng.uniform(0.1, 1), n_samples * rate / fs - 0.1)
        passes = np.convolve(rng.standard_normal(len(turns) + 1), [1, 0.6], "valid") > rng.uniform(
            -0.8, 0.3
        )
        passes[[0, len(turns) // 2, -2]] = True
        beats = (turns[passes] + rng.normal(0, 0.02, passes.sum())) * fs / rate
        lag, turn = (np.arange(n_samples)[:, None] - beats) / width, rng.uniform(0, 7)
        rows.append(((np.cos(turn) + 1.6 * np.sin(turn) * lag) * np.exp(-(lag**2) / 2)).sum(axis=1))
        truth.append(fs / np.diff(beats).mean())
    return noisy(Examples("simulated electrograms", rows, fs, truth), rng, 10, 35)


def optical(rng):
    """Pixels and averaged regions, with and without alternans, of either polarity."""
    rate = log_uniform(rng, 1, 14) if rng.random() < 0.3 else rng.uniform(2.5, 14)
    pixels = ff.simulate.alternans(
        rate,
        kind=rng.choice(["voltage", "calcium"]),
        strength=maybe(rng, 0.55, rng.uniform(0.1, 0.88)),
        discordant=rng.random() < 0.2,
        n_traces=8,
        duration=_now_and_then_longer(rng, max(log_uniform(rng, 0.9, 4), 5 / rate)),
        fs=rng.choice([250, 500, 1000, 1000]),
        snr=None,
        blur=maybe(rng, 0.55, rng.uniform(0, 0.1)),
        seed=seed_from(rng),
    )
    examples = _examples("simulated optical", pixels.copy(data=pixels * rng.choice([-1, 1])))
    if rng.random() < 0.3:
        examples = with_slow_dye(examples, rate, rng)
    return noisy(examples, rng, *rng.choice([(-5, 5), (0, 15), (10, 35)]))


def brief_transients(rng):
    """Action potentials and calcium transients that end early in the cycle, as a rodent's do."""
    rate, fs = log_uniform(rng, 1, 14), rng.choice([250, 500, 1000, 1000])
    cycles = rate * np.arange(round(fs * max(log_uniform(rng, 0.9, 4), 5 / rate))) / fs
    cycles = cycles + rng.uniform(0, 2, (8, 1))
    rise, decay, bend = (
        log_uniform(rng, 0.01, 0.09),
        log_uniform(rng, 0.08, 0.45),
        rng.uniform(1, 2.5),
    )
    loss, x = maybe(rng, 0.25, rng.uniform(0, 0.6)), 0.0
    for back in range(4):
        age = cycles % 1 + back
        size = 1 - loss * ((np.floor(cycles) - back) % 2)
        x = x + size * (1 - np.exp(-age / rise)) ** 2 * np.exp(-((age / decay) ** bend))
    # Contraction moves the tissue once in each cycle, which ripples the baseline.
    ripple = sum(np.sin(2 * np.pi * (k * cycles + rng.random((8, 1)))) for k in (1, 2))
    x += maybe(rng, 0.4, rng.uniform(0, 0.12)) * x.std() * ripple
    x += (
        maybe(rng, 0.5, rng.uniform(0, 0.4))
        * x.std()
        * ff.simulate.noise(
            "pink", n_traces=8, duration=x.shape[1] / fs, fs=fs, seed=seed_from(rng)
        ).values
    )
    examples = Examples("simulated optical", x * rng.choice([-1, 1]), fs, rate)
    return noisy(examples, rng, *rng.choice([(-5, 5), (0, 15), (10, 35)]))


def tissue(rng):
    """Electrograms and pixels of simulated tissue; the larger share in fibrillation and block."""
    condition = rng.choice(
        ["plane", "focal", "rotor", "block", "block", "fibrillation", "fibrillation"]
    )
    is_paced = condition in ("plane", "focal")
    run = ff.simulate.tissue(
        condition,
        duration=rng.uniform(2, 5),
        fs=rng.choice([500, 1000]),
        cycle_length=rng.uniform(0.2, 0.6) if is_paced else None,
        seed=seed_from(rng),
    )
    fs = run.attrs["fs"]
    pixels = run["voltage"].stack(pixel=("y", "x")).dropna("pixel").transpose("pixel", "time")
    pixels = pixels[np.isfinite(pixels["true_frequency_map"].values)]
    pixels = pixels[rng.choice(len(pixels), 32)]
    blurred = gaussian_filter1d(pixels.values.astype(float), rng.uniform(0.001, 0.01) * fs)
    for x, truth, snr in (
        (run["monopolar"].values, run["true_frequency"].values, (8, 35)),
        (run["bipolar"].values, run["true_frequency"].values, (8, 35)),
        (blurred, pixels["true_frequency_map"].values, (0, 25)),
    ):
        known = np.isfinite(truth)
        examples = Examples("simulated tissue", x[known], fs, truth[known])
        yield noisy(trouble.sped_up(examples, maybe(rng, 0.3, rng.uniform(0.7, 3), 1)), rng, *snr)


def sheet_electrograms(recording, rng):
    """Yield a sheet's electrograms as they are, and through an EP lab's filters."""
    is_known = np.isfinite(recording.rate)
    unipolar, bipolar, rate = (values[is_known] for values in recording)
    top = rng.choice([150, 250, 400])
    for x in (
        sheets.filtered(unipolar, rng.choice([0.05, 0.5, 2]), top),
        bipolar,
        sheets.filtered(bipolar, rng.choice([1, 16]), top),
        sheets.filtered(bipolar, rng.choice([30, 40]), top),
    ):
        examples = Examples("simulated sheets", x, sheets.FS, rate)
        speed = log_uniform(rng, 3.5, 10) / np.median(rate)
        yield noisy(trouble.sped_up(examples, speed), rng, 12, 35)


def rodents_with_hum(rng):
    """A steady heart against which the mains beats, so that every other complex looks alike."""
    mains, fs = rng.choice([50, 60]), rng.choice([1000, 2000])
    cycles = rng.integers(4, 10) + maybe(rng, 0.7, rng.normal(0.5, 0.03), rng.random())
    examples = drawn_ecgs.rodent_ecgs(rng, mains / cycles, fs)
    phase = 2 * np.pi * (mains * np.arange(examples.x.shape[1]) / fs + rng.random((8, 1)))
    hum = log_uniform(rng, 0.04, 0.6, (8, 1)) * np.sin(phase)
    return noisy(replace(examples, x=examples.x + hum), rng, 8, 35)


def oscillations(rng):
    """Tones, tones with phase breaks, and stochastic oscillators like VF in mice and humans."""
    rate = log_uniform(rng, 2.5, 40)
    duration, kind = log_uniform(rng, 8, 60) / rate, rng.random()
    fs = rng.choice([128, 250, 500, 1000] if rate < 10 else [500, 1000, 2000])
    common = {"duration": duration, "fs": fs, "seed": seed_from(rng)}
    if kind < 0.2:
        rate = log_uniform(rng, 0.6, 45)
        common |= {"duration": min(log_uniform(rng, 3.5, 60) / rate, 15), "fs": max(fs, 250)}
        examples = _examples("simulated tones", ff.simulate.sinusoid([rate] * 8, **common))
        return examples if rng.random() < 0.4 else noisy(examples, rng, -8, 30)
    if kind < 0.35:
        breaks = ff.simulate.phase_breaks(
            rate,
            n_traces=8,
            largest_break=rng.uniform(0.05, 0.5),
            break_interval=rng.uniform(2.5, 6) / rate,
            snr=rng.uniform(0, 20),
            **common | {"duration": 2.5 * duration},
        )
        return _examples("simulated oscillators", breaks)
    if kind < 0.5:  # a VT that alternates, or waxes and wanes
        phase = 2 * np.pi * rate * np.arange(round(duration * fs)) / fs
        x = np.sin(phase + rng.uniform(0, 7, (8, 1)))
        for ratio in (0.5, 1.5, 2, rng.uniform(0.7, 1.3)):
            size = maybe(rng, 0.6, log_uniform(rng, 0.02, 0.45, (8, 1)))
            x += size * np.sin(ratio * phase + rng.uniform(0, 7, (8, 1)))
        examples = Examples("simulated tones", x, fs, rate)
        return examples if rng.random() < 0.5 else noisy(examples, rng, 10, 40)
    series = ff.simulate.oscillator(rate, n_traces=8, damping=(0, 0.9 * rate), **common)
    examples = _examples("simulated oscillators", series)
    x = ff.dsp.butterworth(examples.x, fs, None, min(rate * rng.uniform(1.8, 5), 0.45 * fs), 5)
    examples = replace(examples, x=x + maybe(rng, 0.4, rng.uniform(-0.3, 0.3)) * x**2)
    return examples if rng.random() < 0.5 else noisy(examples, rng, 3, 35)


def steady_tones(rng):
    """Tones that last for very many cycles, up to the fastest rate that is sought."""
    fs = rng.choice([250, 500, 1000])
    rates = log_uniform(rng, 2, 64, 8)
    rates = np.where(is_mains(rates) | is_mains(rates + 1) | is_mains(rates - 1), rates / 2, rates)
    tones = ff.simulate.sinusoid(
        rates, duration=log_uniform(rng, 2, 20), fs=fs, seed=seed_from(rng)
    )
    examples = _examples("simulated tones", tones)
    return examples if rng.random() < 0.5 else noisy(examples, rng, -5, 30)


def troubled_tones(rng):
    """Tones of few cycles, coarsely digitised or riding on a much larger drift."""
    rate, fs = log_uniform(rng, 1.8, 8), rng.choice([250, 500, 1000, 2000])
    tones = ff.simulate.sinusoid(
        [rate] * 8, duration=log_uniform(rng, 5, 25) / rate, fs=fs, seed=seed_from(rng)
    )
    examples = _examples("simulated tones", tones)
    if rng.random() < 0.3:
        return replace(examples, x=np.rint(examples.x * rng.uniform(2, 12, (8, 1))))
    slow = rate * log_uniform(rng, 0.03, 0.15, (8, 1)) * tones["time"].values + rng.random((8, 1))
    drift = log_uniform(rng, 1, 6, (8, 1)) * np.sin(2 * np.pi * slow)
    return replace(examples, x=noisy(examples, rng, 5, 25).x + drift)


def ecgs(rng, n_beats=None):
    examples = drawn_ecgs.ecgs(rng, n_beats)
    return examples if rng.random() < 0.15 else noisy(examples, rng, 8, 45)


def tachycardias(rng):
    examples = drawn_ecgs.tachycardias(rng)
    examples = trouble.sped_up(examples, maybe(rng, 0.1, rng.uniform(1, 6), 1))
    return noisy(examples, rng, 12, 45)


def no_rhythm(rng):
    """Coloured noise, idle channels with hum, and one or two beats."""
    fs = rng.choice([128, 250, 360, 500, 1000, 1000, 2000])
    duration, kind = (
        _now_and_then_longer(rng, min(log_uniform(rng, 0.9, 20), 8000 / fs)),
        rng.random(),
    )
    if kind < 0.08:
        few = ecgs(rng, rng.uniform(0.9, 1.8))
        return replace(few, name="simulated noise", truth=np.nan)
    colour = rng.choice(["white", "pink", "walk"])
    x = ff.simulate.noise(colour, n_traces=8, duration=duration, fs=fs, seed=seed_from(rng)).values
    if rng.random() < 0.3:  # a recorder's filters
        low = maybe(rng, 0.5, rng.choice([0.05, 0.5, 30]), None)
        high = min(rng.choice([40, 100, 250, 500] if low != 30 else [250, 500]), 0.45 * fs)
        x = ff.dsp.butterworth(x, fs, low, high, 2)
        x /= x.std()
    if kind < 0.3 and fs > 150:
        x = x + [log_uniform(rng, 0.5, 100) * trouble.hum(x.shape[1], fs, rng) for _ in x]
    elif kind < 0.4:
        x = x + log_uniform(rng, 0.1, 3) * rng.standard_t(rng.uniform(2, 4), x.shape)
    return Examples("simulated noise", x, fs, np.nan)

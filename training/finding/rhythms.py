"""Rhythms assembled from single beats, to show what the recordings have too little of.

Those are brief runs of VT, and their opposites: narrow tachycardias, single ectopic beats and
couplets, and wide rhythms that are conducted or paced. Rates are in beats a minute.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from training.examples import log_uniform
from training.finding.beats import Beat
from training.finding.records import FS

_LEAD_IN = 2.0  # seconds that are cut from the start
_SLOW_VT, _LONGEST_SLOW_RUN = 130, 9  # a longer run under this rate is more often conducted


@dataclass(frozen=True)
class Rhythm:
    beat: Beat
    rate: float
    jitter: float  # standard deviation of the cycles' logarithm
    p_size: float = 0.0
    size: float = 1.0

    def cycle(self, rng):
        return max(60 / self.rate * rng.lognormal(0, self.jitter), 0.23)


def _usual_rhythm(library, rng):
    """Return a rhythm that is not VT, and whether it has f-waves and pacing spikes."""
    kind = rng.choice(["sinus", "af", "narrow", "wide"], p=[0.36, 0.14, 0.18, 0.32])
    p_size, jitter = log_uniform(rng, 0.5, 2), log_uniform(rng, 0.003, 0.05)
    if kind == "sinus":
        return Rhythm(library.narrow(rng), rng.uniform(40, 145), jitter, p_size), False, False
    if kind == "af":
        return Rhythm(library.narrow(rng), rng.uniform(55, 190), 0.2), True, False
    if kind == "narrow":
        rhythm = Rhythm(library.narrow(rng), rng.uniform(135, 235), jitter / 2, rng.choice([0, 1]))
        return rhythm, rng.random() < 0.25, False
    beat, rate = library.conducted_wide(rng), rng.uniform(36, 126)
    if rng.random() < 0.15:
        return Rhythm(beat, min(rate, 105), 0.2), True, False
    # With no P wave and no spike, a wide rhythm above 100 a minute is VT.
    is_paced = rng.random() < 0.25
    has_p = rng.random() < 0.5 if is_paced or rate < 100 else True
    return Rhythm(beat, rate, jitter, p_size if has_p else 0), False, is_paced


def _schedule(usual, library, seconds, rng):
    """Return each beat's time and rhythm, and the spans of VT."""
    event = rng.choice(["none", "ectopy", "vt", "narrow run"], p=[0.22, 0.26, 0.44, 0.08])
    size = log_uniform(rng, 0.6, 2.5) * rng.choice([-1, 1])
    ectopic = Rhythm(library.ventricular(rng), log_uniform(rng, 108, 250), 0.0, size=size)
    chance_of_ectopy = {"ectopy": rng.choice([0.15, 0.4, 1.0]), "vt": 0.08}.get(event, 0)
    run_at = rng.uniform(0.5, seconds - 3) if event in ("vt", "narrow run") else np.inf
    time, beats, spans = 0.0, [], []
    while time < seconds:
        beats.append((time, usual))
        coupling = max(rng.uniform(0.45, 0.85) * 60 / usual.rate, 0.28)
        if time >= run_at:
            run, count = _run(event, usual, ectopic, rng)
            run_at = time + rng.uniform(2, 30) + count * 60 / run.rate
        elif rng.random() < chance_of_ectopy:
            run, count = ectopic, rng.choice([1, 1, 1, 2])
        else:
            time += usual.cycle(rng)
            continue
        times = time + coupling + np.cumsum([0, *(run.cycle(rng) for _ in range(count - 1))])
        beats += [(at, run) for at in times]
        if event == "vt" and count > 2:
            spans.append((times[0] - 0.05, times[-1] + 0.4))
        time = times[-1] + max(rng.uniform(0.9, 1.6) * 60 / usual.rate, 0.45)
    return beats, spans


def _run(event, usual, ectopic, rng):
    count, jitter = round(log_uniform(rng, 3.6, 30)), log_uniform(rng, 0.01, 0.13)
    if event == "narrow run" and usual.beat.qrs.size < 0.11 * FS:
        return Rhythm(usual.beat, rng.uniform(130, 220), jitter), count
    if event == "narrow run":
        return ectopic, 1
    rate = max(ectopic.rate, 1.1 * usual.rate)
    if rate < _SLOW_VT:
        count = min(count, _LONGEST_SLOW_RUN)
    return Rhythm(ectopic.beat, rate, jitter, size=ectopic.size), count


def assembled(library, seconds, rng):
    """Return one lead, and whether each of its samples is in VT."""
    usual, has_f_waves, is_paced = _usual_rhythm(library, rng)
    beats, spans = _schedule(usual, library, seconds + _LEAD_IN, rng)
    x = np.zeros(round((beats[-1][0] + 5) * FS))
    cycles = np.diff([at for at, _ in beats], prepend=-60 / usual.rate)
    unevenness, spike = rng.uniform(0.02, 0.2), rng.normal(0, 2)
    for (time, rhythm), cycle in zip(beats, cycles, strict=True):
        at, beat = round(time * FS) + FS, rhythm.beat
        size = rhythm.size * rng.lognormal(0, 0.04 if rhythm is usual else unevenness)
        wave = beat.shape(min(cycle, 60 / rhythm.rate))
        x[at : at + len(wave)] += size * wave
        x[at - len(beat.p) : at] += rhythm.p_size * beat.p
        if is_paced and rhythm is usual:
            x[at] += spike
    if has_f_waves:
        x += rng.uniform(0, 0.1) * oscillation(len(x), rng.uniform(4, 7.5), rng)
    time = np.arange(len(x)) / FS - 1
    is_vt = np.zeros(len(x))
    for start, end in spans:
        is_vt[(time >= start) & (time < end)] = 1
    first = round((_LEAD_IN + 1) * FS)
    kept = slice(first, first + round(seconds * FS))
    return x[kept], is_vt[kept]


def oscillation(n_samples, rate, rng):
    """Return a simulated wave of height about 1 that wanders in rate and size, as VF and AF do."""
    wander = gaussian_filter1d(rng.standard_normal((2, n_samples)), FS / rate, axis=1)
    wander *= rng.uniform(0, 1) / wander.std()
    phase = 2 * np.pi * rate * np.cumsum(1 + 0.15 * wander[0]) / FS
    second = rng.uniform(0, 0.4) * np.sin(2 * phase + rng.uniform(0, 2 * np.pi))
    return (1 + 0.45 * wander[1]) * (np.sin(phase) + second)


def compressions(n_samples, rng):
    """Return simulated chest compressions at 85 to 130 a minute, with a standard deviation of 1."""
    wander = gaussian_filter1d(rng.standard_normal((2, n_samples)), FS / 2, axis=1)
    wander /= wander.std()
    phase = 2 * np.pi * np.cumsum(rng.uniform(85, 130) / 60 * (1 + 0.02 * wander[0])) / FS
    fall = rng.uniform(0.2, 0.7)
    x = sum(fall**k * np.sin((k + 1) * phase + rng.uniform(0, 2 * np.pi)) for k in range(5))
    x *= 1 + 0.12 * wander[1]
    return x / x.std()

"""The ECGs that `atrial_rate`'s table is fitted on: recorded, and pieced together from those.

Flutter with fixed conduction is rare in the public records, so it is built from real parts: the
average QRST of a patient in AF, with the flutter or P waves of another. Sinus rhythm is built in
the same way, so that being pieced together tells nothing.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import fibfreq_xr as ff
from fibfreq_bspm._atrial import atrial
from fibfreq_bspm._beats import find_beats
from fibfreq_bspm._stretches import band_pass
from training import recordings, trouble
from training.examples import EVERY_FOLD, N_FOLDS, log_uniform

AF, FLUTTER, SINUS, TACHYCARDIA, ECTOPY = "AF", "flutter", "sinus", "sinus tachycardia", "ectopy"
LOCKED, NOISE, OTHER = "flutter in step", "noise", "other"
TREMOR = "with simulated tremor"
_CODES = {  # SNOMED's, in the order in which they decide
    FLUTTER: {"164890007"},
    AF: {"164889003"},
    ECTOPY: {"17338001", "284470004", "251180001", "11157007", "251173003"},
    TACHYCARDIA: {"427084000"},
    SINUS: {"426783006", "426177001", "427393009"},
}
_FS = 250  # Hz, of what is pieced together


@dataclass(frozen=True)
class Ecg:
    """`folds` are those of the patients in it, and `rate` is the atrial rate if that is known."""

    source: str
    name: str
    kind: str
    x: np.ndarray
    fs: float
    folds: tuple[int, ...] = (EVERY_FOLD,)
    rate: float = np.nan


@cache
def twelve_leads():
    found = []
    for index, (name, codes, ecg) in enumerate(recordings.chapman()):
        kind = next((kind for kind, own in _CODES.items() if own & codes), OTHER)
        found.append(Ecg("ecg-arrhythmia", name[-7:], kind, ecg.values, ecg.fs, (index % N_FOLDS,)))
    for index, number in enumerate(recordings.LUDB_SINUS + recordings.LUDB_AF_OR_PACED):
        ecg = ff.datasets.physionet("ludb", f"data/{number}", comments=True)
        rhythm = " ".join(line for line in ecg.comments.lower().splitlines() if "rhythm:" in line)
        kind = FLUTTER if "flutter" in rhythm else AF if "sinus" not in rhythm else SINUS
        kind = ECTOPY if kind == SINUS and "extrasystole" in ecg.comments.lower() else kind
        kind = TACHYCARDIA if kind == SINUS and "tachycardia" in rhythm else kind
        found.append(Ecg("ludb", str(number), kind, ecg.values, ecg.fs, (index % N_FOLDS,)))
    return found


def holters(seconds, most=12):
    """Yield stretches of two leads that lie wholly in AF or wholly in sinus rhythm."""
    records = [("mitdb", name, k) for k, name in enumerate(recordings.MITDB)]
    for k, (patient, numbers) in enumerate(recordings.CPSC2021.items()):
        records += [("cpsc2021", f"data_{patient}_{number}", k) for number in numbers]
    for database, name, k in records:
        x, fs, marks = recordings._record(database, name, "atr")
        size, is_odd = round(seconds * fs), np.isin(marks["symbol"], list("VAaJSF"))
        spans = {AF: ["AFIB"], SINUS: ["N", "B", "T"]}
        spans = {
            kind: list(recordings._spans(marks, x.shape[1], own)) for kind, own in spans.items()
        }
        spans[SINUS] += [] if any(spans.values()) else [(0, x.shape[1])]
        for kind, own in spans.items():
            starts = [at for start, stop in own for at in range(start, stop - size, size)]
            for at in starts[:: max(1, -(-len(starts) // most))]:
                is_ectopic = (
                    kind == SINUS
                    and (is_odd & (marks["sample"] >= at) & (marks["sample"] < at + size)).any()
                )
                yield Ecg(
                    database,
                    name,
                    ECTOPY if is_ectopic else kind,
                    x[:, at : at + size],
                    fs,
                    (k % N_FOLDS,),
                )
    for k, (group, number) in enumerate((g, n) for n in range(1, 11) for g in "nst"):
        ecg = ff.datasets.physionet("aftdb", f"learning-set/{group}{number:02}")
        x = ecg.values[:, : round(seconds * ecg.fs)]
        yield Ecg("aftdb", f"{group}{number:02}", AF, x, ecg.fs, (k // 3 % N_FOLDS,))


def altered(ecg, rng):
    """Return a few of its leads, a part of it, or a noisier copy."""
    count = rng.choice([1, 2, 3, 6, 8, 12])
    x = ecg.x[np.sort(rng.permutation(len(ecg.x))[:count])]
    x = x[:, : round(ecg.fs * rng.choice([5, 10, 10]))]
    if rng.random() < 0.4:
        kind, snr = rng.choice(["bw", "ma", "em"]), rng.uniform(18, 36)
        noise = trouble.noise_cuts(kind, rng.integers(N_FOLDS), (len(x), 3700), rng)
        noise = _timed(noise, 360, np.arange(x.shape[1]) / ecg.fs)
        x = x + trouble.qrs_rms(x, ecg.fs) * 10 ** (-snr / 20) * noise
    return replace(ecg, source=f"{ecg.source}, altered", x=x)


def trembling(ecg, rng):
    """Return a copy with a simulated tremor in some leads: a peak that is not atrial."""
    rate, width = rng.uniform(3.5, 10), rng.uniform(0.1, 1.2)
    tremor = band_pass(rng.standard_normal(ecg.x.shape), ecg.fs, rate - width, rate + width)
    tremor *= (rng.random((len(ecg.x), 1)) < rng.uniform(0.4, 1)) / tremor.std()
    x = ecg.x + trouble.qrs_rms(ecg.x, ecg.fs) * log_uniform(rng, 0.01, 0.08) * tremor
    return replace(ecg, source=TREMOR, x=x)


def _timed(x, fs, seconds):
    return np.array([np.interp(seconds * fs, np.arange(x.shape[1]), row, 0, 0) for row in x])


_LAGS = np.arange(-0.3, 0.6, 1 / _FS)


def _parts(ecg):
    """Return a record's average beat at `_LAGS`, its cycle, and what the cancellation leaves."""
    x = band_pass(ecg.x, ecg.fs, 0.5, 40)
    beats = find_beats(x, ecg.fs)
    times = beats.positions / ecg.fs
    is_whole = (beats.shapes == 0) & (np.diff(times, append=0) >= np.quantile(np.diff(times), 0.4))
    beat = np.mean([_timed(x, ecg.fs, at + _LAGS) for at in times[is_whole]], axis=0)
    rest = atrial(ecg.x.copy(), ecg.fs, [""] * 12, highpass=1.5, reject=False)[0]
    rest = _timed(np.nan_to_num(rest), ecg.fs, np.arange(10 * _FS) / _FS)
    return beat, np.diff(times)[is_whole[:-1]].mean(), rest


def _levelled(beat, start, end):
    """Return the part of a beat between two lags, with both ends at 0."""
    part = beat[:, (start <= _LAGS) & (end > _LAGS)]
    return part - np.linspace(part[:, 0], part[:, -1], part.shape[1], axis=1)


def _flutter_wave(rest):
    """Return the five harmonics of the strongest comb in each lead, or None if it is unclear."""
    time, rates = np.arange(rest.shape[1]) / _FS, np.arange(3.0, 6.5, 0.01)
    phasors = np.exp(-2j * np.pi * rates[:, None, None] * np.arange(1, 6)[:, None] * time)
    lines = phasors @ rest.T / len(time) * 2
    power = (np.abs(lines) ** 2).sum(axis=1) / 2 / (rest.var(axis=1) + 1e-12)
    best = power.mean(axis=1).argmax()
    return lines[best].T if power[best].mean() > 0.25 else None


def _train(wave, lead_in, times, n):
    """Add up copies of a wave, each beginning `lead_in` seconds before its time."""
    x = np.zeros((len(wave), n))
    for at in times:
        first = int((at - lead_in) * _FS)
        span = np.arange(max(first, 0), min(first + wave.shape[1] + 1, n))
        x[:, span] += _timed(wave, _FS, span / _FS - at + lead_in)
    return x


def pieced(count, rng):
    """Yield flutter in step and out of step, and sinus rhythms, all from real parts."""
    donors = {kind: [] for kind in (AF, SINUS, FLUTTER)}
    for ecg in twelve_leads():
        try:
            donors.get(ecg.kind, []).append((ecg.folds[0], *_parts(ecg)))
        except (ValueError, IndexError):
            continue
    waves = [
        (fold, w) for fold, _, _, rest in donors[FLUTTER] if (w := _flutter_wave(rest)) is not None
    ]
    n, time = 10 * _FS, np.arange(10 * _FS) / _FS
    for index in range(count):
        fold, kind = index % N_FOLDS, (LOCKED, SINUS, LOCKED, SINUS, FLUTTER, ECTOPY, AF)[index % 7]

        def pick(some, fold=fold):
            own = [donor for donor in some if donor[0] == fold] or some
            return own[rng.integers(len(own))][1:]

        (beat, cycle, f_waves), (sinus, _, noise) = pick(donors[AF]), pick(donors[SINUS])
        beat, cycle = (beat, cycle) if rng.random() < 0.5 else pick(donors[SINUS])[:2]
        p_wave, rate = _levelled(sinus, -0.24, -0.06), np.nan
        if kind in (LOCKED, FLUTTER):
            rate = float(np.clip(rng.normal(4.4, 0.7), 3.0, 6.0))
            wander = log_uniform(rng, 0.0005, 0.012) * rng.standard_normal(90) + rng.uniform(
                0, 0.008
            ) * np.sin(np.arange(90) / 3)
            waves_at = np.cumsum(1 + wander) / rate - rng.uniform(2, 3)
            ratio = rng.choice([2, 2, 2, 2, 3, 4, 4])
            steps = [ratio] * 45 if kind == LOCKED else rng.choice([2, 3, 4, ratio], 45)
            conducted = waves_at[[k for k in np.cumsum(steps) if k < 90]]
            delays = log_uniform(
                rng, *((0.0002, 0.005) if kind == LOCKED else (0.003, 0.03))
            ) * rng.standard_normal(len(conducted))
            times = conducted + rng.uniform(0, 1 / rate) + delays
            if rng.random() < 0.6:
                turns = np.interp(time, waves_at, np.arange(90))
                x = (pick(waves)[0] @ np.exp(2j * np.pi * np.arange(1, 6)[:, None] * turns)).real
                x = x * rng.uniform(0.7, 2) * rng.lognormal(0, 0.3, (12, 1))
            else:
                x = (
                    _train(p_wave, 0, waves_at, n)
                    * rng.uniform(0.6, 1.4)
                    * rng.choice([-1, 1], (12, 1))
                )
        else:
            fast = rng.random() < 0.55
            cycles = (1 / rng.uniform(1.65, 2.6) if fast else rng.uniform(0.6, 1.2)) * np.ones(45)
            swing = log_uniform(rng, 0.002, 0.015 if fast else 0.04)
            cycles *= (
                1
                + swing * np.sin(np.cumsum(cycles) * rng.uniform(0.5, 2))
                + swing / 2 * rng.standard_normal(45)
            )
            if kind == ECTOPY:  # irregular, but with no atrial waves between the beats
                cycles = np.maximum(
                    cycles * rng.lognormal(0, 0.25 * (rng.random(45) < rng.uniform(0.2, 1))), 0.38
                )
            times = np.cumsum(cycles) - rng.uniform(1, 2)
            x = (
                _train(p_wave, rng.uniform(0.2, 0.26) if fast else 0.24, times, n)
                if kind != AF
                else f_waves * rng.uniform(1, 2)
            )
        qrst = _levelled(beat, -0.07, min(0.4 * np.sqrt(cycle) + 0.02, cycle - 0.12, 0.58))
        squeeze, j_point = (np.median(np.diff(times)) / cycle) ** 0.45, round(0.13 * _FS)
        t_wave = _timed(
            qrst[:, j_point:], _FS, np.arange((qrst.shape[1] - j_point) * squeeze) / _FS / squeeze
        )
        x = (
            x
            + _train(np.hstack([qrst[:, :j_point], t_wave]), 0.07, times, n)
            + noise * rng.uniform(0.7, 1.5)
        )
        yield Ecg("pieced", str(index), kind, x, _FS, (fold,), rate)


def without_beats(count, rng):
    """Yield simulated noise of three colours, with and without a tone or f-waves in it."""
    for index in range(count):
        size, leads = 128 * rng.choice([4, 5, 10, 20, 60]), rng.choice([1, 1, 2, 3, 6, 12])
        spectrum = np.fft.rfft(rng.standard_normal((leads, size)))
        x = np.fft.irfft(
            spectrum * np.arange(1, size // 2 + 2) ** -rng.choice([0, 0.5, 0.75, 1, 1])
        )
        rate = rng.uniform(3.3, 11) if index % 5 == 0 else np.nan
        if rate > 0:
            phase = np.cumsum(rate / 128 + rng.uniform(0, 0.02) * rng.standard_normal(size))
            x += band_pass(x, 128, 3, 25).std() * rng.uniform(1, 3) * np.sin(2 * np.pi * phase)
        elif index % 10 == 1:  # flutter, whose harmonics may hold most of its power
            rate, orders = rng.uniform(3, 6), np.arange(1, 5)[:, None]
            lines = np.sin(2 * np.pi * rate * orders * np.arange(size) / 128)
            x += band_pass(x, 128, 3, 25).std() * rng.uniform(0.4, 2, (leads, 4)) @ lines
        yield Ecg("simulated", str(index), AF if rate > 0 else NOISE, x, 128, rate=rate)


def examples(seed=0):
    rng = np.random.default_rng(seed)
    real = [*twelve_leads(), *holters(10), *holters(60, 5)]
    made = list(pieced(1750, rng))
    copies = [altered(ecg, rng) for ecg in 3 * twelve_leads() + list(holters(10)) + made[:700]]
    copies += [trembling(ecg, rng) for ecg in real if ecg.kind in (SINUS, TACHYCARDIA)]
    # And its opposite, or a tall peak beside a regular rhythm would itself count against AF.
    copies += [trembling(ecg, rng) for ecg in 4 * made if ecg.kind == AF]
    return [*real, *made, *copies, *without_beats(1200, rng)]

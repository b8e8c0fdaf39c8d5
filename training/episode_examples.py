"""The windows that `find_episodes` is fitted on: recorded, altered, pieced or simulated."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import scipy.signal
from numpy.lib.stride_tricks import sliding_window_view

import fibfreq_xr as ff
from fibfreq_xr._episodes.finding.features import WINDOW, features
from training import drawn_ecgs, recordings, trouble
from training.examples import N_FOLDS, log_uniform

VENTRICULAR = ("VT", "VFL", "VF", "VFIB")
LABELLED = {**recordings.VENTRICULAR, "mitdb": recordings.MITDB}
NOBODY = ""  # the patient of what is fitted in every fold
# Wide complexes at up to about 125 a minute are more often conducted or paced than VT.
_RUNS = (("V", True, (2.2, 4.0)), ("VL", False, (1.4, 2.05)), ("N", False, (1.6, 3.2)))  # Hz
_COPIES, _COPY_SECONDS = 60, 24  # altered stretches of each labelled record and kind of rhythm


@dataclass(frozen=True)
class Stretch:
    """Leads over time, with whether each sample is in VT or VF. `weight` is that of each window."""

    source: str
    patient: str
    x: np.ndarray
    fs: float
    is_ventricular: np.ndarray | bool
    weight: float = 1.0


@cache
def labelled(database, record):
    """Return a record, and whether each of its samples is labelled VT, flutter or VF."""
    ecg = ff.datasets.physionet(database, record)
    is_ventricular = np.zeros(ecg.sizes["time"], bool)
    for start, end, label in ff.episodes(ecg).itertuples(index=False):
        is_ventricular[round(start * ecg.fs) : round(end * ecg.fs)] = label in VENTRICULAR
    return ecg, is_ventricular


def altered(stretch, rng, speeds):
    """Return it as another patient's recorder might: faster or slower, turned, noisy or paced."""
    x, fs = stretch.x - np.nanmean(stretch.x, axis=1, keepdims=True), stretch.fs
    x = np.nan_to_num(x)
    if len(x) > 1:
        x = rng.normal(size=(2, len(x))) * (rng.random((2, len(x))) < 3 / len(x)) @ x + 0.1 * x[:2]
    fs *= log_uniform(rng, *speeds)
    if rng.random() < 0.3:  # a monitor's narrow band
        band = rng.uniform(0.5, 1.5), min(rng.uniform(15, 40), 0.45 * fs)
        x = scipy.signal.sosfilt(scipy.signal.butter(1, band, "bandpass", fs=fs, output="sos"), x)
    size = trouble.qrs_rms(x, fs)
    if rng.random() < 0.5:
        # Under more noise than this, a VT could no longer be seen.
        snr = rng.uniform(8 if np.any(stretch.is_ventricular) else -3, 24)
        kind = rng.choice(["bw", "ma", "em"])
        noise = trouble.noise_cuts(
            kind, rng.integers(N_FOLDS // 2), (len(x), round(x.shape[1] * 360 / fs) + 20), rng
        )
        x = x + size * 10 ** (-snr / 20) * _stretched(noise, x.shape[1])
    for _ in range(round(x.shape[1] / fs / 4) * (rng.random() < 0.15)):
        kind = rng.choice(["pop", "lurch", "lead-off"])
        x = np.array(
            [trouble.with_artefact(row, kind, fs, rng, rng.uniform(0.1, 0.6)) for row in x]
        )
    if rng.random() < 0.15:
        x = x + rng.uniform(1, 12) * size * trouble.spikes(x.shape[1], fs, rng.uniform(1, 1.7), rng)
    return replace(stretch, source=f"{stretch.source}, altered", x=x, fs=fs)


def _stretched(x, length):
    return np.array(
        [np.interp(np.linspace(0, len(row) - 1, length), np.arange(len(row)), row) for row in x]
    )


def _from_labelled(rng):
    for database, names in LABELLED.items():
        for name in names:
            ecg, truth = labelled(database, name)
            x = ecg.fibfreq.fill_gaps(1.0).values
            yield Stretch(database, name, x, ecg.fs, truth, 0.3 if database == "mitdb" else 1.0)
            length = round(_COPY_SECONDS * ecg.fs)
            for kind in (True, False):
                middles = np.flatnonzero(truth[length // 2 : -length // 2] == kind)
                for first in rng.choice(middles, _COPIES) if len(middles) > length else ():
                    part = slice(first, first + length)
                    # A wide conducted rhythm that is sped up, or a VT slowed, would be mislabelled.
                    speeds = (0.95, 1.35) if kind else (0.75, 1.03)
                    stretch = Stretch(database, name, x[:, part], ecg.fs, truth[part])
                    yield altered(stretch, rng, speeds)


def _pieced_together(rng):
    """Yield runs of one recorded beat: VT if it is wide and fast, and else another rhythm."""
    for name in recordings.MITDB:
        ecg, _ = labelled("mitdb", name)
        marks, fs = ff.datasets.physionet_annotations("mitdb", name), ecg.fs
        x = ff.dsp.butterworth(ecg.values, fs, 0.5, None, 2)
        before, after = round(0.12 * fs), round(0.45 * fs)
        taper = scipy.signal.windows.tukey(before + after, 0.25)
        for symbols, is_ventricular, rates in _RUNS:
            beats = marks["sample"][marks["symbol"].isin(list(symbols))].to_numpy()[1:-2]
            for at in rng.choice(beats, 40) if len(beats) > 30 else ():
                beat, rate = x[:, at - before : at + after] * taper, log_uniform(rng, *rates)
                # Repolarisation shortens with the cycle.
                late = _stretched(
                    beat[:, 2 * before :], round((after - before) * min(1, (1.6 / rate) ** 0.7))
                )
                beat = np.hstack([beat[:, : 2 * before], late])
                jitter = rng.choice([0.01, 0.03] if is_ventricular else [0.01, 0.2])
                times = np.cumsum(rng.lognormal(0, jitter, 60)) / rate
                train = np.bincount((times * fs).astype(int), rng.lognormal(0, 0.08, 60))
                run = scipy.signal.fftconvolve(train[None, : round(12 * fs)], beat, axes=1)
                run = run[:, round(fs) : round(11 * fs)]
                run += 0.01 * run.std() * rng.standard_normal(run.shape)
                stretch = Stretch("pieced", name, run, fs, is_ventricular)
                yield altered(stretch, rng, (0.99, 1.01))


def _other_rhythms(rng):
    ecgs = [("ecg-arrhythmia", ecg) for _, _, ecg in recordings.chapman()]
    numbers = recordings.LUDB_SINUS + recordings.LUDB_AF_OR_PACED
    ecgs += [("ludb", ff.datasets.physionet("ludb", f"data/{k}")) for k in numbers]
    ecgs += [
        ("aftdb", ff.datasets.physionet("aftdb", f"learning-set/{k}")) for k in recordings.AFTDB
    ]
    for source, ecg in ecgs:
        stretch = Stretch(source, NOBODY, ecg.values, ecg.fs, False, 0.3)
        yield stretch
        yield from (altered(replace(stretch, weight=0.6), rng, (0.7, 1.3)) for _ in range(2))


def _without_a_heart(rng):
    """The second half of each of nstdb's records is kept back, to be scored on."""
    for kind in ("bw", "ma", "em"):
        noise = np.hstack([recordings.noise(kind, fold) for fold in range(N_FOLDS // 2)])
        for speed in (0.7, 1.0, 1.4, 2.0):
            yield Stretch("nstdb", NOBODY, noise, 360 * speed, False, 0.5)
    for _ in range(100):
        spectrum = np.fft.rfft(rng.standard_normal((2, 4000)))
        coloured = np.fft.irfft(spectrum * np.arange(1, 2002) ** -rng.uniform(0, 1.2))
        yield Stretch("simulated noise", NOBODY, coloured, 250, False)


def _simulated(rng):
    for _ in range(600):
        ecgs, vt = drawn_ecgs.ecgs(rng, 14), drawn_ecgs.tachycardias(rng)
        yield Stretch("simulated ECG", NOBODY, ecgs.x[:2], ecgs.fs, False, 0.3)
        for _, is_ventricular, rates in _RUNS[:2]:
            fs = vt.fs * log_uniform(rng, *rates) / vt.truth[0]
            if vt.x.shape[1] > WINDOW * fs > 300:
                stretch = Stretch("simulated, wide", NOBODY, vt.x, fs, is_ventricular)
                yield altered(stretch, rng, (1, 1))


def windows(stretch, step=2.0):
    """Return a row of features for each window, with the share of it that is in VT or VF."""
    length, stride = round(WINDOW * stretch.fs), round(step * stretch.fs)
    if stretch.x.shape[1] < length:
        return None
    x = sliding_window_view(stretch.x, length, axis=1)[:, ::stride].reshape(-1, length)
    truth = np.broadcast_to(stretch.is_ventricular, stretch.x.shape[1])
    share = np.tile(sliding_window_view(truth, length)[::stride].mean(axis=1), len(stretch.x))
    is_usable = np.ptp(x, axis=1) > 0
    table = pd.DataFrame(features(np.array(x[is_usable], float), stretch.fs))
    about = {"source": stretch.source, "patient": stretch.patient, "weight": stretch.weight}
    return table.assign(share=share[is_usable], **about)


def examples(seed=0):
    rng = np.random.default_rng(seed)
    makers = _from_labelled, _pieced_together, _other_rhythms, _without_a_heart, _simulated
    return pd.concat([windows(each) for make in makers for each in make(rng)], ignore_index=True)

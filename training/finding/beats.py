"""Single beats, cut from the recordings or drawn, from which rhythms are assembled."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.signal
from scipy.ndimage import uniform_filter1d

import fibfreq_xr as ff
from training import recordings
from training.examples import log_uniform
from training.finding import records
from training.finding.records import FS

# Seconds between which the slope stays steep. That is a little less than a QRS's whole width.
NARROW, WIDE = 0.097, 0.115
_PR = round(0.2 * FS)  # samples before the QRS that hold the P wave
_QRS_SLOPE = 0.1  # of the steepest slope, above which the QRS has begun
_FASTEST_SOURCE = 0.6  # seconds: in a shorter cycle, the T wave runs into the next beat
_MOST_ECTOPICS = 150  # from one patient


@dataclass(frozen=True)
class Beat:
    """One lead's P wave, QRS and T wave, which follow each other, as they were at this cycle."""

    p: np.ndarray
    qrs: np.ndarray
    t: np.ndarray
    cycle: float

    def shape(self, cycle):
        """Return the QRS and the T wave, which shortens with the cycle before it."""
        share = min((cycle / self.cycle) ** 0.6, 1.15)
        return np.concatenate([self.qrs, stretched(self.t, share)])


def stretched(wave, factor):
    length = max(round(len(wave) * factor), 2)
    return np.interp(np.linspace(0, len(wave) - 1, length), np.arange(len(wave)), wave)


def _tapered(wave):
    """Bring a beat's ends to zero."""
    wave = wave - np.linspace(wave[:3].mean(), wave[-3:].mean(), len(wave))
    return wave * scipy.signal.windows.tukey(len(wave), 0.1)


def median_beats(record):
    """Return each lead's median beat of a 12-lead ECG, or none if its beats crowd each other."""
    x = ff.dsp.butterworth(record.x, FS, 0.3, None, 2)
    steepness = np.abs(np.gradient(ff.dsp.butterworth(x, FS, None, 35, 2), axis=1)).sum(axis=0)
    envelope = uniform_filter1d(steepness, round(0.08 * FS))
    height = 0.5 * np.quantile(envelope, 0.98)
    peaks = scipy.signal.find_peaks(envelope, height, distance=0.25 * FS)[0]
    if len(peaks) < 5 or (cycle := np.median(np.diff(peaks)) / FS) < _FASTEST_SOURCE:
        return []
    before, after = _PR + round(0.13 * FS), round(min(0.62 * cycle, 0.52) * FS)
    peaks = peaks[(peaks >= before) & (peaks + after <= x.shape[1])]
    around = peaks[:, None] + np.arange(-before, after)
    slope = np.median(steepness[around], axis=0)
    is_quiet = slope < slope.min() + _QRS_SLOPE * np.ptp(slope)
    is_quiet[1:] &= is_quiet[:-1]  # the slope passes through zero at each peak
    is_quiet[[_PR, before + round(0.13 * FS)]] = True
    onset = np.flatnonzero(is_quiet[:before])[-1]
    offset = before + np.flatnonzero(is_quiet[before:])[0]
    beats = []
    for lead in np.median(x[:, around], axis=1):
        p, qrs, t = np.split(_tapered(lead[onset - _PR :]), [_PR, _PR + offset - onset])
        size = np.ptp(qrs)
        if size > max(np.ptp(t), 0.15):  # mV; else the lead hardly shows its QRS
            beats.append(Beat(p / size, qrs / size, t / size, cycle))
    return beats


def ectopic_beats(record, rng):
    """Return premature ventricular beats of a `mitdb` record that have a pause after them."""
    marks = ff.datasets.physionet_annotations("mitdb", record.name)
    marks = marks[marks["symbol"].isin(recordings.BEAT_SYMBOLS)]
    times = marks["time"].to_numpy()
    is_clear = (marks["symbol"] == "V").to_numpy()[1:-1] & (np.diff(times)[1:] > 0.6)
    beats = []
    for time in rng.permutation(times[1:-1][is_clear])[:_MOST_ECTOPICS]:
        at = round(time * FS)
        for lead in record.x[:, at - round(0.09 * FS) : at + round(0.46 * FS)]:
            wave = _tapered(lead) / np.ptp(lead)
            beats.append(Beat(np.zeros(_PR), *np.split(wave, [round(0.19 * FS)]), 0.6))
    return beats


def widened(beat, rng):
    """Return a narrow beat as a ventricular one: its QRS slow and smooth, its T wave opposite."""
    qrs = stretched(beat.qrs, rng.uniform(0.135, 0.23) * FS / len(beat.qrs))
    qrs = uniform_filter1d(qrs, rng.integers(1, 12))
    qrs = (qrs - np.linspace(qrs[0], qrs[-1], len(qrs))) / np.ptp(qrs)
    course = np.linspace(0, 1, round(rng.uniform(0.22, 0.34) * FS))
    hump = np.sin(np.pi * course ** rng.uniform(0.6, 1.6)) ** rng.uniform(0.8, 2)
    return replace(beat, qrs=qrs, t=-np.sign(qrs.sum()) * rng.uniform(0.15, 0.65) * hump, cycle=0.7)


def drawn_beat(rng):
    """Return a simulated narrow beat of Gaussian waves."""

    def wave(seconds, centre, width):
        time = np.arange(round(seconds * FS)) / FS
        return np.exp(-0.5 * ((time - centre) / width) ** 2)

    width = rng.uniform(0.006, 0.016)
    heights = {-1: rng.normal(0, 0.12), 0: 1, 1: rng.choice([0, -1]) * log_uniform(rng, 0.1, 1)}
    qrs = sum(h * wave(0.1, 0.05 + 2 * k * width, width) for k, h in heights.items())
    t = rng.normal(0, 0.22) * wave(0.36, rng.uniform(0.12, 0.24), rng.uniform(0.035, 0.06))
    p = rng.normal(0, 0.1) * wave(_PR / FS, rng.uniform(0.07, 0.12), 0.022)
    return Beat(p, qrs, t, 0.85)


class Library:
    """The beats of one fold's patients."""

    def __init__(self, resting, long_records, rng):
        patients = [beats for beats in map(median_beats, resting) if beats]
        self._narrow = [own for own in patients if len(own[0].qrs) < NARROW * FS]
        self._wide = [own for own in patients if len(own[0].qrs) > WIDE * FS]
        of_mitdb = [each for each in long_records if each.name in records.LABELLED["mitdb"]]
        self._ectopic = [own for each in of_mitdb if len(own := ectopic_beats(each, rng)) > 20]

    def narrow(self, rng):
        return drawn_beat(rng) if rng.random() < 0.1 else _pick(self._narrow, rng)

    def ventricular(self, rng):
        if rng.random() < 0.35:
            return _pick(self._ectopic, rng)
        return widened(self.narrow(rng), rng)

    def conducted_wide(self, rng):
        """Return a beat with bundle branch block, or a paced one."""
        if rng.random() < 0.4:
            return _pick(self._wide, rng)
        return replace(self.ventricular(rng), p=self.narrow(rng).p)


def _pick(patients, rng):
    beats = patients[rng.integers(len(patients))]
    return beats[rng.integers(len(beats))]

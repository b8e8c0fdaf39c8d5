"""The examples that the network is fitted on: stretches of one lead, with a label for each frame.

All that goes into one example comes from one fold, so a fold can be left out whole.
"""

import numpy as np
import scipy.signal
from scipy.ndimage import uniform_filter1d

from fibfreq_xr._shared.ventricular import network
from training import recordings, trouble
from training.examples import N_FOLDS, log_uniform
from training.finding import records, rhythms
from training.finding.beats import Library
from training.finding.records import FS

N_SAMPLES = 18 * network.COARSEST  # at the network's rate: 9.2 s
_LENGTH = N_SAMPLES * FS // network.RATE
_FAINTEST = 0.015  # mV of standard deviation; a real stretch with less shows no rhythm
_HIDING = 2.0  # times the signal's size: a burst of noise this large hides the heart

# How often each kind of example comes, by the name of the method that makes it.
SHARES = {
    "real_vt": 0.21,
    "true_alarm": 0.07,
    "spliced_run": 0.04,
    "other_rhythm": 0.14,
    "false_alarm": 0.10,
    "resting_ecg": 0.07,
    "assembled": 0.30,
    "simulated_vf": 0.02,
    "no_heart": 0.05,
}


class Maker:
    """Makes one fold's examples. Each method returns a lead and whether each sample is in VT."""

    def __init__(self, fold, sources, rng):
        self._fold, self._rng = fold, rng
        self._sources = {
            kind: [r for r in some if r.fold == fold] for kind, some in sources.items()
        }
        self._library = Library(self._sources["resting"], self._sources["long"], rng)
        self._places = {
            (record.name, label): np.flatnonzero(record.is_vt[::25] == label) * 25
            for record in self._sources["long"]
            for label in (0, 1)
        }
        self._with_vt = [r for r in self._sources["long"] if len(self._places[r.name, 1])]

    def _any(self, items):
        return items[self._rng.integers(len(items))]

    def _cut(self, record, middle=None, speeds=(0.85, 1.18)):
        """Return a stretch of one lead or of a blend of two, played faster or slower."""
        rng, size = self._rng, record.x.shape[1]
        speed = min(log_uniform(rng, *speeds), (size - 1) / _LENGTH)
        last = size - 1 - _LENGTH * speed
        # Often enough, a stretch lies at the very end, as the run before an alarm does.
        first = rng.uniform(0, 1.2 * last) if middle is None else middle - _LENGTH * rng.random()
        places = np.clip(first, 0, last) + speed * np.arange(_LENGTH)
        near = slice(int(places[0]), int(places[-1]) + 2)
        leads = record.x[rng.permutation(len(record.x))[:2], near]
        lead = leads[0] + rng.normal(0, 0.7) * leads[-1] if rng.random() < 0.3 else leads[0]
        x = np.interp(places - near.start, np.arange(len(lead)), lead)
        is_vt = record.is_vt[places.astype(int)]
        if _size(x) < _FAINTEST:
            is_vt = np.where(is_vt == 1, np.nan, is_vt)
        return x, is_vt

    def real_vt(self):
        """Patients come about evenly, but one with seconds of VT less than one with minutes."""
        odds = np.array([len(self._places[r.name, 1]) for r in self._with_vt]) ** 0.25
        record = self._with_vt[self._rng.choice(len(odds), p=odds / odds.sum())]
        return self._cut(record, self._any(self._places[record.name, 1]), speeds=(0.9, 1.25))

    def true_alarm(self):
        record = self._any(self._sources["true alarms"])
        return self._cut(record, self._any(np.flatnonzero(record.is_vt == 1)), speeds=(0.9, 1.25))

    def spliced_run(self):
        """Put a few seconds of real VT or VF into another rhythm."""
        rng = self._rng
        (x, is_vt), (run, in_run) = self._any([self.resting_ecg, self.assembled])(), self.real_vt()
        length = round(rng.uniform(1.6, 5) * FS)
        first = rng.integers(_LENGTH - length)
        span = slice(first, first + length)
        if (in_run[span] == 1).all():
            fade = scipy.signal.windows.tukey(length, 0.2 * FS / length)
            gain = _size(x) / _size(run) * log_uniform(rng, 0.7, 4)
            scaled = x[span].mean() + gain * (run[span] - run[span].mean())
            x[span], is_vt[span] = fade * scaled + (1 - fade) * x[span], 1
        return x, is_vt

    def other_rhythm(self):
        if self._rng.random() < 0.08:
            return self._cut(self._any(self._sources["holters"]))
        record = self._any(self._sources["long"])
        # Sped up further, a wide conducted rhythm would be mislabelled.
        return self._cut(record, self._any(self._places[record.name, 0]), speeds=(0.8, 1.1))

    def false_alarm(self):
        return self._cut(self._any(self._sources["false alarms"]), speeds=(0.82, 1.15))

    def resting_ecg(self):
        return self._cut(self._any(self._sources["resting"]), speeds=(0.75, 1.08))

    def assembled(self):
        return rhythms.assembled(self._library, _LENGTH / FS, self._rng)

    def simulated_vf(self):
        rng = self._rng
        x, is_vt = self.assembled()
        wave = rhythms.oscillation(_LENGTH, rng.uniform(2.8, 9), rng)
        change = rng.integers(-_LENGTH, _LENGTH)
        span = slice(max(change, 0), None) if rng.random() < 0.5 else slice(_LENGTH - change)
        x[span], is_vt[span] = (wave * _size(x) * log_uniform(rng, 0.6, 4))[span], 1
        return x, is_vt

    def no_heart(self):
        return self._noise(), np.zeros(_LENGTH)

    def _noise(self):
        """Return recorded or coloured noise whose size is 1."""
        rng = self._rng
        if rng.random() < 0.6:
            recorded = self._any(recordings.noise(rng.choice(["bw", "ma", "em", "em"]), self._fold))
            step = 360 / FS * log_uniform(rng, 0.7, 1.5)
            places = rng.uniform(0, len(recorded) - step * _LENGTH) + step * np.arange(_LENGTH)
            noise = recorded[places.astype(int)]
        else:
            spectrum = np.fft.rfft(rng.standard_normal(_LENGTH))
            noise = np.fft.irfft(spectrum * np.arange(1, len(spectrum) + 1) ** -rng.uniform(0, 1.3))
        return (noise - noise.mean()) / _size(noise)

    def _troubled(self, x, is_vt, is_heart):
        """Add what recorders and wards add, and amend the labels, in place, where it hides all."""
        rng, size, has_vt = self._rng, _size(x), (is_vt == 1).any()
        chance = rng.random()
        if chance < 0.3:
            x = x + size * log_uniform(rng, 0.04, 0.7 if has_vt else 2.5) * self._noise()
        elif chance < 0.47:
            length, gain = round(rng.uniform(0.5, 6) * FS), log_uniform(rng, 0.5, 10)
            span = slice(first := rng.integers(_LENGTH - length), first + length)
            x[span] += size * gain * self._noise()[span] * scipy.signal.windows.tukey(length, 0.2)
            if gain > 1:
                is_vt[span] = np.where(is_vt[span] == 0, 0, np.nan)
                is_heart[span] *= 0 if gain > _HIDING and not has_vt else np.nan
        elif chance < 0.52 and (not has_vt or (is_vt == 1).all()):
            x = x + size * log_uniform(rng, 0.4, 2.5 if has_vt else 6) * rhythms.compressions(
                _LENGTH, rng
            )
        if rng.random() < 0.08:
            x = x + rng.uniform(2, 30) * size * trouble.spikes(
                _LENGTH, FS, rng.uniform(1, 1.7), rng
            )
        if rng.random() < 0.05:  # an amplifier's limit
            x = np.clip(x, *np.quantile(x, [rng.uniform(0, 0.08), rng.uniform(0.92, 1)]))
        if rng.random() < 0.3:  # a monitor's narrow band
            band = rng.uniform(0.3, 1.3), rng.uniform(18, 45)
            x = scipy.signal.lfilter(*scipy.signal.butter(1, band, "bandpass", fs=FS), x - x[0])
        return x

    def example(self):
        """Return the network's input, and its two labels for each frame: NaN where unknown."""
        kind = self._rng.choice(list(SHARES), p=list(SHARES.values()))
        x, is_vt = getattr(self, kind)()
        # Many a false alarm has a lead with no heart in it, and nobody has said which.
        visible = {"no_heart": 0.0, "false_alarm": np.nan}.get(kind, 1.0)
        is_heart = np.where(np.isnan(is_vt), np.nan, visible)
        x = self._troubled(x, is_vt, is_heart)
        stride = _LENGTH * network.FRAME // N_SAMPLES
        labels = np.stack([is_vt, is_heart])[:, stride // 2 :: stride]
        return network.scaled(network.band_passed(x, FS)), labels


def _size(x):
    """Return the standard deviation without the baseline's wander."""
    return np.std(x - uniform_filter1d(x, FS)) + 1e-9


def examples(count, seed=0):
    """Return the inputs (example, sample), the labels (example, 2, frame) and the folds."""
    sources = {
        "long": list(records.long_records()),
        "true alarms": list(records.true_alarms()),
        "false alarms": list(records.false_alarms()),
        "resting": list(records.resting_ecgs()),
        "holters": list(records.af_holters()),
    }
    rng = np.random.default_rng(seed)
    makers = [Maker(fold, sources, rng) for fold in range(N_FOLDS)]
    folds = np.arange(count) % N_FOLDS
    inputs = np.empty((count, N_SAMPLES), np.float16)
    labels = np.empty((count, 2, N_SAMPLES // network.FRAME), np.float16)
    for index, fold in enumerate(folds):
        inputs[index], labels[index] = makers[fold].example()
    return inputs, labels, folds

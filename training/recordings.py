"""The PhysioNet records and spans that `auto` is fitted on, with their labels.

Beats were labelled by each database's own annotators, aftdb's by an unaudited detector. The rates
in VT and VF are model-labelled: see `_label_oscillation`.
"""

import re
from functools import cache
from pathlib import Path

import numpy as np
import scipy.signal
import wfdb
import xarray as xr

import fibfreq_xr as ff
from training.examples import N_FOLDS, Examples

MITDB = ("100", "101", "103", "111", "119", "200", "201", "203", "205", "207", "208", "219")
CPSC2021 = {"8": (2, 3, 4), "21": (7, 8, 9), "92": (4, 12, 19)}  # records by patient
AFTDB = tuple(f"{group}{k:02}" for group in "ns" for k in range(1, 11))
VENTRICULAR = {
    "vfdb": ("418", "420", "422", "426", "428", "430", "602", "611"),
    "cudb": ("cu01", "cu03", "cu30"),
}
LUDB_AF_OR_PACED = (35, 38, 44, 45, 51, 83, 93, 95, 101, 103, 109, 111, 129, 173)
LUDB_SINUS = (2, *(k for k in range(1, 200, 2) if k not in LUDB_AF_OR_PACED))
# The records of the Chapman-Shaoxing set that are used: on each line a folder, and records in it.
_FOLDERS = map(str.split, Path(__file__).with_name("chapman.txt").read_text().splitlines())
CHAPMAN = tuple(f"{folder}/{name}" for folder, *names in _FOLDERS for name in names)
NOISE_SECONDS = 900  # from the start of each of nstdb's noise records
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_UNCERTAIN = 0.5  # the chance that a spectral estimate in VF is within 5% of the activation rate


@cache
def _record(database, record, extension):
    """Return the samples as (lead, time), their rate, and the annotations."""
    if database == "cpsc2021":
        path = ff.datasets.cache_path() / database / record
        if path.with_suffix(".hea").is_file():  # put there by hand, without upstream's folders
            data, marks = ff.read(path.with_suffix(".hea")), wfdb.rdann(str(path), extension)
            notes = {"sample": marks.sample, "symbol": marks.symbol, "note": marks.aux_note}
            return data.values, data.attrs["fs"], {k: np.array(v) for k, v in notes.items()}
        record = f"Training_set_{'I' if int(record.split('_')[1]) < 54 else 'II'}/{record}"
    data = ff.datasets.physionet(database, record)
    marks = ff.datasets.physionet_annotations(database, record, extension=extension)
    return np.atleast_2d(data.values), data.attrs["fs"], {k: marks[k].to_numpy() for k in marks}


def chapman():
    """Return the name and the SNOMED codes of each record of `CHAPMAN`, with its 12 leads."""
    for name in CHAPMAN:
        ecg = ff.datasets.physionet("ecg-arrhythmia", name, comments=True)
        yield name, set(re.findall(r"\d{6,}", re.search("Dx:.*", ecg.comments)[0])), ecg


def _spans(marks, n_samples, labels):
    """Yield the stretches under these rhythm labels; "[" opens VF or flutter."""
    is_change = np.isin(marks["symbol"], ["+", "[", "]"])
    starts, symbols = marks["sample"][is_change], marks["symbol"][is_change]
    for start, stop, symbol, note in zip(
        starts, [*starts[1:], n_samples], symbols, marks["note"][is_change], strict=False
    ):
        if (re.sub(r"\W", "", note) if symbol == "+" else symbol) in labels:
            yield start, stop


def _beat_windows(name, database, record, extension, fold, seconds):
    """Return consecutive windows of every lead, and the variation of the intervals in each."""
    samples, fs, marks = _record(database, record, extension)
    size = round(seconds * fs)
    beats = marks["sample"][np.isin(marks["symbol"], BEAT_SYMBOLS)]
    onsets, ends = (marks["sample"][marks["symbol"] == mark] for mark in "[]")
    ends = np.append(ends, samples.shape[1])[: len(onsets)]
    rows, truth, cv = [], [], []
    for start in range(0, samples.shape[1] - size + 1, size):
        intervals = np.diff(beats[(beats >= start) & (beats < start + size)]) / fs
        # Flutter waves have no beat labels.
        if len(intervals) >= 2 and not ((onsets < start + size) & (ends >= start)).any():
            rows += list(samples[:, start : start + size])
            truth += [1 / intervals.mean()] * len(samples)
            cv += [intervals.std(ddof=1) / intervals.mean()] * len(samples)
    return Examples(name, np.reshape(rows, (-1, size)), fs, truth, fold), np.array(cv)


@cache
def mitdb(seconds=8.0):
    """Return the regular and the irregular windows of each record. Leads alternate in the rows."""
    found = []
    for index, record in enumerate(MITDB):
        windows, cv = _beat_windows("mitdb", "mitdb", record, "atr", index % N_FOLDS, seconds)
        for name, rows in (("mitdb, regular", cv < 0.1), ("mitdb, irregular", cv >= 0.1)):
            if rows.any():
                found.append(windows.take(rows, name=name))
    return found


def brief_runs(rng, count=110):
    """Yield windows of three to six beats, as `measure` cuts them; ventricular ones by choice."""
    for index, record in enumerate(MITDB):
        samples, fs, marks = _record("mitdb", record, "atr")
        is_beat = np.isin(marks["symbol"], BEAT_SYMBOLS)
        beats, is_wide = marks["sample"][is_beat], np.isin(marks["symbol"][is_beat], ["V", "F"])
        for _ in range(count):
            size = rng.choice([3, 3, 4, 5, 6])
            odds = 0.02 + np.convolve(is_wide, np.ones(size) / size, "valid")[1:-1] ** 3
            first = 1 + rng.choice(len(odds), p=odds / odds.sum())
            before, *run, after = beats[first - 1 : first + size + 1]
            if np.diff([before, *run, after]).max() < 2 * fs:  # flutter waves have no beat labels
                start = run[0] - round(rng.uniform(0.3, 0.6) * (run[0] - before))
                stop = run[-1] + round(rng.uniform(0.4, 0.8) * (after - run[-1]))
                rate = fs / np.diff(run).mean()
                yield Examples("mitdb, brief", samples[:, start:stop], fs, rate, index % N_FOLDS)


def cpsc2021(seconds=8.0):
    return [
        _beat_windows("cpsc2021", "cpsc2021", f"data_{patient}_{k}", "atr", fold, seconds)[0]
        for fold, (patient, records) in enumerate(CPSC2021.items())
        for k in records
    ]


def aftdb(seconds=8.0):
    return [
        _beat_windows("aftdb", "aftdb", f"learning-set/{record}", "qrs", k % N_FOLDS, seconds)[0]
        for k, record in enumerate(AFTDB)
    ]


@cache
def ludb():
    """Return the 12 leads of each record, cut to the span in which lead II's beats are labelled."""
    found = []
    for name, records in (("ludb, sinus", LUDB_SINUS), ("ludb, AF and paced", LUDB_AF_OR_PACED)):
        for index, record in enumerate(records):
            samples, fs, marks = _record("ludb", f"data/{record}", "ii")
            beats = marks["sample"][marks["symbol"] == "N"]
            cycle = np.diff(beats).mean()
            margin = round(0.5 * np.diff(beats).min())
            cut = samples[:, max(beats[0] - margin, 0) : beats[-1] + margin]
            found.append(Examples(name, cut, fs, fs / cycle, index % N_FOLDS))
    return found


@cache
def ventricular(seconds=5.0):
    """Return the windows that lie wholly in an episode of VT, flutter or VF."""
    found = []
    records = [(database, record) for database, some in VENTRICULAR.items() for record in some]
    for index, (database, record) in enumerate(records):
        samples, fs, marks = _record(database, record, "atr")
        size = round(seconds * fs)
        for name, labels in (("VT", ("VT", "VFL")), ("VF", ("VF", "VFIB", "["))):
            starts = [
                at
                for start, stop in _spans(marks, samples.shape[1], labels)
                for at in range(start, stop - size + 1, size)
            ]
            windows = np.reshape(
                [samples[:, at : at + size] for at in starts], (-1, len(samples), size)
            )
            windows = windows[
                np.isfinite(windows).all(axis=(1, 2)) & np.ptp(windows, axis=2).all(axis=1)
            ]
            if len(windows):
                truth, certainty = _label_oscillation(windows, fs)
                x, fold = windows.reshape(-1, size), index % N_FOLDS
                found.append(Examples(f"{database}, {name}", x, fs, truth, fold, certainty))
    return found


def _label_oscillation(windows, fs):
    """Label (window, lead, time) traces that have no beat labels.

    Where the leads together repeat, the label is the shortest lag at which they do. Elsewhere it
    is the centre of the spectrum from 2 to 10 Hz, certain only if the zero crossings agree.
    """
    sections = scipy.signal.butter(2, (1.5, 25), "bandpass", fs=fs, output="sos")
    x = scipy.signal.sosfiltfilt(sections, windows)
    x /= x.std(axis=2, keepdims=True)
    n = x.shape[2]
    lags = np.arange(round(0.1 * fs), round(0.7 * fs))
    repeats = np.fft.irfft(abs(np.fft.rfft(x, 2 * n)) ** 2).mean(axis=1)[:, lags] / (n - lags)
    is_peak = np.zeros(repeats.shape, dtype=bool)
    is_peak[:, 1:-1] = (repeats[:, 1:-1] > repeats[:, :-2]) & (repeats[:, 1:-1] >= repeats[:, 2:])
    is_peak &= repeats > np.maximum(0.75, 0.85 * repeats.max(axis=1, keepdims=True))
    is_periodic = np.repeat(is_peak.any(axis=1), x.shape[1])
    by_lag = np.repeat(fs / lags[is_peak.argmax(axis=1)], x.shape[1])

    narrow = ff.dsp.butterworth(x.reshape(-1, n), fs, 2.0, 10.0, 2)
    centre, by_crossings = (
        xr.DataArray(narrow, dims=("trace", "time"))
        .fibfreq.estimate(["lorentz", "uzc"], fs=fs, band=(1.5, 10))["frequency"]
        .values
    )
    centre = np.where(np.isnan(centre), by_crossings, centre)
    is_certain = is_periodic | (abs(centre / by_crossings - 1) < 0.04)
    return np.where(is_periodic, by_lag, centre), np.where(is_certain, 1.0, _UNCERTAIN)


@cache
def noise(kind, fold):
    """Return that fold's part of nstdb's "bw", "ma" or "em", as (lead, time) at 360 Hz."""
    samples = ff.datasets.physionet("nstdb", kind).values[:, : NOISE_SECONDS * 360]
    return np.array_split(samples, N_FOLDS, axis=1)[fold]


def noise_windows(seconds=8.0):
    size = round(seconds * 360)
    found = []
    for kind in ("bw", "ma", "em"):
        for fold in range(N_FOLDS):
            part = noise(kind, fold)
            x = part[:, : part.shape[1] // size * size].reshape(-1, size)
            found.append(Examples(f"nstdb, {kind}", x, 360.0, np.nan, fold))
    return found

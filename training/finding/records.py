"""The recordings that the network is fitted on, each with its patient's fold and its labels.

The long records have their databases' own rhythm labels, and experts judged each alarm true or
false. The starts and ends of the runs before the true alarms, in `alarm_runs.csv`, are
model-labelled from plots, in seconds before the alarm. Six true alarms with no plain run have none.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import fibfreq_xr as ff
from training import recordings, trouble
from training.examples import N_FOLDS

FS = 250  # Hz, at which examples are made
VENTRICULAR = ("VT", "VFL", "VF", "VFIB")
UNSCORED = ("NOISE", "ASYS", "HGEA")  # high-grade ectopy holds unlabelled runs of VT
LABELLED = {**recordings.VENTRICULAR, "mitdb": recordings.MITDB}
LONG_RECORDS = [(database, name) for database, names in LABELLED.items() for name in names]
ALARMS = Path(__file__).with_name("alarms.txt").read_text().split()
_ALARM = 300.0  # seconds into the upstream record
_RUN_SECONDS, _FALSE_SECONDS = 16, 20  # before a true alarm and a false one, that are labelled
_EDGE = 0.2  # seconds on each side of a change of label, in which it is in doubt


@dataclass(frozen=True)
class Record:
    """Leads at `FS`. `is_vt` is 1 or 0 for each sample, or NaN where that is not known."""

    name: str
    fold: int
    x: np.ndarray
    is_vt: np.ndarray


@cache
def labelled(database, name):
    """Return a long record, and which samples are in VT or VF and which in no scored rhythm."""
    ecg = ff.datasets.physionet(database, name)
    is_vt, is_unscored = np.zeros((2, ecg.sizes["time"]), bool)
    for start, end, label in ff.episodes(ecg).itertuples(index=False):
        span = slice(round(start * ecg.fs), round(end * ecg.fs))
        is_vt[span], is_unscored[span] = label in VENTRICULAR, label in UNSCORED
    return ecg, is_vt, is_unscored


@cache
def alarms():
    """Return each alarm's name, fold, recording up to the alarm, and whether it was true."""
    rows, counts = [], {True: 0, False: 0}
    for name in ALARMS:
        data = ff.datasets.physionet("challenge-2015", f"training/{name}", comments=True)
        is_true = "True alarm" in data.comments
        rows.append((name, counts[is_true] % N_FOLDS, data.sel(time=slice(None, _ALARM)), is_true))
        counts[is_true] += 1
    return rows


@cache
def twelve_leads():
    """Return each 12-lead ECG's name, fold and recording."""
    numbers = recordings.LUDB_SINUS + recordings.LUDB_AF_OR_PACED
    ecgs = [(name, ecg) for name, _, ecg in recordings.chapman()]
    ecgs += [(f"ludb {k}", ff.datasets.physionet("ludb", f"data/{k}")) for k in numbers]
    return [(name, index % N_FOLDS, ecg) for index, (name, ecg) in enumerate(ecgs)]


def fold_of(database, name):
    return LONG_RECORDS.index((database, name)) % N_FOLDS


def at_fs(ecg):
    x = pd.DataFrame(ecg.values.T).interpolate(limit_direction="both").fillna(0).to_numpy().T
    return trouble.resampled(x - np.median(x, axis=1, keepdims=True), ecg.fs, FS)[0]


def _with_doubtful_edges(is_vt):
    reach = round(_EDGE * FS)
    for change in np.flatnonzero(np.abs(np.diff(is_vt)) == 1):
        is_vt[max(change - reach, 0) : change + reach] = np.nan
    return is_vt


def long_records():
    for database, name in LONG_RECORDS:
        ecg, is_vt, is_unscored = labelled(database, name)
        x, labels = at_fs(ecg), np.where(is_unscored, np.nan, is_vt)
        if database == "cudb":  # nothing is labelled in the resuscitation that follows its VF
            labels[~is_vt & (is_vt.cumsum() > 0)] = np.nan
        places = np.linspace(0, len(labels) - 1, x.shape[1]).astype(int)
        yield Record(name, fold_of(database, name), x, _with_doubtful_edges(labels[places]))


def true_alarms():
    runs = pd.read_csv(Path(__file__).with_name("alarm_runs.csv"))
    before = np.arange(-_RUN_SECONDS * FS, 0) / FS
    for name, fold, data, _ in alarms():
        if len(own := runs[runs["record"] == name]):
            is_vt = np.zeros(len(before))
            for _, start, end, label in own.itertuples(index=False):
                is_vt[(before >= start) & (before < end)] = 1 if label == "VT" else np.nan
            yield Record(name, fold, at_fs(data[:2, -len(before) :]), _with_doubtful_edges(is_vt))


def false_alarms():
    for name, fold, data, is_true in alarms():
        if not is_true:
            yield _without_vt(name, fold, data[:2, -_FALSE_SECONDS * FS :])


def resting_ecgs():
    for name, fold, ecg in twelve_leads():
        yield _without_vt(name, fold, ecg)


def af_holters():
    for index, name in enumerate(recordings.AFTDB):
        ecg = ff.datasets.physionet("aftdb", f"learning-set/{name}")
        yield _without_vt(name, index % N_FOLDS, ecg)


def _without_vt(name, fold, ecg):
    x = at_fs(ecg)
    return Record(name, fold, x, np.zeros(x.shape[1]))


def check_lead():
    """Return 8.192 s of a simulated lead: beats, then VF, with wander and hum throughout."""
    time = np.arange(2048) / FS
    beats = np.exp(-0.5 * ((time % 0.8 - 0.3) / 0.012) ** 2)
    vf = 0.4 * np.sin(2 * np.pi * (4.6 * time + 0.2 * np.sin(3 * time)))
    return np.where(time < 4, beats, vf) + 0.3 * np.sin(time) + 0.05 * np.sin(2 * np.pi * 50 * time)

"""`find_episodes` on patients that it was not fitted on. It needs the extra "fit"."""

import argparse
import pickle
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

import fibfreq_xr as ff
from benchmarks.measure import Report, write_table
from fibfreq_xr._shared.numerics.gaps import runs
from fibfreq_xr._shared.ventricular import network
from training import recordings, trouble
from training.examples import N_FOLDS
from training.finding import records

MARGIN = 2.0  # seconds on each side of a change of label, which are not scored
BEFORE_ALARM = 15.0  # seconds, in which an episode counts as the alarm's
DURATIONS = {"under 4 s": 4, "4 to 10 s": 10, "10 to 30 s": 30, "over 30 s": np.inf}
SINUS = ("100", "101", "103", "111")  # records of mitdb with no VT, on which noise is laid


def fitted_folds(path):
    """Return the weights that were fitted without each fold."""
    if path and path.is_file():
        return pickle.loads(path.read_bytes())
    from training.finding import examples, fit

    inputs, labels, folds = examples.examples(fit.N_EXAMPLES)
    weights = [fit.fit(inputs[folds != k], labels[folds != k]).weights() for k in range(N_FOLDS)]
    if path:
        path.write_bytes(pickle.dumps(weights))
    return weights


class Finder:
    """Searches a recording with the network that has never seen its fold."""

    def __init__(self, weights, **limits):
        self._weights, self._limits = weights, limits

    def __call__(self, ecg, fold):
        with mock.patch.object(network, "read_weights", lambda: self._weights[fold]):
            return ff.find_episodes(ecg, progress=False, **self._limits)


def covered(ecg, table):
    is_found = np.zeros(ecg.sizes["time"], bool)
    for start, end in zip(table.start, table.end, strict=True):
        is_found[round(start * ecg.fs) : round(end * ecg.fs)] = True
    return is_found


def under_noise(ecg, kind, snr, fold=0):
    """Return one fold's noise on the record's start, or alone if `snr` is None."""
    noise = recordings.noise(kind, fold)
    ecg = ecg[:, : noise.shape[1]]
    if snr is None:
        return ecg.copy(data=noise)
    level = np.median(noise.reshape(2, -1, 360).std(axis=2), axis=1, keepdims=True)
    return ecg + trouble.qrs_rms(ecg.values, 360) * 10 ** (-snr / 20) * noise / level


def long_records(find):
    """Return each record's seconds and false episodes, and a row for each labelled episode."""
    totals, episodes = [], []
    for database, name in records.LONG_RECORDS:
        ecg, is_vt, is_unscored = records.labelled(database, name)
        is_found = covered(ecg, find(ecg, records.fold_of(database, name)))
        is_clear = ~maximum_filter1d(np.diff(is_vt, prepend=is_vt[0]), round(2 * MARGIN * ecg.fs))
        is_other, spans = ~is_vt & ~is_unscored, runs(is_found)
        masks = {"vt": is_vt, "found": is_vt & is_found, "other": is_other}
        masks |= {"taken": is_other & is_found, "rest": ~is_vt, "rest_taken": ~is_vt & is_found}
        seconds = {key: (mask & is_clear).sum() / ecg.fs for key, mask in masks.items()}
        n_false = sum(is_other[first:stop].all() for first, stop in spans)
        totals.append({"record": name, "n_false": n_false} | seconds)
        for first, stop in runs(is_vt):
            over = [span for span in spans if span[0] < stop and span[1] > first]
            # An onset is scored where a span finds this episode and no earlier one.
            is_own = over and not is_vt[min(over[0][0], first) : first].any()
            late = (over[0][0] - first) / ecg.fs if is_own else np.nan
            episodes.append((name, first / ecg.fs, (stop - first) / ecg.fs, len(over), late))
    columns = ["record", "start", "duration", "n_spans", "late"]
    return pd.DataFrame(totals).set_index("record"), pd.DataFrame(episodes, columns=columns)


def alarms(find):
    """Return the per cent of the true alarms, and of the false ones, that have an episode."""
    has_episode = {True: [], False: []}
    for _, fold, data, is_true in records.alarms():
        ends = find(data, fold).end
        has_episode[is_true].append((ends > data.time.values[-1] - BEFORE_ALARM).any())
    return 100 * np.mean(has_episode[True]), 100 * np.mean(has_episode[False])


def noise(find):
    """Return the largest per cent of any kind and level of noise that is taken for VT or VF."""
    shares = {}
    for name in SINUS:
        ecg, fold = records.labelled("mitdb", name)[0], records.fold_of("mitdb", name)
        for kind, snr in ((kind, snr) for kind in ("bw", "ma", "em") for snr in (None, 0, 6)):
            noisy = under_noise(ecg, kind, snr, fold)
            shares.setdefault((kind, snr), []).append(covered(noisy, find(noisy, fold)).mean())
    return 100 * max(map(np.mean, shares.values()))


def by_probability(weights):
    rows = {}
    for least in (0.3, 0.5, 0.7, 0.9):
        find = Finder(weights, min_probability=least)
        total = long_records(find)[0].sum()
        per_hour = 3600 * total.n_false / total.other
        rows[least] = *alarms(find), 100 * total.found / total.vt, per_hour
    columns = [
        "true alarms found (%)",
        "false alarms taken for VT (%)",
        "time in VT or VF found (%)",
        "false episodes an hour",
    ]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="`min_probability`"), columns)


def main(weights):
    report, find = Report("finding"), Finder(weights)
    true, false = alarms(find)
    report.add("True alarms of VT in intensive care that are found", true, "%", at_least=60)
    report.add("False alarms that are taken for VT", false, "%", at_most=18)
    totals, episodes = long_records(find)
    total = totals.sum()
    report.add("Time in VT or VF that is found", 100 * total.found / total.vt, "%", at_least=90)
    report.add("Other time that is taken for VT or VF", 100 * total.taken / total.other, "%")
    label = "Other time that is taken for VT or VF, counting noise, asystole and high-grade ectopy"
    report.add(label, 100 * total.rest_taken / total.rest, "%", at_most=1.41)
    report.add("False episodes in an hour of other time", 3600 * total.n_false / total.other)
    report.add("Median error of the onsets", episodes.late.abs().median(), "s")
    report.add("Error that nine onsets in ten are within", episodes.late.abs().quantile(0.9), "s")
    resting = [len(find(ecg, fold)) > 0 for _, fold, ecg in records.twelve_leads()]
    report.add("Resting 12-lead ECGs that get an episode", 100 * np.mean(resting), "%", at_most=1)
    label = "Time taken for VT or VF in the worst noise, alone or on sinus rhythm"
    report.add(label, noise(find), "%", at_most=2)
    classes = pd.cut(episodes.duration, [0, *DURATIONS.values()], labels=list(DURATIONS))
    table = episodes.groupby(classes, observed=True).n_spans.agg(
        ["size", lambda n: 100 * (n > 0).mean(), lambda n: n[n > 0].mean()]
    )
    headings = ["labelled episodes", "found (%)", "spans that each is found as"]
    write_table("episodes by duration", table.set_axis(headings, axis=1))
    write_table("episodes by probability", by_probability(weights))
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folds", type=Path, help="keep the folds' weights here, to fit only once")
    main(fitted_folds(parser.parse_args().folds))

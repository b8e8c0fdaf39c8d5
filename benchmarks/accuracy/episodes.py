"""`find_episodes` on patients that it was not fitted on, and `measure` on labelled episodes."""

import warnings
from unittest import mock

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

import fibfreq_xr as ff
from benchmarks.measure import Report, write_table
from fibfreq_xr._episodes.finding import trees
from fibfreq_xr._shared.numerics.gaps import runs
from training import episodes, recordings, trouble
from training.episode_examples import LABELLED, VENTRICULAR, examples, labelled

MARGIN = 2.0  # seconds on each side of a change of label, which are not scored
DURATIONS = {"under 4 s": 4, "4 to 10 s": 10, "10 to 30 s": 30, "over 30 s": np.inf}


def covered(ecg, table):
    is_found = np.zeros(ecg.sizes["time"], bool)
    for start, end in zip(table.start, table.end, strict=True):
        is_found[round(start * ecg.fs) : round(end * ecg.fs)] = True
    return is_found


def under_noise(ecg, kind, snr):
    """Return noise that no tree has seen, on the record's start; alone if `snr` is None."""
    noise = np.hstack([recordings.noise(kind, fold) for fold in (2, 3)])
    ecg = ecg[:, : noise.shape[1]]
    if snr is None:
        return ecg.copy(data=noise)
    level = np.median(noise.reshape(2, -1, 360).std(axis=2), axis=1, keepdims=True)
    return ecg + trouble.qrs_rms(ecg.values, 360) * 10 ** (-snr / 20) * noise / level


def out_of_fold(report):
    windows, counts, true, noisy = examples(), np.zeros(4), [], []
    n_false = hours = 0
    for database, name in ((d, n) for d, names in LABELLED.items() for n in names):
        ecg, truth = labelled(database, name)
        fitted = trees.parse_trees(episodes.fit(windows[windows.patient != name]))
        with mock.patch.object(trees, "read_trees", lambda fitted=fitted: fitted):
            table = ff.find_episodes(ecg)
            for kind in ("bw", "ma", "em") if name in ("100", "101", "103", "111") else ():
                for dirty in (under_noise(ecg, kind, snr) for snr in (None, 0, 6)):
                    noisy.append(covered(dirty, ff.find_episodes(dirty)).mean())
        found = covered(ecg, table)
        is_scored = ~maximum_filter1d(np.diff(truth, prepend=truth[0]), round(2 * MARGIN * ecg.fs))
        pairs = truth & found, truth, ~truth & found, ~truth
        counts += [(each & is_scored).sum() / ecg.fs for each in pairs]
        spans, labels = runs(found), runs(truth)
        for first, stop in labels:
            over = [span for span in spans if span[0] < stop and span[1] > first]
            # An onset is scored where a span finds this episode and no earlier one.
            is_own = over and not truth[min(over[0][0], first) : first].any()
            late = (over[0][0] - first) / ecg.fs if is_own else np.nan
            true.append(((stop - first) / ecg.fs, bool(over), late))
        n_false += sum(not truth[first:stop].any() for first, stop in spans)
        hours += (~truth).sum() / ecg.fs / 3600
    true = pd.DataFrame(true, columns=["duration", "is_found", "late"])
    report.add("Time in VT or VF that is found", 100 * counts[0] / counts[1], "%", at_least=90)
    report.add("Other time that is taken for it", 100 * counts[2] / counts[3], "%", at_most=3)
    report.add("False episodes in an hour of other rhythms", n_false / hours)
    report.add("Median error of the onsets", true.late.abs().median(), "s")
    report.add("Error that nine onsets in ten are within", true.late.abs().quantile(0.9), "s")
    report.add(
        "Noise, alone or on sinus rhythm, taken for it: the worst", 100 * max(noisy), "%", at_most=2
    )
    classes = pd.cut(true.duration, [0, *DURATIONS.values()], labels=list(DURATIONS))
    table = true.groupby(classes, observed=True).is_found.agg(["size", lambda x: 100 * x.mean()])
    write_table("episodes by duration", table.set_axis(["episodes", "found (%)"], axis=1))


def mouse_arrhythmias(count=60):
    """Return the share of simulated arrhythmias found in a real mouse's ECG, and false spans."""
    ecg = ff.read(ff.datasets.cache_path() / "physiozoo" / "Mouse_24.hea").squeeze()
    rng, size = np.random.default_rng(0), round(20 * ecg.fs)
    n_found = 0
    for seed in range(count):
        part = ecg[(at := rng.integers(ecg.size - size)) : at + size].copy()
        seconds, rate = rng.uniform(2, 5), rng.uniform(18, 32)
        how = {"duration": seconds, "fs": ecg.fs, "seed": seed}
        if seed % 2:
            fast = ff.simulate.oscillator(rate, n_traces=1, **how).fibfreq.preprocess("mouse")[0]
        else:
            fast = ff.simulate.electrogram_train(rate, jitter=0.05, snr=20, **how)
        spliced = part[size // 2 : size // 2 + fast.size]
        spliced.values[:] = part.values.mean() + fast.values / fast.values.std() * part.values.std()
        table, middle = ff.find_episodes(part, faster_than=15), spliced.time.values.mean()
        n_found += ((table.start < middle) & (middle < table.end)).any()
    return 100 * n_found / count, len(ff.find_episodes(ecg, faster_than=15))


def measured(database, **how):
    """Yield each record's name and the rows of its ventricular episodes."""
    for name in LABELLED[database]:
        ecg = labelled(database, name)[0]
        spans = ff.episodes(ecg)
        if len(spans := spans[spans.label.isin(VENTRICULAR)]):
            yield name, ff.measure(ecg, spans, **how)


def runs_of_vt(**how):
    """Return whether each run of mitdb's VT is within 10% of the rate of its labelled beats."""
    is_right = []
    for name, table in measured("mitdb", **how):
        marks = ff.datasets.physionet_annotations("mitdb", name)
        beats = marks.time[marks.symbol.isin(recordings.BEAT_SYMBOLS)].to_numpy()
        for row in table[table.label == "VT"].itertuples():
            inside = beats[(beats >= row.start) & (beats < row.end)]
            is_right.append(abs(row.frequency_hz * np.diff(inside).mean() - 1) <= 0.1)
    return np.array(is_right)


def main():
    report = Report("episodes")
    for leads, how in (("consensus", {"consensus": True}), ("each lead", {})):
        goals = (97, 95) if how else (None, None)
        rates = pd.concat(table.frequency_hz for _, table in measured("vfdb", **how))
        label = f"`measure`, {leads}: "
        report.add(
            label + "`vfdb`'s VT and VF with a rate",
            100 * rates.notna().mean(),
            "%",
            at_least=goals[0],
        )
        report.add(
            label + "`mitdb`'s runs of VT within 10%",
            100 * runs_of_vt(**how).mean(),
            "%",
            at_least=goals[1],
        )
    share, n_false = mouse_arrhythmias()
    report.add("`faster_than=15`: simulated mouse arrhythmias found", share, "%", at_least=90)
    report.add("`faster_than=15`: episodes in the mouse's ECG alone", n_false, at_most=0)
    out_of_fold(report)
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()

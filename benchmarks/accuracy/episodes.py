"""`measure` on labelled episodes, and `find_episodes` with `faster_than`."""

import warnings

import numpy as np
import pandas as pd

import fibfreq_xr as ff
from benchmarks.measure import Report
from training import recordings
from training.finding.records import LABELLED, VENTRICULAR, labelled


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
    for leads, how in (("by consensus", {"consensus": True}), ("in each lead alone", {})):
        goals = (97, 95) if how else (None, None)
        rates = pd.concat(table.frequency_hz for _, table in measured("vfdb", **how))
        report.add(
            f"Episodes of VT or VF (`vfdb`) that get a rate, {leads}",
            100 * rates.notna().mean(),
            "%",
            at_least=goals[0],
        )
        report.add(
            f"Runs of VT (`mitdb`) whose rate is within 10%, {leads}",
            100 * runs_of_vt(**how).mean(),
            "%",
            at_least=goals[1],
        )
    share, n_false = mouse_arrhythmias()
    report.add("Simulated mouse arrhythmias that `faster_than=15` finds", share, "%", at_least=90)
    report.add(
        "False episodes that `faster_than=15` finds in a normal mouse ECG", n_false, at_most=0
    )
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()

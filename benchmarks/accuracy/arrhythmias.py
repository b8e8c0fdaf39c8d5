"""Hold `auto` to its targets on arrhythmias: patterns of beats, fibrillation, slow rhythms, bands.

Patients are scored with tables that were fitted without them.
"""

import argparse
import warnings

import numpy as np

import fibfreq_xr as ff
from benchmarks.accuracy import folds, other_tissue, rhythm_grid
from benchmarks.accuracy.dirty import Checks, estimate, percent
from benchmarks.measure import write_table
from training import recordings
from training.examples import N_FOLDS, Examples

CELL_RATE = 0.494  # Hz, at which the real cells were paced
SLOW = 2.0  # Hz; windows whose labelled rate is lower have no rhythm in the band of "vf"


def near(rate, truth, tolerance=0.05):
    return abs(rate / truth - 1) <= tolerance


def scored(arrays, tables=None, **arguments):
    return estimate(arrays, tables or {}, **arguments)[0]


def patterns(report):
    table = scored(rhythm_grid.grid())
    report.add("Simulated patterns of beats: right", percent(table["right"]), "%", at_least=98)
    by_pattern = 100 * table.groupby("pattern")["right"].mean()
    report.add("The hardest simulated pattern: right", by_pattern.min(), "%", at_least=90)
    regular = table.query("verdict == 'regular'")
    report.add(
        'Simulated patterns that are called "regular": right',
        percent(regular["right"]),
        "%",
        at_least=99.8,
    )
    doubles = scored(rhythm_grid.double_potentials())
    report.add("Simulated double potentials: right", percent(doubles["right"]), "%", at_least=97)
    either = scored(rhythm_grid.open_pairs())
    both = np.sort(either[["frequency", "alternative_frequency"]], axis=1)
    has_both = near(both, either[["true_frequency"]].values * [1, 2]).all(axis=1)
    is_open = has_both & (either["verdict"] != "regular")
    report.add(
        'Ambiguous simulated pairs: both rates are offered, and neither as "regular"',
        percent(is_open),
        "%",
        at_least=90,
    )
    flutter = scored(rhythm_grid.flutter_bipoles())
    report.add("Simulated bipoles in flutter: right", percent(flutter["right"]), "%", at_least=99.5)
    is_regular = flutter["verdict"] == "regular"
    report.add(
        'Simulated bipoles in flutter: called "regular"', percent(is_regular), "%", at_least=85
    )
    return table


def sheets(report):
    unseen = {"unipolar": [], "bipolar": []}
    for (model, kind), arrays in other_tissue.sets().items():
        table = scored(arrays)
        is_right = near(table["frequency"], table["true_frequency"], 0.1)
        report.add(f"Simulated {kind} fibrillation, {model}: within 10%", percent(is_right), "%")
        if model.endswith("no fit"):
            unseen[kind] += is_right.tolist()
    for kind, least in (("unipolar", 91), ("bipolar", 85)):
        if unseen[kind]:
            label = f"{kind} electrograms of both models that are in no fit: within 10%"
            report.add(label, percent(unseen[kind]), "%", at_least=least, publish=False)


def repeatability(report):
    agree = []
    for seed in range(1000, 1003):
        movie = ff.simulate.tissue("fibrillation", duration=3, seed=seed)["voltage"][:, ::3, ::3]
        rng, level = np.random.default_rng(seed), movie.std("time") * 10 ** (-15 / 20)
        one, other = (
            (movie + level * movie.copy(data=rng.standard_normal(movie.shape))).fibfreq.estimate()
            for _ in range(2)
        )
        is_sure = ((one.confidence >= 0.5) & (other.confidence >= 0.5)).values
        agree += near(one.frequency, other.frequency).values[is_sure].tolist()
    label = "Confident pixels in simulated fibrillation that agree between two draws of noise"
    report.add(label, percent(agree), "%", at_least=95)


def device_electrograms(report):
    if not (path := ff.datasets.cache_path() / "icd" / "segments.npz").is_file():
        return
    data = np.load(path)
    table = scored([folds.as_array(Examples("icd", data["x"], 250, data["rate"]))])
    in_vf = table["frequency"][np.char.find(data["name"], "-VF") >= 0]
    report.add(
        "Real ICD electrograms in VF: a rate under 12 Hz", percent(in_vf < 12), "%", at_least=97
    )
    labelled = table.dropna(subset="true_frequency")
    report.add(
        "Real ICD electrograms with a model-labelled rate: right",
        percent(labelled["right"]),
        "%",
        at_least=98,
    )


def slow_rhythms(report):
    for rate, band in ((0.45, None), (0.2, (0.1, 3)), (0.12, (0.1, 3))):
        table = scored(rhythm_grid.cultures(rate), band=band)
        label = f"Simulated cultures at {rate} Hz, with {'a' if band else 'no'} band: right"
        report.add(label, percent(table["right"]), "%", at_least=90)
    for colour in ("white", "pink", "walk"):
        noise = ff.simulate.noise(colour, n_traces=200, duration=60, fs=100, seed=1000)
        is_none = noise.fibfreq.estimate(band=(0.1, 3)).verdict.values == "none"
        label = f"Simulated {colour} noise, with a band from 0.1 Hz: no rate"
        report.add(label, percent(is_none), "%", at_least=95, publish=colour == "white")
    if (path := ff.datasets.cache_path() / "calcium" / "fura.npz").is_file():
        cells = folds.as_array(Examples("cells", np.load(path)["x"], 1000, CELL_RATE))
        for name, window, least in (("whole", None, 100), ("in windows of 10 s", 10, 83)):
            is_right = near(cells.fibfreq.estimate(window=window).frequency.values, CELL_RATE)
            label = f"Calcium of two real cells, {name}: right"
            report.add(label, percent(is_right), "%", at_least=least, publish=bool(window))


def under_the_vf_preset(report, tables):
    windows = [folds.as_array(some.take(some.truth < SLOW)) for some in recordings.mitdb(5.0)]
    table = scored([some for some in windows if some.size], tables, preset="vf")
    label = 'Real rhythms under 2 Hz that wrongly get the status "ok" with `preset="vf"`'
    report.add(label, percent(table["status"] == "ok"), "%", at_most=1.5)
    for record, rate in (("602", 3.5), ("611", 2.3)):
        ecg = ff.datasets.physionet("vfdb", record)
        with folds.held_out(tables, recordings.VENTRICULAR["vfdb"].index(record) % N_FOLDS):
            result = ecg.fibfreq.estimate(window=5, preset="vf", progress=False)
        vt = ff.summarize(result, by=ff.episodes(ecg).query("label == 'VT'")).query("n > 10")
        error = 100 * abs(vt["frequency_hz"] / rate - 1).max()
        label = f'Error of the rate in a real VT at {rate} Hz, with `preset="vf"`'
        report.add(label, error, "%", at_most=10)


def noise_in_twelve_leads(report):
    noise = ff.simulate.noise("pink", n_traces=12 * 500, duration=2, fs=500, seed=1000)
    leads = folds.as_array(Examples("noise", noise.values, 500, np.nan), 12)
    has_rate = ff.consensus(leads.fibfreq.estimate(progress=False)).frequency.notnull().values
    report.add(
        "Twelve leads of simulated noise that wrongly get a consensus",
        percent(has_rate),
        "%",
        at_most=2,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    folds.add_arguments(parser)
    report, tables = Checks(), folds.tables(parser.parse_args())
    grid = patterns(report)
    sheets(report)
    repeatability(report)
    device_electrograms(report)
    slow_rhythms(report)
    under_the_vf_preset(report, tables)
    noise_in_twelve_leads(report)
    print(100 * grid.pivot_table("right", "pattern", "waveform").round(2))
    if tables:  # only whole figures that are out of fold go into the docs
        write_table("auto-arrhythmias", report.table())
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()

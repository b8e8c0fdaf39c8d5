"""Hold `auto` to its targets on real recordings, clean and dirty: every lead, and no band.

Each patient is scored with a table fitted without that patient, which takes about ten minutes.
SleepECG and NeuroKit2 are scored too, if they are installed.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import fibfreq_xr as ff
from benchmarks.accuracy import dirty_sets as sets
from benchmarks.accuracy import folds, rivals
from benchmarks.measure import DOCS, Report, write_table
from training.trouble import ARTEFACTS

TOLERANCE = 0.05
# name: (the signals, the target for each lead, and for the consensus), in per cent
SETS = {
    "mitdb, regular": (partial(sets.mitdb, "regular"), 96, 99.5),
    "mitdb, irregular": (partial(sets.mitdb, "irregular"), 89, 93),
    "ludb, sinus": (partial(sets.ludb, "sinus"), 99.5, 99.5),
    "ludb, AF and paced": (partial(sets.ludb, "paced"), 95, 98),
    "cpsc2021": (sets.cpsc2021, 95, 96),
    "physiozoo: dog, rabbit, mouse": (sets.physiozoo, None, None),
    "optical, isoV": (partial(sets.optical_movie, "isoV"), None, None),
    "optical, controlV": (partial(sets.optical_movie, "controlV"), None, None),
    "pfeifer, Run0004": (sets.stimulated_electrograms, None, None),
}
TROUBLED = {
    "mitdb with electrode motion at 6 dB": (sets.mitdb_in_motion, 65, 85),
    **{
        f"regular ECG with a {kind}": (partial(sets.ecg_with, kind), 92, None) for kind in ARTEFACTS
    },
    "real alternans at 0 dB": (partial(sets.optical_trace, "bcl85_alternans_Ca", 0), 90, None),
    "real calcium, no alternans, at 0 dB": (
        partial(sets.optical_trace, "bcl140_pacing_Ca", 0),
        None,
        None,
    ),
    "real voltage, no alternans, at 0 dB": (
        partial(sets.optical_trace, "bcl140_pacing_V", 0),
        None,
        None,
    ),
}
DESCRIPTIONS = {
    "mitdb, regular": "Regular ECGs (`mitdb`)",
    "mitdb, irregular": "Irregular ECGs (`mitdb`)",
    "ludb, sinus": "12-lead ECGs in sinus rhythm (`ludb`)",
    "ludb, AF and paced": "12-lead ECGs in AF or paced (`ludb`)",
    "cpsc2021": "Holter ECGs (`cpsc2021`)",
    "physiozoo: dog, rabbit, mouse": "ECGs of a dog, a rabbit and a mouse",
    "optical, isoV": "Raw pixels of a paced heart (`isoV`)",
    "optical, controlV": "Raw pixels of a paced heart (`controlV`)",
    "pfeifer, Run0004": "Paced electrograms with stimulus artefacts",
    "mitdb with electrode motion at 6 dB": "ECGs with electrode motion at 6 dB",
    **{f"regular ECG with a {kind}": f"Regular ECGs with one {kind}" for kind in ARTEFACTS},
    "real alternans at 0 dB": "Calcium alternans in noise",
    "real calcium, no alternans, at 0 dB": "Steady calcium transients in noise",
    "real voltage, no alternans, at 0 dB": "Optical action potentials in noise",
}
NOISES = {"bw": "Baseline wander", "ma": "Muscle noise", "em": "Electrode motion"}


def estimate(arrays, tables, **arguments):
    """Return a row for each trace, and one for each consensus."""
    each, together = [], []
    for array in arrays:
        with folds.held_out(tables, int(array["fold"])):
            result = array.fibfreq.estimate(progress=False, **arguments)
        each.append(result.to_dataframe())
        together.append(ff.consensus(result).to_dataframe())
    return [
        table.assign(right=(table["frequency"] / table["true_frequency"] - 1).abs() <= TOLERANCE)
        for table in (pd.concat(each), pd.concat(together))
    ]


def percent(flags):
    return 100 * np.mean(flags)


def rates(report, tables, with_rivals):
    found, rows = {}, {}
    for name, (make, for_each, for_all) in (SETS | TROUBLED).items():
        if not (arrays := make()):
            continue
        found[name], together = estimate(arrays, tables)
        row = rows[name] = {"traces": len(found[name]), "`auto`": percent(found[name]["right"])}
        report.add(f"{name}: each lead", row["`auto`"], "%", at_least=for_each)
        row["its consensus"] = percent(together["right"]) if for_all else np.nan
        if for_all:
            report.add(f"{name}: consensus", row["its consensus"], "%", at_least=for_all)
        is_ecg = name.startswith(("mitdb", "ludb", "cpsc", "regular ECG"))
        for rival, detector in rivals.DETECTORS.items() if with_rivals and is_ecg else ():
            row[rival] = rivals.percent_right(detector, arrays, TOLERANCE)
    table = pd.DataFrame.from_dict(rows, orient="index").rename(index=DESCRIPTIONS)
    table = table.rename_axis("Recordings")
    return found, table


def draw_calibration(found, path):
    figure = Figure((5.2, 4.2), layout="constrained")
    ax = figure.subplots()
    ax.plot((0, 1), (0, 1), color="0.7", linewidth=0.8)
    for title, names in (("as recorded", SETS), ("with added noise or artefacts", TROUBLED)):
        table = pd.concat([found[name] for name in names if name in found]).query("confidence > 0")
        bins = pd.cut(table["confidence"], (0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.97, 1))
        groups = table.groupby(bins, observed=True)
        right, n = groups["right"].mean(), groups.size()
        margin = 1.96 * np.sqrt(right * (1 - right) / n)
        ax.errorbar(groups["confidence"].mean(), right, margin, fmt="o-", markersize=4, label=title)
    ax.set(
        xlabel="confidence", ylabel="share within 5% of the truth", xlim=(0, 1.02), ylim=(0, 1.02)
    )
    ax.legend(frameon=False)
    figure.savefig(path, dpi=100)


def calibration(report, found):
    for title, names in (("Traces as recorded", SETS), ("Traces with added noise", TROUBLED)):
        table = pd.concat([found[name] for name in names if name in found])
        sure, regular = table[table["confidence"] >= 0.9], table[table["verdict"] == "regular"]
        goal = (lambda value: value) if names is SETS else (lambda value: None)
        report.add(
            f"{title} that get a confidence of 0.9 or more",
            100 * len(sure) / len(table),
            "%",
            at_least=goal(85),
        )
        report.add(
            f"{title}, with a confidence from 0.9: right",
            percent(sure["right"]),
            "%",
            at_least=goal(99),
        )
        report.add(
            f'{title} that are called "regular": right',
            percent(regular["right"]),
            "%",
            at_least=goal(99.5),
        )


def severe_alternans(report, tables):
    for snr in (0, 5, 10):
        if not (arrays := sets.optical_trace("bcl85_alternansSevere_Ca", snr)):
            return
        table, _ = estimate(arrays, tables)
        halved = table[(2 * table["frequency"] / table["true_frequency"] - 1).abs() < TOLERANCE]
        is_offered = (
            halved["alternative_frequency"] / halved["true_frequency"] - 1
        ).abs() < TOLERANCE
        report.add(f"Severe calcium alternans at {snr} dB: right", percent(table["right"]), "%")
        if len(halved):
            is_flagged = is_offered & (halved["confidence"] < 0.9)
            report.add(
                f"Halved rates of alternans at {snr} dB ({len(halved)} traces) that have a "
                "confidence under 0.9 and the true rate as their alternative",
                percent(is_flagged),
                "%",
                at_least=95,
                publish=snr == 0,
            )


def no_rhythm(report, tables):
    def share(arrays, verdict):
        return percent(estimate(arrays, tables)[0]["verdict"] == verdict)

    for kind in ("bw", "ma"):
        report.add(
            f"{NOISES[kind]} alone: no rate", share(sets.noise(kind), "none"), "%", at_least=90
        )
    report.add(f"{NOISES['em']} alone: no rate", share(sets.noise("em"), "none"), "%")
    report.add(
        'Electrode motion alone: wrongly called "regular"',
        share(sets.noise("em"), "regular"),
        "%",
        at_most=5,
    )
    hum = sets.bipoles("iaf1_ivc").sel(lead="CS78").fibfreq.estimate(window=4)
    report.add(
        "Mains hum alone: no rate", percent(hum["verdict"].values == "none"), "%", at_least=90
    )
    report.add(
        "Real VF that wrongly gets no rate", share(sets.fibrillation(), "none"), "%", at_most=5
    )
    for raw in (False, True):
        mice = ff.datasets.mouse(raw).fibfreq.estimate()["verdict"].values
        report.add(
            f"{'Raw' if raw else 'Filtered'} mouse ECGs that wrongly get no rate",
            percent(mice == "none"),
            "%",
            at_most=5,
        )


def fibrillation(report, tables):
    plain = sets.fibrillation()
    without, spiked = (
        estimate(arrays, tables)[0]["frequency"].values
        for arrays in (plain, [sets.with_spikes(array) for array in plain])
    )
    kept = abs(spiked / without - 1)[np.isfinite(without)] <= 0.1
    report.add(
        "Real VF whose rate moves by under 10% when pacing spikes are added",
        percent(kept),
        "%",
        at_least=90,
    )
    atrial = sets.bipoles("iaf1_afw").fibfreq.estimate(window=4)["frequency"].values
    report.add(
        "Real bipoles in AF that get a plausible rate, of 4.5 to 7 Hz",
        percent((atrial >= 4.5) & (atrial <= 7)),
        "%",
        at_least=98,
    )


class Checks(Report):
    """A report that keeps its figures, for a table."""

    def __init__(self):
        super().__init__()
        self.figures = {}

    def add(self, label, value, unit="", *, publish=True, **bounds):
        super().add(label, value, unit, **bounds)
        if publish:
            self.figures[label.strip()] = value

    def table(self):
        return pd.DataFrame({"per cent": self.figures}).rename_axis("What is measured")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    folds.add_arguments(parser)
    report, tables = Checks(), folds.tables(parser.parse_args())
    found, scores = rates(report, tables, with_rivals=bool(tables))
    report.figures.clear()
    calibration(report, found)
    severe_alternans(report, tables)
    no_rhythm(report, tables)
    fibrillation(report, tables)
    if tables:  # only figures that are out of fold go into the docs
        write_table("auto-real", scores)
        write_table("auto-checks", report.table())
        draw_calibration(found, DOCS / "images" / "auto-calibration.png")
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()

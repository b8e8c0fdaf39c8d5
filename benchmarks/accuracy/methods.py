"""Score every registered method against known truth, each set in its usual band.

`auto` is scored on mitdb with tables that were fitted without those patients.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import fibfreq_xr as ff
from benchmarks.accuracy import folds, truth_sets
from benchmarks.measure import Report, write_table

# A point below what release 1.0 scored on the same signals.
TARGETS = {
    "ECG, regular": 97.6,
    "ECG, irregular": 86.3,
    "paced": 99,
    "block": 98.4,
    "fibrillation": 95.6,
    "optical": 98,
    "alternans": 98.2,
    "pfeifer": 72,
    "double": 98.6,
    "breaks": 99,
    "oscillator": 95.6,
}
NAMES = {
    "ECG, regular": "Regular ECG",
    "ECG, irregular": "Irregular ECG",
    "paced": "Paced tissue",
    "block": "Intermittent block",
    "fibrillation": "Fibrillating tissue",
    "optical": "Optical pixels",
    "alternans": "Alternans",
    "pfeifer": "Real electrograms",
    "double": "Double potentials",
    "breaks": "Phase breaks",
    "oscillator": "Oscillator",
}
INTERVAL = {
    "interval covers": "Intervals that hold the true rate (%)",
    "median width": "Median width (% of the rate)",
}


def score(arrays, method, band, fitted=()):
    """Return a row for each trace. A method that refuses a set is wrong on all of it."""
    preset = "mouse" if band == (1, 45) else None
    tables = []
    for array in arrays:
        try:
            with folds.held_out(fitted, int(array.coords.get("fold", -1))):
                result = array.fibfreq.estimate(method, band=band, preset=preset, progress=False)
        except ValueError:
            result = (array.isel(time=0) * np.nan).to_dataset(name="frequency")
        tables.append(result.to_dataframe().reset_index(drop=True))
    table = pd.concat(tables, ignore_index=True)
    truth = table.get("true_frequency", np.nan)
    return table.assign(error=(table["frequency"] / truth - 1).abs())


def percent(flags):
    return 100 * np.mean(flags)


def covers(table):
    return table["true_frequency"].between(table["frequency_low"], table["frequency_high"])


def width(table):
    return 100 * ((table["frequency_high"] - table["frequency_low"]) / table["frequency"]).median()


def rates(report, fitted, methods):
    shares, details, tables = {}, {}, {}
    for name, (make, band, tolerance, _) in truth_sets.SETS.items():
        if not (arrays := make()):
            continue
        scored = {method: score(arrays, method, band, fitted) for method in methods}
        shares[name] = share = pd.Series(
            {m: percent(t["error"] <= tolerance) for m, t in scored.items()}
        )
        tables[name] = table = scored["auto"]
        details[name] = {
            "traces": len(table),
            "right": share["auto"],
            "right with no band": percent(
                score(arrays, "auto", None, fitted)["error"] <= tolerance
            ),
            "called regular": percent(table["verdict"] == "regular"),
            "called none": percent(table["verdict"] == "none"),
            "interval covers": percent(covers(table)),
            "median width": width(table),
        }
        report.add(
            f"{name}: within {tolerance:.0%}", share["auto"], "%", at_least=TARGETS.get(name)
        )
        report.add(
            f"{name}: behind {share.idxmax()}", share.max() - share["auto"], "points", at_most=2
        )
        if name == "oscillator":
            auto, lorentz = (
                np.sqrt(np.mean((scored[m]["frequency"] - 22) ** 2)) for m in ("auto", "lorentz")
            )
            report.add(
                f"{name}: RMSE over Lorentz's {lorentz:.2f} Hz", auto / lorentz, "x", at_most=1.2
            )
    everything = pd.concat(tables.values())
    steady = {name: table for name, table in tables.items() if truth_sets.SETS[name][3]}
    called = everything[everything["verdict"] == "regular"]
    report.add(
        'within 5% when it says "regular"', percent(called["error"] <= 0.05), "%", at_least=99
    )
    report.add(
        'says "regular", on the worst regular set',
        min(details[name]["called regular"] for name in steady),
        "%",
        at_least=90,
    )
    report.add(
        "the interval covers the truth",
        percent(covers(everything.dropna(subset="frequency"))),
        "%",
        at_least=90,
        at_most=99,
    )
    report.add(
        "median width, on the worst regular set", max(map(width, steady.values())), "%", at_most=5
    )
    if len(methods) == len(ff.methods()):
        by_method = pd.DataFrame(shares).round().astype(int).rename(index="`{}`".format)
        write_table("methods", by_method.rename(columns=NAMES).rename_axis("Method"))
        by_set = pd.DataFrame.from_dict(details, orient="index").round(1).rename(index=NAMES)
        print(by_set)
        write_table(
            "auto-sets", by_set[list(INTERVAL)].rename(columns=INTERVAL).rename_axis("Signals")
        )


def verdicts(report, with_band):
    """Check "none" and the published examples, in their usual bands or with no band."""
    human, mouse = ((0.5, 15), (1, 45)) if with_band else (None, None)
    suffix = "" if with_band else ", no band"

    def none(arrays, band):
        return percent(score(arrays, "auto", band)["verdict"] == "none")

    for colour in ("white", "pink", "walk"):
        report.add(
            f'{colour} noise called "none"{suffix}',
            none(truth_sets.noise(colour), human),
            "%",
            at_least=95,
        )
    fibrillation, mice = truth_sets.ventricular_fibrillation(), ff.datasets.mouse()
    report.add(
        f'{len(fibrillation[0])} VF windows of vfdb called "none"{suffix}',
        none(fibrillation, human),
        "%",
        at_most=5,
    )
    report.add(f'mouse ECGs called "none"{suffix}', none([mice], mouse), "%", at_most=5)
    found = mice.fibfreq.estimate(["auto", "avp", "maxp"], band=mouse)
    tonal = found.frequency[:, found.explained_variance.sel(estimator="maxp").values > 0.5]
    agree = int((abs(tonal[0] / tonal[1] - 1) <= 0.05).sum())
    report.add(
        f"of {tonal.shape[1]} tonal mouse ECGs, within 5% of avp{suffix}", agree, at_least=32
    )
    said = ff.datasets.human_examples().fibfreq.estimate(band=human).verdict.values
    report.add(
        f"human VT, VFlu, VF: right verdicts{suffix}",
        sum(said == ["regular", "regular", "irregular"]),
        at_least=3,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    folds.add_arguments(parser)
    parser.add_argument("--quick", action="store_true", help="score only auto and lorentz")
    arguments, report = parser.parse_args(), Report()
    rates(
        report,
        folds.tables(arguments),
        ["auto", "lorentz"] if arguments.quick else ff.methods().index,
    )
    for with_band in (True, False):
        verdicts(report, with_band)
    report.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    main()

"""When `atrial_rate` gives a rate, out of fold: python -m benchmarks.accuracy.bspm_f_waves"""

import warnings
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import mitdb
from benchmarks.measure import Report, write_table
from fibfreq_bspm import _verdict, atrial_rate
from training import atrial, recordings
from training import atrial_examples as kinds
from training.examples import N_FOLDS

NOISES = {"white": "white noise", "pink": "1/f noise", "walk": "1/f² noise"}
V1, LIMBS, CHEST = slice(6, 7), slice(0, 6), slice(6, 12)
NEAR = 0.5  # Hz


def mitdb_minutes(rhythm):
    """Yield up to four whole minutes of each record that are labelled with this rhythm."""
    for name in mitdb.RECORDS:
        record = ff.datasets.physionet("mitdb", name)
        marks = ff.datasets.physionet_annotations("mitdb", name).query("symbol == '+'")
        size, ends = round(60 * record.attrs["fs"]), [*marks["sample"][1:], record.sizes["time"]]
        spans = zip(marks["sample"], ends, marks["note"], strict=True)
        starts = [at for a, b, note in spans if note == rhythm for at in range(a, b - size, size)]
        fold = list(recordings.MITDB).index(name) % N_FOLDS
        for start in starts[:: max(1, -(-len(starts) // 4))]:
            x = record.values[:, start : start + size]
            yield kinds.Ecg("mitdb", name, rhythm, x, record.attrs["fs"], (fold,))


def outcome(ecg):
    """Return the rate and the status. A refusal has no rate."""
    try:
        found = atrial_rate(xr.DataArray(ecg.x, dims=("lead", "time")), fs=ecg.fs)
    except ValueError:
        return np.nan, "refused"
    return found.frequency.item(), found.status.item()


def chance_rate(colour, seconds, n_leads, n_recordings):
    """Return the share of recordings of simulated noise in which there is a rate."""
    noise = ff.simulate.noise(colour, n_traces=n_leads * n_recordings, duration=seconds, fs=128)
    leads = xr.DataArray(
        noise.values.reshape(n_recordings, n_leads, -1), dims=("record", "lead", "time")
    )
    found = atrial_rate(leads, fs=128, cancel=False, reject=False)
    return float(found.frequency.notnull().mean())


def main():
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    report, rows, examples = Report(), [], kinds.examples()
    cases = atrial.gather(examples)
    tables = [atrial.fit(cases, fold) for fold in range(N_FOLDS)]

    def scored(ecgs, leads=slice(None), time=slice(None)):
        found = []
        for ecg in ecgs:
            with mock.patch.object(_verdict, "read_table", return_value=tables[ecg.folds[0]]):
                found.append(outcome(replace(ecg, x=ecg.x[leads, time])))
        return pd.DataFrame(found, columns=["rate", "status"])

    def add(label, found, plain=None, **target):
        rate, undecided = found.rate.notna().mean(), (found.status == "undecided").mean()
        report.add(label, 100 * rate, "%", **target)
        if plain:
            report.add("  of which plainly none", 100 * (1 - rate - undecided), "%", at_least=plain)
        rows.append((label, len(found), f"{rate:.0%}", f"{undecided:.0%}"))

    def of(source, *rhythms, is_long=False):
        own = [ecg for ecg in examples if ecg.source == source and ecg.kind in rhythms]
        return [ecg for ecg in own if (ecg.x.shape[1] > 20 * ecg.fs) == is_long]

    for kind, target in {
        kinds.AF: {"at_least": 93},
        kinds.FLUTTER: {"at_least": 85},
        kinds.SINUS: {"at_most": 1, "plain": 94},
        kinds.TACHYCARDIA: {"at_most": 5, "plain": 75},
        kinds.ECTOPY: {"at_most": 8},
    }.items():
        add(
            f"`ecg-arrhythmia`, 12 leads, 10 s: {kind}",
            scored(of("ecg-arrhythmia", kind)),
            **target,
        )
    for name, rhythms, twelve, one in [
        ("AF or flutter", (kinds.AF, kinds.FLUTTER), {"at_least": 90}, {"at_least": 65}),
        ("sinus", (kinds.SINUS, kinds.TACHYCARDIA, kinds.ECTOPY), {"at_most": 4}, {"at_most": 4}),
    ]:
        add(f"`ludb`, 12 leads, 10 s: {name}", scored(of("ludb", *rhythms)), **twelve)
        add(f"`ludb`, V1 alone: {name}", scored(of("ludb", *rhythms), V1), **one)
    add("`aftdb`, 2 leads, 60 s: AF", scored(of("aftdb", kinds.AF, is_long=True)), at_least=95)
    add("`aftdb`, first 10 s: AF", scored(of("aftdb", kinds.AF)), at_least=85)
    add("`mitdb`, 2 leads, 60 s: AF", scored(mitdb_minutes("(AFIB")), at_least=98)
    add("`mitdb`, 60 s: sinus, with or without ectopy", scored(mitdb_minutes("(N")), at_most=8)
    add("`mitdb`, 10 s: ectopy", scored(of("mitdb", kinds.ECTOPY)), at_most=8)
    add("Simulated flutter with fixed conduction", scored(of("pieced", kinds.LOCKED)))
    add("Sinus rhythm with a simulated tremor", scored(of(kinds.TREMOR, kinds.SINUS)))
    sizes = [(seconds, n_leads) for seconds in (5, 10, 60) for n_leads in (1, 3, 12)]
    for (colour, name), most in zip(NOISES.items(), (2, 2, 8), strict=True):
        share = max(chance_rate(colour, *size, 100) for size in sizes)
        report.add(name, 100 * share, "%", at_most=most)
        rows.append(
            (f"Simulated {name}: the worst of 5 to 60 s and 1 to 12 leads", 100, f"{share:.0%}", "")
        )
    headings = ["Recordings and rhythm", "Number", "Given a rate", "Undecided"]
    write_table("f-waves", pd.DataFrame(rows, columns=headings))

    rows = []
    for kind in (kinds.AF, kinds.FLUTTER):
        ecgs = of("ecg-arrhythmia", kind)
        half = round(5 * ecgs[0].fs)
        for name, parts in {
            "first and second 5 s": ({"time": slice(half)}, {"time": slice(half, None)}),
            "limb and chest leads": ({"leads": LIMBS}, {"leads": CHEST}),
        }.items():
            apart = (scored(ecgs, **parts[0]).rate - scored(ecgs, **parts[1]).rate).abs().dropna()
            shares = f"{apart.median():.2f} Hz", f"{(apart <= NEAR).mean():.0%}"
            rows.append((f"{kind}: {name}", f"{len(apart)} of {len(ecgs)}", *shares))
    headings = ["Parts compared", "Both have a rate", "Median difference", f"Within {NEAR} Hz"]
    write_table("atrial repeatability", pd.DataFrame(rows, columns=headings))
    report.finish()


if __name__ == "__main__":
    main()

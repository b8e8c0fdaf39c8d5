"""How often `foa` and `dfa` are within 5% of the true rate: python -m benchmarks.accuracy.foa"""

import warnings

import pandas as pd
import xarray as xr

import fibfreq_xr as ff

from ..measure import Report, write_table
from .mitdb import DEVELOPMENT, HELD_OUT, labelled_windows

METHODS = ("foa", "dfa")
NAMES = {
    "plane": "Plane wave",
    "focal": "Focal pacing",
    "rotor": "Anchored rotor",
    "fibrillation": "Fibrillation",
}
REGULAR = [
    *((pacing, cycle) for pacing in ("plane", "focal") for cycle in (0.2, 0.3, 0.4, 0.6, 0.8)),
    *(("rotor", cycle) for cycle in (None, None, 0.12, 0.25)),
]


def percent_right(found, truth):
    return 100 * (abs(found / truth - 1) < 0.05).mean().item()


def scores(report, label, found, bound):
    """Return the columns that both tables share, and hold the methods in `bound` to 95%."""
    truth, peak = found.true_frequency, found.dominant_frequency.sel(estimator="dfa")
    row = {"Signals": label, "Traces": truth.size}
    row["Spectral peak correct"] = f"{percent_right(peak, truth):.1f}%"
    for method in reversed(METHODS):
        value = percent_right(found.frequency.sel(estimator=method), truth)
        report.add(f"{label}: {method}", value, "%", at_least=95 if method in bound else None)
        row[f"`{method}` correct"] = f"{value:.1f}%"
    return row


def ecgs(report):
    rows = []
    for name, records in (("development", DEVELOPMENT), ("validation", HELD_OUT)):
        windows = labelled_windows(records)
        found = windows.fibfreq.estimate(METHODS, band=(0.5, 10), progress=False)
        for kind, chosen in (("Regular", found.rr_cv < 0.1), ("Irregular", found.rr_cv >= 0.1)):
            label, bound = f"{kind} rhythm, {name} records", ["foa"] if kind == "Regular" else []
            rows.append(scores(report, label, found.isel(trace=chosen), bound))
    write_table("foa-ecgs", pd.DataFrame(rows))


def electrograms(report):
    runs, rows = {}, []
    for seed, (condition, cycle) in enumerate([*REGULAR, *[("fibrillation", None)] * 4]):
        data = ff.simulate.tissue(condition, cycle_length=cycle, snr=20, seed=seed)
        signals = data[["monopolar", "bipolar"]]
        runs.setdefault(condition, []).append(signals.fibfreq.estimate(METHODS, preset="human"))
    for condition, results in runs.items():
        is_regular = condition != "fibrillation"
        for kind in ("monopolar", "bipolar"):
            found = xr.concat(results, "electrode").sel(variable=kind)
            row = scores(report, f"{NAMES[condition]}, {kind}", found, METHODS * is_regular)
            p1, oi = found.p1.median().item(), found.organization_index.median().item()
            bound = {"at_least": 0.8} if is_regular else {"at_most": 0.5}
            report.add(f"{row['Signals']}: median p1", p1, **bound)
            rows.append(
                row | {"Median `p1`": f"{p1:.2f}", "Median organization index": f"{oi:.2f}"}
            )
    write_table("foa-tissue", pd.DataFrame(rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    report = Report()
    ecgs(report)
    electrograms(report)
    report.finish()

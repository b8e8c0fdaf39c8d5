"""How often `foa` and `dfa` are within 5% of the true rate: python -m benchmarks.foa_accuracy"""

import warnings

import xarray as xr

import fibfreq_xr as ff

from .measure import Report
from .mitdb import DEVELOPMENT, HELD_OUT, labelled_windows

METHODS = ("foa", "dfa")
REGULAR = [
    *((pacing, cycle) for pacing in ("plane", "focal") for cycle in (0.2, 0.3, 0.4, 0.6, 0.8)),
    *(("rotor", cycle) for cycle in (None, None, 0.12, 0.25)),
]


def percent_right(found, truth):
    return 100 * (abs(found / truth - 1) < 0.05).mean().item()


def ecgs(report):
    for name, records in (("development", DEVELOPMENT), ("held-out", HELD_OUT)):
        windows = labelled_windows(records)
        found = windows.fibfreq.estimate(METHODS, band=(0.5, 10), progress=False)
        for kind, chosen in (("regular", found.rr_cv < 0.1), ("irregular", found.rr_cv >= 0.1)):
            part = found.isel(trace=chosen)
            label, truth = f"mitdb {name}, {chosen.sum().item()} {kind}", part.true_frequency
            for method in METHODS:
                target = 95 if (method, kind) == ("foa", "regular") else None
                value = percent_right(part.frequency.sel(estimator=method), truth)
                report.add(f"{label}: {method}", value, "%", at_least=target)
            peak = part.dominant_frequency.sel(estimator="dfa")
            report.add(f"{label}: raw peak", percent_right(peak, truth), "%")


def electrograms(report):
    runs = {}
    for seed, (condition, cycle) in enumerate([*REGULAR, *[("fibrillation", None)] * 4]):
        data = ff.simulate.tissue(condition, cycle_length=cycle, snr=20, seed=seed)
        signals = data[["monopolar", "bipolar"]]
        runs.setdefault(condition, []).append(signals.fibfreq.estimate(METHODS, preset="human"))
    for condition, results in runs.items():
        found = xr.concat(results, "electrode")
        target = None if condition == "fibrillation" else 95
        for kind in ("monopolar", "bipolar"):
            label, truth = f"simulated {condition}, {kind}", found.true_frequency
            foa, dfa = (found.sel(variable=kind, estimator=method) for method in METHODS)
            for method, part in zip(METHODS, (foa, dfa), strict=True):
                value = percent_right(part.frequency, truth)
                report.add(f"{label}: {method}", value, "%", at_least=target)
            report.add(f"{label}: raw peak", percent_right(dfa.dominant_frequency, truth), "%")
            bound = {"at_least": 0.8} if target else {"at_most": 0.5}
            report.add(f"{label}: median p1", foa.p1.median().item(), **bound)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    report = Report()
    ecgs(report)
    electrograms(report)
    report.finish()

"""When `atrial_rate` finds f-waves: python -m benchmarks.accuracy.bspm_f_waves

It scores the records of `ludb` that are in the cache, and downloads nothing of that database.
"""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import mitdb
from benchmarks.measure import Report, write_table
from fibfreq_bspm import atrial_rate
from fibfreq_bspm._f_waves import BACKGROUND, find_f_waves, least_prominence

SPREADS = np.arange(0.1, 0.6, 0.01)  # among which the cross-validation chooses
N_FOLDS, N_SHUFFLES = 5, 40
NOISES = {"white": "white noise", "pink": "1/f noise", "walk": "1/f² noise"}


def ludb_records():
    """Yield each cached 12-lead ECG, and whether its header says AF or flutter."""
    folder = ff.datasets.cache_path() / "ludb" / "data"
    for header in sorted(folder.glob("*.hea"), key=lambda path: int(path.stem)):
        lines = header.read_text().lower().splitlines()
        rhythm = " ".join(line for line in lines if "rhythm:" in line)
        yield ff.datasets.physionet("ludb", f"data/{header.stem}"), "sinus" not in rhythm


def aftdb_records():
    names = [f"learning-set/{group}{number:02}" for group in "nst" for number in range(1, 11)]
    return [ff.datasets.physionet("aftdb", name) for name in names]


def mitdb_minutes(rhythm):
    """Yield up to four whole minutes of each record that are labelled with this rhythm."""
    for name in mitdb.RECORDS:
        record = ff.datasets.physionet("mitdb", name)
        marks = ff.datasets.physionet_annotations("mitdb", name).query("symbol == '+'")
        size, ends = round(60 * record.attrs["fs"]), [*marks["sample"][1:], record.sizes["time"]]
        spans = zip(marks["sample"], ends, marks["note"], strict=True)
        starts = [at for a, b, note in spans if note == rhythm for at in range(a, b - size, size)]
        for start in starts[:: max(1, -(-len(starts) // 4))]:
            yield record.isel(time=slice(start, start + size))


def outcome(leads):
    """Return whether there is a rate, and whether it came with no warning. A refusal is neither."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ff.FibfreqWarning)
        try:
            has_rate = bool(atrial_rate(leads).frequency.notnull())
        except ValueError:
            return False, False
    return has_rate, has_rate and not caught


def cross_validated(signals, is_af):
    """Return how often each record has f-waves when the threshold is chosen on other records.

    The one constant that is chosen is the spread, for the best sum of sensitivity and specificity.
    """
    found = [find_f_waves(one.values, one.attrs["fs"], (3, 12), BACKGROUND) for one in signals]
    limits = [[least_prominence(10.0, one.n_independent, s) for one in found] for s in SPREADS]
    # A record that passed the threshold and has no rate failed the test of the slope.
    is_slope = np.array([np.isnan(one.rate) and one.prominence > one.threshold for one in found])
    passes = (np.array([one.prominence for one in found]) > np.array(limits)) & ~is_slope
    rng, held_out = np.random.default_rng(0), np.zeros((N_SHUFFLES, len(found)))
    for row in held_out:
        fold = np.zeros(len(found), dtype=int)
        for kind in (is_af, ~is_af):
            fold[kind] = rng.permutation(kind.sum()) % N_FOLDS
        for tested in (fold == number for number in range(N_FOLDS)):
            hits, false = (passes[:, kind & ~tested].mean(axis=1) for kind in (is_af, ~is_af))
            best = np.flatnonzero(np.isclose(hits - false, (hits - false).max()))
            row[tested] = passes[best[len(best) // 2], tested]
    return held_out.mean(axis=0)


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
    report, rows = Report(), []

    def add(label, recordings, **target):
        has_rate, is_silent = np.array([outcome(one) for one in recordings]).T
        report.add(label, 100 * has_rate.mean(), "%", **target)
        rows.append((label, len(has_rate), f"{has_rate.mean():.0%}", f"{is_silent.mean():.0%}"))

    ludb, is_af = zip(*ludb_records(), strict=True)
    is_af = np.array(is_af)
    held_out = cross_validated([one.fibfreq.preprocess("atrial") for one in ludb], is_af)
    for name, kind, target in [
        ("Sinus rhythm", ~is_af, {"at_most": 5}),
        ("AF or flutter", is_af, {"at_least": 80}),
    ]:
        chosen = [ludb[index] for index in np.flatnonzero(kind)]
        add(f"{name}: `ludb`, 12 leads, 10 s", chosen, **target)
        rows.append(
            (f"{name}: the same, cross-validated", kind.sum(), f"{held_out[kind].mean():.0%}", "")
        )
        add(f"{name}: the same, V1 alone", [one.sel(lead="v1") for one in chosen])
    aftdb = aftdb_records()
    add("AF: `aftdb`, 2 leads, 60 s", aftdb, at_least=90)
    add("AF: the same, first 10 s", [one.sel(time=slice(0, 10)) for one in aftdb])
    add("AF: `mitdb`, 2 leads, 60 s", mitdb_minutes("(AFIB"))
    add("Sinus rhythm: `mitdb`, 2 leads, 60 s", mitdb_minutes("(N"))
    sizes = [(seconds, n_leads) for seconds in (5, 10, 60) for n_leads in (1, 3, 12)]
    for colour, name in NOISES.items():
        share = max(chance_rate(colour, *size, 100) for size in sizes)
        label = f"Simulated {name}, at the worst of 5, 10 or 60 s and 1, 3 or 12 leads"
        report.add(name, 100 * share, "%")
        rows.append((label, 100, f"{share:.0%}", ""))
    headings = ["Rhythm and recordings", "Number", "Given a rate", "Given a rate and no warning"]
    write_table("f-waves", pd.DataFrame(rows, columns=headings))
    report.finish()


if __name__ == "__main__":
    main()

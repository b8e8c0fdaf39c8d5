"""The recipe "far_field", on real AF bipoles to which their own patient's QRS is added."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

import fibfreq_xr as ff
from benchmarks.measure import Report, write_table

RECORDS, BIPOLES = ("iaf1_afw", "iaf1_ivc", "iaf1_svc"), ("CS12", "CS34", "CS56", "CS78", "CS90")
WINDOW, SURE = 5, 0.8  # seconds, and the confidence from which a window's own rate is its truth
LEAST_RIGHT = {0: 98, 1: 95, 2: 95, 4: 85}  # per cent, by the far field's size


def usual_height(x, fs, seconds):
    """Return the median of the largest values in stretches that each hold a deflection."""
    return abs(x).coarsen(time=round(seconds * fs), boundary="trim").max().median("time")


def with_far_field(record, size):
    """Return lead II and the bipoles, with V1's QRS at `size` times the atrial deflections."""
    bipoles, fs = record.sel(lead=list(BIPOLES)), record.attrs["fs"]
    qrs = record.sel(lead="V1", drop=True)
    qrs = qrs.copy(data=ff.dsp.butterworth(qrs.values[None], fs, 20, 80, 2)[0])
    added = size * usual_height(bipoles, fs, 0.25) * qrs / usual_height(qrs, fs, 1.5)
    leads = xr.concat([record.sel(lead=["II"]), bipoles + added], "lead", coords="minimal")
    return leads.assign_attrs(record.attrs)


def rates(leads):
    return leads.sel(lead=list(BIPOLES)).fibfreq.estimate(window=WINDOW, preset="af")


def right(size):
    """Return the per cent of windows that keep their rate: as they are, and after the recipe."""
    kept = []
    for name in RECORDS:
        record = ff.datasets.physionet("iafdb", name)
        truth, mixed = rates(record), with_far_field(record, size)
        is_scored = ((truth.status == "ok") & (truth.confidence >= SURE)).values
        both = rates(mixed), rates(mixed.fibfreq.preprocess("far_field"))
        kept.append(
            [(abs(r.frequency / truth.frequency - 1) <= 0.05).values[is_scored] for r in both]
        )
    return 100 * np.hstack(kept).mean(axis=1), np.hstack(kept).shape[1]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    report, rows = Report(), {}
    for size, least in LEAST_RIGHT.items():
        rows[size], count = right(size)
        report.add(
            f"far field of {size}: of {count} windows, right", rows[size][1], "%", at_least=least
        )
    index = pd.Index(rows, name="far field's size, over the atrial deflections'")
    columns = ["windows that keep their rate without the recipe (%)", "with the recipe (%)"]
    write_table("far field", pd.DataFrame(rows.values(), index, columns))
    report.finish()

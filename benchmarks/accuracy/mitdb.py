"""Labelled windows of the MIT-BIH Arrhythmia Database (Moody and Mark 2001; ODC-By 1.0).

`foa`'s rules were settled on `DEVELOPMENT` and only measured on `HELD_OUT`.
"""

import numpy as np
import xarray as xr

import fibfreq_xr as ff

RECORDS = ("100", "101", "103", "111", "119", "200", "201", "203", "205", "207", "208", "219")
DEVELOPMENT, HELD_OUT = RECORDS[::2], RECORDS[1::2]
WINDOW = 8.0
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


def labelled_windows(records=RECORDS):
    """Return consecutive 8 s windows of each record's first lead, as (trace, time).

    Coordinates: `record`, `start` (s), `true_frequency` (1 / mean interval between the labelled
    beats) and `rr_cv`. Windows with fewer than three beats are left out, as are those that overlap
    ventricular flutter, whose waves have no beat labels.
    """
    rows, labels = [], []
    for record in records:
        lead = ff.datasets.physionet("mitdb", record).isel(lead=0)
        marks = ff.datasets.physionet_annotations("mitdb", record)
        fs = lead.attrs["fs"]
        size = round(WINDOW * fs)
        beats = marks["sample"][marks["symbol"].isin(BEAT_SYMBOLS)].to_numpy()
        onsets, ends = (marks["sample"][marks["symbol"] == mark].to_numpy() for mark in "[]")
        ends = np.append(ends, lead.size)[: len(onsets)]
        for start in range(0, lead.size - size + 1, size):
            intervals = np.diff(beats[(beats >= start) & (beats < start + size)]) / fs
            if len(intervals) < 2 or ((onsets < start + size) & (ends >= start)).any():
                continue
            rows.append(lead.values[start : start + size])
            mean = intervals.mean()
            labels.append((str(record), start / fs, 1 / mean, intervals.std(ddof=1) / mean))
    names, starts, truth, cv = zip(*labels, strict=True)
    coords = {
        "time": ("time", np.arange(size) / fs, {"units": "s"}),
        "record": ("trace", np.array(names, dtype=object)),
        "start": ("trace", np.array(starts), {"units": "s"}),
        "true_frequency": ("trace", np.array(truth), {"units": "Hz"}),
        "rr_cv": ("trace", np.array(cv)),
    }
    return xr.DataArray(np.array(rows), coords, ("trace", "time"), "ecg", {"units": "mV", "fs": fs})

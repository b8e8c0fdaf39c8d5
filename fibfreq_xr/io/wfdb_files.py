"""WFDB records and annotations."""

from pathlib import Path

import pandas as pd
import xarray as xr

from ..labels import seconds, unique_names


def read_wfdb(path: Path) -> xr.DataArray:
    import wfdb

    record = wfdb.rdrecord(str(path.with_suffix("")))
    coords = {"lead": unique_names(record.sig_name), "time": seconds(record.sig_len, record.fs)}
    attrs = {"units": record.units[0], "fs": float(record.fs)}
    return xr.DataArray(record.p_signal.T.copy(), coords, ("lead", "time"), "signal", attrs)


def read_wfdb_annotations(path: Path) -> pd.DataFrame:
    import wfdb

    marks = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    notes = [note.rstrip("\0").strip() for note in marks.aux_note]
    return pd.DataFrame(
        {
            "time": marks.sample / marks.fs,
            "sample": marks.sample,
            "symbol": marks.symbol,
            "note": notes,
        }
    )

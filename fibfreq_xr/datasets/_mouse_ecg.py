"""The mouse ECGs of the seven-estimator paper."""

import warnings

import numpy as np
import xarray as xr

from .._engine.coordinates import seconds
from ._cache import fetch

_URL = "https://raw.githubusercontent.com/origami-dss/FibFreq/bfd449f3ded55027dbf1705301015dc956a16541/"
_FILTERED = (
    "data/",
    "MiceFibECGs.rda",
    "a44732fc0027a97fc4ee44b52882ab75f505122666762a7f50b1e991fe300f28",
)
_RAW = (
    "data-raw/",
    "Murine_ECG_Original_Data.RData",
    "61a89e52e4919d65bc8b1390cf438347d9293c652144745dd25244f04f83371e",
)
_FS = 1000.0


def mouse(raw: bool = False) -> xr.DataArray:
    """Return 112 ECGs of 7 arrhythmic mouse hearts, 1 s at 1 kHz, as (record, time).

    Records are named like ``M15_R01`` (mouse 15, run 1), and the coordinate ``mouse`` holds the
    animal's number. The source states no unit.

    From the FibFreq R package, which names both the MIT and the GPL-3 licence. Cite Diaz-Maue,
    Witt, Elshareif and Nobach, Front. Signal Process. 5:1707422 (2026).

    Parameters
    ----------
    raw
        Return the recordings as they were before the authors' low-pass filter.

    See Also
    --------
    human_examples : The human ECGs of the same paper.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.datasets.mouse().fibfreq.estimate("avp", preset="mouse")  # doctest: +SKIP
    """
    values, names = _read(*_RAW)  # only this file names the records
    if not raw:
        values, _ = _read(*_FILTERED)
    coords = {
        "record": np.array(names, dtype=object),
        "mouse": ("record", [int(name.split("_")[0][1:]) for name in names]),
        "time": seconds(values.shape[1], _FS),
    }
    attrs = {"long_name": "ECG", "fs": _FS, "source": "Diaz-Maue et al. 2026"}
    return xr.DataArray(values, coords, ("record", "time"), "ecg", attrs)


def _read(folder: str, name: str, sha256: str) -> tuple[np.ndarray, list[str]]:
    import rdata

    path = fetch("mouse", name, _URL + folder, sha256)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of the files' unstated text encoding
        (table,) = rdata.read_rda(path).values()
    names = table.columns if hasattr(table, "columns") else table.coords[table.dims[1]].values
    return np.array(np.asarray(table).T, dtype=float, order="C"), [str(name) for name in names]

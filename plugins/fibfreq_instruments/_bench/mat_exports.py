"""The MATLAB exports of ADInstruments' LabChart and BIOPAC's AcqKnowledge."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from fibfreq_xr._shared.errors import warn
from fibfreq_xr._shared.reading.choosing import choose, choose_channels
from fibfreq_xr._shared.reading.timestamps import start_attrs
from fibfreq_xr.plugin import ReadError, Recording, Timing, check_size, reader

from .._leads import empty_leads
from .mat_variables import holds, load, texts

_LABCHART_MARKS = ("data", "datastart", "dataend")
_BY_CHANNEL_AND_BLOCK = (
    "datastart",
    "dataend",
    "samplerate",
    "unittextmap",
    "scaleunits",
    "scaleoffset",
)
_LABCHART = (
    "data",
    *_BY_CHANNEL_AND_BLOCK,
    "titles",
    "unittext",
    "com",
    "comtext",
    "tickrate",
    "blocktimes",
)
_DAY_OF_1970 = 719529  # as MATLAB counts days
_ACQKNOWLEDGE_MARKS = ("data", "isi", "isi_units")


def _is_labchart(head: bytes, path: Path) -> bool:
    return holds(head, path, _LABCHART_MARKS)


@reader("labchart-mat", extensions=[".mat"], recognise=_is_labchart)
def read_labchart_mat(
    path: Path,
    *,
    fs: float | None = None,
    leads: Sequence[str] | None = None,
    variable: str | None = None,
    block: int | None = None,
    rate: float | None = None,
) -> Recording:
    """LabChart's MATLAB export."""
    contents = load(path, _LABCHART, variable)
    _require(contents, (*_LABCHART_MARKS, "samplerate"), "LabChart")
    tables = _tables(contents)
    lengths = np.where(tables["datastart"] > 0, tables["dataend"] - tables["datastart"] + 1, 0)
    data = contents["data"].ravel()
    if lengths.min() < 0 or (lengths % 1).any() or not tables["dataend"].max() <= len(data):
        raise ReadError(
            f"Its 'datastart' and 'dataend' do not fit the {len(data)} values of 'data'."
        )
    if data.dtype.kind in "iu" and not {"scaleunits", "scaleoffset"} <= tables.keys():
        tables.pop("unittextmap", None)  # counts, whatever the unit after scaling would be
    about = {i: f"{n:.0f} samples" for i, n in enumerate(lengths.max(axis=0)) if n}
    block = choose(about, block, "block")
    own = {name: table[:, block] for name, table in tables.items()}
    lengths = lengths[:, block].astype(int)
    # A channel with no data has no rate. It stays, as NaN, beside the fastest.
    rates = np.where(lengths > 0, own["samplerate"], own["samplerate"][lengths > 0].max())
    titles = texts(contents.get("titles"))
    titles = titles if len(titles) == len(rates) else [""] * len(rates)
    chosen, names, found = choose_channels(titles, rates.tolist(), leads=leads, rate=rate, fs=fs)
    samples = empty_leads(lengths[chosen].tolist())
    for row, channel in zip(samples, chosen, strict=True):
        if length := lengths[channel]:
            start = int(own["datastart"][channel]) - 1
            row[:length] = data[start : start + length]
            if {"scaleunits", "scaleoffset"} <= own.keys():
                row += own["scaleoffset"][channel]
                row *= own["scaleunits"][channel]
    return Recording(
        samples,
        timing=[Timing.rate(found, "'samplerate'")],
        names=names,
        units=_units(contents, own, chosen),
        annotations=_comments(contents, block),
        attrs=_start(contents, block),
    )


def _start(contents: Mapping[str, np.ndarray], block: int) -> dict[str, str]:
    try:
        seconds = round((float(contents["blocktimes"].ravel()[block]) - _DAY_OF_1970) * 86400, 3)
        return start_attrs(datetime(1970, 1, 1), seconds)
    except (LookupError, ValueError, OverflowError, TypeError):
        return {}


def _require(contents: Mapping[str, np.ndarray], names: Sequence[str], program: str) -> None:
    for name in names:
        if (
            name not in contents
            or contents[name].dtype.kind not in "iuf"
            or not contents[name].size
        ):
            raise ReadError(
                f"It is truncated, or no export of {program}: it has no numbers {name!r}."
            )


def _tables(contents: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the variables that have a row for each channel and a column for each block."""
    shape, tables = contents["datastart"].shape, {}
    if shape[0] == 1 and shape[1] == len(texts(contents.get("titles"))):
        shape = shape[::-1]  # one block's column, saved again as a row
    for name in _BY_CHANNEL_AND_BLOCK:
        if (table := contents.get(name)) is not None:
            if len(shape) != 2 or table.size not in (1, shape[0] * shape[1]):
                raise ReadError(f"Its {name!r} has no value for each channel and block.")
            tables[name] = np.resize(table.astype(float), shape)
    return tables


def _units(
    contents: Mapping[str, np.ndarray], own: Mapping[str, np.ndarray], chosen: Sequence[int]
) -> str | list[str] | None:
    if "unittextmap" not in own:
        return None
    known = dict(enumerate(texts(contents.get("unittext")), start=1))
    units = [known.get(own["unittextmap"][channel], "") for channel in chosen]
    used = {
        unit for unit, channel in zip(units, chosen, strict=True) if own["datastart"][channel] > 0
    }
    return used.pop() if len(used) == 1 else units


def _comments(contents: Mapping[str, np.ndarray], block: int) -> list[tuple[float, str]]:
    """A row of ``com`` is a channel, a block, a tick, a type and a text, each counted from 1."""
    if "com" not in contents or not contents["com"].size:
        return []
    try:
        notes = dict(enumerate(texts(contents["comtext"]), start=1))
        tick = 1 / float(contents["tickrate"].ravel()[block])
        rows = contents["com"].astype(float).reshape(-1, 5)
        return sorted((row[2] * tick, notes[row[4]]) for row in rows if row[1] == block + 1)
    except (KeyError, IndexError, ValueError, ZeroDivisionError):
        warn("LabChart's comments are damaged, and were left out.")
        return []


def _is_acqknowledge(head: bytes, path: Path) -> bool:
    return holds(head, path, _ACQKNOWLEDGE_MARKS)


@reader("acqknowledge-mat", extensions=[".mat"], recognise=_is_acqknowledge)
def read_acqknowledge_mat(path: Path, *, variable: str | None = None) -> Recording:
    """BIOPAC AcqKnowledge's MATLAB export."""
    contents = load(path, (*_ACQKNOWLEDGE_MARKS, "labels", "units"), variable)
    _require(contents, ("data", "isi"), "AcqKnowledge")
    names, units = texts(contents.get("labels")), texts(contents.get("units"))
    samples = contents["data"].T
    if samples.ndim != 2:
        raise ReadError(f"Its 'data' has the shape {samples.shape}, not samples by channels.")
    if len(samples) != len(names) and samples.shape[1] == (len(names) or 1):
        samples = samples.T  # saved again with a row for each channel
    if names and len(names) != len(samples):
        raise ReadError(f"It has {len(names)} labels for the {len(samples)} columns of 'data'.")
    check_size(8 * samples.size)
    per = "".join(texts(contents.get("isi_units")))
    return Recording(
        samples.astype(float, order="C"),
        timing=[
            Timing.interval(float(isi), "'isi'", units=per) for isi in np.unique(contents["isi"])
        ],
        names=names or None,
        units=units if len(units) == len(samples) else None,
    )

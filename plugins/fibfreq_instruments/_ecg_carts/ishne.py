"""ISHNE Holter recordings. The patient's fields, bytes 28 to 137, are never parsed."""

import binascii
import struct
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from fibfreq_xr._shared.errors import warn
from fibfreq_xr._shared.reading.errors import report_truncation
from fibfreq_xr.plugin import LazySamples, ReadError, Recording, Timing, reader

from .._leads import TWELVE_LEADS

_MAGIC = b"ISHNE1.0"
_FIXED_BYTES = 522
# Where each field starts, in bytes.
_CHECKSUM, _SIZES, _DATE, _TIME = 8, 10, 138, 150
_LEAD_COUNT, _LEAD_CODES, _NANOVOLTS, _RATE = 156, 158, 206, 272
_MOST_LEADS = 12
_MOST_CHECKED_BYTES = 1 << 20  # of a header, whose free block is a few lines of text
_LEADS = dict(enumerate(("X", "Y", "Z", *TWELVE_LEADS, "ES", "AS", "AI"), start=2))
_LEAD_FAULT = -32768  # the sample that stands for a lead that is off
_PIECE_SAMPLES = 1 << 18  # of every lead, read at once


@reader("ishne", extensions=[".ecg"], recognise=lambda head, path: head[:8] == _MAGIC, lazy=True)
def read_ishne(path: Path, *, allow_truncated: bool = False) -> Recording:
    """ISHNE Holter recordings."""
    with path.open("rb") as stream:
        header = stream.read(_MOST_CHECKED_BYTES)
    if not header.startswith(_MAGIC):
        raise ReadError("It does not start with 'ISHNE1.0'. Export it as ISHNE, EDF or WFDB.")
    if len(header) < _FIXED_BYTES:
        raise ReadError("It is truncated: it ends within its header.")
    free_bytes, claimed, _, start = struct.unpack_from("<4i", header, _SIZES)
    (n_leads,) = _shorts(header, _LEAD_COUNT, 1)
    if not 1 <= n_leads <= _MOST_LEADS:
        raise ReadError(f"Its header is damaged: it claims {n_leads} leads, of at most 12.")
    if not _FIXED_BYTES + max(free_bytes, 0) <= start <= path.stat().st_size:
        raise ReadError(f"It is truncated or damaged: its samples cannot start at byte {start}.")
    held = (path.stat().st_size - start) // (2 * n_leads)
    # Writers disagree on whether the count is of one lead or of all, and some leave it out.
    if claimed > 0 and claimed not in (held, held * n_leads):
        if claimed > held:
            evidence = f"its header claims {claimed} samples, and it holds {held} of each lead"
            report_truncation(evidence, allow_truncated)
        else:
            warn(f"The header claims {claimed} samples, and the file holds {held}. All are read.")
    (checksum,) = struct.unpack_from("<H", header, _CHECKSUM)
    if (
        checksum
        and start <= len(header)
        and checksum != binascii.crc_hqx(header[_SIZES:start], 0xFFFF)
    ):
        warn("The header's checksum is wrong: it was edited, as in anonymising, or is damaged.")
    nanovolts = _shorts(header, _NANOVOLTS, n_leads)
    return Recording(
        LazySamples((n_leads, held), float, partial(_load, path, start, n_leads)),
        timing=[Timing.rate(_shorts(header, _RATE, 1)[0], "its header")],
        names=[_LEADS.get(code) for code in _shorts(header, _LEAD_CODES, n_leads)],
        units=["mV" if step > 0 else "" for step in nanovolts],
        gains=[step / 1e6 if step > 0 else 1 for step in nanovolts],
        attrs=_start_time(header),
    )


def _shorts(header: bytes, at: int, count: int) -> tuple[int, ...]:
    return struct.unpack_from(f"<{count}h", header, at)


def _start_time(header: bytes) -> dict[str, str]:
    """Return the time of the first sample, which a study of day and night needs."""
    (day, month, year), (hour, minute, second) = (
        _shorts(header, _DATE, 3),
        _shorts(header, _TIME, 3),
    )
    try:
        return {"start_time": datetime(year, month, day, hour, minute, second).isoformat()}
    except ValueError:  # -9 means unknown
        return {}


def _load(path: Path, start: int, n_leads: int, key: tuple[slice, ...]) -> np.ndarray:
    leads, time = key
    block = np.empty([k.stop - k.start for k in key])
    with path.open("rb") as stream:
        stream.seek(start + 2 * n_leads * time.start)
        for first in range(0, block.shape[1], _PIECE_SAMPLES):
            piece = block[:, first : first + _PIECE_SAMPLES]
            counts = np.fromfile(stream, "<i2", n_leads * piece.shape[1])
            piece[:] = counts.reshape(piece.shape[1], n_leads).T[leads]
            piece[piece == _LEAD_FAULT] = np.nan
    return block

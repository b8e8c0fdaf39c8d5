"""EDF, EDF+ and BDF, through edfio.

edfio is handed a few data records at a time under a copy of the header. That bounds memory for
BDF too, which it would otherwise decode whole.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._engine.reader_contract import reader
from .._engine.recording import LazySamples, Recording, Timing
from .._shared.choosing import choose_channels
from .._shared.errors import import_extra
from .._shared.read_errors import ReadError
from .request import Request

_PIECE_BYTES = 1 << 24
_RECORD_COUNT, _SIGNAL_COUNT, _RESERVED = slice(236, 244), slice(252, 256), slice(192, 197)


@dataclass(frozen=True)
class _File:
    path: Path
    header: bytes
    record_bytes: int
    n_records: int

    def records(self, first: int, last: int) -> bytes:
        with self.path.open("rb") as stream:
            stream.seek(len(self.header) + first * self.record_bytes)
            return stream.read((last - first) * self.record_bytes)

    def pieces(self, first: int, last: int) -> Iterator[bytes]:
        step = max(1, _PIECE_BYTES // self.record_bytes)
        return (self.records(start, min(start + step, last)) for start in range(first, last, step))

    def parse(self, records: bytes) -> Any:
        edfio = import_extra("edfio", "io", "Reading EDF and BDF")
        header = bytearray(self.header)
        header[_RECORD_COUNT] = b"%-8d" % (len(records) // self.record_bytes)
        read = edfio.read_bdf if header[0] == 0xFF else edfio.read_edf
        return read(bytes(header) + records, header_encoding="latin-1")


def _open(path: Path) -> _File:
    with path.open("rb") as stream:
        header = stream.read(256)
        if not header.startswith((b"0 ", b"\xffBIOSEMI")):
            raise ReadError("It does not start as an EDF or BDF file does.")
        n_signals = int(header[_SIGNAL_COUNT]) if len(header) == 256 else 1
        header += stream.read(256 * max(n_signals, 0))
    if n_signals < 1 or len(header) < 256 * (n_signals + 1):
        raise ReadError("Its header is truncated.")
    counts = header[256 + 216 * n_signals : 256 + 224 * n_signals]
    per_record = sum(int(counts[8 * i : 8 * i + 8]) for i in range(n_signals))
    record_bytes = max(per_record, 1) * (3 if header[0] == 0xFF else 2)
    claimed, held = int(header[_RECORD_COUNT]), (path.stat().st_size - len(header)) // record_bytes
    if claimed > held or held == 0:
        raise ReadError(
            f"It is truncated: its header claims {claimed} data records, and it holds {held}."
        )
    return _File(path, header, record_bytes, claimed if claimed > 0 else held)  # -1: left open


@reader(
    "edf",
    extensions=[".edf", ".bdf", ".rec"],
    lazy=True,
    needs="io",
    recognise=lambda head, path: (
        head.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in head[:256]
    ),
)
def read_edf(
    path: Path,
    *,
    fs: float | None = None,
    leads: Sequence[str] | None = None,
    rate: float | None = None,
) -> Recording:
    """EDF, EDF+ and BDF."""
    request = Request(fs=fs, leads=leads, rate=rate)
    file = _open(path)
    signals = file.parse(file.records(0, 1)).signals
    rates = [signal.sampling_frequency for signal in signals]
    channels, names, fs = choose_channels(
        [signal.label for signal in signals],
        rates,
        leads=request.leads,
        rate=request.rate,
        fs=request.fs,
    )
    if file.header[_RESERVED].endswith(b"+D") and not _is_continuous(file):
        raise ReadError(
            "It is a discontinuous recording (EDF+D) with pauses. Split it at the pauses first."
        )
    per_record = signals[channels[0]].samples_per_data_record
    shape = (len(channels), file.n_records * per_record)
    samples = LazySamples(shape, np.dtype(float), partial(_load, file, channels, per_record))
    units = [signals[channel].physical_dimension for channel in channels]
    return Recording(
        samples,
        timing=[Timing.rate(fs, "its header")],
        names=names,
        units=units,
        annotations=_annotations(file),
    )


def _load(file: _File, channels: list[int], per_record: int, key: tuple[slice, ...]) -> np.ndarray:
    leads, time = key
    first, last = time.start // per_record, -(-time.stop // per_record)
    samples, filled = np.empty((len(channels[leads]), (last - first) * per_record)), 0
    for piece in file.pieces(first, last):
        signals, count = file.parse(piece).signals, len(piece) // file.record_bytes * per_record
        for row, channel in enumerate(channels[leads]):
            samples[row, filled : filled + count] = signals[channel].data
        filled += count
    return samples[:, time.start - first * per_record : time.stop - first * per_record]


def _is_continuous(file: _File) -> bool:
    previous = b""
    for piece in file.pieces(0, file.n_records):
        if not file.parse(previous + piece).is_continuous:
            return False
        previous = piece[-file.record_bytes :]
    return True


def _annotations(file: _File) -> list[tuple[float, str]]:
    if b"DF Annotations" not in file.header:
        return []
    first = file.records(0, 1)  # onsets count from the first record's
    pieces = [first] if file.n_records == 1 else (first + p for p in file.pieces(1, file.n_records))
    return sorted(
        {(note.onset, note.text) for piece in pieces for note in file.parse(piece).annotations}
    )

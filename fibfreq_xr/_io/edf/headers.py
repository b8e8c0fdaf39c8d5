"""The header of an EDF or BDF file, and a mended copy of it that edfio can be trusted with."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ..._shared.errors import warn
from ..._shared.reading.decoding import decode_field
from ..._shared.reading.errors import ReadError

BDF_MARK = b"\xffBIOSEMI"
_BLOCK = 256  # bytes of the general header, and of each signal's
_RECORDING, _START, _RESERVED = slice(88, 168), slice(168, 184), slice(192, 236)
_RECORD_COUNT, _DURATION, _SIGNAL_COUNT = slice(236, 244), slice(244, 252), slice(252, 256)
# The signals' fields in their order, with their widths in bytes.
_FIELDS = {"label": 16, "transducer": 80, "units": 8, "low": 8, "high": 8}
_FIELDS |= {"lowest_count": 8, "highest_count": 8, "filters": 80, "per_record": 8, "spare": 32}
_RANGES = ("low", "high", "lowest_count", "highest_count")
_FIRST_YEAR = 1985  # the format's two-digit years count from here


@dataclass(frozen=True)
class Channel:
    name: str
    units: str
    per_record: int
    is_calibrated: bool

    @property
    def is_annotations(self) -> bool:
        return self.name in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class Header:
    """`claimed` data records of `duration` seconds; -1 if the recorder never closed the file."""

    channels: list[Channel]
    duration: float
    claimed: int
    sample_bytes: int
    is_discontinuous: bool
    start: bytes  # "" where the date is withheld
    mended: bytes

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(channel.per_record for channel in self.channels)

    def for_records(self, count: int) -> bytes:
        return self.mended[: _RECORD_COUNT.start] + b"%-8d" % count + self.mended[_DURATION.start :]


def is_edf(head: bytes, path: Path) -> bool:
    starts_so = head.startswith((b"0       ", BDF_MARK))
    return starts_so and b"\n" not in head[:_BLOCK]  # a table may start with a 0 too


def read_header(path: Path) -> Header:
    with path.open("rb") as stream:
        general = stream.read(_BLOCK)
        if not general.startswith((b"0 ", b"0\0", BDF_MARK)):
            raise ReadError("It does not start as an EDF or BDF file does.")
        count = _whole(general[_SIGNAL_COUNT], "number of signals") if len(general) == _BLOCK else 1
        raw = stream.read(_BLOCK * max(count, 0))
    if count < 1:
        raise ReadError("It holds no signals.")
    if len(raw) < _BLOCK * count:
        raise ReadError("It is truncated within its header.")
    fields, at = {}, 0
    for name, width in _FIELDS.items():
        fields[name] = [raw[at + i * width : at + (i + 1) * width] for i in range(count)]
        at += count * width
    channels = [_mend_channel(fields, i) for i in range(count)]
    duration = _number(general[_DURATION])
    if not 0 < duration < math.inf and not all(channel.is_annotations for channel in channels):
        raise ReadError("The duration of a data record in its header is no positive number.")
    is_bdf = general.startswith(BDF_MARK)
    # The patient's fields are left behind here.
    mended = (BDF_MARK if is_bdf else b"0").ljust(168) + b"01.01.8500.00.00"
    mended += (b"%d" % (_BLOCK * (count + 1))).ljust(52) + b"0       1       %-4d" % count
    mended += b"".join(field for name in _FIELDS for field in fields[name])
    claimed = _number(general[_RECORD_COUNT])
    return Header(
        channels,
        duration,
        int(claimed) if claimed.is_integer() and claimed > 0 else -1,
        3 if is_bdf else 2,
        general[_RESERVED][3:5] == b"+D",
        b"" if general[_RECORDING].startswith(b"Startdate X") else general[_START],
        mended,
    )


def _text(field: bytes) -> str:
    field = field.replace(b"\0", b" ").strip()
    try:  # UTF-8 whose last character did not fit
        return re.sub(rb"(?<=[\x80-\xbf])([^\x80-\xff]*)[\xc2-\xdf]$", rb"\1", field).decode()
    except UnicodeDecodeError:
        return decode_field(field)


def _number(field: bytes) -> float:
    """Read a number, which a recorder may have written with its country's decimal comma."""
    text = _text(field).replace(",", ".")
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else math.nan


def _whole(field: bytes, what: str) -> int:
    if not (number := _number(field)).is_integer() or number < 0:
        raise ReadError(f"The {what} in its header is no whole number.")
    return int(number)


def _mend_channel(fields: dict[str, list[bytes]], i: int) -> Channel:
    """Describe a channel, and leave in `fields` only what edfio reads rightly."""
    low, high, lowest, highest = (_number(fields[name][i]) for name in _RANGES)
    is_calibrated = math.isfinite(high - low) and low != high and lowest != highest
    is_calibrated &= all(count.is_integer() and abs(count) < 1e7 for count in (lowest, highest))
    per_record = _whole(fields["per_record"][i], f"number of samples of signal {i + 1}")
    units = _text(fields["units"][i]) if is_calibrated else ""
    channel = Channel(_text(fields["label"][i]), units, per_record, is_calibrated)
    ranges = [b"-1", b"1", b"-1", b"1"]  # these leave the counts as they are
    if is_calibrated:
        ranges = [_text(fields[name][i]).replace(",", ".").encode() for name in _RANGES[:2]]
        ranges += [b"%d" % lowest, b"%d" % highest]
    plain = dict(zip(_RANGES, ranges, strict=True)) | {"per_record": b"%d" % per_record}
    for name, width in _FIELDS.items():
        fields[name][i] = plain.get(name, b"").ljust(width)[:width]
    return channel


def start_time(header: Header) -> str | None:
    if not header.start:
        return None
    try:
        day, month, year, *clock = (int(header.start[i : i + 2]) for i in (0, 3, 6, 8, 11, 14))
        year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
        return datetime(year, month, day, clock[0], clock[1], clock[2]).isoformat()
    except ValueError:
        warn("The date in the EDF header is unreadable, and was left out.")
        return None

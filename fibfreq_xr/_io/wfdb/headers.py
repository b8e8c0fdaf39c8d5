"""WFDB headers, each field parsed whole.

The wfdb package takes as much of a field as fits a pattern, and so reads a rate of 5e2 as 5 and
the unit µV as V.
"""

import re
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from ..._shared.errors import warn
from ..._shared.reading.decoding import decode_field, evident_encoding
from ..._shared.reading.errors import ReadError

_MOST_HEADER_BYTES = 1 << 24
_USUAL_GAIN = 200.0  # counts per unit, where the header gives none or 0
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_CALIBRATION = re.compile(rf"({_NUMBER})?(?:\(({_NUMBER})\))?(?:/(.*))?")
_DATE_FORMS = ("%H:%M:%S %d/%m/%Y", "%Y-%m-%d %H:%M:%S", "%d-%b-%Y %H:%M:%S", "%H:%M:%S %Y-%m-%d")


@dataclass(frozen=True)
class Signal:
    """One line of a header. The physical value is (count - baseline) / gain."""

    file: str
    format: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    units: str
    initial: int
    name: str


@dataclass(frozen=True)
class Header:
    """A record has either signals or segments. `rate` is its text, and `length` is in frames."""

    path: Path
    rate: str | None
    length: int | None
    date: str
    comments: list[str]
    signals: list[Signal] = field(default_factory=list)
    segments: list[tuple[str, int]] = field(default_factory=list)


def find_file(folder: Path, name: str) -> Path | None:
    """Return a record's file. Copies from old discs have changed its case."""
    stem, dot, suffix = name.rpartition(".")
    spellings = (name, stem + dot + suffix.upper(), name.upper(), name.lower())
    return next((folder / each for each in spellings if (folder / each).is_file()), None)


def read_header(path: Path) -> Header:
    if path.stat().st_size > _MOST_HEADER_BYTES:
        raise ReadError(f"{path.name} is too large to be a WFDB header.")
    raw = path.read_bytes()
    if encoding := evident_encoding(raw):
        raw = raw.decode(encoding, "replace").encode()
    lines = [decode_field(line).strip(" \t\x1a\0") for line in raw.splitlines()]
    comments = [line.strip(" \t#") for line in lines if line.startswith("#")]
    first, *rest = [line for line in lines if line and not line.startswith("#")] or [""]
    match = re.fullmatch(
        r"[^\s/]+(?:/(\d{1,9}))?\s+(\d{1,9})(?:\s+(\S+))?(?:\s+(\S+))?(\s.*)?", first
    )
    if not match or not re.fullmatch(r"\d{1,18}(\.0*)?|\d(\.\d+)?[eE]\+?\d\d?", match[4] or "0"):
        raise ReadError(
            f"{path.name} is no WFDB header: its first line should give a name, the number of "
            "signals, the rate and the length."
        )
    promised, kind = int(match[1] or match[2]), "segments" if match[1] else "signals"
    if len(rest) < promised:
        raise ReadError(
            f"{path.name} promises {promised} {kind} and has {len(rest)}. It may be truncated."
        )
    if any(map(_segment_or_signal, rest[promised:])):
        raise ReadError(f"{path.name} promises {promised} {kind} and describes more. Correct it.")
    rate = match[3] and match[3].partition("/")[0]  # a counter's frequency may follow
    length = int(float(match[4])) if match[4] else 0
    about = path, rate, length or None, (match[5] or "").strip(), comments
    if match[1]:
        return Header(*about, segments=[_segment(line, path) for line in rest[:promised]])
    return Header(*about, [_signal(line, i, path) for i, line in enumerate(rest[:promised], 1)])


def _segment_or_signal(line: str) -> bool:
    return bool(re.match(r"\S+\s+\d", line))


def _segment(line: str, path: Path) -> tuple[str, int]:
    if not (match := re.match(r"([^\s/\\]+)\s+(\d{1,18})(\s|$)", line)):
        raise ReadError(f"A line of {path.name} should give a segment's name and length.")
    return match[1], int(match[2])


def _signal(line: str, number: int, path: Path) -> Signal:
    file, storage_text, rest = [*line.split(None, 2), "", ""][:3]
    storage = _STORAGE.fullmatch(storage_text)
    calibration_text, after = [*rest.split(None, 1), "", ""][:2]
    calibration = _CALIBRATION.fullmatch(calibration_text)
    if calibration is None and re.match(r"[^\W\d]", calibration_text):  # a name, and no gain
        calibration, after = _CALIBRATION.fullmatch(""), rest
    if not storage or not calibration or re.search(r"[/\\]", file):
        raise ReadError(f"The file, format or gain of signal {number} in {path.name} is malformed.")
    # Resolution, zero, first value, checksum and block size may each be the last one given.
    fields = re.fullmatch(r"((?:[-+]?\d+(?:\.0*)?(?:\s+|$)){0,5})(.*)", after, re.DOTALL)
    assert fields is not None
    numbers = [int(text.partition(".")[0]) for text in fields[1].split()]
    zero = numbers[1] if len(numbers) > 1 else 0
    gain, baseline = (text and float(text.replace(",", ".")) for text in calibration.group(1, 2))
    return Signal(
        file,
        format=storage[1],
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=gain or _USUAL_GAIN,
        baseline=zero if calibration[2] is None else baseline or 0.0,
        units=calibration[3] or "mV",
        initial=numbers[2] if len(numbers) > 2 else zero,
        name=fields[2].strip(),
    )


def start_time(header: Header) -> str | None:
    """Return the date and time of the first sample as text, if the header gives both."""
    text = " ".join(header.date.split())
    if re.fullmatch(r"(\d+(:\d+){0,2}(\.\d*)?)?( 0+/0+/0+)?", text):
        return None
    if short := re.fullmatch(r"(\d+:)?\d+(\.\d*)? \d+/\d+/\d+", text):  # no hours, as in MIMIC
        text = "0:" * (1 if short[1] else 2) + text
    for form in _DATE_FORMS:
        for clock in ("%S", "%S.%f"):
            try:
                return datetime.strptime(text, form.replace("%S", clock)).isoformat()
            except ValueError:
                continue
    warn(f"The date in {header.path.name} is unreadable, and was left out.")
    return None

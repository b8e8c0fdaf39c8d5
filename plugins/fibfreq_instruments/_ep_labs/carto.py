"""One ECG export of Biosense Webster's CARTO 3: 2.5 s of every channel round a point."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fibfreq_xr._shared.errors import warn
from fibfreq_xr._shared.reading.choosing import distinct_names
from fibfreq_xr._shared.reading.decoding import decode_head
from fibfreq_xr._shared.reading.errors import report_truncation
from fibfreq_xr._shared.reading.quantities import parse_quantity
from fibfreq_xr.plugin import ReadError, Recording, Timing, reader

from .._rows import check_counts, find_line, parse_rows, read_lines, tidy

SYSTEM_RATE = Timing.rate(1000, "CARTO's system", assumed=True)
USUAL_ROWS = 2500
_MOST_HEADER_LINES = 20  # four, and what users add
_LABEL = re.compile(r"[\s,;\"]*(\S.*?)\(\d+\)(?=[\s,;\"]|$)")
_ROLE = re.compile(r"(Unipolar|Bipolar|Reference)(?: Mapping)? Channel\s*=", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """`roles` names the "unipolar", "bipolar" and "reference" channels; version 4.1 has none."""

    gain: float  # mV a count
    names: list[str]
    roles: dict[str, str]
    n_lines: int


def _is_carto(head: bytes, path: Path) -> bool:
    return bool(re.search(r"^[ \"]*ECG_Export_\d", decode_head(head[:1024]), re.MULTILINE))


@reader("carto", extensions=[".txt"], recognise=_is_carto)
def read_carto(
    path: Path, *, encoding: str | None = None, allow_truncated: bool = False
) -> Recording:
    """CARTO 3 ECG exports (``*_ECG_Export*.txt``), one at a time."""
    header, samples = read_export(path, encoding, allow_truncated)
    attrs = {f"{role}_channel": name for role, name in header.roles.items()}
    return Recording(samples, timing=[SYSTEM_RATE], names=header.names, units="mV", attrs=attrs)


def read_export(
    path: Path, encoding: str | None, allow_truncated: bool
) -> tuple[Header, np.ndarray]:
    """Return the header, and the samples in mV as (lead, time)."""
    lines = read_lines(path, encoding)
    header = parse_header(lines)
    n_rows = sum(1 for line in lines[header.n_lines :] if tidy(line))
    if n_rows < USUAL_ROWS and _ends_within_a_row(lines, header):
        evidence = f"CARTO writes {USUAL_ROWS} rows, and it ends within row {n_rows}"
        report_truncation(evidence, allow_truncated)
        lines[-1] = ""
    elif 0 < n_rows < USUAL_ROWS:
        warn(f"CARTO writes {USUAL_ROWS} rows, and {path.name} holds only {n_rows}.")
    samples = parse_rows(
        lines, header.n_lines, len(header.names), claimed=None, allow_truncated=allow_truncated
    )
    check_counts(samples)
    samples *= header.gain
    return header, samples


def _ends_within_a_row(lines: Sequence[str], header: Header) -> bool:
    """Rows are padded to one width. Where they are not, only a missing cell can show a cut."""
    if len(lines) < header.n_lines + 3 or not lines[-1]:
        return False
    return lines[-2].endswith("  ") and len(lines[-1]) < len(lines[-2])


def parse_header(lines: Sequence[str]) -> Header:
    top = lines[:_MOST_HEADER_LINES]
    gain_at = find_line(top, r"Raw ECG to MV \(gain\)\s*=")
    gain = None if gain_at is None else parse_quantity(tidy(top[gain_at].partition("=")[2]))
    if gain_at is None or gain is None or gain.units or gain.values[0] <= 0:
        raise ReadError("It has no line 'Raw ECG to MV (gain) = ...' with a positive number.")
    roles: dict[str, str] = {}
    for at, line in enumerate(top[gain_at + 1 :], gain_at + 1):
        if len(parts := _ROLE.split(line)) > 1:
            roles = {r.lower(): tidy(n) for r, n in zip(parts[1::2], parts[2::2], strict=True)}
        elif re.search(r"\(\d+\)$", tidy(line)):
            names = distinct_names(_LABEL.findall(tidy(line)))
            return Header(gain.values[0], names, {r: n for r, n in roles.items() if n}, at + 1)
    raise ReadError("It is truncated or damaged: it has no line of labels such as 'M1(1)'.")

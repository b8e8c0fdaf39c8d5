"""The waveform CSV of Abbott's EnSite Velocity, Precision and X."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from fibfreq_xr._shared.reading.decoding import decode_head
from fibfreq_xr._shared.reading.rising_columns import unix_units
from fibfreq_xr._shared.reading.timestamps import start_attrs
from fibfreq_xr.plugin import ReadError, Recording, Timing, reader

from .._rows import cells_of, find_line, parse_rows, read_lines, tidy, whole_number

_MARK = re.compile(r"^\W*(St\. Jude Medical\W+File Revision|Export Data Element\s*:)", re.M)
_HEADER = r't_dws"?\s*([,;\t])\W*t_secs\W+t_usecs\W+t_ref\b'
_WAVEFORMS = re.compile(r"wave|ecg|egm|electrogram|bio|polar|virtual", re.I)
_OTHER_EXPORTS = re.compile(r"location|force|impedance|respiration", re.I)
_NO_SIGNAL = re.compile(r"t_(dws|secs|usecs|ref)|reliability|.*_[dp]s(\W.*)?", re.I)
_SYSTEM_RATES = (2034.5, 2000.0)  # Hz: Velocity and Precision, and X
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NEAR = 0.003  # a step in whole microseconds is within this share of its rate's period


def _is_ensite(head: bytes, path: Path) -> bool:
    return bool(_MARK.search(decode_head(head[:2048])))


@reader("ensite", extensions=[".csv"], recognise=_is_ensite)
def read_ensite(
    path: Path, *, encoding: str | None = None, allow_truncated: bool = False
) -> Recording:
    """Abbott EnSite waveform exports."""
    lines = read_lines(path, encoding)
    at = find_line(lines, _HEADER)
    _check_element(_field(lines[:at], "Export Data Element"))
    if at is None:
        raise ReadError("It is truncated, or holds no waveforms: no line names t_dws,t_secs,...")
    delimiter = next(mark for mark in lines[at] if mark in ",;\t")
    titles = cells_of(tidy(lines[at]), delimiter)
    signals = [i for i, title in enumerate(titles) if not _NO_SIGNAL.fullmatch(title)]
    claimed = whole_number(_field(lines[:at], r"Number of samples \(rows\)"), "its number of rows")
    last = next((i for i in range(len(lines) - 1, at, -1) if tidy(lines[i])[:1].isdigit()), at)
    if last + 1 < len(lines):
        lines[last + 1 :] = [""]  # "EOF"
    values = parse_rows(
        lines,
        at + 1,
        len(titles),
        claimed=claimed,
        allow_truncated=allow_truncated,
        columns=[1, 2, *signals],
        delimiter=delimiter,
    )
    names = [titles[i] for i in signals]
    is_dated = values.size and unix_units(values[0]) == "s" and np.isfinite(values[1, 0])
    attrs = start_attrs(_UNIX_EPOCH, values[0, 0] + values[1, 0] / 1e6) if is_dated else {}
    return Recording(values[2:], timing=_timing(values[0], values[1]), names=names, attrs=attrs)


def _field(preamble: Sequence[str], key: str) -> str | None:
    at = find_line(preamble, rf"{key}\s*:")
    return None if at is None else tidy(preamble[at].partition(":")[2])


def _check_element(element: str | None) -> None:
    """Locations and forces are exported in the same layout, and have rhythms of their own."""
    if element is not None and (_OTHER_EXPORTS.search(element) or not _WAVEFORMS.search(element)):
        raise ReadError(
            f"It is EnSite's export of {element[:60]!r}, which holds no electrograms. Export the "
            "ECG's or the catheters' waveforms."
        )


def _timing(seconds: np.ndarray, microseconds: np.ndarray) -> list[Timing]:
    """``t_ref`` is rounded to 0.1 ms, a fifth of a sample, so these two are the clock."""
    if len(seconds) < 2:
        return []
    elapsed = (seconds - seconds[0]) * 1e6 + (microseconds - microseconds[0])
    step = np.median(np.diff(elapsed)) / 1e6
    # The nominal rate lets rows that are lost become gaps.
    nominal = [rate for rate in _SYSTEM_RATES if abs(rate * step - 1) < _NEAR]
    return [
        Timing.times(elapsed, "'t_secs' and 't_usecs'", units="us"),
        *(Timing.rate(rate, "the system's clock") for rate in nominal),
    ]

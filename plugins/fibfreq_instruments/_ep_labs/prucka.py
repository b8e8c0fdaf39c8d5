"""GE's Prucka CardioLab export: samples in a text file, described by the ``.inf`` beside it."""

import re
from pathlib import Path

from fibfreq_xr._shared.reading.decoding import decode_head
from fibfreq_xr._shared.reading.timestamps import start_attrs
from fibfreq_xr.plugin import ReadError, Recording, Timing, reader

from .._rows import find_line, parse_rows, read_lines, tidy, whole_number

_MARK = re.compile(r'^[ "]*(Points for Each Channel|Data Sampling Rate) *=', re.M | re.I)
_HEAD_BYTES = 8192  # enough for the fields of an .inf, or for a row of samples
_NUMBERS = re.compile(r"[-+\d.,;eE\s\"]+")
# The .inf says only "mmHg for pressure and mV for all others", so the label must tell.
_PRESSURE = re.compile(
    r"P[1-4]|(A|I|NI)?BP ?\d?|ART(ERIAL)? ?\d?|AOP?|CVP|PCWP?|[LR][AV]P|PAP|.*(PRESS|MMHG).*", re.I
)


def _beside(path: Path, suffix: str) -> Path | None:
    twins = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((twin for twin in twins if twin.is_file()), None)


def _is_inf(path: Path) -> bool:
    with path.open("rb") as stream:
        return bool(_MARK.search(decode_head(stream.read(_HEAD_BYTES))))


def _is_prucka(head: bytes, path: Path) -> bool:
    text = decode_head(head[:_HEAD_BYTES])
    if "Channel Label" in text and _MARK.search(text):
        return True
    inf = _beside(path, ".inf")
    if inf is None or not _NUMBERS.fullmatch(text.lstrip().partition("\n")[0]):
        return False
    # Where the export's own .txt is there, a namesake is something that was made from it.
    is_export = path.suffix.lower() == ".txt" or _beside(path, ".txt") is None
    return is_export and _is_inf(inf)


def _parts(path: Path) -> list[Path]:
    return [file for suffix in (".txt", ".inf") if (file := _beside(path, suffix))]


@reader("prucka", extensions=[".txt", ".inf"], recognise=_is_prucka, parts=_parts)
def read_prucka(
    path: Path, *, encoding: str | None = None, allow_truncated: bool = False
) -> Recording:
    """GE Prucka CardioLab text exports: a .txt beside its .inf. Name either."""
    is_header = path.suffix.lower() == ".inf" or _is_inf(path)
    inf, data = (path, _beside(path, ".txt")) if is_header else (_beside(path, ".inf"), path)
    if inf is None or data is None or inf == data:
        raise ReadError(f"A CardioLab export is two files: {path.stem}.txt beside {path.stem}.inf.")
    lines = read_lines(inf, encoding)
    table = find_line(lines, r"Channel Number\W+Channel Label")
    if table is None:
        raise ReadError(f"{inf.name} is truncated, or not CardioLab's: it lists no channels.")
    pairs = (tidy(line).partition("=") for line in lines[:table])
    fields = {key.strip().lower(): value.strip() for key, equals, value in pairs if equals}
    channels = (re.fullmatch(r"\d+(?:[\s,;]+(.*))?", tidy(line)) for line in lines[table + 1 :])
    names = [channel[1] or "" for channel in channels if channel]
    stated = fields.get("number of channel", fields.get("number of channels"))
    if not names or whole_number(stated, "'Number of Channel'") not in (None, len(names)):
        raise ReadError(f"{inf.name} claims {stated or 'no'} channels, and lists {len(names)}.")
    claimed = whole_number(fields.get("points for each channel"), "'Points for Each Channel'")
    rows = read_lines(data, encoding)
    rate = fields.get("data sampling rate")
    return Recording(
        parse_rows(rows, 0, len(names), claimed=claimed, allow_truncated=allow_truncated),
        timing=[] if rate is None else [Timing.rate(rate, f"'Data Sampling Rate' in {inf.name}")],
        names=names,
        units=["mmHg" if _PRESSURE.fullmatch(name) else "mV" for name in names],
        attrs=start_attrs(fields.get("start time")),
    )

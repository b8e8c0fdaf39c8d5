"""Resting ECGs as GE's MUSE exports them in XML."""

import base64
import math
import zlib
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from fibfreq_xr._shared.errors import listing, warn
from fibfreq_xr._shared.reading.choosing import choose, distinct_names, find_leads
from fibfreq_xr._shared.reading.timestamps import start_attrs
from fibfreq_xr._shared.reading.xml import read_xml, root_name
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr.plugin import ReadError, Recording, Timing, reader

from .._leads import in_millivolts, lead_name, side_by_side

_MOST_EXPONENT = 9  # of ten, in a rate


def _is_muse(head: bytes, path: Path) -> bool:
    return root_name(head) == "RestingECG"


@reader("muse", extensions=[".xml"], recognise=_is_muse, needs="io")
def read_muse(
    path: Path, *, leads: Sequence[str] | None = None, block: int | None = None
) -> Recording:
    """GE MUSE XML: the rhythm strip's stored leads."""
    root = read_xml(path)
    waveforms = root.iter("Waveform")
    rhythms = [each for each in waveforms if _text(each, "WaveformType").lower() == "rhythm"]
    if not rhythms:
        raise ReadError("It holds no waveform of type Rhythm. Export it with the rhythm data.")
    about = {i: f"{len(each.findall('LeadData'))} leads" for i, each in enumerate(rhythms)}
    rhythm = rhythms[choose(about, block, "block")]
    stored = rhythm.findall("LeadData")
    if not stored:
        raise ReadError("Its rhythm strip holds no leads.")
    names = distinct_names(lead_name(_text(lead, "LeadID")) for lead in stored)
    wanted = {names[i]: stored[i] for i in find_leads(names, leads or names)}
    _warn_of_flags(wanted)
    gains, units = zip(*map(_gain, wanted.values()), strict=True)
    timing = []
    if _text(rhythm, "SampleBase"):
        exponent = _number(rhythm, "SampleExponent", 0)
        scale = 10**exponent if abs(exponent) <= _MOST_EXPONENT else math.nan
        timing.append(Timing.rate(_number(rhythm, "SampleBase") * scale, "'SampleBase'"))
    counts = side_by_side([_counts(lead, name) for name, lead in wanted.items()])
    when = (_text(root, f"TestDemographics/Acquisition{part}") for part in ("Date", "Time"))
    attrs = start_attrs(" ".join(when))
    return Recording(
        counts, timing=timing, names=list(wanted), units=units, gains=gains, attrs=attrs
    )


def _text(parent: Element, tag: str) -> str:
    return (parent.findtext(tag) or "").strip()


def _number(parent: Element, tag: str, default: float | None = None) -> float:
    """MUSE writes decimals as its computer's language does."""
    try:
        return float(_text(parent, tag).replace(",", ".") or str(default))
    except ValueError:
        raise ReadError(f"Its {tag!r} is missing, or no number. Export it again.") from None


def _gain(lead: Element) -> tuple[float, str]:
    factor, units = in_millivolts(_text(lead, "LeadAmplitudeUnits") or "microvolts")
    return factor * _number(lead, "LeadAmplitudeUnitsPerBit"), units


def _counts(lead: Element, name: str) -> np.ndarray:
    def damaged(cause: str) -> ReadError:
        fix = f"Export it again, or pick others with {argument('leads')}."
        return ReadError(f"Its lead {name} is damaged: {cause}. {fix}")

    try:
        raw = base64.b64decode("".join(_text(lead, "WaveFormData").split()), validate=True)
    except ValueError:
        raise damaged("its samples are not base64") from None
    size = _number(lead, "LeadSampleSize", 2)
    if size not in (2, 4) or len(raw) != size * _number(
        lead, "LeadSampleCountTotal", len(raw) // size
    ):
        raise damaged("it does not hold the samples that it claims")
    checksum = _number(lead, "LeadDataCRC32", 0) % 2**32  # some write it signed, and some write 0
    if checksum and checksum != zlib.crc32(raw):
        raise damaged("its CRC-32 is wrong")
    return np.frombuffer(raw, f"<i{size:.0f}")


def _warn_of_flags(leads: dict[str, Element]) -> None:
    if off := [name for name, lead in leads.items() if _text(lead, "LeadOff").upper() == "TRUE"]:
        warn(f"The cart marked these leads as off: {listing(off)}.")
    offsets = ("LeadTimeOffset", "LeadOffsetFirstSample")
    if len({tuple(_number(lead, tag, 0) for tag in offsets) for lead in leads.values()}) > 1:
        warn("The leads were not recorded at the same time. Each starts at time 0 here.")
